"""The timetable of a bond with dates: odd first and last coupons, business days and ex-coupon periods."""

import datetime as dt
import math
from dataclasses import dataclass
from itertools import pairwise

from grids.lazy import cached_property
from pdesolve.contracts.bonds.legs import Periods
from pdesolve.contracts.calendars import Calendar, Holidays
from pdesolve.contracts.dates import Cycle, Moment, date_at, is_month_end, year_fraction, years_between
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs.errors import InputError

_BY_DAYS = ("ACT/360", "ACT/365F", "ACT/ACT ISDA")
"""Under these day counts even a regular coupon depends on the days in its period."""


@dataclass(frozen=True)
class _DayCount:
    """A day count between model times."""

    name: str
    cycle: Cycle
    today: dt.date

    def __call__(self, start: float, end: float) -> float:
        return year_fraction(self.name, date_at(self.today, start), date_at(self.today, end), self.cycle)


@dataclass(frozen=True)
class Schedule:
    """A `Timetable` made of the arguments of `Bond.from_dates` that bear these names."""

    settlement: dt.date
    maturity: dt.date
    day_count: str
    month_end: bool
    issue: dt.date | None = None
    first_coupon: dt.date | None = None
    last_coupon: dt.date | None = None
    calendar: Holidays | None = None
    ex_days: int = 0
    perpetual: bool = False
    """If so, `maturity` is only a day on the cycle of coupons, up to which they are laid out."""

    def __post_init__(self) -> None:
        issue, first, last = self.issue, self.first_coupon, self.last_coupon
        if self.maturity <= self.settlement:
            raise InputError(
                f"maturity {self.maturity} is not after settlement {self.settlement}: the bond has matured."
            )
        if issue and issue > self.settlement:
            raise InputError(f"issue {issue} is after settlement {self.settlement}: settle on or after it.")
        if first and (issue >= first if issue else first > self._paid_up_to and not self.perpetual):
            raise InputError("first_coupon needs an earlier issue date, from which interest runs.")
        if first and first > self.maturity:
            raise InputError(f"first_coupon {first} is after maturity {self.maturity}. Correct one of them.")
        if last and last >= self.maturity:
            raise InputError(f"last_coupon {last} must be the last regular date before maturity {self.maturity}.")
        if last and ((first and last < first) or (issue and last <= issue)):
            raise InputError(f"last_coupon {last} must be after issue, and not before first_coupon.")

    @property
    def end(self) -> float:
        return self.time(self.maturity)

    @property
    def start(self) -> float | None:
        return self.time(self.issue) if self.issue else None

    @property
    def ex_until(self) -> float:
        if not self.ex_days:
            return -math.inf
        return self.time(self._business_days.after(self._business_days.following(self.settlement), self.ex_days - 1))

    def time(self, moment: Moment) -> float:
        return years_between(self.settlement, moment) if isinstance(moment, dt.date) else moment

    def due(self, moment: Moment) -> float:
        return self.time(date_at(self.settlement, self.time(moment)))

    def paid(self, t: float) -> float:
        if self.calendar is None or t < self.time(self._paid_up_to):
            return t
        day = self.settlement + dt.timedelta(math.floor(365 * (t + SAME_TIME)))
        return t if self._business_days.is_open(day) else self.time(self._business_days.following(day))

    def periods(self, start: float | None, end: float, frequency: int, day_count: str | None) -> Periods:
        if 12 % frequency:
            raise InputError(f"frequency must be 1, 2, 3, 4, 6 or 12 for a bond with dates, not {frequency}.")
        begins = self.issue if start is None else date_at(self.settlement, start)
        ends = date_at(self.settlement, end)
        first = self.first_coupon if start is None else None
        last = self.last_coupon if ends == self.maturity else None
        if (first and first > ends) or (last and begins and last < begins):
            raise InputError(
                "first_coupon must not be after a change of the coupon's frequency, nor last_coupon before."
            )
        cycle = self._cycle(first, last, ends, 12 // frequency)
        name = day_count or self.day_count
        if name == "30/360" and not self.month_end:  # the SIA's rule for February is for bonds that keep to last days
            name = "30/360 ISDA"
        count = _DayCount(name, cycle, self.settlement)
        if ends <= self._paid_up_to:
            return Periods([end], [], count)
        days = self._days(cycle, begins, first, last, ends)
        fractions = [1 / frequency] * (len(days) - 1)
        if count.name in _BY_DAYS:
            fractions = [year_fraction(count.name, left, right, cycle) for left, right in pairwise(days)]
        else:  # only an odd period, which is the first or the last, counts its days
            for i in {0, len(fractions) - 1}:
                if not _is_regular(cycle, days[i], days[i + 1]):
                    fractions[i] = year_fraction(count.name, days[i], days[i + 1], cycle)
        edges = [years_between(self.settlement, day) for day in days]
        return Periods(edges, fractions, count)

    @cached_property
    def _business_days(self) -> Calendar:
        return Calendar(self.calendar or ())

    @cached_property
    def _paid_up_to(self) -> dt.date:
        """What fell due by this day has been paid by settlement."""
        return self.settlement if self.calendar is None else self._business_days.preceding(self.settlement)

    def _cycle(self, first: dt.date | None, last: dt.date | None, end: dt.date, months: int) -> Cycle:
        """The regular dates. They run through `last`, or else `end`, unless `first` is off that cycle."""
        regular = [last or end, first] if first else [last or end]
        # A switch on 30 April does not show whether the bond pays on the 30th or on last days. Its maturity does.
        witnesses = regular if end == self.maturity else [self.maturity, *regular]
        for roll in [*map(self._roll, witnesses), *(day.day for day in witnesses)]:
            cycle = Cycle(regular[0], months, roll)
            if all(map(cycle.holds, regular)):
                return cycle
        if first and not last:
            return Cycle(first, months, self._roll(first))
        raise InputError(
            f"last_coupon {last} is not a whole number of periods after first_coupon {first}. "
            "Correct one of them, or the frequency."
        )

    def _roll(self, day: dt.date) -> int:
        return 31 if self.month_end and is_month_end(day) else day.day

    def _days(
        self, cycle: Cycle, start: dt.date | None, first: dt.date | None, last: dt.date | None, end: dt.date
    ) -> list[dt.date]:
        """The start of the first period not yet paid, then the end of each."""
        final = cycle.number(last or end - dt.timedelta(1))
        if start and first and first > self._paid_up_to:
            following = cycle.number(first)
        else:
            latest = min(cycle.number(max(self._paid_up_to, start or self._paid_up_to)), final)
            start, following = max(cycle.date(latest), start or dt.date.min), latest + 1
        return [start, *map(cycle.date, range(following, final + 1)), end]


def _is_regular(cycle: Cycle, start: dt.date, end: dt.date) -> bool:
    number = cycle.number(start)
    return cycle.date(number) == start and cycle.date(number + 1) == end
