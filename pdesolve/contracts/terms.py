"""The one form to which every contract reduces. Pricing reads nothing else of a contract."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pdesolve.contracts.recovery import FaceValue, FirmAssets, MarketValue, Recovery, Treasury
from pdesolve.inputs.checks import Array

SAME_TIME = 1e-9
"""Times nearer than this many years (0.03 seconds) are one time."""


class Right(NamedTuple):
    """A right to end the contract at a clean `price`, paid at any time from `first` to `last`."""

    kind: str  # "call" or "put"
    first: float
    last: float
    notice: float
    price: float

    @property
    def is_period(self) -> bool:
        """Whether it can be used throughout a period, and not on one date alone."""
        return self.last > self.first


class Ramp(NamedTuple):
    """`amount + slope * (t - start)`, for t from `start` to `end`."""

    start: float
    end: float
    amount: float
    slope: float = 0.0


@dataclass(frozen=True, eq=False)
class Terms:
    """Cash flows for a unit of face, at times in years from now."""

    maturity: float
    redemption: float | Callable[..., Any]
    """Paid at maturity if there has been no default: an amount, or a function of the state."""
    times: Array = field(default_factory=lambda: np.empty(0))
    amounts: Array = field(default_factory=lambda: np.empty(0))
    """Paid at `times` if there has been no default."""
    recovery: Recovery | None = None
    protection: tuple[Ramp, ...] = ()
    """Paid at the time of default, beside any recovery. The ramps are in order of time."""
    certain: tuple[tuple[float, float], ...] = ()
    """(time, amount) paid whatever happens."""
    rights: tuple[Right, ...] = ()
    accrual: tuple[Ramp, ...] = ()
    """Accrued interest, where there are rights. It is added to the price of a right."""
    accrued: float = 0.0
    face: float = 1.0

    @property
    def loss(self) -> float:
        """The share of the intensity that discounts: default takes this much of the market value."""
        return 1 - self.recovery.rate if isinstance(self.recovery, MarketValue) else 1.0

    @property
    def riskless_share(self) -> float:
        """The share of the promised payments that default leaves as a riskless claim."""
        if isinstance(self.recovery, Treasury):
            return self.recovery.rate
        return float(isinstance(self.recovery, FirmAssets))

    @property
    def at_default(self) -> tuple[Ramp, ...]:
        """Cash paid at the time of default."""
        if isinstance(self.recovery, FaceValue):
            return (Ramp(0.0, self.maturity, self.recovery.rate),)
        return self.protection


class Contract(ABC):
    """Anything with a price."""

    maturity: float

    @property
    @abstractmethod
    def _terms(self) -> Terms:
        """The contract's cash flows."""


def terms_of(contract: Contract) -> Terms:
    """The cash flows of a contract."""
    return contract._terms


def ramp_value(ramps: tuple[Ramp, ...], t: float) -> float:
    """The value of the ramp that holds from t on, or 0 where none does."""
    for start, end, amount, slope in ramps:
        if start - SAME_TIME <= t < end - SAME_TIME:
            return amount + slope * (t - start)
    return 0.0
