"""Dates, day counts and coupon schedules. No holiday calendar is used."""

import calendar
import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError

DateLike = dt.date | str
DAY_COUNTS = ("30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365F")
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_OTHER_NAMES = {
    "30/360US": "30/360",
    "30U/360": "30/360",
    "30/360E": "30E/360",
    "30/360EUROPEAN": "30E/360",
    "ACT/ACTICMA": "ACT/ACT",
    "ACT/ACTISMA": "ACT/ACT",
    "ACT/ACTBOND": "ACT/ACT",
    "ACT/365": "ACT/365F",
    "ACT/365FIXED": "ACT/365F",
}


def as_date(name: str, value: Any) -> dt.date:
    """A date, from a date, a datetime or an ISO string."""
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[D]"))
    if isinstance(value, str):
        try:
            value = dt.date.fromisoformat(value.strip())
        except ValueError:
            raise InputError(f"{name} {checks.show(value)} is no date: write it as YYYY-MM-DD.") from None
    day: dt.date = checks.instance(name, value, dt.date, 'a date, or a string such as "2024-05-03"')
    if not 1800 <= day.year <= 2400:
        raise InputError(f"{name} must be between the years 1800 and 2400, not {day}.")
    return dt.date(day.year, day.month, day.day)


def day_count_name(value: Any) -> str:
    """The standard spelling of a day count."""
    name = "".join(c for c in str(value).upper().replace("ACTUAL", "ACT") if c not in " ()-_")
    name = _OTHER_NAMES.get(name, name)
    return checks.choice("day_count", name if name in DAY_COUNTS else value, DAY_COUNTS)


def years_between(start: dt.date, end: dt.date) -> float:
    """Model time: ACT/365F."""
    return (end - start).days / 365


def is_month_end(day: dt.date) -> bool:
    return (day + dt.timedelta(1)).day == 1


def add_months(day: dt.date, months: int, *, month_end: bool = False) -> dt.date:
    """The same day of another month, or its last day. (dateutil does this ten times slower.)"""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = _DAYS[month] + (month == 1 and calendar.isleap(year))
    return dt.date(year, month + 1, last if month_end else min(day.day, last))


def days_360(start: dt.date, end: dt.date, *, european: bool) -> int:
    """Days between two dates in months of 30 days."""
    first, last = min(start.day, 30), end.day
    if not european and start.month == 2 and is_month_end(start):
        first = 30
        if end.month == 2 and is_month_end(end):
            last = 30
    if last == 31 and (european or first == 30):
        last = 30
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


@dataclass(frozen=True)
class Schedule:
    """The coupon periods from settlement to maturity, counted back from maturity."""

    settlement: dt.date
    maturity: dt.date
    frequency: int
    day_count: str
    month_end: bool
    issue: dt.date | None = None
    first_coupon: dt.date | None = None

    def __post_init__(self) -> None:
        if self.maturity <= self.settlement:
            raise InputError(
                f"maturity {self.maturity} is not after settlement {self.settlement}: the bond has matured."
            )
        if self.issue and self.issue > self.settlement:
            raise InputError(f"issue {self.issue} is after settlement {self.settlement}: settle on or after it.")
        first = self.first_coupon
        if first and not (self.issue and self.issue < first):
            raise InputError("first_coupon needs an earlier issue date, from which interest runs.")
        if first and first > self.settlement and first not in self._cycle:
            raise InputError(
                f"first_coupon {first} is not a whole number of periods before maturity {self.maturity}. "
                "An odd last coupon is not supported."
            )

    @cached_property
    def _cycle(self) -> list[dt.date]:
        """Regular dates, from the last one on or before the start of the current period."""
        in_first = self.issue and self.first_coupon and self.first_coupon > self.settlement
        start = self.issue if self.issue and in_first else self.settlement
        dates = [self.maturity]
        while dates[-1] > start:
            months = -len(dates) * 12 // self.frequency
            dates.append(add_months(self.maturity, months, month_end=self.month_end))
        return dates[::-1]

    @cached_property
    def dates(self) -> list[dt.date]:
        """The start of the current period, then each coupon date to come."""
        after = max(self.settlement + dt.timedelta(1), self.first_coupon or self.settlement)
        start = max(self._cycle[0], self.issue or self._cycle[0])
        return [start, *(day for day in self._cycle if day >= after)]

    @property
    def fractions(self) -> list[float]:
        """The share of a year's interest that each coupon pays."""
        if self.day_count in ("ACT/360", "ACT/365F"):
            return [self.fraction(start, end) for start, end in pairwise(self.dates)]
        regular = [1 / self.frequency] * (len(self.dates) - 1)
        if self.dates[:2] != self._cycle[:2]:
            regular[0] = self.fraction(*self.dates[:2])
        return regular

    def fraction(self, start: dt.date, end: dt.date) -> float:
        """The years from start to end under the day count."""
        if self.day_count == "ACT/ACT":
            periods = (
                (min(end, right) - max(start, left)) / (right - left)
                for left, right in pairwise(self._cycle)
                if left < end and right > start
            )
            return sum(periods) / self.frequency
        if self.day_count.startswith("30"):
            return days_360(start, end, european=self.day_count == "30E/360") / 360
        return (end - start).days / (360 if self.day_count == "ACT/360" else 365)

    def accrued(self, day: dt.date) -> float:
        """The share of a year's interest accrued by a day. It is 0 on a coupon date."""
        return self.fraction(max(start for start in self.dates if start <= day), day)
