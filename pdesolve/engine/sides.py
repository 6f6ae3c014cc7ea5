"""What the conditions on the sides of a grid add to an equation."""

from types import EllipsisType

import numpy as np

from grids import Grid
from pdesolve.engine.equation import Coefficient, Condition, Equation
from pdesolve.engine.tables import Times, on_times, varies
from pdesolve.inputs.checks import Array


def dirichlet_mask(equation: Equation, grid: Grid, but: int | None = None) -> Array:
    """1 on Dirichlet nodes, but for those of one axis, and 0 elsewhere. Absorbed probability gathers there."""
    mask = np.zeros((1,) * len(grid.axes))
    for axis, end, _ in equation.sides_with(Condition.VALUE):
        if axis != but:
            edge = np.zeros(grid.coordinates[axis].shape)
            edge.flat[end] = 1
            mask = np.maximum(mask, edge)
    return mask


def on_edge(grid: Grid, axis: int, end: int) -> tuple[tuple[slice | EllipsisType, ...], list[Array]]:
    """The index of a side's nodes in any array over the grid, and their coordinates."""
    nodes = slice(end, end + 1 or None)
    index = (..., nodes, *(slice(None),) * (len(grid.axes) - 1 - axis))
    return index, [x.take([end], axis=axis) if k == axis else x for k, x in enumerate(grid.coordinates)]


def slope_terms(
    equation: Equation, grid: Grid, axis: int, end: int, t: Times, slope: Coefficient
) -> tuple[Array, Array, dict[int, Array]]:
    """On a side with a given slope: that slope, what it adds to the equation, and its mixed coefficient by axis."""
    (_, state), nodes, motion = on_edge(grid, axis, end), grid.axes[axis].nodes, equation.along[axis]
    cell = nodes[1 if end == 0 else -2] - nodes[end]
    values, vol = on_times(slope, t, *state), on_times(motion.vol, t, *state)
    added, mixed = values * (on_times(motion.drift, t, *state) - vol**2 / cell), {}
    for first, second, rho in equation.rho:
        if axis in (first, second):
            other = first + second - axis
            mixed[other] = rho * vol * on_times(equation.along[other].vol, t, *state)
            if varies(values, other - len(state)):
                turn = np.gradient(values, grid.axes[other].nodes, axis=other - len(state), edge_order=2)
                added = added + mixed[other] * turn
    return values, added, mixed


def with_robin_terms(
    equation: Equation, grid: Grid, axis: int, t: Times, drift: Array, discount: Array
) -> tuple[Array, Array]:
    """An axis's drift and discount, with the slope −weight · V of each Robin side.

    That discounts, and under correlation drifts along the side.
    """
    shape = np.broadcast_shapes(np.shape(t), grid.shape)
    drift, discount = drift + np.zeros(shape), discount + np.zeros(shape)
    for across, end, side in equation.sides_with(Condition.SLOPE):
        if side.weight:
            weight, added, mixed = slope_terms(equation, grid, across, end, t, side.weight)
            edge, _ = on_edge(grid, across, end)
            if across == axis:
                discount[edge] += added
            elif axis in mixed:
                drift[edge] -= mixed[axis] * weight
    return drift, discount
