"""`solve`: the engine on a user's own problem and grid."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grids import Axis, Grid, Timeline
from grids.interpolation import interpolate, point_mass
from pdesolve.engine.kinks import projected
from pdesolve.engine.march import DAMPED_STEPS, March
from pdesolve.engine.mesh import MOST_STEPS, Mesh, effort
from pdesolve.engine.operator import held
from pdesolve.engine.problem import Event, Neumann, Problem, altered, forcing_coefficients, operator_coefficients
from pdesolve.engine.refinement import BUDGET, checked_limits, refine, solve_once
from pdesolve.engine.schemes import scheme_for
from pdesolve.engine.solution import Slices, Solution, checked_point
from pdesolve.engine.tails import jump_rate
from pdesolve.inputs import checks
from pdesolve.inputs.breaks import find_breaks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


def solve(
    problem: Problem,
    grid: Grid | Axis,
    *,
    steps: int | None = None,
    scheme: str | None = None,
    keep: Sequence[float] = (),
    start: Any = None,
    tol: float | None = None,
    at: Any = None,
    damping: int = DAMPED_STEPS,
    budget: float = BUDGET,
) -> Solution:
    """Solve a problem backward from its horizon, or forward from a `start`.

    `start` is a point. The result is then the density of the state, discounted, at the horizon.
    `keep` lists further times to keep. `steps` is by default half the nodes of the longest axis.
    `damping` steps after the start and after each event are implicit; 0 gives the plain scheme.

    With `tol`, `grid` and `steps` are the coarse start of a refinement, which ends when the error is
    within `tol` at the point or points `at`, at each time that is kept. A point is x, or (x, y). The
    default is the middle half of the nodes.
    """
    task = Task.of(problem, grid, steps=steps, scheme=scheme, keep=keep, start=start, at=at, damping=damping)
    if tol is None:
        estimate = solve_once(task.on, task.mesh)
    else:
        estimate = refine(task.on, task.mesh, *checked_limits(tol, budget), alike=True)
    names = ("x", "y")[: len(task.mesh.grid.axes)]
    return estimate.deliver(Solution(estimate.extras, list(estimate.weights), names, float(estimate.error.max())))


@dataclass(frozen=True)
class Task:
    """A checked request to solve a problem, which can be carried out on any refinement of `mesh`."""

    problem: Problem
    mesh: Mesh
    keep: tuple[float, ...]
    start: Sequence[Array] | None
    at: Sequence[Array]
    damping: int

    @classmethod
    def of(
        cls, problem: Any, grid: Any, *, steps: Any, scheme: Any, at: Any,
        keep: Any = (), start: Any = None, damping: Any = DAMPED_STEPS,
    ) -> "Task":  # fmt: skip
        problem = checks.instance("problem", problem, Problem, "a Problem")
        grid = Grid(grid) if isinstance(grid, Axis) else checks.instance("grid", grid, Grid, "a Grid or an Axis")
        if len(grid.axes) != len(problem.drift) or not grid.axes:
            raise InputError(f"grid has {len(grid.axes)} axes, but the problem has {len(problem.drift)} variables.")
        if start is not None and problem.events:
            raise InputError("start asks for a forward solve, but events act on a backward one. Drop one of them.")
        slopes = [side.slope for pair in problem.boundaries for side in pair if isinstance(side, Neumann)]
        if scheme is None and len(grid.axes) == 1 and not all(slope.steady for slope in slopes):
            scheme = "crank-nicolson"  # TR-BDF2 falls to order 3/2 on a side whose slope moves
        method = scheme_for(scheme, len(grid.axes), problem.rho)
        mesh = Mesh(grid, Timeline((0.0, 1.0), (1,)), method, method.order_for(problem.rho)).checked()
        keep = checks.numbers("keep", keep, low=0, high=problem.horizon)
        problem = _with_checks(problem, grid)
        count = _steps(problem, grid, steps)
        events = [*keep, *problem.breaks, *(event.time for event in problem.events)]
        room = tuple(
            (-math.inf if low == "far-field" else math.inf, math.inf if high == "far-field" else -math.inf)
            for low, high in problem.boundaries
        )
        timeline = Timeline.through(0, problem.horizon, count, events=events)
        mesh = replace(mesh, timeline=timeline, room=room, effort=effort(problem, method))
        if at is None:
            middles = (axis.nodes[len(axis) // 4 : -(len(axis) // 4) or None] for axis in grid.axes)
            at = np.meshgrid(*(nodes[:: len(nodes) // 32 + 1] for nodes in middles), indexing="ij")
            at = at[0] if len(at) == 1 else at
        origin = None if start is None else _points("start", grid, start)
        if origin and len(origin[0]) != 1:
            raise InputError("start must be one point: x, or (x, y).")
        return cls(problem, mesh, keep, origin, _points("at", grid, at), checks.whole("damping", damping, low=0))

    def on(self, mesh: Mesh) -> tuple[Array, Slices]:
        """The values at the points `at` for each time that is kept, and the slices of those times."""
        grid, timeline, forward = mesh.grid, mesh.timeline, self.start is not None
        if self.start is None:
            values, scale = projected(self.problem.terminal, grid), np.ones(())
        else:
            values = _outer([point_mass(axis.nodes, x[0]) for axis, x in zip(grid.axes, self.start, strict=True)])
            cells = [np.convolve(np.diff(axis.nodes), [0.5, 0.5]) for axis in grid.axes]
            scale = (1 - held(self.problem, grid)) / _outer(cells)
        march = March(
            self.problem, grid, timeline, mesh.scheme, values, forward=forward, rough=True, damping=self.damping
        )
        end = timeline.knots[-1 if forward else 0]
        knots = {timeline.knots[timeline.knot(t)] for t in (end, *self.keep)}
        kept = {t: march.values * scale for t in march if t in knots}
        start = timeline.knots[0 if forward else -1]  # what is given there has no error to refine
        kept = {end: kept[end], **kept}
        found = [interpolate(grid, values, self.at) for t, values in kept.items() if t != start]
        return np.concatenate(found), (grid, kept)


def _outer(factors: list[Array]) -> Array:
    return functools.reduce(np.multiply.outer, factors)


def _points(name: str, grid: Grid, value: Any) -> list[Array]:
    point = [value] if len(grid.axes) == 1 else checks.listed(name, value)
    arrays = checked_point(grid, [f"{name}: {x}" for x in "xy"[: len(grid.axes)]], point)
    if not arrays[0].size:
        raise InputError(f"{name} is empty: give at least one point.")
    return [x.ravel() for x in arrays]


def _steps(problem: Problem, grid: Grid, steps: Any) -> int:
    cells = (float(np.diff(axis.nodes).min()) for axis in grid.axes)
    rate = sum(jump_rate(law, cell) for law, cell in zip(problem.jumps, cells, strict=True) if law)
    fewest = math.ceil(rate * problem.horizon)
    if steps is None:
        return max(max(grid.shape) // 2, fewest)
    hint = "Jumps need a step shorter than the time between them." if fewest else ""
    checks.number("steps", steps, low=fewest, hint=hint)
    return checks.whole("steps", steps, low=1, high=MOST_STEPS)


def _with_checks(problem: Problem, grid: Grid) -> Problem:
    """The problem with its undeclared breaks added, and its events held to finite values."""
    samples = [x.take(np.linspace(0, x.size - 1, 7).astype(int), axis=k) for k, x in enumerate(grid.coordinates)]
    breaks = list(problem.breaks)
    for f in (*operator_coefficients(problem), *forcing_coefficients(problem)):
        breaks += find_breaks(f, samples, 0, problem.horizon, problem.breaks)
    for k, pair in enumerate(problem.boundaries):
        vol = np.abs(problem.vol[k](problem.horizon / 2, *samples)) + np.zeros((7,) * len(samples))
        for end, side in zip((0, -1), pair, strict=True):
            if side == "degenerate" and vol.take(end, axis=k).max() > 1e-6 * vol.max():
                raise InputError(
                    f"boundaries: the volatility does not vanish at {'xy'[k]} = {grid.axes[k].nodes[end]:g}, so "
                    'that side is not "degenerate". Use "far-field", "absorbing", Dirichlet or Neumann.'
                )
    events = tuple(replace(event, update=_guarded(event)) for event in problem.events)
    return altered(problem, breaks=tuple(breaks), events=events)


def _guarded(event: Event) -> Callable[..., Array]:
    def update(values: Array, *state: Array) -> Array:
        try:
            updated = np.broadcast_to(event.update(values, *state), values.shape).astype(float, casting="safe")
        except Exception as error:
            raise InputError(f"The event at t = {event.time:g} failed: {error}. It is called with arrays.") from error
        if not np.isfinite(updated).all():
            raise InputError(f"The event at t = {event.time:g} returned values that are not finite.")
        return updated

    return update
