"""A bond's life as legs: runs of coupon periods that share a rate, a frequency and a day count."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

from pdesolve.contracts.coupons import CheckedCoupon, Floating, Rate
from pdesolve.contracts.dates import Moment
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs.errors import InputError


class Periods(NamedTuple):
    """Coupon periods, each of which starts where the last ends. No calendar has moved their times."""

    edges: list[float]
    """The start of the first, then the end of each, in years from now."""
    fractions: list[float]
    """The share of a year's interest that each pays."""
    day_count: Callable[[float, float], float]
    """The share of a year's interest from one time to another."""

    def part(self, first: int, stop: int) -> "Periods":
        """The periods from number `first` up to number `stop`."""
        return Periods(self.edges[first : stop + 1], self.fractions[first:stop], self.day_count)

    def ended_by(self, t: float) -> int:
        """How many of the periods end by a time."""
        return bisect_right(self.edges, t + SAME_TIME, lo=1) - 1

    def run(self, number: int, t: float) -> float:
        """The share of a year's interest that a period has earned by a time."""
        if t >= self.edges[number + 1] - SAME_TIME:
            return self.fractions[number]
        return self.day_count(self.edges[number], t) if t > self.edges[number] + SAME_TIME else 0.0


class Leg(NamedTuple):
    """Periods that pay one coupon."""

    coupon: Rate
    frequency: int
    periods: Periods
    origin: float | None = None
    """When this coupon began, if another came before it."""


class Timetable(Protocol):
    """Where a bond's coupons and payments fall in time."""

    @property
    def end(self) -> float:
        """The time of maturity."""

    @property
    def start(self) -> float | None:
        """The time of issue, if it is known."""

    @property
    def ex_until(self) -> float:
        """A coupon that falls due by this time goes to the seller."""

    def time(self, moment: Moment) -> float:
        """A date or a time, in years from now."""

    def due(self, moment: Moment) -> float:
        """The same, for a moment to which interest is counted: on a bond with dates, that is a whole day."""

    def paid(self, t: float) -> float:
        """When a payment that falls due at a time is made."""


class Cycles(Timetable, Protocol):
    """A timetable that lays out coupon periods."""

    def periods(self, start: float | None, end: float, frequency: int, day_count: str | None) -> Periods:
        """The periods not yet paid from `start`, or from the bond's own start, to `end`."""


@dataclass
class YearTimetable:
    """The timetable of a bond in years: periods of equal length, counted back from their end."""

    end: float
    ex_until: float = -math.inf
    start: float | None = None

    def time(self, moment: Moment) -> float:
        if isinstance(moment, dt.date):
            raise InputError(f"The date {moment} needs a bond made by Bond.from_dates. Otherwise give years from now.")
        return moment

    def due(self, moment: Moment) -> float:
        return self.time(moment)

    paid = staticmethod(float)
    """When it is due. A book asks for each coupon, and a built-in function answers soonest."""

    def periods(self, start: float | None, end: float, frequency: int, day_count: str | None) -> Periods:
        years = _actual_360 if day_count == "ACT/360" else _actual_365
        count = max(math.ceil((end - max(start or 0.0, 0.0) - SAME_TIME) * frequency), 0)
        edges = [end - back / frequency for back in range(count, -1, -1)]
        fractions = [years(0.0, 1 / frequency)] * count
        if count and start is not None and start > edges[0] - SAME_TIME:
            edges[0], fractions[0] = start, years(start, edges[1])
        return Periods(edges, fractions, years)


def _actual_365(start: float, end: float) -> float:
    return end - start


def _actual_360(start: float, end: float) -> float:
    return (end - start) * 365 / 360


def legs_of(coupon: CheckedCoupon, frequency: int, timetable: Cycles) -> list[Leg]:
    """The legs that have periods still to be paid. A period pays the first coupon that lasts to its end.

    Coupons of one frequency share one cycle of dates. A change of frequency starts another.
    """
    if not isinstance(coupon, tuple):
        return [_leg(coupon, frequency, timetable, None, timetable.end)]
    ends = _ends([until for until, _ in coupon], timetable)
    frequencies = [_frequency(rate, frequency) for _, rate in coupon]
    switches = [end for end, (this, then) in zip(ends, pairwise(frequencies), strict=False) if this != then]
    legs, start = [], -math.inf
    for (_, rate), end in zip(coupon, ends, strict=True):
        cycle_start = max((t for t in switches if t < end), default=None)
        cycle_end = min((t for t in switches if t >= end), default=timetable.end)
        leg = _leg(rate, frequency, timetable, cycle_start, cycle_end)
        periods = leg.periods.part(leg.periods.ended_by(start), leg.periods.ended_by(end))
        if periods.fractions:
            legs.append(leg._replace(periods=periods, origin=start if start > -math.inf else None))
        start = end
    return legs


def _leg(rate: Rate, frequency: int, timetable: Cycles, start: float | None, end: float) -> Leg:
    """One coupon over a whole cycle of dates, on a bond of the given frequency."""
    frequency, day_count = _frequency(rate, frequency), rate.day_count if isinstance(rate, Floating) else None
    return Leg(rate, frequency, timetable.periods(start, end, frequency, day_count))


def _frequency(rate: Rate, of_bond: int) -> int:
    return rate.frequency if isinstance(rate, Floating) and rate.frequency else of_bond


def _ends(untils: list[Moment], timetable: Timetable) -> list[float]:
    """The time at which each of a list of coupons ends."""
    ends = [timetable.end if until == math.inf else timetable.due(until) for until in untils]
    for i, (before, end) in enumerate(pairwise(ends), start=1):
        if end <= before + SAME_TIME:
            raise InputError(f"coupon[{i}] ends at {untils[i]}, not after {untils[i - 1]}. List them in order of time.")
        if before >= timetable.end - SAME_TIME:
            raise InputError(f"coupon[{i}] starts at {untils[i - 1]}, when the bond has matured. Leave it out.")
    if ends[-1] < timetable.end - SAME_TIME:
        raise InputError(f"The last coupon ends at {untils[-1]}, and does not reach maturity. End it at maturity.")
    return [*ends[:-1], timetable.end]
