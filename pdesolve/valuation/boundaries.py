"""Exercise boundaries: where using a right starts to pay."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from grids import Grid
from pdesolve.contracts.amounts import COUPON
from pdesolve.contracts.terms import SAME_TIME, Right, Value
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.engine.obstacles.contact import contacts, in_contact
from pdesolve.engine.steps import INSIDE
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers
from pdesolve.meshing.planning import Plan
from pdesolve.valuation.scheduling import exercised_for

if TYPE_CHECKING:
    from pdesolve.valuation.backward import Valuation

_MOMENTS = 160  # to the horizon, at which the boundary of a period is found
_NEAR_CELLS, _NEAR_LINES = 1.0, 16.0  # the reach of an average along a boundary; lines crowd near a zero
_NO_SPREAD = 1e-18  # a variance below which a point has no neighbours, and keeps its place


class Boundary(NamedTuple):
    """Where using a right starts to pay, at the `time` of deciding."""

    time: float
    kind: str
    """"call", "put" or "conversion"."""
    points: Array
    """A row for each point, and a column for each axis of the solution. Empty if there is no boundary."""


def boundaries(value: Value, valuation: "Valuation") -> tuple[Boundary, ...]:
    """The boundary of each right on each of its dates and throughout its periods, in order of time.

    With a chain or more than two factors it is that of the slice through the start, in the last two.
    """
    rights, plan = value.terms.rights, valuation.plan
    if not rights:
        return ()
    moments = [_moments(right, plan) for right in rights]
    times = np.unique(np.concatenate([*(right.dates for right in rights), *(inside for _, inside in moments)]))
    solve = valuation.solve(value, times, valuation.scope, before_rights=True)
    found: dict[tuple[float, str], Boundary] = {}
    for right, (shown, inside) in zip(rights, moments, strict=True):
        sign = 1 if right.kind == "call" else -1
        for labels, when, smooth in ((right.dates, right.dates, False), (shown, inside, True)):
            if not len(when):
                continue
            amounts = exercised_for(right, when, solve.scope, valuation.field, throughout=smooth)
            for i, (label, t) in enumerate(zip(labels.tolist(), when.tolist(), strict=True)):
                values = solve.field.rows(times.searchsorted([t]))[0]
                gaps = np.broadcast_to(sign * (amounts.rows(slice(i, i + 1))[0] - values), plan.mesh.grid.shape)
                points = _on_slice(
                    plan.dynamics, plan.mesh.grid, in_contact(gaps, values) if smooth else gaps, smooth, t
                )
                found.setdefault((label, right.kind), Boundary(label, right.kind, points))
    return tuple(found[key] for key in sorted(found))


def _on_slice(dynamics: Dynamics, grid: Grid, gaps: Array, smooth: bool, t: float) -> Array:
    """The points at which a gap closes, as the factors' values. A coupon that is carried is at its middle."""
    shown = [k for k, axis in enumerate(grid.axes) if not axis.discrete][-2:]
    starts = [
        len(a) // 2 if f.name == COUPON else np.abs(a.nodes - f.x0).argmin()
        for f, a in zip(dynamics.factors, grid.axes, strict=True)
    ]
    plane = gaps[tuple(slice(None) if k in shown else start for k, start in enumerate(starts))]
    found = _edge(Grid(*(grid.axes[k] for k in shown)), plane, smooth)
    nodes = [found[:, shown.index(k)] if k in shown else np.full(len(found), x0) for k, x0 in enumerate(dynamics.start)]
    state = dynamics.at_nodes(t, nodes)
    names = [name for name in dynamics.names if name != COUPON]
    columns = [dynamics.variables[name](t, state) if dynamics.by_name else state[name] for name in names]
    return np.column_stack(columns) if columns else found


def _moments(right: Right, plan: Plan) -> tuple[Array, Array]:
    """Times throughout a right's periods, and those at which the values are read for them.

    Just before a knot the values have had no step yet, so a period's end is read one step earlier.
    """
    timeline, shown, read = plan.mesh.timeline, [], []
    steps = timeline.times
    for first, last in right.periods.tolist():
        start, end = steps.searchsorted([first - SAME_TIME, last - SAME_TIME])
        evenly = steps.searchsorted(np.linspace(first, last, 2 + int(_MOMENTS * (last - first) / steps[-1]))[1:-1])
        inner = sorted({i for i in evenly.tolist() if start < i < end})
        shown += [first, *steps[inner]]
        read += [first, *steps[inner]]
        if np.abs(right.periods[:, 0] - last).min() > SAME_TIME:  # else the next period takes over
            shown.append(last)
            read.append(steps[max(end - 4, start)])
    return np.array(shown), np.array(read) + INSIDE / 2


def _edge(grid: Grid, gaps: Array, smooth: bool) -> Array:
    """The points, one a row, at which the gap between the value and its bound closes."""
    if not grid.axes:
        return np.empty((0, 0))
    k = int(np.argmax([np.count_nonzero(np.diff(gaps <= 0, axis=axis)) for axis in range(gaps.ndim)]))
    nodes = grid.axes[k].nodes
    line, inner, way, places = contacts(nodes, gaps.swapaxes(k, -1).reshape(-1, len(nodes)), smooth=smooth)
    columns = [places]
    if len(grid.axes) == 2:
        across = grid.axes[1 - k].nodes[line]
        if smooth and len(line):
            columns = [_averaged(places, across, inner, line, way)]
        columns.insert(1 - k, across)
    return np.column_stack(columns)


def _averaged(places: Array, across: Array, inner: Integers, line: Integers, way: Integers) -> Array:
    """The error of a place repeats with each cell that the boundary crosses. A local straight line averages it out."""
    apart = (np.subtract.outer(inner, inner) / _NEAR_CELLS) ** 2 + (np.subtract.outer(line, line) / _NEAR_LINES) ** 2
    weights = np.exp(-apart / 2) * np.equal.outer(way, way)
    weights /= weights.sum(axis=1, keepdims=True)
    middles = weights @ across
    offsets = across - middles[:, None]
    slopes = (weights * offsets) @ places / ((weights * offsets**2).sum(axis=1) + _NO_SPREAD)
    return np.asarray(weights @ places + slopes * (across - middles))
