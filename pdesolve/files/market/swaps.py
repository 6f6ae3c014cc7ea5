"""The fixed legs of quoted swaps, by their market's conventions."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.calendars import Calendar
from pdesolve.contracts.dates import Cycle, year_fraction, years_between
from pdesolve.curves.forwards import FixedLeg, of_fixed_legs, of_par_rates
from pdesolve.curves.rates import Rule
from pdesolve.files.market.conventions import Index
from pdesolve.files.market.tenors import Tenor

_DAYS_TO_A_WEEKDAY = 7 / 5
_ROLLED = 0.02
"""A week, in years: how far closed days may put a swap's end past its tenor."""


class Swap(NamedTuple):
    """One quoted swap."""

    tenor: Tenor
    day_count: str
    frequency: int


def usual_swap(index: Index, tenor: Tenor) -> Swap:
    """A market's swap of this tenor. Against a term rate, a quote of under a year is a deposit."""
    day_count, frequency, _, short = index.swaps
    if not index.in_arrears and tenor.years < 1 - _ROLLED:
        return Swap(tenor, index.day_count, 1)
    return Swap(tenor, day_count, short[1] if short and tenor.years <= short[0] + _ROLLED else frequency)


def accrual(day_count: str) -> float:
    """A day count's measure of 365 days."""
    return 365 / 360 if day_count == "ACT/360" else 1.0


def swap_rule(swaps: Sequence[Swap], day: dt.date | None, lag: int, calendar: Calendar) -> tuple[list[float], Rule]:
    """The maturities in years of swaps that start `lag` business days after `day`, and the rule for their rates."""
    if not day:
        start = lag * _DAYS_TO_A_WEEKDAY / 365
        frequencies, accruals = [swap.frequency for swap in swaps], [accrual(swap.day_count) for swap in swaps]
        rule = partial(of_par_rates, frequency=frequencies, accrual=accruals, start=start)
        return [start + swap.tenor.years for swap in swaps], rule
    spot = calendar.following(calendar.after(day, lag))
    legs = [_fixed_leg(swap, spot, calendar) for swap in swaps]
    return [years_between(day, spot) + leg.times.item(-1) for leg in legs], partial(of_fixed_legs, legs=legs)


def _fixed_leg(swap: Swap, spot: dt.date, calendar: Calendar) -> FixedLeg:
    """Dates run back from the end. A swap that starts on a month's last business day keeps to last days."""
    months, step = round(12 * swap.tenor.years, 6), 12 // swap.frequency
    if months.is_integer() and not swap.tenor.end:
        roll = 31 if calendar.after(spot, 1).month != spot.month else spot.day
        cycle = Cycle(Cycle(spot, 1, roll).date(int(months)), step, roll)
    else:
        end = swap.tenor.end or spot + dt.timedelta(round(365 * swap.tenor.years))
        cycle = Cycle(end, step, end.day)
    moved = {calendar.modified_following(cycle.date(number)) for number in range(cycle.number(spot), 1)}
    days = [spot, *(sorted(day for day in moved if day > spot) or [calendar.after(spot, 1)])]
    fractions = [year_fraction(swap.day_count, start, end, cycle) for start, end in pairwise(days)]
    return FixedLeg(np.array([years_between(spot, day) for day in days[1:]]), np.array(fractions))
