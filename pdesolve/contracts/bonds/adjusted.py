"""The timetable of a bond whose floating periods move by modified following, accrual and all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from pdesolve.contracts.bonds.legs import Cycles, Leg, Periods, legs_of
from pdesolve.contracts.bonds.schedule import Schedule
from pdesolve.contracts.calendars import Calendar
from pdesolve.contracts.coupons import CheckedCoupon, Floating
from pdesolve.contracts.dates import Moment, date_at
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True)
class Adjusted:
    """A `Timetable` in which all that falls due within some `spans` moves: coupons, rights and repayments alike.

    A span is of times as they are before they move, and holds its end but not its start.
    """

    schedule: Schedule
    spans: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        if self.end <= 0:
            raise InputError(f"maturity {self.schedule.maturity} moves back to settlement: the bond has matured.")

    @property
    def end(self) -> float:
        return self.time(self.schedule.maturity)

    @property
    def start(self) -> float | None:
        return self.schedule.start

    @property
    def ex_until(self) -> float:
        return self.schedule.ex_until

    def time(self, moment: Moment) -> float:
        t = self.schedule.time(moment)
        if not any(start + SAME_TIME < t <= end + SAME_TIME for start, end in self.spans):
            return t
        day = date_at(self.schedule.settlement, t)
        moved = Calendar(self.schedule.calendar or ()).modified_following(day)
        return t if moved == day else self.schedule.time(moved)

    def due(self, moment: Moment) -> float:
        return self.time(self.schedule.due(moment))

    def paid(self, t: float) -> float:
        return self.schedule.paid(t)

    def legs(self, coupon: CheckedCoupon, frequency: int) -> list[Leg]:
        """The legs that have periods still to be paid, with their ends moved."""
        # Under a calendar, even an empty one, a period that fell due this weekend is still listed.
        waiting = replace(self.schedule, calendar=self.schedule.calendar or ())
        legs = map(self._moved, legs_of(coupon, frequency, waiting))
        return [leg for leg in legs if leg.periods.fractions]

    def _moved(self, leg: Leg) -> Leg:
        edges, fractions, day_count = leg.periods
        edges = list(map(self.time, edges))
        if _is_adjusted(leg.coupon):
            fractions = [day_count(start, end) for start, end in pairwise(edges)]
        past = sum(self.paid(end) <= SAME_TIME for end in edges[1:])
        return leg._replace(periods=Periods(edges, fractions, day_count).part(past, len(fractions)))


def adjusted(timetable: Cycles, coupon: CheckedCoupon) -> Cycles | Adjusted:
    """The timetable, with the dates of each adjusted coupon moved."""
    pairs = coupon if isinstance(coupon, tuple) else ((math.inf, coupon),)
    if not any(_is_adjusted(rate) for _, rate in pairs):
        return timetable
    if not isinstance(timetable, Schedule):
        raise InputError("adjusted=True moves dates, so it needs a bond made by Bond.from_dates.")
    ends = [math.inf if until == math.inf else timetable.due(until) for until, _ in pairs]
    spans = zip(pairwise([-math.inf, *ends]), pairs, strict=True)
    return Adjusted(timetable, [span for span, (_, rate) in spans if _is_adjusted(rate)])


def _is_adjusted(coupon: object) -> bool:
    return isinstance(coupon, Floating) and coupon.adjusted
