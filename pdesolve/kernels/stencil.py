"""The operator, or its transpose, applied to a sheet of values: one term after another."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import inlined, part
from pdesolve.kernels.layout import (
    CROSS,
    DIAGONAL,
    LOWER,
    UPPER,
    WEIGHTED,
    Integers,
    Layout,
    Operator,
    Span,
    Work,
    band_row,
    meet,
)
from pdesolve.kernels.vectors import LANES, Lanes, fused, load, store

Weights = tuple[float, float, float, float]
"""Of the values themselves, the terms along the axes, the explicit terms, and a further sheet."""

_BLOCK = 1024  # nodes: so many stay in the first cache while each term is added to them


@part
def apply(
    operator: Operator, times: Integers, work: Work, u: Array, extra: Array, weights: Weights, out: Array
) -> None:
    """out = (own + axes·A + explicit·A₀) u + weight·extra, with the bands of each axis at its row of `times`."""
    layout, (own, axes, explicit, weight) = work.layout, weights
    last, block = len(layout.shape) - 1, _BLOCK // layout.width + 1
    meet(work)
    for first in range(work.rows[0], work.rows[1], block):
        rows = first, min(first + block, work.rows[1])
        for axis in range(last, layout.discrete - 1, -1):
            bands = operator.bands[axis][times[axis]]
            base, scales = (extra, (own, axes, weight)) if axis == last else (out, (0.0, axes, 1.0))
            _along(layout, bands, axis, operator.transposed, u, base, scales, out, rows)
        if not operator.transposed:
            _explicit(operator, times, layout, u, explicit, out, rows)
    if operator.transposed:
        _explicit_transposed(operator, times, work, u, explicit, out)
    meet(work)


@inlined
def _along(
    layout: Layout, bands: Array, axis: int, transposed: int, u: Array, base: Array,
    scales: tuple[float, float, float], out: Array, rows: Span,
) -> None:  # fmt: skip
    """out = (own + scale·Aₖ) u + weight·base, on some rows."""
    (own, scale, weight), stride, differenced = scales, layout.strides[axis], 1.0 - transposed
    lower, upper, diagonal = bands[LOWER], bands[UPPER], bands[DIAGONAL]
    for row in range(rows[0], rows[1]):
        b, moves = band_row(layout, bands, axis, row)
        for i in range(row * layout.width, (row + 1) * layout.width, LANES):
            centre = load(u, i)
            level = differenced * centre
            term = fused(load(lower, b), load(u, i - stride) - level, load(diagonal, b) * centre)
            term = fused(load(upper, b), load(u, i + stride) - level, term)
            store(out, i, fused(scale, term, fused(own, centre, weight * load(base, i))))
            b += moves * LANES


@inlined
def corners(u: Array, i: int, first: int, second: int) -> Lanes:
    """u₊₊ − u₊₋ − u₋₊ + u₋₋ about a node, for the strides of two axes."""
    above = load(u, i + first + second) - load(u, i + first - second)
    return above - (load(u, i - first + second) - load(u, i - first - second))


@inlined
def _explicit(
    operator: Operator, times: Integers, layout: Layout, u: Array, scale: float, out: Array, rows: Span
) -> None:
    """Add scale·A₀ u on some rows: the mixed terms, and the coupling of each discrete axis."""
    for first in range(len(layout.shape)):
        down = operator.bands[first][times[first], CROSS]
        if first < layout.discrete:
            couple(layout, operator.matrices[first], down, first, 0, u, scale, out, rows)
        for second in range(first + 1, len(layout.shape)):
            size = scale * operator.rho[first, second]
            if size:
                across = operator.bands[second][times[second], CROSS]
                for row in range(rows[0], rows[1]):
                    a, a_moves = band_row(layout, down, first, row)
                    b, b_moves = band_row(layout, across, second, row)
                    for i in range(row * layout.width, (row + 1) * layout.width, LANES):
                        bend = corners(u, i, layout.strides[first], layout.strides[second])
                        store(out, i, fused(size * load(down, a) * load(across, b), bend, load(out, i)))
                        a, b = a + a_moves * LANES, b + b_moves * LANES


@part
def _explicit_transposed(operator: Operator, times: Integers, work: Work, u: Array, scale: float, out: Array) -> None:
    """Add the transpose of the same. It weights each value where it lies, before it takes differences."""
    layout, rows, weighted = work.layout, work.rows, work.sheets[WEIGHTED]
    for first in range(len(layout.shape)):
        down = operator.bands[first][times[first], CROSS]
        if first < layout.discrete:
            couple(layout, operator.matrices[first], down, first, 1, u, scale, out, rows)
        for second in range(first + 1, len(layout.shape)):
            size = scale * operator.rho[first, second]
            if size:
                across = operator.bands[second][times[second], CROSS]
                for row in range(rows[0], rows[1]):
                    a, a_moves = band_row(layout, down, first, row)
                    b, b_moves = band_row(layout, across, second, row)
                    for i in range(row * layout.width, (row + 1) * layout.width, LANES):
                        store(weighted, i, load(down, a) * load(across, b) * load(u, i))
                        a, b = a + a_moves * LANES, b + b_moves * LANES
                meet(work)
                for i in range(rows[0] * layout.width, rows[1] * layout.width, LANES):
                    bend = corners(weighted, i, layout.strides[first], layout.strides[second])
                    store(out, i, fused(size, bend, load(out, i)))
                meet(work)


@part
def couple(
    layout: Layout, matrix: Array, speed: Array, axis: int, transposed: int, u: Array, scale: float, out: Array,
    rows: Span,
) -> None:  # fmt: skip
    """Add scale × speed × matrix × u along a discrete axis, or its transpose."""
    apart = layout.strides[axis] // layout.width
    for row in range(rows[0], rows[1]):
        state = layout.places[row, axis]
        for other in range(layout.shape[axis]):
            entry = matrix[other, state] if transposed else matrix[state, other]
            size = scale * entry
            if size:
                source = row + (other - state) * apart
                b, moves = band_row(layout, speed, axis, source if transposed else row)
                away = (source - row) * layout.width
                for i in range(row * layout.width, (row + 1) * layout.width, LANES):
                    store(out, i, fused(size * load(speed, b), load(u, i + away), load(out, i)))
                    b += moves * LANES
