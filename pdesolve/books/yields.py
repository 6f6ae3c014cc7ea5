"""A row's yields, and what a desk reads off the yield to worst."""

import datetime as dt
import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pdesolve.analysis.risk import BP
from pdesolve.contracts.bond import DatedBond
from pdesolve.contracts.bonds.yields import USUAL_NOTICE, Payments
from pdesolve.contracts.coupons import Floating
from pdesolve.contracts.dates import date_at
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.curves.piecewise import Piecewise

ParYield = Callable[[float, int], float]
"""The riskless par yield for some years, with so many coupons a year."""

_INDEX_TENOR, _INDEX_FREQUENCY = 0.25, 4
_FOR_EVER = 200.0
"""The years of the par yield that stands against a perpetual's."""
_YIELD_STEP = 1e-6


def par_yields(curve: Piecewise) -> ParYield:
    """Those of a curve of forward rates. The first coupon is short, so one payment alone earns simple interest."""

    @functools.cache
    def par_yield(years: float, frequency: int) -> float:
        times = years - np.arange(max(math.ceil((years - SAME_TIME) * frequency), 1)) / frequency
        factors = np.exp(-curve.integral(times))
        return float((1 - factors[0]) / (np.minimum(times, 1 / frequency) @ factors))

    return par_yield


def at_index(bond: DatedBond, par_yield: ParYield) -> DatedBond:
    """The bond, with today's riskless rate as the index of a later floating coupon that has none."""
    if isinstance(bond.coupon, float | int | Floating):
        return bond

    def fixed(coupon: float | Floating) -> float | Floating:
        if not isinstance(coupon, Floating) or coupon.current is not None:
            return coupon
        if coupon.tenor:
            return replace(coupon, current=par_yield(coupon.tenor, coupon.frequency or bond.frequency))
        return replace(coupon, current=par_yield(_INDEX_TENOR, _INDEX_FREQUENCY))

    return replace(bond, coupon=[(until, fixed(coupon)) for until, coupon in bond.coupon])


class Redemptions:
    """The ways to repay a bond that a yield to worst counts: at maturity first, and then at each call."""

    def __init__(self, bond: DatedBond) -> None:
        self._bond = bond
        self._ways = [bond._yields.to_maturity(), *bond._yields.to_calls()]
        self.yields = functools.cache(lambda clean: [bond._yield(way, clean) for way in self._ways])
        """The yield to each, at a clean price."""

    def at_worst(self, clean: float, par_yield: ParYield) -> dict[str, object]:
        """The workout date, and the modified duration and the G-spread at the yield to it."""
        rate, schedule = min(self.yields(clean)), self._bond.schedule
        way = self._ways[self.yields(clean).index(rate)]
        day = self._call_date(way) if way is not self._ways[0] else None if schedule.perpetual else schedule.maturity
        riskless = par_yield(schedule.time(day) if day else _FOR_EVER, self._bond._yields.frequency)
        below, above = way.value(rate - _YIELD_STEP), way.value(rate + _YIELD_STEP)
        return {
            "modified_duration": (below - above) / (_YIELD_STEP * (below + above)) if below and above else None,
            "workout_date": day,
            "g_spread_bp": (rate - riskless) / BP,
        }

    def _call_date(self, way: Payments) -> dt.date:
        """The day of the last of some payments, which are known only by the years of the day count."""
        yields = self._bond._yields
        ends = [t for right in yields.flows.rights for t in (right.first, right.last)]
        ends += [*yields._ends, *yields.flows.repayment_times.tolist(), USUAL_NOTICE]
        return date_at(self._bond.schedule.settlement, next(t for t in ends if yields._years_to(t) == way.years[-1]))
