"""The equation on a grid: three bands along each axis, a mixed term and a source."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from grids import Grid
from pdesolve.engine.compiled import kernel
from pdesolve.engine.kernels import CROSS, LOWER, REST, UPPER
from pdesolve.engine.problem import Boundary, Dirichlet, Neumann, Problem
from pdesolve.inputs.checks import Array

_FAR_FIELD, _DEGENERATE, _NEUMANN, _DIRICHLET = range(4)

_SPONGE, _SPONGE_WITH_JUMPS = 0.22, 0.1
"""The share of an axis, beside a far-field side, over which upwinding is blended in. It soaks up the
sawtooth that the one-sided end row would send inwards where there is little diffusion. Where
diffusion can carry the state that far, it adds nothing. Jumps can too, so they get a thinner one."""


def operator(problem: Problem, grid: Grid, t: float, *, forward: bool = False) -> list[Array]:
    """The bands of each axis at time t, laid out as `kernels.py` says. Forward is the transpose."""
    point = (t, *grid.coordinates)
    terms = [term(*point) for term in problem.discount]
    if not grid.axes:
        return [np.array([[0.0], [0.0], [-sum(terms)], [0.0]])]
    count = len(grid.axes)
    drifts, vols = [f(*point) for f in problem.drift], [f(*point) for f in problem.vol]
    discounts = _shared_out(terms, count)
    coupled = count == 2 and (
        any(_varies(values[k], 1 - k) for k in range(2) for values in (drifts, vols, discounts))
        or any(isinstance(side, Dirichlet) for pair in problem.boundaries for side in pair)
    )
    operators = []
    for k, axis in enumerate(grid.axes):
        bands = np.empty((4, *(grid.shape if coupled else [len(axis)])))
        coefficients = np.empty_like(bands[:3])
        for target, values in zip(coefficients, (drifts[k], vols[k], discounts[k]), strict=True):
            target[...] = values if coupled else np.ravel(values)
        low, high = (_code(side) for side in problem.boundaries[k])
        upwind = (float(problem.monotone[k]), _SPONGE_WITH_JUMPS if problem.jumps[k] else _SPONGE)
        _fill(axis.nodes, as_lines(coefficients, k), low, high, upwind, as_lines(bands, k))
        operators.append(bands)
    operators[0][CROSS] *= problem.rho
    if coupled:
        for _, _, edge, _ in _sides(problem, Dirichlet):
            for bands in operators:
                bands[(slice(None), *edge)] = 0
    if forward:
        for k, bands in enumerate(operators):
            _transpose(as_lines(bands, k))
    return operators


def forcing(problem: Problem, grid: Grid, start: float, end: float, values: Array) -> Array:
    """The source over a step back from `start` to `end`, boundary data included.

    Dirichlet nodes have no operator. Their `values` are set for the start, and their source is the
    rate of change that brings them to the right value at the end.
    """
    middle = (start + end) / 2
    source = np.asarray(problem.source(middle, *grid.coordinates))
    if all(isinstance(side, str) for pair in problem.boundaries for side in pair):
        return source
    source = source + np.zeros(grid.shape)
    for k, end_index, edge, side in _sides(problem, Neumann):
        point = (middle, *_on_edge(grid, k, end_index))
        cell = grid.axes[k].nodes[1 if end_index == 0 else -2] - grid.axes[k].nodes[end_index]
        source[edge] += side.slope(*point) * (problem.drift[k](*point) - problem.vol[k](*point) ** 2 / cell)
    nudge = 1e-7 * (end - start)  # into the step, off any break
    for k, end_index, edge, side in _sides(problem, Dirichlet):
        state = _on_edge(grid, k, end_index)
        values[edge] = side.value(start + nudge, *state)
        source[edge] = (
            0 if side.value.steady else (side.value(end - nudge, *state) - values[edge]) / (start - end)
        )
    return source


def held(problem: Problem, grid: Grid) -> Array:
    """1 on Dirichlet nodes and 0 elsewhere. Marching forward, absorbed probability gathers there."""
    mask = np.zeros(grid.shape)
    for _, _, edge, _ in _sides(problem, Dirichlet):
        mask[edge] = 1
    return mask


def as_lines(planes: Array, axis: int) -> Array:
    """A view of bands or factors as (plane, lines before, nodes along the axis, lines after)."""
    if planes.ndim == 2:
        return planes[:, None, :, None]
    return planes[:, None] if axis == 0 else planes[..., None]


def _sides(problem: Problem, kind: type) -> Iterator[tuple[int, int, tuple[slice, ...], Any]]:
    """For each side of a kind: its axis, its end (0 or −1), the slice of its nodes, and itself."""
    for k, pair in enumerate(problem.boundaries):
        for end, side in zip((0, -1), pair, strict=True):
            if isinstance(side, kind):
                yield k, end, (slice(None),) * k + (slice(end, end + 1 or None),), side


def _on_edge(grid: Grid, axis: int, end: int) -> list[Array]:
    return [x.take([end], axis=axis) if k == axis else x for k, x in enumerate(grid.coordinates)]


def _varies(values: Any, axis: int) -> bool:
    return np.ndim(values) == 2 and values.shape[axis] > 1


def _shared_out(terms: list[Any], count: int) -> list[Any]:
    """Each discount term goes to the one axis that it varies along, or else equally to all."""
    shares: list[Any] = [0.0] * count
    for term in terms:
        owners = [k for k in range(count) if _varies(term, k)] or range(count)
        for k in owners:
            shares[k] = shares[k] + term / len(owners)
    return shares


def _code(side: Boundary) -> int:
    if isinstance(side, str):
        return _FAR_FIELD if side == "far-field" else _DEGENERATE
    return _NEUMANN if isinstance(side, Neumann) else _DIRICHLET


@kernel
def _fill(x: Array, coefficients: Array, low: int, high: int, upwind: tuple[float, float], bands: Array) -> None:
    """Three-point differences that are exact for quadratics, from drift, volatility and discount."""
    (_, outer, n, inner), (everywhere, share) = bands.shape, upwind
    for k in range(outer):
        for i in range(n):
            side = low if 2 * i < n else high
            depth = min(i, n - 1 - i)
            below = x[i] - x[i - 1] if i > 0 else np.inf
            above = x[i + 1] - x[i] if i < n - 1 else np.inf
            sponge = max(1 - depth / (share * (n - 1)), 0.0) ** 3 if side == _FAR_FIELD else 0.0
            for j in range(inner):
                drift, vol = coefficients[0, k, i, j], coefficients[1, k, i, j]
                if depth > 0:
                    variance = max(vol * vol, max(everywhere, sponge) * max(drift * above, -drift * below))
                    lower = (variance - drift * above) / (below * (below + above))
                    upper = (variance + drift * below) / (above * (below + above))
                    if depth == 1 and side == _DEGENERATE:
                        # The end row is first-order. This takes its error out again, in proportion
                        # to the time spent in each of the two nodes, and leaves the drift as it is.
                        flow = (lower * below**2 if i == 1 else upper * above**2) / (
                            below + above + (below if i == 1 else above)
                        )
                        lower, upper = lower - flow / below, upper - flow / above
                elif side == _NEUMANN:
                    lower, upper = (vol / below) ** 2, (vol / above) ** 2
                else:
                    lower, upper = max(-drift, 0.0) / below, max(drift, 0.0) / above
                free = depth > 0 or side != _DIRICHLET
                bands[LOWER, k, i, j] = free * lower
                bands[UPPER, k, i, j] = free * upper
                bands[REST, k, i, j] = -(free * coefficients[2, k, i, j])
                bands[CROSS, k, i, j] = vol / (below + above)


def _transpose(bands: Array) -> None:
    bands[REST] -= bands[LOWER] + bands[UPPER]
    lower = bands[LOWER, :, 1:].copy()
    bands[LOWER, :, 1:] = bands[UPPER, :, :-1]
    bands[UPPER, :, :-1] = lower
