"""The operator, or its transpose, applied to a sheet of values: one term after another."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, part
from pdesolve.kernels.compiler.vectors import LANES, Lanes, fused, load, store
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
    has_plane = last > layout.discrete
    meet(work)
    for first in range(work.rows[0], work.rows[1], block):
        rows = first, min(first + block, work.rows[1])
        if has_plane:
            _in_plane(operator, times, layout, u, extra, weights, out, rows)
        for axis in range(layout.discrete, last - 1 if has_plane else last + 1):
            base, scales = (out, (0.0, axes, 1.0)) if has_plane else (extra, (own, axes, weight))
            _along(layout, operator.bands[axis][times[axis]], axis, operator.transposed, u, base, scales, out, rows)
        if not operator.transposed:
            _explicit(operator, times, layout, u, explicit, out, rows)
    if operator.transposed:
        _explicit_transposed(operator, times, work, u, explicit, out)
    meet(work)


@inlined
def _term(bands: Array, b: int, u: Array, i: int, stride: int, level: Lanes) -> Lanes:
    """Aₖ u about a node, whose bands begin at b. `level` is u there, or 0 for transposed bands."""
    term = fused(load(bands[LOWER], b), load(u, i - stride) - level, load(bands[DIAGONAL], b) * load(u, i))
    return fused(load(bands[UPPER], b), load(u, i + stride) - level, term)


@inlined
def _along(
    layout: Layout, bands: Array, axis: int, transposed: int, u: Array, base: Array,
    scales: tuple[float, float, float], out: Array, rows: Span,
) -> None:  # fmt: skip
    """out = (own + scale·Aₖ) u + weight·base, on some rows."""
    (own, scale, weight), stride, differenced = scales, layout.strides[axis], 1.0 - transposed
    for row in range(rows[0], rows[1]):
        b, moves = band_row(layout, bands, axis, row)
        for i in range(row * layout.width, (row + 1) * layout.width, LANES):
            centre = load(u, i)
            term = _term(bands, b, u, i, stride, differenced * centre)
            store(out, i, fused(scale, term, fused(own, centre, weight * load(base, i))))
            b += moves * LANES


@inlined
def _in_plane(
    operator: Operator, times: Integers, layout: Layout, u: Array, extra: Array, weights: Weights, out: Array,
    rows: Span,
) -> None:  # fmt: skip
    """The same for the last two axes in one pass, since they share their loads. Going back, their mixed term too."""
    (own, axes, explicit, weight), last, width = weights, len(layout.shape) - 1, layout.width
    down, across = operator.bands[last - 1][times[last - 1]], operator.bands[last][times[last]]
    differenced = 1.0 - operator.transposed
    mixed = differenced * explicit * operator.rho[last - 1, last]
    for row in range(rows[0], rows[1]):
        (a, moves), (b, _) = band_row(layout, down, last - 1, row), band_row(layout, across, last, row)
        for i in range(row * width, (row + 1) * width, LANES):
            centre = load(u, i)
            level = differenced * centre
            terms = _term(down, a, u, i, width, level) + _term(across, b, u, i, 1, level)
            found = fused(axes, terms, fused(own, centre, weight * load(extra, i)))
            crossing = mixed * load(down[CROSS], a) * load(across[CROSS], b)
            store(out, i, fused(crossing, corners(u, i, width, 1), found))
            a, b = a + moves * LANES, b + LANES


@inlined
def corners(u: Array, i: int, first: int, second: int) -> Lanes:
    """u₊₊ − u₊₋ − u₋₊ + u₋₋ about a node, for the strides of two axes."""
    above = load(u, i + first + second) - load(u, i + first - second)
    return above - (load(u, i - first + second) - load(u, i - first - second))


@inlined
def _explicit(
    operator: Operator, times: Integers, layout: Layout, u: Array, scale: float, out: Array, rows: Span
) -> None:
    """Add the rest of scale·A₀ u on some rows: the other mixed terms, and the coupling of each discrete axis."""
    for first in range(max(len(layout.shape) - 2, layout.discrete)):
        down = operator.bands[first][times[first], CROSS]
        if first < layout.discrete:
            couple(layout, operator.matrices[first], down, first, operator.transposed, u, scale, out, rows)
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
    """Add the transpose of all of scale·A₀. It weights each value where it lies, before it takes differences."""
    layout, rows, weighted = work.layout, work.rows, work.sheets[WEIGHTED]
    for first in range(len(layout.shape)):
        down = operator.bands[first][times[first], CROSS]
        if first < layout.discrete:
            couple(layout, operator.matrices[first], down, first, operator.transposed, u, scale, out, rows)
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
