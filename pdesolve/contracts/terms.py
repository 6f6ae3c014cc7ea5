"""The one form to which every contract reduces: a list of four kinds of term. Pricing reads nothing else."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from typing import Literal, Self

import numpy as np

from grids.lazy import cached_property
from grids.timeline import CLOSE
from pdesolve.contracts.amounts import Amount, Known, Node
from pdesolve.contracts.recovery import FaceValue, FirmAssets, MarketValue, Recovery, Treasury
from pdesolve.curves.ramps import Ramps
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array

SAME_TIME = CLOSE
"""Times nearer than this many years (0.03 seconds) are one time."""
_ONE_DATE = 1e-6
"""The span of a right is one date if it is this short: half a minute, which can only be rounding."""


@dataclass(frozen=True, eq=False)
class Term(Node):
    """Something that is paid, as long as there has been no default and no right has been used."""

    amount: Amount

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.amount,)

    def of(self, amount: Amount) -> Self:
        """The same term for another amount."""
        return replace(self, amount=amount)


@dataclass(frozen=True, eq=False)
class Payment(Term):
    """The amount, at each of some distinct times in order."""

    times: Array
    _: KW_ONLY
    forfeited: bool = False
    """Whether a right used at the same time takes its place. A coupon is paid first, but a redemption is not."""
    certain: bool = False
    """Whether it is paid after a default too."""


class Running(Term):
    """The amount a year, from now to maturity."""


class AtDefault(Term):
    """The amount, at the time of a default before maturity."""


@dataclass(frozen=True, eq=False)
class Right(Term):
    """A right to end the contract for the amount, which is paid at any time from a first to its last.

    The spans are in order, and do not overlap. The issuer has calls, and the holder puts and conversions.
    """

    kind: Literal["call", "put", "conversion"]
    firsts: Array
    lasts: Array
    _: KW_ONLY
    notice: float = 0.0
    """The years from the decision to the payment."""
    trigger: float | None = None
    """The share price below which it cannot be used."""

    @cached_property
    def dates(self) -> Array:
        """The times of deciding on the spans that are one date."""
        return self.firsts[self.lasts <= self.firsts + _ONE_DATE] - self.notice

    @cached_property
    def periods(self) -> Array:
        """The first and last time of deciding, for each span that is longer."""
        return np.column_stack([self.firsts, self.lasts])[self.lasts > self.firsts + _ONE_DATE] - self.notice


@dataclass(frozen=True, eq=False)
class Terms(Node):
    """A contract, for a unit of `face`. Times are in years from now, and nothing is paid after `maturity`."""

    maturity: float
    items: tuple[Term, ...]
    recovery: Recovery | None = None
    """Recovery of face is among the items. The other conventions depend on the contract's own value."""
    _: KW_ONLY
    face: float = 1.0
    accrued: float = 0.0
    """The part of today's value that is accrued interest."""
    ridge: Ramps | None = None
    """A share price along which the value may rest on a kink or a step of its bound. The grid keeps a node on it."""

    @property
    def children(self) -> tuple[Node, ...]:
        return self.items

    @property
    def rights(self) -> list[Right]:
        return [item for item in self.items if isinstance(item, Right)]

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
    def is_straight(self) -> bool:
        """Whether all its amounts are known, and are paid on dates or at default."""
        return all(isinstance(item, (Payment, AtDefault)) and isinstance(item.amount, Known) for item in self.items)


class Measure(Enum):
    """How a value discounts, beside the value of which it is a part."""

    SAME = auto()
    SAFE = auto()
    """The same, but with no default."""
    SURVIVAL = auto()
    """The same, but not at the short rate."""
    MARKET = auto()
    """At the short rate alone, with no option-adjusted spread, as an index does."""


@dataclass(frozen=True, eq=False)
class Value(Amount):
    """What other terms are worth at the time, without a payment that is due then.

    With `until`, a function of that time, they run only so far, and `final` is paid there in place of the rest.
    """

    terms: Terms
    measure: Measure = Measure.SAME
    _: KW_ONLY
    margin: float = 0.0
    """A spread at which it discounts too."""
    until: Ramps | None = None
    final: Amount | None = None

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.terms, self.final) if self.final else (self.terms,)


class Contract(ABC):
    """Anything with a price."""

    maturity: float

    @property
    @abstractmethod
    def _terms(self) -> Terms:
        """The contract's terms."""

    def _accrued_at(self, t: float) -> float:
        """The part of its value at t that is accrued, for a unit of face."""
        return 0.0

    def _recovering(self, more: float) -> "Contract | None":
        """The same with a higher rate of recovery, or None if it has no such rate."""
        recovery = getattr(self, "recovery", None)
        if not hasattr(recovery, "rate"):
            return None
        return replace(self, recovery=replace(recovery, rate=recovery.rate + more))  # type: ignore[type-var, union-attr]


def checked_contract(contract: object, name: str = "contract") -> Contract:
    """A contract, from an argument."""
    return checks.instance(name, contract, Contract, "a contract, such as a Bond, a CDS or a Claim")


def terms_of(contract: object, name: str = "contract") -> Terms:
    """The terms of a contract."""
    return checked_contract(contract, name)._terms


def paid(times: Array, amounts: Array, *, forfeited: bool = False, certain: bool = False) -> Payment:
    """Known payments."""
    return Payment(Known(times, amounts), times, forfeited=forfeited, certain=certain)


def zero(maturity: float, recovery: Recovery | None = None, *, certain: bool = False) -> Terms:
    """The terms of a zero-coupon bond."""
    redemption = paid(np.array([maturity]), np.ones(1), forfeited=True, certain=certain)
    return Terms(maturity, (redemption, *recovered(recovery, np.zeros(1), np.ones(1))), recovery)


def recovered(recovery: Recovery | None, starts: Array, faces: Array) -> list[AtDefault]:
    """What recovery of face pays, on the face that is outstanding from each start."""
    return [AtDefault(Known(starts, recovery.rate * faces))] if isinstance(recovery, FaceValue) else []
