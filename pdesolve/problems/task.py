"""A checked request to solve a user's problem, which can be carried out on any refinement of its mesh."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grids import Axis, Grid, Timeline
from grids.interpolation import interpolate, point_mass
from pdesolve.engine.equation import Condition, Equation
from pdesolve.engine.march import ForwardMarch, March
from pdesolve.engine.obstacles.contact import LEAST_CONTACT_ERROR, Resting, contact_error, resting_boundaries
from pdesolve.engine.obstacles.kinks import Projection
from pdesolve.engine.obstacles.stopping import bounded
from pdesolve.engine.program import Actions, Pause, Phase, Schedule, Source
from pdesolve.engine.schemes import scheme_for
from pdesolve.engine.sides import dirichlet_mask
from pdesolve.engine.steps import DAMPED_STEPS, Steps
from pdesolve.engine.tables import Tabulated
from pdesolve.engine.tails import jump_rate
from pdesolve.inputs import checks
from pdesolve.inputs.breaks import find_breaks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.kernels.layout import AVERAGED, CORRECTED, RECORD, SET_DIRICHLET, Integers
from pdesolve.problems.forcing import DirichletValues, Forcing
from pdesolve.problems.problem import VARIABLES, Checked, Event, Problem, checked
from pdesolve.refinement.mesh import MOST_STEPS, Mesh, effort
from pdesolve.refinement.refine import Level
from pdesolve.refinement.solution import checked_point
from pdesolve.refinement.stationary import fixed_point, pinned_at_boundaries, unpinned_error

_SAMPLES = 7  # nodes of each axis, on which functions are searched for breaks in time
_STATIONARY_STEPS, _STATIONARY_ROUNDS = 4, 20  # the first leaves no error, and the second is about how many it takes
_LEAST_DISCOUNT, _FINEST_FIXED_POINT, _PERIODS_TO_REST = 0.02, 1e-13, 3
_MOST_POINTS = (32, 32, 8, 4)  # of each of one to four axes, at which the tolerance holds by default


@dataclass(frozen=True)
class Task:
    problem: Checked
    events: Sequence[Event]
    mesh: Mesh
    keep: tuple[float, ...]
    start: Sequence[Array] | None
    at: Sequence[Array]
    damping: int
    resting: bool = False
    """Whether it is on a line, and so long and steady that its boundaries stand still."""
    precision: float | None = None
    """To which the fixed point of a stationary problem is found. Its time line is then one period of that search."""

    @classmethod
    def of(
        cls, given: object, grid: object, *, steps: object, scheme: str | None, at: object,
        keep: object = (), start: object = None, damping: object = DAMPED_STEPS,
    ) -> "Task":  # fmt: skip
        """From the arguments of `solve`."""
        given = checks.instance("problem", given, Problem, "a Problem")
        grid = Grid(grid) if isinstance(grid, Axis) else checks.instance("grid", grid, Grid, "a Grid or an Axis")
        problem, horizon = checked(given), given.horizon
        equation, stops = problem.equation, any(problem.bounds)
        if len(grid.axes) != len(equation.motions):
            raise InputError(f"grid has {len(grid.axes)} axes, but the problem has {len(equation.motions)} variables.")
        if start is not None and (given.events or stops):
            raise InputError(
                "start asks for a forward solve, but events, lower and upper act on a backward one. Drop one of them."
            )
        if horizon == math.inf:
            if start is not None or checks.listed("keep", keep) or not _is_steady(given):
                raise InputError("With a horizon of math.inf there is no time: drop start, keep, events, breaks and t.")
            horizon, steps = _period(given, grid), steps or _STATIONARY_STEPS
        slopes = [side.data for _, _, side in equation.sides_with(Condition.SLOPE) if side.data]
        if scheme is None and len(grid.axes) == 1 and not all(slope.steady for slope in slopes):
            scheme = "crank-nicolson"  # TR-BDF2 falls to order 3/2 on a side whose slope moves
        method = scheme_for(scheme, equation)
        mesh = Mesh(grid, Timeline((0.0, 1.0), (1,)), method, method.order_for(equation.has_explicit_terms)).checked()
        kept = checks.numbers("keep", keep, low=0, high=horizon)
        problem = _searched(problem, grid, horizon)
        dates = [*problem.equation.breaks, *(event.time for event in given.events)]
        timeline = Timeline.through(0, horizon, _steps(equation, grid, horizon, steps), events=[*kept, *dates])
        if stops and given.horizon < math.inf:
            timeline = timeline.graded_towards([horizon, *dates], 1)
        room = tuple(
            (-math.inf if low.condition is Condition.CUT_OFF else math.inf,
             math.inf if high.condition is Condition.CUT_OFF else -math.inf)
            for low, high in (motion.sides for motion in equation.motions)
        )  # fmt: skip
        calls_python = not all(f.steady for f in [*problem.data, *filter(None, problem.bounds)])
        work = effort(equation, method, bounded=stops, calls_python=calls_python)
        mesh = replace(
            mesh,
            timeline=timeline,
            room=room,
            effort=work,
            irregular=stops or bool(equation.corner),
            staggered=stops and not equation.has_jumps,
            corner=equation.corner,
        )
        origin = None if start is None else _points("start", grid, start)
        if origin and len(origin[0]) != 1:
            raise InputError("start must be one point, such as x or (x, y).")
        points = _points("at", grid, _middle_half(grid) if at is None else at)
        is_plain_line = stops and len(grid.axes) == 1 and not kept and _is_steady(given)
        resting = is_plain_line and given.horizon > _PERIODS_TO_REST * _period(given, grid)
        task = cls(problem, given.events, mesh, kept, origin, points, checks.whole("damping", damping, low=0), resting)
        if given.horizon < math.inf:
            return task
        mesh = replace(mesh, order=2, timeless=len(grid.axes) == 1).dearer(_STATIONARY_ROUNDS)
        return replace(task, mesh=mesh, precision=_FINEST_FIXED_POINT)

    def on(self, mesh: Mesh) -> Level:
        """The values at the points `at` for each time that is kept, and as its extra the slices of those times."""
        grid, timeline, forward = mesh.grid, mesh.timeline, self.start is not None
        first, end = (timeline.knots[0], timeline.knots[-1]) if forward else (timeline.knots[-1], timeline.knots[0])
        kinks = [first, *(event.time for event in self.events if not event.smooth)]
        steps = Steps.along(timeline, forward, kinks, 0 if mesh.scheme.damps else min(self.damping, timeline.steps))

        def knot(t: float) -> int:
            return timeline.knot(t) if forward else len(timeline.counts) - timeline.knot(t)

        knots = np.unique([knot(t) for t in (end, *self.keep)])
        pauses = [Pause(knot(event.time), functools.partial(_updated, event, grid)) for event in self.events]
        schedule = Schedule(self.problem.equation, grid, mesh.scheme, steps, pauses=pauses)
        if self.precision:
            return self._stationary(self._backward(schedule), self.precision)
        slices = self._densities(schedule, knots) if forward else self._values(self._backward(schedule), knots)
        kept = {end: slices[-1]} | dict(zip(steps.knots[knots].tolist(), slices, strict=True))
        later = {t: values for t, values in kept.items() if t != first}  # the first has no error
        step = float(steps.lengths.max())
        found, floors = zip(*(self._at_points(grid, t, values, step) for t, values in later.items()), strict=True)
        return Level(np.concatenate(found), (grid, kept), np.concatenate(floors))

    def boundaries(self, grid: Grid, values: Array) -> list[Resting]:
        """Where stationary values on a line leave the bounds, in order."""
        nodes, bounds = grid.axes[0].nodes, filter(None, self.problem.bounds)
        return sorted(each for bound in bounds for each in resting_boundaries(nodes, values, bound(0.0, nodes)))

    def pinned(self) -> "Task":
        """The same with a node on each boundary that stands still."""
        if not self.resting:
            return self

        def places(fine: Mesh) -> list[float]:
            return [each.place for each in self.boundaries(fine.grid, self.on(fine).extra[1][0.0])]

        return replace(self, mesh=pinned_at_boundaries(self.mesh, places))

    def _stationary(self, period: Schedule, precision: float) -> Level:
        """The values that a period's solve gives back."""
        grid = period.grid

        def at_points(values: Array) -> float:
            return float(np.abs(interpolate(grid, values, self.at)).max())

        values, error = fixed_point(
            lambda later: March(period, later).finish().copy(), np.zeros(grid.shape), at_points, precision
        )
        found, floor = self._at_points(grid, 0.0, values)
        return Level(found, (grid, {0.0: values}), error + floor)

    def _values(self, schedule: Schedule, knots: Integers) -> list[Array]:
        """Those of a backward solve at some knots."""
        smoothing = AVERAGED if any(self.problem.bounds) else CORRECTED
        terminal = Projection(lambda t, *x: self.problem.terminal(*x), np.zeros(1), schedule.grid, smoothing).rows[0]
        record = Actions(RECORD, knots, None, phase=Phase.JUST_BEFORE)
        march = March(replace(schedule, actions=[record, *schedule.actions]), terminal)
        march.finish()
        return list(march.records[0])

    def _densities(self, schedule: Schedule, knots: Integers) -> list[Array]:
        """Those of a forward solve at some knots."""
        assert self.start
        grid, found = schedule.grid, []
        mass = _outer([point_mass(axis.nodes, x[0]) for axis, x in zip(grid.axes, self.start, strict=True)])
        cells = _outer([np.convolve(np.diff(axis.nodes), [0.5, 0.5]) for axis in grid.axes])
        scale = (1 - dirichlet_mask(self.problem.equation, grid)) / cells

        def note(values: Array) -> Array:
            found.append(scale * values)
            return values

        ForwardMarch(replace(schedule, pauses=[Pause(knot, note) for knot in knots.tolist()]), mass).finish()
        return found

    def _at_points(self, grid: Grid, t: float, values: Array, step: float = 0.0) -> tuple[Array, Array]:
        """The value at each point, and the error that a bound may hide there after steps of that length."""
        floor = np.zeros(len(self.at[0]))
        if self.resting:
            found = self.boundaries(grid, values)
            floor = floor + unpinned_error(self.mesh, found) + LEAST_CONTACT_ERROR
            return interpolate(grid, values, self.at, [each.node for each in found]), floor
        gaps = (values - bound(t, *grid.coordinates) for bound in self.problem.bounds if bound)
        travel = [step * motion.drift(t, *self.at) for motion in self.problem.equation.motions]
        floor = sum((contact_error(grid, gap, self.at, travel) for gap in gaps), floor)
        return interpolate(grid, values, self.at), floor

    def _backward(self, schedule: Schedule) -> Schedule:
        """The schedule with the source, the sides and the bounds."""
        problem, grid, steps = self.problem, schedule.grid, schedule.steps
        steady = all(f.steady for f in problem.data)
        (starts, ends), chosen = steps.inner_ends, steps.opening if steady else slice(None)
        source = Source(Forcing(problem, grid, starts[chosen], ends[chosen]), steps.rows(steady)[1])
        actions, bounds = [], None
        if problem.equation.has_dirichlet_sides:
            given = DirichletValues(problem, grid, starts[steps.opening])
            actions.append(Actions(SET_DIRICHLET, steps.stretches[steps.opening], given, phase=Phase.JUST_BEFORE))
        if any(problem.bounds):
            lower, upper = problem.bounds

            def tables(times: Array, _: Integers) -> tuple[Tabulated | None, Tabulated | None]:
                below, above = (Tabulated(bound, times, grid) if bound else None for bound in problem.bounds)
                return below, above

            bounds, openings = bounded(
                steps, np.full(steps.count, bool(lower)), np.full(steps.count, bool(upper)), tables
            )
            actions += openings
        return replace(schedule, source=source, actions=actions, bounds=bounds)


def _is_steady(given: Problem) -> bool:
    """Whether nothing in a problem depends on time."""
    problem = checked(given)
    functions = [*problem.data, *filter(None, problem.bounds)]
    return all(f.steady for f in functions) and not (any(problem.equation.moving) or given.events or given.breaks)


def _period(given: Problem, grid: Grid) -> float:
    """A time in which a steady problem discounts by about 1 / e."""
    equation = checked(given).equation
    rate = float(np.median(sum(term(0.0, *grid.coordinates) for term in equation.discount)))
    return 1 / max(abs(rate), _LEAST_DISCOUNT)


def _outer(factors: list[Array]) -> Array:
    return functools.reduce(np.multiply.outer, factors)


def _middle_half(grid: Grid) -> object:
    middles = (axis.nodes[len(axis) // 4 : -(len(axis) // 4) or None] for axis in grid.axes)
    points = np.meshgrid(
        *(nodes[:: len(nodes) // _MOST_POINTS[len(grid.axes) - 1] + 1] for nodes in middles), indexing="ij"
    )
    return points[0] if len(points) == 1 else points


def _points(name: str, grid: Grid, value: object) -> list[Array]:
    point = [value] if len(grid.axes) == 1 else checks.listed(name, value)
    arrays = checked_point(grid, [f"{name}: {x}" for x in VARIABLES[: len(grid.axes)]], point)
    if not arrays[0].size:
        raise InputError(f"{name} is empty: give at least one point.")
    return [x.ravel() for x in arrays]


def _steps(equation: Equation, grid: Grid, horizon: float, steps: object) -> int:
    cells = (float(np.diff(axis.nodes).min()) for axis in grid.axes)
    rate = sum(jump_rate(m.jumps, cell) for m, cell in zip(equation.motions, cells, strict=True) if m.jumps)
    fewest = math.ceil(rate * horizon)
    if steps is None:
        steps = max(max(grid.shape) // 2, fewest)
    hint = "Jumps need a step shorter than the time between them." if fewest else ""
    checks.number("steps", steps, low=fewest, hint=hint)
    return checks.whole("steps", steps, low=1, high=MOST_STEPS)


def _searched(problem: Checked, grid: Grid, horizon: float) -> Checked:
    """The problem with its undeclared breaks added, if its sides and bounds make sense on the grid."""
    equation = problem.equation
    samples = [x.take(np.linspace(0, x.size - 1, _SAMPLES).astype(int), axis=k) for k, x in enumerate(grid.coordinates)]
    own = [f for m in equation.motions for f in (m.drift, m.vol, m.sides[0].weight, m.sides[1].weight)]
    breaks = list(equation.breaks)
    for f in filter(None, (*own, *equation.discount, *problem.data, *problem.bounds)):
        breaks += find_breaks(f, samples, 0, horizon, equation.breaks)
    for k, end, _ in equation.sides_with(Condition.EQUATION):
        vol = np.abs(equation.along[k].vol(horizon / 2, *samples)) + np.zeros((_SAMPLES,) * len(samples))
        if vol.take(end, axis=k).max() > 1e-6 * vol.max():
            raise InputError(
                f"boundaries: the volatility does not vanish at {VARIABLES[k]} = {grid.axes[k].nodes[end]:g}, so "
                'that side is not "degenerate". Use "far-field", "absorbing", Dirichlet or Neumann.'
            )
    lower, upper = problem.bounds
    for t in np.linspace(0, horizon, _SAMPLES).tolist():
        if lower and upper and np.any(lower(t, *grid.coordinates) > upper(t, *grid.coordinates)):
            raise InputError(f"lower is above upper somewhere at t = {t:g}, so the problem has no solution.")
    return problem._replace(equation=replace(equation, breaks=tuple(breaks)))


def _updated(event: Event, grid: Grid, values: Array) -> Array:
    try:
        updated = np.broadcast_to(event.update(values, *grid.coordinates), values.shape).astype(float, casting="safe")
    except Exception as error:
        raise InputError(f"The event at t = {event.time:g} failed: {error}. It is called with arrays.") from error
    if not np.isfinite(updated).all():
        raise InputError(f"The event at t = {event.time:g} returned values that are not finite.")
    return updated
