"""Dates, and the day counts that turn them into years."""

import calendar
import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from pdesolve.inputs import checks

DateLike = dt.date | str
Moment = float | dt.date
"""A time in years from now, or a date."""

DAY_COUNTS = {
    "30/360": "30/360US US30/360 30U/360 30US/360 30/360SIA SIA30/360 30/360NASD 360/360",
    "30/360 ISDA": "ISDA30/360 BONDBASIS 30/360BONDBASIS 30A/360",
    "30E/360": "30/360E 30/360EUROPEAN 30/360ICMA ICMA30/360 30/360ISMA ISMA30/360 30S/360 EUROBONDBASIS "
    "30E/360EUROBONDBASIS",
    "ACT/ACT": "A/A ACT/ACTICMA ICMAACT/ACT ACT/ACTISMA ISMAACT/ACT ACT/ACTBOND ISMA99",
    "ACT/ACT ISDA": "ISDAACT/ACT A/AISDA ACT/365ISDA ACT/ACTHISTORICAL",
    "ACT/360": "A/360 FRENCH",
    "ACT/365F": "ACT/365 A/365 A/365F ACT/365FIXED A/365FIXED ENGLISH",
}
"""Each day count, and its other spellings."""

_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NOT_SPELLED = str.maketrans("", "", " ()-_./")
_SPELLED = {
    spelling.translate(_NOT_SPELLED): name
    for name, others in DAY_COUNTS.items()
    for spelling in (name, *others.split())
}


as_date = checks.date


def as_moment(name: str, value: object) -> Moment:
    """A date, or a time in years, which may have passed."""
    if isinstance(value, str | dt.date | np.datetime64):
        return as_date(name, value)
    return checks.number(name, value, low=-checks.LONGEST, high=checks.LONGEST, hint="Times are in years.")


def as_end(name: str, value: object) -> Moment:
    """The same, or `math.inf` for no end."""
    return math.inf if checks.is_for_ever(value) else as_moment(name, value)


def day_count_name(value: object) -> str:
    """The standard spelling of a day count."""
    spelling = str(value).upper().replace("ACTUAL", "ACT").translate(_NOT_SPELLED)
    return checks.choice("day_count", _SPELLED.get(spelling, value), DAY_COUNTS)


def years_between(start: dt.date, end: dt.date) -> float:
    """Model time: ACT/365F."""
    return (end - start).days / 365


def date_at(start: dt.date, years: float) -> dt.date:
    """The day nearest to a model time."""
    return start + dt.timedelta(round(365 * years))


def is_month_end(day: dt.date) -> bool:
    """Whether a day is the last of its month."""
    return (day + dt.timedelta(1)).day == 1


def add_months(day: dt.date, months: int, *, roll: int | None = None) -> dt.date:
    """The same day of another month, or else day `roll`, or the month's last if it is too short.

    dateutil does this ten times slower.
    """
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = _DAYS[month] + (month == 1 and calendar.isleap(year))
    return dt.date(year, month + 1, min(roll or day.day, last))


def days_360(start: dt.date, end: dt.date, day_count: str) -> int:
    """Days between two dates in months of 30 days. Only the US count takes February's last day for the 30th."""
    first, last = min(start.day, 30), end.day
    if day_count == "30/360" and start.month == 2 and is_month_end(start):
        first = 30
        if end.month == 2 and is_month_end(end):
            last = 30
    if last == 31 and (day_count == "30E/360" or first == 30):
        last = 30
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


class Cycle(NamedTuple):
    """Regular dates without end, `months` apart, on the day `roll` of the month. A roll of 31 is its last day."""

    anchor: dt.date
    """A day in the month of date number 0."""
    months: int
    roll: int

    def date(self, number: int) -> dt.date:
        """The date that is a number of periods after date 0."""
        return add_months(self.anchor, number * self.months, roll=self.roll)

    def number(self, day: dt.date) -> int:
        """The number of the last date on or before a day."""
        number = (12 * (day.year - self.anchor.year) + day.month - self.anchor.month) // self.months
        return number if self.date(number) <= day else number - 1

    def holds(self, day: dt.date) -> bool:
        """Whether a day is one of the dates."""
        return self.date(self.number(day)) == day

    def periods(self, start: dt.date, end: dt.date) -> float:
        """The periods from start to end. A part of one counts by its share of that period's days."""
        first, last = self.number(start), self.number(end)
        return last - first + self._share_run(last, end) - self._share_run(first, start)

    def _share_run(self, number: int, day: dt.date) -> float:
        start = self.date(number)
        return (day - start) / (self.date(number + 1) - start)


_CALENDAR_YEARS = Cycle(dt.date(2000, 1, 1), 12, 1)


def year_fraction(day_count: str, start: dt.date, end: dt.date, cycle: Cycle) -> float:
    """The years from start to end under a day count. ACT/ACT counts in the periods of `cycle`."""
    if day_count == "ACT/ACT":
        return cycle.periods(start, end) * cycle.months / 12
    if day_count == "ACT/ACT ISDA":
        return _CALENDAR_YEARS.periods(start, end)
    if day_count.startswith("30"):
        return days_360(start, end, day_count) / 360
    return (end - start).days / (360 if day_count == "ACT/360" else 365)
