"""The few times on which everything in a case happens, so that its dates fall on top of each other."""

import datetime
import math
from typing import NamedTuple

from validation.combinations.rows import Row
from validation.records import DatedBond

AWKWARD_DAYS = ((2025, 1, 31), (2025, 2, 28), (2025, 3, 1), (2025, 5, 31), (2025, 12, 25))
"""Where 30/360 skips or repeats a day, a weekend, and a holiday."""


class Timetable(NamedTuple):
    maturity: float
    frequency: int
    coupon_dates: list[float]
    """A few of them, before maturity."""
    other_dates: list[float]
    dated: bool = False
    periods: bool = True
    """Whether a right may run throughout a period."""

    @property
    def inner(self):
        return sorted({*self.coupon_dates, *self.other_dates})

    @property
    def times(self):
        return [0, *self.inner, self.maturity]

    @property
    def starts(self):
        """The times from which a right can be had."""
        return [t for t in self.times if math.isfinite(t)]

    @property
    def perpetual(self):
        return math.isinf(self.maturity)

    def on_resets(self):
        return self._replace(other_dates=[], periods=False)


def in_years(d):
    maturity, frequency = d.one_of(2, 3, 5, 2.375), d.one_of(1, 2, 2, 4)
    cycle = [maturity - k / frequency for k in range(1, math.ceil(maturity * frequency))]
    return Timetable(maturity, frequency, d.some(cycle, 2), [d.even(0.05, maturity - 0.05)])


def on_dates(d):
    year, day, frequency = d.one_of(2026, 2027, 2029), d.one_of(3, 15), d.one_of(1, 2)
    cycle = [DatedBond.years(datetime.date(y, 5, day)) for y in range(2025, year + 1)]
    awkward = [DatedBond.years(datetime.date(*date)) for date in d.some(AWKWARD_DAYS, 2)]
    return Timetable(cycle[-1], frequency, d.some(cycle[:-1], 2), awkward, dated=True)


def for_ever(d):
    frequency = d.one_of(1, 2)
    cycle = [k / frequency for k in range(1, 5 * frequency + 1)]
    return Timetable(math.inf, frequency, d.some(cycle, 2), [d.even(0.05, 5)])


TIMETABLES = [Row(in_years, 4), Row(on_dates), Row(for_ever, 1, "perpetuals")]
