"""The one form to which every contract reduces: a list of terms. Pricing reads nothing else."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from typing import Literal, NamedTuple, Self

import numpy as np

from grids.lazy import cached_property
from grids.timeline import CLOSE
from pdesolve.contracts.amounts import Amount, Known, Node, OfState, Seen, of_state
from pdesolve.contracts.recovery import FaceValue, FirmAssets, MarketValue, Recovery, Treasury
from pdesolve.curves.ramps import Ramps
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.functions import altered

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
    prices: Array | None = None
    """That of each span, if the amounts of the spans differ in nothing else."""

    @cached_property
    def dates(self) -> Array:
        """The times of deciding on the spans that are one date."""
        return self.firsts[self.lasts <= self.firsts + _ONE_DATE] - self.notice

    @cached_property
    def periods(self) -> Array:
        """The first and last time of deciding, for each span that is longer."""
        return np.column_stack([self.firsts, self.lasts])[self.lasts > self.firsts + _ONE_DATE] - self.notice

    @cached_property
    def last_chances(self) -> Array:
        """The ends of periods, at which it leaves a kink in the values.

        There is none where the next period follows at once at a price that suits the owner no less, as when a call
        steps down. The values then keep within the earlier bound by themselves.
        """
        is_period = self.lasts > self.firsts + _ONE_DATE
        is_last = is_period.copy()
        if self.prices is not None and not self.trigger:
            suits = np.diff(self.prices) * (-1 if self.kind == "call" else 1) >= 0
            is_last[:-1] &= ~(suits & is_period[1:] & (self.firsts[1:] <= self.lasts[:-1] + SAME_TIME))
        return self.lasts[is_last] - self.notice


@dataclass(frozen=True, eq=False)
class Fixing(Term):
    """At each of some times in order, what is seen as `COUPON` becomes the amount. That takes an axis of the grid."""

    times: Array
    span: Callable[[float, float], tuple[float, float]]
    """From a range of the short rate to that of the coupon."""
    compounding: Known | None = None
    """1 while the coupon is interest that grows at the short rate, and else 0."""

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.amount, self.compounding) if self.compounding else (self.amount,)


@dataclass(frozen=True, eq=False)
class EndsWith(Term):
    """The contract ends, worth nothing, if a right of the terms of another value is used before its maturity."""

    amount: "Value"


class Cycle(NamedTuple):
    """From `start` on, a perpetual's terms repeat every `length` years. They are written out for a little longer."""

    start: float
    length: float
    exact: bool = True
    """False if they only nearly repeat, as dates do."""
    undated: bool = False
    """Whether nothing in it has a date, so that its values do not depend on time."""


class View(NamedTuple):
    """What is asked of a contract's terms, beyond its own value today."""

    moments: tuple[tuple[float, float], ...] = ()
    """Spans of time in which its whole value is read, with any floating coupon that is fixed and not yet paid."""
    settled: float = 0.0
    """The time before which a perpetual's cycle must not start."""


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
    today: dt.date | None = None
    """The day of time 0, if the contract has dates."""
    cycle: Cycle | None = None

    @property
    def children(self) -> tuple[Node, ...]:
        return (*self.items, self.loss) if isinstance(self.loss, OfState) else self.items

    @property
    def rights(self) -> list[Right]:
        return [item for item in self.items if isinstance(item, Right)]

    @cached_property
    def loss(self) -> float | OfState:
        """The share of the intensity that discounts, since default takes so much of the market value.

        If that depends on the state, this is the rate of recovery, which is 1 less that share.
        """
        if not isinstance(self.recovery, MarketValue):
            return 1.0
        rate = self.recovery._number
        return OfState("The recovery rate", self.recovery.rate, None) if rate is None else 1 - rate  # type: ignore[arg-type]

    @property
    def riskless_share(self) -> float:
        """The fixed share of the promised payments that default leaves as a riskless claim."""
        if isinstance(self.recovery, Treasury):
            return self.recovery._number or 0.0
        return float(isinstance(self.recovery, FirmAssets))

    @property
    def is_straight(self) -> bool:
        """Whether all its amounts are known, and are paid on dates or at default until it matures."""
        known = all(isinstance(item, (Payment, AtDefault)) and isinstance(item.amount, Known) for item in self.items)
        return known and not self.cycle and isinstance(getattr(self.recovery, "rate", 0.0), float)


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

    @cached_property
    def reads(self) -> frozenset[str]:
        """The names of all that it sees of the model, and of its users' functions."""
        return frozenset(node.name for node in self.walk() if isinstance(node, Seen | OfState))


class Contract(ABC):
    """Anything with a price."""

    maturity: float

    @property
    @abstractmethod
    def _terms(self) -> Terms:
        """The contract's terms."""

    def _written(self, view: View) -> Terms:
        """The same, for a view that may need more of them."""
        return self._terms

    def _accrued_at(self, t: float, view: View) -> Amount | float:
        """The part of its value at t that is accrued, for a unit of face."""
        return 0.0

    def _recovering(self, more: float) -> "Contract | None":
        """The same with a higher rate of recovery, or None if it has no such rate."""
        recovery = getattr(self, "recovery", None)
        if not hasattr(recovery, "rate"):
            return None
        return replace(self, recovery=replace(recovery, rate=altered(recovery.rate, plus=more)))  # type: ignore[type-var, union-attr]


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
    if not isinstance(recovery, FaceValue):
        return []
    rate = recovery._number
    return [AtDefault(rate_of(recovery) * Known(starts, faces) if rate is None else Known(starts, rate * faces))]


def rate_of(recovery: FaceValue | Treasury) -> Amount:
    """The rate of a recovery, as an amount."""
    return of_state("The recovery rate", recovery.rate, None)
