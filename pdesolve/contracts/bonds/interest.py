"""The coupons whose rates are known, and the interest that they accrue."""

from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from pdesolve.contracts.bonds.legs import Periods
from pdesolve.contracts.bonds.repayments import Principal
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.curves.ramps import Ramp

_DAY = 1 / 365


class KnownLeg(NamedTuple):
    """Periods at a known rate, and the time at which each is paid."""

    rate: float
    periods: Periods
    paid: list[float]


class Interest(NamedTuple):
    """The known interest of a bond, for a unit of first face."""

    legs: list[KnownLeg]
    principal: Principal
    ex_until: float
    """A coupon that falls due by this time goes to the seller."""

    def coupons(self) -> tuple[list[float], list[float]]:
        """The times and amounts of the buyer's coupons. Face repaid within a period takes its interest with it."""
        times, amounts = [], []
        for leg in self.legs:
            rate, periods, paid = leg
            first = periods.ended_by(self.ex_until)
            for i, due in enumerate(self.principal.due):
                stop = periods.ended_by(due)  # the periods up to here earn on all that is left before repayment i
                on_face = rate * self.principal.left[i]
                times += paid[first:stop]
                amounts += [on_face * fraction for fraction in periods.fractions[first:stop]]
                if stop < len(paid) and due > periods.edges[stop] + SAME_TIME:
                    times.append(self.principal.paid[i])
                    amounts.append(self.principal.shares[i] * self._earned(leg, stop, due))
                first = max(first, stop)
        return times, amounts

    def owed(self, t: float, counted_to: float) -> float:
        """The interest up to the time `counted_to` on the face and in the periods that are unpaid at t."""
        total = 0.0
        for leg in self.legs:
            for number in range(bisect_right(leg.paid, t + SAME_TIME), len(leg.paid)):
                if leg.periods.edges[number] > t + SAME_TIME and not self._is_ex(leg, number):
                    break
                total += self._earned(leg, number, counted_to)
        return total * self.principal.outstanding(t)

    def ramps(self, redemptions: Mapping[float, float]) -> tuple[Ramp, ...]:
        """What is owed from now on: exact wherever something is due or paid, and linear in between.

        `redemptions` maps the time at which a right is paid to its date. Interest stops on that date, so a
        redemption that waits for a business day earns nothing for the wait.
        """
        times = [*self.principal.paid, *redemptions, *redemptions.values()]
        times += [paid + _DAY for paid, due in redemptions.items() if paid > due + SAME_TIME]
        for leg in self.legs:
            times += [*leg.periods.edges, *leg.paid]
        knots = [0.0]
        for t in sorted(times):
            if knots[-1] + SAME_TIME < t <= self.principal.paid[-1]:
                knots.append(t)
        ramps = []
        for start, end in pairwise(knots):
            first, last = (self.owed(start, redemptions.get(t, t)) for t in (start, end))
            ramps.append(Ramp(start, end, first, (last - first) / (end - start)))
        return tuple(ramps)

    def _is_ex(self, leg: KnownLeg, number: int) -> bool:
        return leg.periods.edges[number + 1] <= self.ex_until + SAME_TIME

    def _earned(self, leg: KnownLeg, number: int, t: float) -> float:
        """A period's interest up to a time, for a unit of face, less its coupon if the seller gets that."""
        if not self._is_ex(leg, number):
            return leg.rate * leg.periods.run(number, t)
        start, end = leg.periods.edges[number : number + 2]
        return -leg.rate * leg.periods.day_count(min(max(t, start), end), end)
