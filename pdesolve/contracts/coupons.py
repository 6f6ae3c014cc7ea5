"""What a bond's coupon may be: fixed, floating, or one after another."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from pdesolve.contracts.dates import DateLike, Moment, as_end, day_count_name
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_HIGHEST_RATE = 0.99
"""A rate of 1 or more is taken to be written in percent by mistake."""

_LOWEST_RATE = -0.2
"""Far below any index or margin that has been quoted, and above -0.25, a quarter point written in percent."""

_LONGEST_TENOR = 50.0

_WIDEST_SPREAD = 0.2
"""2,000 bp: wider than any margin at issue, and below 0.25, a quarter point written in percent."""


@dataclass(frozen=True)
class Floating:
    """A coupon of the riskless index plus a spread, for the `coupon` of a `Bond`.

    The index is that of the model's own short rate over the coupon's period.

    Parameters
    ----------
    spread
        Added to the index, as a rate a year: 0.015 is 150 bp.
    in_arrears
        If false, the index is the simple rate for the period, fixed at its start. If true, it is the short
        rate compounded through the period, as for SOFR and SONIA.
    floor, cap
        Bounds on index plus spread, as rates a year. A coupon in arrears takes neither.
    current
        The index of the period that has begun, without the spread, as a simple rate a year: as fixed, or as
        realised so far. It is required once a period has begun. Yields take the index to stay at it.
    frequency
        Payments a year. The bond's, unless given.
    day_count
        As in `Bond.from_dates`. The bond's, unless given. On a bond in years, "ACT/360" counts 365 / 360 to
        the year, and the others 1.
    tenor
        If given, the index is the riskless par yield for so many years, at the coupon's frequency.
    reset
        If given, the index is fixed every so many years from the start of this coupon, and holds until the next
        fixing. It must be a whole number of periods. A hybrid has a `tenor` and a `reset` of 5.
    adjusted
        Whether the ends of its periods move by modified following, accrual and all, on the bond's calendar or
        else at weekends. A right, a repayment or the maturity on such a date moves with it. It needs a bond
        with dates.

    Raises
    ------
    InputError
        If a rate looks like percent or basis points, the floor is above the cap, or a coupon in arrears has
        a floor or a cap.

    Examples
    --------
    >>> note = ps.Bond(2.1, coupon=ps.Floating(0.015, current=0.045), frequency=4, face=100)
    >>> round(note.accrued, 6)
    0.9
    """

    spread: float
    _: KW_ONLY
    in_arrears: bool = False
    floor: float | None = None
    cap: float | None = None
    current: float | None = None
    frequency: int | None = None
    day_count: str | None = None
    tenor: float | None = None
    reset: float | None = None
    adjusted: bool = False

    def __post_init__(self) -> None:
        checks.store(
            self,
            spread=checked_spread("spread", self.spread),
            in_arrears=checks.flag("in_arrears", self.in_arrears),
            floor=_optional_rate("floor", self.floor),
            cap=_optional_rate("cap", self.cap),
            current=_optional_rate("current", self.current),
            frequency=None if self.frequency is None else checks.whole("frequency", self.frequency, low=1, high=12),
            day_count=None if self.day_count is None else day_count_name(self.day_count),
            tenor=_optional_years("tenor", self.tenor),
            reset=_optional_years("reset", self.reset),
            adjusted=checks.flag("adjusted", self.adjusted),
        )
        if self.in_arrears and (self.floor is not None or self.cap is not None):
            raise InputError(
                "A coupon in arrears takes no floor or cap, since they would bound the whole path of the rate. "
                "Leave them out, or set the coupon in advance."
            )
        if self.in_arrears and (self.tenor or self.reset):
            raise InputError("A coupon in arrears compounds the short rate, so it takes no tenor and no reset.")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise InputError(f"floor {self.floor:g} is above cap {self.cap:g}. Swap them.")


Rate = float | Floating
Coupon = Rate | Sequence[tuple[float | DateLike, Rate]]
CheckedCoupon = Rate | tuple[tuple[Moment, Rate], ...]


def floating_rate(coupon: Floating, index: float) -> float:
    """The rate that a floating coupon pays at an index."""
    floor = -math.inf if coupon.floor is None else coupon.floor
    cap = math.inf if coupon.cap is None else coupon.cap
    return min(max(index + coupon.spread, floor), cap)


def checked_spread(name: str, value: object) -> float:
    """A spread over a riskless rate."""
    return checks.number(name, value, low=_LOWEST_RATE, high=_WIDEST_SPREAD, hint="Write 150 bp as 0.015.")


def checked_coupon(value: object) -> CheckedCoupon:
    """A bond's `coupon`, with a list made a tuple."""
    if not isinstance(value, (list, tuple)):
        return _rate("coupon", value)
    if not value:
        raise InputError("coupon is an empty list. Give a rate, or at least one pair (until, coupon).")
    pairs = timed_pairs("coupon", value, "(until, coupon)")
    return tuple((until, _rate(f"coupon[{i}]", rate)) for i, (until, rate) in enumerate(pairs))


def timed_pairs(name: str, values: object, form: str) -> list[tuple[Moment, object]]:
    """A list of pairs, each of which starts with a date or a time."""
    pairs = []
    for i, item in enumerate(checks.listed(name, values)):
        pair = checks.listed(f"{name}[{i}], a pair {form},", item)
        if len(pair) != 2:
            raise InputError(f"{name}[{i}] must be a pair {form}, not {checks.show(item)}.")
        pairs.append((as_end(f"the time of {name}[{i}]", pair[0]), pair[1]))
    return pairs


def _rate(name: str, value: object) -> Rate:
    if isinstance(value, Floating):
        return value
    return checks.number(name, value, low=0, high=_HIGHEST_RATE, hint="Write 5% as 0.05.")


def _optional_years(name: str, value: object) -> float | None:
    return (
        None if value is None else checks.number(name, value, low=1 / 12, high=_LONGEST_TENOR, hint="It is in years.")
    )


def _optional_rate(name: str, value: object) -> float | None:
    if value is None:
        return None
    return checks.number(name, value, low=_LOWEST_RATE, high=_HIGHEST_RATE, hint="Write 5% as 0.05.")
