"""The cycle in which a perpetual's terms repeat, once all that it states has happened."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Protocol

from pdesolve.contracts.bonds.legs import Timetable
from pdesolve.contracts.bonds.schedule import Schedule
from pdesolve.contracts.coupons import Coupon, Floating
from pdesolve.contracts.dates import DateLike, Moment, add_months, as_date, is_month_end
from pdesolve.contracts.options import Call, Put
from pdesolve.contracts.terms import SAME_TIME, Cycle
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

_SHORTEST_CYCLE, _LONGEST_CYCLE = 4.0, 60.0
"""In years. Over a shorter one a value changes so little that its fixed point takes many more solves."""
_UNDATED_CYCLE = 40.0
_FINEST_DIVISION = 365
_YEAR = 365.25 / 365
"""The mean calendar year, in model time."""


class Perpetual(Protocol):
    """The terms of a bond that its cycle depends on."""

    @property
    def coupon(self) -> Coupon: ...
    @property
    def frequency(self) -> int: ...
    @property
    def calls(self) -> Sequence[Call]: ...
    @property
    def puts(self) -> Sequence[Put]: ...
    @property
    def repayments(self) -> Sequence[tuple[float | DateLike, float]]: ...


def cycle_of(last: float, intervals: Iterable[float | None], origin: float = 0.0) -> Cycle:
    """The cycle of some things that come at `intervals`. It starts after the `last` stated time, whole cycles of the
    first interval from an origin."""
    given = [interval for interval in intervals if interval]
    if not given:
        return Cycle(math.floor(max(last, 0.0) + SAME_TIME) + 1, _UNDATED_CYCLE, undated=True)
    ratios = [Fraction(interval).limit_denominator(_FINEST_DIVISION) for interval in given]
    common = math.lcm(*(r.numerator for r in ratios)) / math.gcd(*(r.denominator for r in ratios))
    if common > _LONGEST_CYCLE or any(abs(r - interval) > SAME_TIME for r, interval in zip(ratios, given, strict=True)):
        raise InputError(
            f"A perpetual's terms must repeat within {_LONGEST_CYCLE:g} years, and things that come every "
            f"{' and '.join(f'{interval:g}' for interval in given)} years do not. Change every or reset."
        )
    start = origin + given[0] * (math.floor((max(last, 0.0) - origin) / given[0] + SAME_TIME) + 1)
    return Cycle(start, common * math.ceil(_SHORTEST_CYCLE / common))


def stated_times(options: Iterable[Call | Put], time_of: Callable[[Moment], float]) -> list[float]:
    """The times at which some rights start and end, and from which their notice can be given."""
    return [max(time_of(end), option.notice) for option in options for end in option._span if end != math.inf]


def repeating(bond: Perpetual, timetable: Timetable, settled: float) -> tuple[Cycle, Moment]:
    """A bond's cycle, and a maturity up to which its terms must be written out for that."""
    pairs = bond.coupon if isinstance(bond.coupon, tuple) else ((math.inf, bond.coupon),)
    if pairs[-1][0] != math.inf or any(until == math.inf for until, _ in pairs[:-1]):
        raise InputError("A perpetual's last coupon, and no other, must last until math.inf.")
    last = pairs[-1][1]
    options: list[Call | Put] = [*bond.calls, *bond.puts]
    frequency, reset = (
        (last.frequency or bond.frequency, last.reset) if isinstance(last, Floating) else (bond.frequency, 0)
    )
    switches = [timetable.time(until) for until, _ in pairs[:-1]]
    repaid = [timetable.time(t) for t, _ in bond.repayments]  # type: ignore[arg-type]
    stated = [*switches, *repaid, *stated_times(options, timetable.time)]
    known_until = max(stated, default=0.0) + (reset or 0.0 if getattr(last, "current", None) is not None else 0.0)
    intervals = [1 / frequency, reset, *(option.every for option in options if option.until == math.inf)]
    spare = (reset or 0.0) + max((option.notice for option in options), default=0.0) + 1
    if isinstance(schedule := getattr(timetable, "schedule", timetable), Schedule):
        return _on_dates(schedule, cycle_of(max(settled, known_until) / _YEAR, [1.0, *intervals]), spare)
    origin = switches[-1] if switches and frequency != bond.frequency else 0.0
    cycle = cycle_of(max(settled, known_until), intervals, origin)
    return cycle, cycle.start + cycle.length + math.ceil(spare)


def first_anniversary(settlement: dt.date, first_coupon: object, calls: object) -> dt.date:
    """A day after settlement on the cycle of a perpetual's coupons: years on from its first coupon or call."""
    days = [call.time for call in checks.listed("calls", calls) if isinstance(getattr(call, "time", None), dt.date)]
    if first_coupon is None and not days:
        raise InputError("A perpetual needs first_coupon or a call with a date, to tell on which days it pays.")
    anchor = min(days) if first_coupon is None else as_date("first_coupon", first_coupon)
    return _years_on(anchor, max(settlement.year - anchor.year + 1, 0))


def _years_on(day: dt.date, years: int) -> dt.date:
    """The same day of a later year, and one of the same kind if that is the end of February."""
    if day.month == 2 and day.day >= 28:
        while is_month_end(found := add_months(day, 12 * years)) != is_month_end(day) or found.day != day.day:
            years += 1
    return add_months(day, 12 * years)


def _on_dates(schedule: Schedule, cycle: Cycle, spare: float) -> tuple[Cycle, dt.date]:
    """A cycle in calendar years as one between two coupon dates, and the maturity for it."""
    years = max(math.ceil(cycle.start - schedule.end / _YEAR), 0) + 1
    start, end = (
        schedule.paid(schedule.time(add_months(schedule.maturity, 12 * (years + k)))) for k in (0, round(cycle.length))
    )
    return Cycle(start, end - start, exact=False), _years_on(schedule.maturity, years + math.ceil(cycle.length + spare))
