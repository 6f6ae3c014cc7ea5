"""The equation on a grid: three bands along each axis, and a mixed term."""

from collections.abc import Iterator
from types import EllipsisType

import numpy as np

from grids import Grid
from pdesolve.engine.equation import Coefficient, Condition, Equation, Side
from pdesolve.engine.tables import Times, column, on_times
from pdesolve.inputs.checks import Array
from pdesolve.kernels.bands import fill_bands
from pdesolve.kernels.layout import CROSS, LOWER, REST, padded
from pdesolve.kernels.vectors import aligned

_SPONGE, _SPONGE_WITH_JUMPS = 0.22, 0.1
"""The share of an axis, beside a far-field side, over which upwinding is blended in. It soaks up the
sawtooth that the one-sided end row would send inwards where there is little diffusion. Where
diffusion can carry the state that far, it adds nothing. Jumps can too, so they get a thinner one."""


def band_table(
    equation: Equation, grid: Grid, k: int, times: Array, *, forward: bool = False, reuse: Array | None = None
) -> Array:
    """The bands of axis k at some times, as `kernels/layout.py` defines them. Forward is the transpose.

    They are indexed [time, band, node], and then by the other axis if they vary along it. They are built in the
    memory of `reuse` if it fits.
    """
    count = len(grid.axes)
    t, state = column(times, count), grid.coordinates
    terms = [on_times(term, t, *state) for term in equation.discount]
    if not count:
        table = np.zeros((len(times), 4, padded(1)))
        table[:, REST, 0] = -sum(terms)
        return table
    drift, vol = on_times(equation.drift[k], t, *state), on_times(equation.vol[k], t, *state)
    discount = _share_of(terms, k, count)
    if equation.has_robin_sides:
        drift, discount = _with_robin_terms(equation, grid, k, t, drift, discount)
    walls = _wall_ends(equation, 1 - k) if count == 2 and equation.has_walls else []
    if count == 2 and (walls or _varies(drift, 1 - k) or _varies(vol, 1 - k) or _varies(discount, 1 - k)):
        shape: tuple[int, ...] = (len(times), 4, padded(grid.shape[k]), padded(grid.shape[1 - k]))
        lines = grid.shape[1 - k]
    else:
        shape, lines = (len(times), 4, padded(grid.shape[k])), 1
    table = reuse if reuse is not None and reuse.shape == shape and not forward else aligned(shape)
    by_line = table if table.ndim == 4 else table[..., None]
    inside = by_line[:, :, : grid.shape[k], :lines]
    on_grid = inside[..., 0] if count == 1 else inside.swapaxes(2, 3) if k else inside
    on_grid[:, LOWER], on_grid[:, CROSS], on_grid[:, REST] = drift, vol, discount
    for end in walls:
        inside[..., end] = 0
    low, high = equation.sides[k]
    upwind = (float(equation.monotone[k]), _SPONGE_WITH_JUMPS if equation.jumps[k] else _SPONGE)
    conditions, rho = (int(low.condition), int(high.condition)), 1.0 if k else equation.rho
    fill_bands(grid.axes[k].nodes, conditions, upwind, rho, forward, by_line)
    return table


def wall_mask(equation: Equation, grid: Grid) -> Array:
    """1 on Dirichlet nodes and 0 elsewhere, as a row of a table. Absorbed probability gathers there."""
    mask = np.zeros((1, 1, 1))
    for k, end, _ in sides_with(equation, Condition.VALUE):
        edge = np.zeros(grid.coordinates[k].shape)
        edge.flat[end] = 1
        mask = np.maximum(mask, edge)
    return mask


def sides_with(equation: Equation, condition: Condition) -> Iterator[tuple[int, int, Side]]:
    """For each side with that condition: its axis, its end (0 or −1), and itself."""
    for k, pair in enumerate(equation.sides):
        for end, side in zip((0, -1), pair, strict=True):
            if side.condition is condition:
                yield k, end, side


def on_edge(grid: Grid, axis: int, end: int) -> tuple[tuple[slice | EllipsisType, ...], list[Array]]:
    """The index of a side's nodes in any array over the grid, and their coordinates."""
    nodes = slice(end, end + 1 or None)
    index = (..., nodes, *(slice(None),) * (len(grid.axes) - 1 - axis))
    return index, [x.take([end], axis=axis) if k == axis else x for k, x in enumerate(grid.coordinates)]


def slope_terms(
    equation: Equation, grid: Grid, k: int, end: int, t: Times, slope: Coefficient
) -> tuple[Array, Array, Array]:
    """On a side of axis k with a given slope: that slope, what it adds to the equation, and its mixed coefficient."""
    _, state = on_edge(grid, k, end)
    nodes = grid.axes[k].nodes
    cell = nodes[1 if end == 0 else -2] - nodes[end]
    values, vol = on_times(slope, t, *state), on_times(equation.vol[k], t, *state)
    added = values * (on_times(equation.drift[k], t, *state) - vol**2 / cell)
    if len(grid.axes) == 1 or not equation.rho:
        return values, added, np.zeros(())
    mixed = equation.rho * vol * on_times(equation.vol[1 - k], t, *state)
    if _varies(values, 1 - k):
        added = added + mixed * np.gradient(values, grid.axes[1 - k].nodes, axis=-1 - k, edge_order=2)
    return values, added, mixed


def _with_robin_terms(
    equation: Equation, grid: Grid, k: int, t: Times, drift: Array, discount: Array | float
) -> tuple[Array, Array]:
    """On a Robin side the slope has the part −weight · V, which discounts, and under correlation drifts along it."""
    shape = np.broadcast_shapes(np.shape(t), grid.shape)
    drift, discount = drift + np.zeros(shape), discount + np.zeros(shape)
    for axis, end, side in sides_with(equation, Condition.SLOPE):
        if side.weight:
            weight, added, mixed = slope_terms(equation, grid, axis, end, t, side.weight)
            edge, _ = on_edge(grid, axis, end)
            if axis == k:
                discount[edge] += added
            else:
                drift[edge] -= mixed * weight
    return drift, np.asarray(discount)


def _wall_ends(equation: Equation, k: int) -> list[int]:
    return [end for end, side in zip((0, -1), equation.sides[k], strict=True) if side.is_wall]


def _varies(values: Array | float, axis: int) -> bool:
    """Whether values on a plane vary along one of its two axes."""
    return isinstance(values, np.ndarray) and values.ndim >= 2 and values.shape[axis - 2] > 1


def _share_of(terms: list[Array], k: int, count: int) -> Array | float:
    """Each discount term goes to the one axis that it varies along, or else equally to all."""
    shares = []
    for term in terms:
        own, other = (_varies(term, k), _varies(term, 1 - k)) if count == 2 else (True, False)
        if own or not other:
            shares.append(term / 2 if own == other else term)
    return sum(shares[1:], shares[0]) if shares else 0.0
