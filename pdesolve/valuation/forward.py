"""One forward solve gives a whole term structure."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from grids import Timeline
from grids.interpolation import POINTS, even_polynomials
from grids.timeline import CLOSE
from pdesolve.engine.march import March
from pdesolve.engine.program import Schedule
from pdesolve.engine.steps import Steps
from pdesolve.engine.tables import column
from pdesolve.inputs.checks import Array
from pdesolve.kernels.blend import read_at
from pdesolve.meshing.planning import Plan
from pdesolve.models.default import Readings
from pdesolve.valuation.moves import pauses
from pdesolve.valuation.start import Start

RISKLESS = 0.0
"""The loss under which state prices are riskless."""


class Curve(IntEnum):
    """Functions of t. Each is a value now, or a probability if the dynamics do not discount."""

    ALIVE = 0
    """1 at t, if there has been no default."""
    DEFAULTED = 1
    """1 at default, if that is by t."""
    AREA = 2
    """The integral of DEFAULTED over time, for payments at default that grow with time."""
    JUMPED = 3
    """The part of DEFAULTED that is by a jump across the barrier."""
    SHORTFALL = 4
    """The expected 1 − firm / barrier at a default by t, not discounted. It needs a known rate."""


@dataclass(frozen=True, eq=False)
class StatePrices:
    """The curves so far, a row for each time, and the discounted probability on each node at the last."""

    table: Array
    mass: Array
    time: float = 0.0

    @classmethod
    def today(cls, plan: Plan) -> "StatePrices":
        mass = Start(plan).mass
        defaulted, jumped, shortfall = plan.dynamics.default.so_far(mass)
        return cls(np.array([[1 - defaulted, defaulted, 0, jumped, shortfall]]), mass)

    def advanced(self, plan: Plan, loss: float, until: float) -> "StatePrices":
        """These, marched on to a later knot. `loss` of the intensity discounts."""
        dynamics, mesh, default = plan.dynamics, plan.mesh, plan.dynamics.default
        kinks = [0.0] if default.foreseen and self.time == 0 else []
        steps = Steps.along(mesh.timeline.between(self.time, until), True, kinks, mesh.scheme.damping)
        decay, moves = dynamics.decay(loss), pauses(plan, steps.knots, np.arange(1, len(steps.knots)), forward=True)
        schedule = Schedule(plan.equation(loss), mesh.grid, mesh.scheme, steps, True, decay, pauses=moves)
        nodes, found = mesh.grid.axes[-1].nodes if mesh.grid.axes else np.zeros(1), []

        def read(part: slice, sums: Array) -> None:
            probes = default.probes(column(steps.middles[part], 1), nodes)
            if probes.ndim == 2:
                both = sums @ probes
                found.append((both[:-1], both[1:]))
            else:
                found.append((np.einsum("tn,tnp->tp", sums[:-1], probes), np.einsum("tn,tnp->tp", sums[1:], probes)))

        mass = March(schedule, self.mass).finish(read)
        early, late = (np.concatenate(readings) for readings in zip(*found, strict=True))
        known = schedule.exponents(decay) if decay else np.zeros(steps.count)
        flows = default.flows(Readings(steps.middles, steps.lengths, early, late, known))
        table = np.zeros((steps.count + 1, len(Curve)))
        table[0], table[1:, Curve.DEFAULTED], table[1:, Curve.JUMPED] = self.table[-1], flows.defaulted, flows.jumped
        if np.count_nonzero(flows.shortfall):
            table[1:, Curve.SHORTFALL] = flows.shortfall * np.exp(dynamics.known_discount(steps.middles))
        table = table.cumsum(axis=0)
        defaulted = table[:, Curve.DEFAULTED]
        table[1:, Curve.AREA] += (steps.lengths * (defaulted[1:] + defaulted[:-1])).cumsum() / 2
        table[1:, Curve.ALIVE] = late[:, 0]
        return StatePrices(np.concatenate([self.table, table[1:][steps.halves != 1]]), mass, until)


def state_prices(plan: Plan, loss: float) -> StatePrices:
    """From now to the plan's horizon."""
    plan = plan.under(plan.dynamics.riskless()) if loss == RISKLESS else plan
    return StatePrices.today(plan).advanced(plan, loss, plan.mesh.timeline.knots[-1])


class Reader:
    """Reads state prices at given times: a row for each curve, and a column for each time.

    It never interpolates across a knot. At a knot, slopes are from the left.
    """

    def __init__(self, timeline: Timeline, times: Array) -> None:
        timeline = timeline.between(0.0, timeline.knots[-1])
        knots = np.array(timeline.knots)
        self._places = times, knots[1:-1].searchsorted(times - CLOSE), knots, np.array(timeline.offsets)
        self._points = min(POINTS, min(timeline.counts) + 1)

    def levels(self, prices: StatePrices, last: Curve = Curve.SHORTFALL) -> Array:
        """Those of the curves up to the `last`."""
        return self._read(prices, last + 1, slope=False)

    def slopes(self, prices: StatePrices) -> Array:
        return self._read(prices, len(Curve), slope=True)

    def _read(self, prices: StatePrices, curves: int, slope: bool) -> Array:
        found, weights = np.empty((curves, len(self._places[0]))), even_polynomials(self._points, slope)
        read_at(*self._places, prices.table, weights, slope, np.empty((curves, POINTS)), found)
        return found
