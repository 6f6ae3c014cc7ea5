"""A bond's yields, as the market quotes them."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pdesolve.contracts.amounts import Known
from pdesolve.contracts.bonds.cash_flows import CashFlows
from pdesolve.contracts.bonds.legs import Leg
from pdesolve.contracts.coupons import Floating, floating_rate
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

USUAL_NOTICE = 30 / 365
"""What a call period that states no notice is taken to need. Indentures commonly ask for 30 to 60 days."""

_LARGEST_EXPONENT = 600.0
"""The exponential overflows at 709."""

_PERPETUAL_YIELDS = 1e-9, 1e3
_NEWTON_STEPS = 100
_CONVERGED = 1e-13
"""The change in the logarithm of the last discount factor, a few hundred roundings, at which Newton's method stops."""


class Payments(NamedTuple):
    """Amounts, and the years of the bond's day count over which a yield discounts them."""

    amounts: Array
    years: Array
    frequency: int | None
    """The times a year that the yield compounds, or None for simple interest."""
    perpetuity: float = 0.0
    """So much a year goes on being paid for ever after the last."""

    def value(self, rate: float) -> float | None:
        """The dirty price at a yield, if it has one."""
        period = 1 / self.frequency if self.frequency else float(self.years[-1])
        if rate * period <= -1:
            return None
        exponents = -math.log1p(rate * period) * (self.years / period if self.frequency else np.ones_like(self.years))
        if exponents.max() >= _LARGEST_EXPONENT or (self.perpetuity and rate <= 0):
            return None
        factors = np.exp(exponents)
        return float(self.amounts @ factors + (self.perpetuity / rate * factors[-1] if self.perpetuity else 0.0))

    def rate(self, dirty: float) -> float | None:
        """The yield at a dirty price, if there is one."""
        last = float(self.years[-1])
        if dirty <= 0 or last <= 0:
            return None
        if self.perpetuity:
            from scipy.optimize import brentq

            misses = [(self.value(end) or 0.0) - dirty for end in _PERPETUAL_YIELDS]
            found = misses[0] > 0 > misses[1] and brentq(
                lambda y: (self.value(y) or 0.0) - dirty, *_PERPETUAL_YIELDS, xtol=1e-15
            )
            return found or None
        if not self.frequency:
            return (float(self.amounts.sum()) / dirty - 1) / last
        rate = 0.0
        for _ in range(_NEWTON_STEPS):  # on the logarithm of the value, which is convex in the continuous yield
            values = self.amounts * np.exp(-rate * self.years)
            value, slope = float(values.sum()), float(values @ self.years)
            if value <= 0 or slope <= 0:
                break
            step = math.log(value / dirty) * value / slope
            rate += step
            if abs(rate) * max(last, 1 / self.frequency) > _LARGEST_EXPONENT:
                break
            if abs(step) * last < _CONVERGED:
                return self.frequency * math.expm1(rate / self.frequency)
        return None


def at_current_index(legs: Sequence[Leg]) -> list[Leg]:
    """The legs, with each floating coupon fixed at its `current`, or else at that of an earlier one."""
    fixed, index = [], None
    for leg in legs:
        if isinstance(leg.coupon, Floating):
            index = index if leg.coupon.current is None else leg.coupon.current
            if index is None:
                raise InputError(
                    "The yield of a bond with floating coupons takes the index to stay at current. Give Floating "
                    "today's index as current, or use oas, which is the discount margin."
                )
            leg = leg._replace(coupon=floating_rate(leg.coupon, index))
        fixed.append(leg)
    return fixed


class Yields:
    """The payments that a bond's yields discount: `flows`, which are all known and are paid on their due dates."""

    def __init__(self, flows: CashFlows, frequency: int, *, dated: bool, perpetual: bool = False) -> None:
        self.flows, self.frequency, self._dated, self._perpetual = flows, frequency, dated, perpetual
        self._periods = [leg.periods for leg in flows.interest.legs]
        self._ends = [t for periods in self._periods for t in periods.edges[1:]]
        self._earlier = [list(accumulate(periods.fractions, initial=0.0)) for periods in self._periods]
        self._years_run = self._years_from_start(0.0)
        self._times = np.concatenate([flows.times, flows.repayment_times])
        self._amounts = np.concatenate([flows.amounts, flows.repayments])
        self._years = np.array([self._years_to(t) for t in self._times.tolist()])

    def to_maturity(self) -> Payments:
        """The payments if no right is used."""
        if not self._perpetual:
            return self._to(self.flows.horizon, 1.0)
        coupons, last = self._times < self.flows.horizon + SAME_TIME, self.flows.interest.legs[-1]
        coupons[-1] = False  # the redemption, which only ends what is written out
        amounts, years = np.append(self._amounts[coupons], 0), np.append(self._years[coupons], self._years[-1])
        return Payments(amounts, years, self.frequency, last.rate * self.flows.repayments[-1])

    def made_whole(self, end: float, price: float) -> tuple[Array, Payments, Known]:
        """The times and payments of a bond that is redeemed at a time, and the years of its day count until then."""
        edges = np.array([0.0, *(t for t in self._ends if SAME_TIME < t < end - SAME_TIME), end])
        years = np.array([self._years_to(t) for t in edges.tolist()])
        clock = Known(edges, years, np.append(np.diff(years) / np.maximum(np.diff(edges), SAME_TIME), 0))
        return np.append(self._times[self._times <= end + SAME_TIME], end), self._to(end, price), clock

    def to_calls(self) -> list[Payments]:
        """The payments up to each call that a yield to worst counts."""
        dates = sorted({*self._ends, *self.flows.repayment_times.tolist()})
        calls = [right for right in self.flows.rights if right.kind == "call" and right.make_whole is None]
        in_call_period = any(call.is_period and call.first <= call.notice + SAME_TIME for call in calls)
        found = []
        for call in calls:
            first = call.first
            if in_call_period and call.is_period and not call.notice:
                first = max(first, USUAL_NOTICE)
            if first <= call.last + SAME_TIME:
                ends = {first, call.last, *(t for t in dates if first < t < call.last)}
                found += [self._to(end, call.price) for end in ends if self._years_to(end) > SAME_TIME]
        return found

    def _to(self, end: float, price: float) -> Payments:
        """The payments if the bond is redeemed at a time, at a clean price."""
        interest = self.flows.interest
        redemption = price * interest.principal.outstanding(end) + interest.owed(end, end)
        paid = self._times <= end + SAME_TIME
        # A coupon of zero counts as a payment, so that a zero-coupon bond's yield compounds until its last period.
        earlier = (t for t in self._ends if t > interest.ex_until + SAME_TIME)
        is_one_payment = min(next(earlier, end), interest.principal.paid[0]) >= end - SAME_TIME
        return Payments(
            np.append(self._amounts[paid], redemption),
            np.append(self._years[paid], self._years_to(end)),
            None if self._dated and is_one_payment else self.frequency,
        )

    def _years_to(self, t: float) -> float:
        return max(self._years_from_start(t) - self._years_run, 0.0)

    def _years_from_start(self, t: float) -> float:
        """The years from the start of the current period to a time, each period in its own day count."""
        years = 0.0
        for periods, earlier in zip(self._periods, self._earlier, strict=True):
            ended = periods.ended_by(t)
            years += earlier[ended]
            if ended < len(periods.fractions):
                return years + periods.run(ended, t)
        return years
