"""The terms of an equation on a grid, as bands."""

import numpy as np

from grids import Grid
from pdesolve.engine.equation import Condition, Equation
from pdesolve.engine.memory import Shape, inside, layout_of
from pdesolve.engine.sides import dirichlet_mask, with_robin_terms
from pdesolve.engine.tables import column, on_times, varies
from pdesolve.inputs.checks import Array
from pdesolve.kernels.bands import fill_bands
from pdesolve.kernels.compiler.vectors import LANES, aligned
from pdesolve.kernels.layout import BANDS, CROSS, DIAGONAL, LOWER, Layout

_SPONGE, _SPONGE_WITH_JUMPS = 0.22, 0.1
"""The share of an axis, beside a far-field side, over which upwinding is blended in. It soaks up the
sawtooth that the one-sided end row would send inwards where there is little diffusion. Where
diffusion can carry the state that far, it adds nothing. Jumps can too, so they get a thinner one."""


def band_table(
    equation: Equation, grid: Grid, axis: int, times: Array, *, transposed: bool = False, reuse: Array | None = None
) -> Array:
    """The bands of an axis at some times, as `kernels/layout.py` defines them, in the memory of `reuse` if it fits."""
    layout, count, motion = layout_of(grid), len(grid.axes), equation.along.get(axis)
    t, state = column(times, count), grid.coordinates
    if axis < layout.discrete:
        given = {CROSS: on_times(equation.couplings[axis].speed, t, *state)}
    elif motion is None:
        given = {DIAGONAL: np.asarray(-sum(on_times(term, t, *state) for term in equation.discount))}
    else:
        drift, discount = on_times(motion.drift, t, *state), _discount_along(equation, axis, t, state)
        if motion.absorption:
            discount = discount + on_times(motion.absorption, t, *state)
        if equation.has_robin_sides:
            drift, discount = with_robin_terms(equation, grid, axis, t, drift, discount)
        given = {LOWER: drift, CROSS: on_times(motion.vol, t, *state), DIAGONAL: discount}
    if any(other != axis for other, _, _ in equation.sides_with(Condition.VALUE)):
        free = 1 - dirichlet_mask(equation, grid, but=axis)
        given = {band: values * free for band, values in given.items()}
    by_node = any(varies(values, other - count) for values in given.values() for other in range(count) if other != axis)
    shape = len(times), BANDS, table_size(layout, axis, by_node)
    table = reuse if reuse is not None and reuse.shape == shape and not transposed else aligned(shape)
    on_grid = unpacked(table, layout, axis, grid.shape)
    for band, values in given.items():
        on_grid[:, band] = values[..., None] if on_grid.ndim > count + 2 else values
    if motion:
        sides = int(motion.sides[0].condition), int(motion.sides[1].condition)
        upwind = float(motion.monotone), _SPONGE_WITH_JUMPS if motion.jumps else _SPONGE
        fill_bands(grid.axes[axis].nodes, sides, upwind, transposed, _by_line(table, layout, axis))
    return table


def table_size(layout: Layout, axis: int, by_node: bool) -> int:
    """The numbers in one band of an axis."""
    if by_node:
        return layout.size
    return layout.width if axis == len(layout.shape) - 1 else int(layout.shape[axis]) * LANES


def unpacked(table: Array, layout: Layout, axis: int, shape: Shape) -> Array:
    """A view of some bands that broadcasts over a grid. Copies that fill a vector have a further, last index."""
    if table.shape[2] == layout.size:
        return inside(table, layout, shape)
    along = (length if k == axis else 1 for k, length in enumerate(shape))
    if axis < len(layout.shape) - 1:
        return table.reshape(*table.shape[:2], *along, LANES)
    return table[..., : int(layout.shape[-1])].reshape(*table.shape[:2], *along)


def on_grid(table: Array, layout: Layout, axis: int, shape: Shape) -> Array:
    """The same without those copies."""
    bands = unpacked(table, layout, axis, shape)
    return bands[..., 0] if bands.ndim > len(shape) + 2 else bands


def _by_line(table: Array, layout: Layout, axis: int) -> Array:
    """A view of some bands, indexed [time, band, before, node, after]."""
    if axis == len(layout.shape) - 1:  # rows go last, so that the innermost loop is long
        return table.reshape(*table.shape[:2], 1, -1, layout.width).swapaxes(3, 4)
    nodes = int(layout.shape[axis])
    if table.shape[2] != layout.size:
        return table.reshape(*table.shape[:2], 1, nodes, LANES)
    return table[..., : len(layout.places) * layout.width].reshape(*table.shape[:2], -1, nodes, layout.strides[axis])


def _discount_along(equation: Equation, axis: int, t: Array | float, state: tuple[Array, ...]) -> Array:
    """An axis's part of the discount rate. Each term is shared among the axes that it varies along, or else all."""
    total = np.zeros(())
    for term in equation.discount:
        values = on_times(term, t, *state)
        owners = [k for k in equation.along if varies(values, k - len(state))]
        if not owners:  # one that varies by state goes to one axis, so that the others' bands stay small
            by_state = any(varies(values, k - len(state)) for k in range(len(equation.couplings)))
            owners = [len(state) - 1] if by_state else list(equation.along)
        if axis in owners:
            total = total + (values if len(owners) == 1 else values / len(owners))
    return total
