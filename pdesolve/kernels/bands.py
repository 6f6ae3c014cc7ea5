"""From the coefficients of an equation to the bands of its operator."""

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, kernel
from pdesolve.kernels.compiler.vectors import larger
from pdesolve.kernels.layout import CROSS, DIAGONAL, LOWER, UPPER

FAR_FIELD, DEGENERATE, DEGENERATE_UPWINDED, NEUMANN, DIRICHLET = range(5)
"""The kinds of side."""

_UNEVEN = 2.5
"""Central differences are unstable between cells whose lengths differ so many times, as far out on a coarse axis."""


@kernel
def fill_bands(x: Array, sides: tuple[int, int], upwind: tuple[float, float], transposed: bool, table: Array) -> None:
    """Three-point differences that are exact for quadratics, in a table indexed [time, band, before, node, after].

    On entry the lower band holds the drift, `cross` the volatility, and the diagonal the discount rate.
    `upwind` is the weight of upwinding everywhere, and the share of the axis that is a sponge beside a far-field side.
    """
    n, (everywhere, share) = len(x), upwind
    for i in range(n):
        side, depth = sides[0] if 2 * i < n else sides[1], min(i, n - 1 - i)
        below = x[i] - x[i - 1] if i > 0 else np.inf
        above = x[i + 1] - x[i] if i < n - 1 else np.inf
        sponge = max(1 - depth / (share * (n - 1)), 0.0) ** 3 if side == FAR_FIELD else 0.0
        is_uneven = side == FAR_FIELD and max(above / below, below / above) > _UNEVEN
        if is_uneven or (side == DEGENERATE_UPWINDED and depth < share * (n - 1)):
            sponge = 1.0
        for time in range(len(table)):
            for before in range(table.shape[2]):
                lower, upper = table[time, LOWER, before, i], table[time, UPPER, before, i]
                crossing, diagonal = table[time, CROSS, before, i], table[time, DIAGONAL, before, i]
                if depth > 0:
                    _fill_inner(lower, upper, crossing, below, above, max(everywhere, sponge))
                else:
                    _fill_end(lower, upper, crossing, below, above, side)
                if depth == 1 and side in (DEGENERATE, DEGENERATE_UPWINDED):
                    _mend_end(lower, upper, i == 1, below, above)
                _scale(crossing, 1 / (below + above))
                _scale(diagonal, 0.0 if depth == 0 and side == DIRICHLET else -1.0)
    if transposed:
        for time in range(len(table)):
            for before in range(table.shape[2]):
                _transpose(table[time, LOWER, before], table[time, UPPER, before], table[time, DIAGONAL, before], n)


@inlined
def _fill_inner(lower: Array, upper: Array, vols: Array, below: float, above: float, upwinding: float) -> None:
    down, up = 1 / (below + above) / below, 1 / (below + above) / above
    for j in range(np.uint64(len(lower))):
        drift = lower[j]
        variance = larger(upwinding * larger(-drift * below, drift * above), vols[j] * vols[j])
        lower[j], upper[j] = (variance - drift * above) * down, (variance + drift * below) * up


@inlined
def _fill_end(lower: Array, upper: Array, vols: Array, below: float, above: float, side: int) -> None:
    """The cell beyond an end is infinite."""
    for j in range(np.uint64(len(lower))):
        if side == NEUMANN:
            lower[j], upper[j] = (vols[j] / below) ** 2, (vols[j] / above) ** 2
        elif side == DIRICHLET:
            lower[j] = upper[j] = 0.0
        else:
            lower[j], upper[j] = max(-lower[j], 0.0) / below, max(lower[j], 0.0) / above


@inlined
def _scale(band: Array, factor: float) -> None:
    for j in range(np.uint64(len(band))):
        band[j] *= factor


@inlined
def _mend_end(lower: Array, upper: Array, low_end: bool, below: float, above: float) -> None:
    """The end row is first-order. This takes its error out again in the next row, in proportion to the time
    spent in each of the two nodes, and leaves the drift as it is."""
    outward, cell = (lower, below) if low_end else (upper, above)
    for j in range(len(lower)):
        flow = outward[j] * cell**2 / (below + above + cell)
        lower[j], upper[j] = lower[j] - flow / below, upper[j] - flow / above


@inlined
def _transpose(lower: Array, upper: Array, diagonal: Array, nodes: int) -> None:
    """Turn the bands of some lines into those of the transpose, in place."""
    lines = range(np.uint64(lower.shape[1]))
    for i in range(nodes):
        for j in lines:
            diagonal[i, j] -= lower[i, j] + upper[i, j]
    for i in range(1, nodes):
        for j in lines:
            lower[i, j], upper[i - 1, j] = upper[i - 1, j], lower[i, j]
