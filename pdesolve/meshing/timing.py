"""The coarsest time line of a refinement."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from grids import Grid, Timeline
from grids.timeline import CLOSE
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.engine.tails import jump_rate
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.axes import Layout
from pdesolve.meshing.roughness import sample_times
from pdesolve.refinement.mesh import widened

_FEWEST_STEPS, _MOST_FIRST_STEPS = 4, 64
_CHANGE_A_STEP = 1.5
"""The most by which the logarithm of the solution may change in a step, before any refinement."""
_JUMPS_A_STEP, _MOST_JUMPS = 4 / 3, 2e4
_LONGEST_BOUNDED_STEP, _FEWEST_BOUNDED_STEPS, _GRADING = 0.52, 8, 2
"""Under bounds, before any refinement: the longest step in years, the fewest to the horizon, and how many times as
many close in on a period's end. Set for the least work to a tolerance on the sweep's bonds."""
_CERTAIN_STEP = 1 / 365
"""With no random factor a right is used at one best moment. Coarse levels could all miss it alike, and so agree."""
_PERPETUAL_SPAN = 16.0
"""A perpetual takes the steps of a bond of so many years, however far its terms are written out."""
_SHARP_FOR = 0.5  # years

Period = tuple[float, float, float]
"""The first and last time at which a right can be decided, and its notice. A date that it may be paid on is a knot,
and so is the time of deciding to be paid then."""


@dataclass(frozen=True)
class Demands:
    """What the solves of a plan must see."""

    horizon: float
    events: Sequence[float] = ()
    """Times for steps to land on, with `fewest` or more between them."""
    fewest: int = 1
    periods: Sequence[Period] = ()
    """Throughout these the values are bounded."""
    kinks: Sequence[float] = ()
    """At these times the values get one."""
    soonest: float = math.inf
    """The first time at which detail matters."""
    loss: float = 1.0
    """The least share of the intensity that will discount."""
    forward: bool = False
    derivatives: bool = False
    """Whether derivatives of the value are wanted too."""
    upright: bool = False
    """Whether each axis must be one factor alone, as those that a user sees are."""
    watched: frozenset[str] = field(default_factory=frozenset)
    """The factors that users' amounts read."""
    faster: float = 1.0
    """How many times faster a chain that can default may come to run."""
    reach: float = 0.0
    """A later horizon, if the state must stay on the grid for longer than the solves run."""


def timeline_for(dynamics: Dynamics, found: Sequence[Layout], grid: Grid, demands: Demands) -> Timeline:
    """Steps that land on every date, and over which the error is nearly a power series."""
    periods, kinks, fewest = demands.periods, demands.kinks, demands.fewest
    knots = [0.0, *demands.events, *kinks, *dynamics.breaks]
    knots += [t - notice for first, last, notice in periods if notice for t in knots if first < t - notice < last]
    if dynamics.barriers:
        knots += _grading(dynamics, min(layout.onset for layout in found), demands)
        fewest = max(fewest, 2)
    step, diffuses = _step(dynamics, found, grid, demands), not all(axis.discrete for axis in grid.axes)
    if periods:
        step = min(step, _LONGEST_BOUNDED_STEP if diffuses else _CERTAIN_STEP, demands.horizon / _FEWEST_BOUNDED_STEPS)
    timeline = Timeline.spaced(dynamics.begins, demands.horizon, step, knots, fewest)
    if kinks and not periods:
        return _finer_before(timeline, kinks)
    if periods and diffuses:
        stepped = any(factor.absorbing or factor.is_price for factor in dynamics.factors)
        return _for_periods(timeline, periods, knots if stepped else kinks)
    return timeline


def explicit_rate(dynamics: Dynamics, grid: Grid, horizon: float) -> float:
    """The highest rate of leaving a node by a jump or a switch. Those terms are explicit, so they limit a step."""
    total, rough = 0.0, dynamics.roughly_fitted()
    for factor, axis in zip(dynamics.factors, grid.axes, strict=True):
        if factor.jumps:
            total += jump_rate(factor.jumps, float(np.diff(axis.nodes).min()))
        elif factor.switching and len(grid.axes) > 1:  # a chain alone takes exact steps
            speed = factor.switching.speed.whole
            times = [0.0, *sample_times(speed, dynamics, horizon).tolist(), horizon]
            fastest = max(float(np.max(rough.on_nodes(speed)(t, *grid.coordinates))) for t in times)
            total += fastest * float(-factor.switching.matrix(axis.nodes).diagonal().min())
    return total


def _finer_before(timeline: Timeline, kinks: Sequence[float]) -> Timeline:
    """Two steps or more between two kinks, or over the span in which one is still sharp, however knots divide that."""
    knots, counts, earlier = timeline.knots, list(timeline.counts), 0
    for i in sorted({timeline.knot(t) for t in kinks} - {0}):
        span = max(knots[i] - knots[i - 1], min(knots[i] - knots[earlier], _SHARP_FOR))
        for k in range(i - 1, earlier - 1, -1):
            if knots[k + 1] <= knots[i] - span + CLOSE:
                break
            counts[k] = max(counts[k], math.ceil(2 * (knots[k + 1] - knots[k]) / span - 1e-6))
        earlier = i
    return replace(timeline, counts=tuple(counts))


def _for_periods(timeline: Timeline, periods: Sequence[Period], kinks: Iterable[float]) -> Timeline:
    """Steps that close in on each time from which the values change like the square root of time.

    A free boundary does from a period's end, unless another period follows at once. So does a kink, or the step that a
    payment leaves beside a barrier or a trigger. A long step would overshoot there, and a bound take that for a breach.
    """
    ends = [last for _, last, _ in periods if not any(abs(first - last) <= CLOSE for first, _, _ in periods)]
    ends += [t for t in kinks if any(first < t < last + CLOSE for first, last, _ in periods)]
    return timeline.graded_towards(ends, _GRADING)


def _step(dynamics: Dynamics, found: Sequence[Layout], grid: Grid, demands: Demands) -> float:
    """A step over which the solution changes only so much that its error is nearly a power series."""
    paces, span = (
        [layout.pace for layout in found],
        _PERPETUAL_SPAN if demands.reach else demands.horizon - dynamics.begins,
    )
    if intensity := dynamics.intensity:
        paces.append(demands.loss * float(np.abs(intensity.shift(np.array([*intensity.shift.breaks, math.inf]))).max()))
    steps = min(max(max(paces, default=0) * span / _CHANGE_A_STEP, _FEWEST_STEPS), _MOST_FIRST_STEPS)
    rate, room = 0.0, [layout.room for layout in found]
    if any(factor.jumps or factor.switching for factor in dynamics.factors):
        widest = widened(widened(grid.refined(2), room), room)  # the first level, as the test of its domain has it
        rate = explicit_rate(dynamics, widest, demands.horizon)
    rate *= demands.faster if dynamics.migration else 1
    if rate * span > _MOST_JUMPS:
        raise InputError(
            f"jumps or switches come {rate:.3g} times a year, too often to follow. Put the small ones into the "
            "volatility, or merge states that switch so fast."
        )
    return span / max(steps, rate * span / _JUMPS_A_STEP)


def _grading(dynamics: Dynamics, onset: float, demands: Demands) -> list[float]:
    """Knots that close in by thirds on each time at which a forward solve starts."""
    horizon = demands.horizon
    spans = [(0.0, horizon, min(onset, demands.soonest / 2, horizon / 9))] if demands.forward else []
    if dynamics.begins:
        spans.append((dynamics.begins, -dynamics.begins, min(onset, -dynamics.begins / 9)))
    return [
        start + span / 3**k
        for start, span, first in spans
        for k in range(1, math.ceil(math.log(span / max(first, checks.SHORTEST), 3) - 1e-9) + 1)
    ]
