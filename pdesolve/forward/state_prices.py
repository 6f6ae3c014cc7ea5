"""One forward solve gives a whole term structure."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from grids import Timeline
from grids.interpolation import POINTS, even_polynomials
from grids.timeline import CLOSE
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.shown import shown
from pdesolve.engine.march import ForwardMarch, summed_to
from pdesolve.engine.program import Pause, Schedule
from pdesolve.engine.steps import Steps
from pdesolve.forward.defaults import JUMPED, SHORTFALL, Tally
from pdesolve.forward.moves import dividends
from pdesolve.forward.start import Start
from pdesolve.inputs.checks import Array
from pdesolve.kernels.blend import read_at
from pdesolve.meshing.independence import apart, independent_groups
from pdesolve.meshing.planning import Plan, plan
from pdesolve.meshing.timing import Demands

RISKLESS = 0.0
"""The loss under which state prices are riskless."""

_FEW_TIMES = 48
"""A forward solve lands on each time at which it is read, up to so many. With more, it is interpolated."""
_READING_STEPS = 4
"""Between knots, so that the first level has enough points to interpolate."""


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
    """Some curves so far, at each of some times, and the discounted probability on each node at the last."""

    times: Array
    alive: Mapping[str, Array]
    """By the state of the chain, or under "" if there is none."""
    defaulted: Mapping[str, Array]
    """By cause, and also `JUMPED` and `SHORTFALL`."""
    mass: Array

    @classmethod
    def today(cls, plan: Plan) -> "StatePrices":
        """Before any step."""
        mass, tally = Start(plan).mass, Tally(plan.dynamics, plan.mesh.grid, False)
        absorbed, alive = tally.of_masses(summed_to(tally.masses, mass)[None])
        if shortfall := shown(plan.dynamics, "shortfall now"):
            absorbed[SHORTFALL] = np.array([plan.dynamics.today(shortfall)])
        return cls(np.zeros(1), alive, absorbed, mass)

    @functools.cached_property
    def table(self) -> Array:
        """A row for each time, and a column for each `Curve`."""
        table, parts = np.zeros((len(self.times), len(Curve))), dict(self.defaulted)
        table[:, Curve.JUMPED], table[:, Curve.SHORTFALL] = parts.pop(JUMPED, 0.0), parts.pop(SHORTFALL, 0.0)
        table[:, Curve.ALIVE], table[:, Curve.DEFAULTED] = sum(self.alive.values()), sum(parts.values())
        defaulted = table[:, Curve.DEFAULTED]
        table[1:, Curve.AREA] = ((self.times[1:] - self.times[:-1]) * (defaulted[1:] + defaulted[:-1])).cumsum() / 2
        return table

    def advanced(self, plan: Plan, loss: float, until: float) -> "StatePrices":
        """These, marched on to a later knot. `loss` of the intensity discounts."""
        dynamics, schedule = plan.dynamics, _schedule(plan, loss, float(self.times[-1]), until)
        steps, tally = schedule.steps, Tally(dynamics, plan.mesh.grid, loss != RISKLESS)
        march = ForwardMarch(schedule, self.mass)
        absorbed, alive, flows = (defaultdict[str, list[Array]](list) for _ in range(3))
        for sums in march.sums(tally.masses, tally.occupied):
            found = *tally.of_masses(sums.masses), tally.of_steps(sums, steps.middles[sums.steps])
            for lists, named in zip((absorbed, alive, flows), found, strict=True):
                for name, part in named.items():
                    lists[name].append(part)
        levels = {name: np.concatenate(parts) for name, parts in absorbed.items()}
        for name, parts in flows.items():
            growth = np.exp(_known_discount(dynamics, steps.middles)) if name == SHORTFALL else 1.0
            levels[name] = self._so_far(name)[-1] + (growth * np.concatenate(parts)).cumsum()
        whole = steps.halves != 1
        levels = {name: np.full(steps.count, part[-1]) for name, part in self.defaulted.items()} | levels
        return StatePrices(
            np.concatenate([self.times, steps.ends[whole]]),
            {name: np.concatenate([self.alive[name], np.concatenate(parts)[whole]]) for name, parts in alive.items()},
            {name: np.concatenate([self._so_far(name), level[whole]]) for name, level in levels.items()},
            march.values,
        )

    def beside(self, other: "StatePrices") -> "StatePrices":
        """Those of two independent parts of a model together. Each defaults only while the other is alive."""
        alive = {a + b: own * theirs for a, own in self.alive.items() for b, theirs in other.alive.items()}
        defaulted: dict[str, Array] = {}
        for prices, partner in ((self, other), (other, self)):
            weights = np.convolve(partner.table[:, Curve.ALIVE], [0.5, 0.5], "valid")
            for name, level in prices.defaulted.items():
                defaulted[name] = defaulted.get(name, 0.0) + np.append(0, weights * np.diff(level)).cumsum()
        return StatePrices(self.times, alive, defaulted, np.zeros(0))

    def _so_far(self, name: str) -> Array:
        return self.defaulted.get(name, np.zeros(len(self.times)))


def state_prices(plan: Plan, loss: float) -> StatePrices:
    """From now to the plan's horizon, with one solve for each of its mesh's parts."""
    plan = plan.under(plan.dynamics.riskless()) if loss == RISKLESS else plan
    end = plan.mesh.timeline.knots[-1]
    return functools.reduce(
        StatePrices.beside, (StatePrices.today(part).advanced(part, loss, end) for part in _parts(plan))
    )


def riskless_zeros(plan: Plan) -> Array:
    """The value of 1 at each time of the mesh, under dynamics that have no default."""
    zeros = np.ones(plan.mesh.timeline.steps + 1)
    for part in _parts(plan):
        march = ForwardMarch(_schedule(part, RISKLESS, 0.0, plan.mesh.timeline.knots[-1]), Start(part).mass)
        zeros[1:] *= np.concatenate([sums.masses.ravel() for sums in march.sums((1,) * march.values.ndim)])
    return zeros


def _parts(plan: Plan) -> list[Plan]:
    """A plan for each independent part."""
    if len(plan.mesh.parts) < 2:
        return [plan]
    groups = [frozenset(plan.dynamics.names[k] for k in part) for part in plan.mesh.parts]
    return list(map(plan.under, apart(plan.dynamics, groups)))


def _schedule(plan: Plan, loss: float, start: float, end: float) -> Schedule:
    """That of a forward solve from one knot to a later one."""
    mesh, (equation, decay) = plan.mesh, plan.equation(loss)
    kinks = [0.0] if plan.dynamics.barriers and start == 0 else []
    steps = Steps.along(mesh.timeline.between(start, end), True, kinks, mesh.scheme.damping)
    moves = [Pause(knot, move.forward) for knot, move in dividends(plan, steps.knots, np.arange(1, len(steps.knots)))]
    return Schedule(equation, mesh.grid, mesh.scheme, steps, decay, pauses=moves)


def forward_plan(dynamics: Dynamics, times: Array, tol: float, *, loss: float = 1.0, scheme: str | None = None) -> Plan:
    """A plan for forward solves that will be read at some times."""
    later = times[times > 0] if times.max() > 0 else np.ones(1)
    events = later.tolist() if len(later) <= _FEW_TIMES else []
    demands = Demands(float(later.max()), events, _READING_STEPS, soonest=float(later.min()), loss=loss, forward=True)
    made = plan(dynamics, demands, tol, scheme)
    if len(groups := independent_groups(made.dynamics)) < 2 or any(f.jumps and f.absorbing for f in dynamics.factors):
        return made
    parts = tuple(tuple(k for k, name in enumerate(dynamics.names) if name in group) for group in groups)
    return made.on(replace(made.mesh, parts=parts))


def horizon_of(times: Array) -> float:
    """That of forward solves which will be read at some times."""
    return float(times.max()) or 1.0


def _known_discount(dynamics: Dynamics, t: Array) -> Array:
    """The integral of the part of the riskless discount rate that depends on time alone."""
    rate = dynamics.rate
    return dynamics.spread * t + (rate.shift.integral(t) + rate.bump * t if dynamics.discounts else 0.0)


class Reader:
    """Reads state prices at given times: a row for each curve, and a column for each time.

    It never interpolates across a knot. At a knot, slopes are from the left.
    """

    def __init__(self, timeline: Timeline, times: Array) -> None:
        timeline = timeline.between(0.0, timeline.knots[-1])
        knots = np.array(timeline.knots)
        self._places = times, knots[1:-1].searchsorted(times - CLOSE), knots, np.array(timeline.offsets)
        self._points = min(POINTS, min(timeline.counts) + 1)

    def levels(self, table: Array, curves: int | None = None) -> Array:
        """Those of the first so many columns of a table, or of all."""
        return self._read(table, curves or table.shape[1], slope=False)

    def slopes(self, table: Array) -> Array:
        """The derivatives in time of the same."""
        return self._read(table, table.shape[1], slope=True)

    def _read(self, table: Array, curves: int, slope: bool) -> Array:
        found, weights = np.empty((curves, len(self._places[0]))), even_polynomials(self._points, slope)
        read_at(*self._places, table, weights, slope, np.empty((curves, POINTS)), found)
        return found
