"""Straight contracts, valued together from the curves of forward solves."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdesolve.contracts.amounts import Known
from pdesolve.contracts.recovery import FirmAssets
from pdesolve.contracts.terms import Payment, Terms
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.forward.rate_fit import with_fitted_rate
from pdesolve.forward.state_prices import RISKLESS, Curve, Reader, forward_plan, state_prices
from pdesolve.forward.sums import KnownCurves
from pdesolve.inputs.checks import Array
from pdesolve.meshing.planning import Plan
from pdesolve.models.model import dynamics_of
from pdesolve.refinement.refine import BUDGET, Estimate, refine

Entry = tuple[float, Curve, Array, Array]
"""The loss of some state prices, one of their curves, times on it, and an amount for each."""
_Lists = tuple[list[int], list[Array], list[Array]]
"""The contracts, the times and the amounts of the entries on one curve."""


class Ledger:
    """Each contract as a sum of amounts times points on curves."""

    def __init__(self, contracts: Sequence[Terms]) -> None:
        entries: dict[tuple[float, Curve], _Lists] = defaultdict(lambda: ([], [], []))
        for owner, terms in enumerate(contracts):
            for loss, curve, times, amounts in _entries(terms):
                owners, dates, sums = entries[loss, curve]
                owners.append(owner)
                dates.append(times)
                sums.append(amounts)
        self._count, self._today = len(contracts), next((terms.today for terms in contracts if terms.today), None)
        self.losses = sorted({loss for loss, _ in entries})
        """Those of the state prices that are needed."""
        every = np.concatenate([times for _, dates, _ in entries.values() for times in dates])
        distinct, places = np.unique(every, return_inverse=True)
        self.times: Array = distinct
        self._entries, used = {}, 0
        for key, (owners, dates, sums) in entries.items():
            repeated = np.repeat(owners, list(map(len, dates)))
            self._entries[key] = repeated, places[used : used + len(repeated)], np.concatenate(sums)
            used += len(repeated)

    def values(self, curves: Mapping[float, Array]) -> Array:
        """The value of each contract, from the curves of each loss read at `times`."""
        total = np.zeros(self._count)
        for (loss, curve), (owners, columns, amounts) in self._entries.items():
            points = curves[loss][curve]
            if curve == Curve.SHORTFALL:
                points = points * curves[RISKLESS][Curve.ALIVE]
            total += np.bincount(owners, amounts * points[columns], self._count)
        return total

    def matrices(self) -> dict[tuple[float, Curve], Array]:
        """For a few contracts under an intensity: what each point of each curve is worth to each."""
        shape = len(self.times), self._count
        return {
            key: np.bincount(columns * self._count + owners, amounts, math.prod(shape)).reshape(shape).astype(float)
            for key, (owners, columns, amounts) in self._entries.items()
        }

    def slopes(self, curves: Mapping[float, Array], slopes: Mapping[float, Array]) -> Array:
        """How fast each value changes as all its times move, by the product rule."""

        def moved(step: float) -> Array:
            return self.values({loss: curves[loss] + step * slopes[loss] for loss in self.losses})

        return (moved(1) - moved(-1)) / 2  # exact, since a value is at most quadratic in the curves

    def on(self, plan: Plan) -> Array:
        """The value of each contract on the plan's mesh."""
        if plan.dynamics.is_known:
            return self.by_sums(plan.dynamics)
        plan, reader = with_fitted_rate(plan), Reader(plan.mesh.timeline, self.times)
        last = max(curve for _, curve in self._entries)
        return self.values({loss: reader.levels(state_prices(plan, loss).table, last + 1) for loss in self.losses})

    def by_sums(self, dynamics: Dynamics) -> Array:
        """The value of each contract where no factor is random."""
        known = KnownCurves(dynamics, self.times)
        return self.values({loss: known.curves(loss, known.hazards) for loss in self.losses})

    @property
    def least_loss(self) -> float:
        """The least share of the intensity that discounts, other than none."""
        return min((loss for loss in self.losses if loss), default=0.0)

    def dynamics(self, model: object) -> Dynamics:
        """All that it needs of a model's dynamics."""
        return dynamics_of(model, float(self.times[-1])).dated(self._today).essential()

    def plan(self, dynamics: Dynamics, tol: float) -> Plan:
        """A plan for `on`. With no random factor one level is exact."""
        made = forward_plan(dynamics, self.times, tol, loss=self.least_loss)
        return made.on(replace(made.mesh, order=math.inf)) if dynamics.is_known else made

    def refined(self, dynamics: Dynamics, tol: float, budget: float = BUDGET) -> Estimate:
        """The value of each contract, to a tolerance."""
        made = self.plan(dynamics, tol)
        return refine(lambda mesh: self.on(made.on(mesh)), made.mesh, tol, budget)


def _entries(terms: Terms) -> list[Entry]:
    share, loss, found = terms.riskless_share, terms.loss, []
    assert isinstance(loss, float)
    for item in terms.items:
        assert isinstance(item.amount, Known)
        if not isinstance(item, Payment):
            found += _at_default(item.amount, terms.maturity)
            continue
        times, amounts = item.times, item.amount(item.times)
        if item.certain or share == 1:
            found.append((RISKLESS, Curve.ALIVE, times, amounts))
        elif share:
            found += [
                (loss, Curve.ALIVE, times, (1 - share) * amounts),
                (RISKLESS, Curve.ALIVE, times, share * amounts),
            ]
        else:
            found.append((loss, Curve.ALIVE, times, amounts))
        if isinstance(terms.recovery, FirmAssets):
            found.append((1.0, Curve.SHORTFALL, times, -amounts))
    return found


def _at_default(amount: Known, maturity: float) -> list[Entry]:
    """∫ Q dG = [Q G] − ∫ Q′ G dt on each piece, where G is the value of 1 at a default by t. One at time 0 counts."""
    if len(amount.starts) == 1 and amount.slopes is None:
        return [(1.0, Curve.DEFAULTED, np.array([maturity]), amount.levels)]
    ends = np.append(amount.starts[1:], maturity)
    slopes = np.zeros(len(ends)) if amount.slopes is None else amount.slopes
    falls = amount.levels + slopes * (ends - amount.starts) - np.append(amount.levels[1:], 0)
    return [(1.0, Curve.DEFAULTED, ends, falls), (1.0, Curve.AREA, ends, np.append(slopes[1:], 0) - slopes)]
