"""The operator, or its transpose, applied to a plane of values."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import inlined, part
from pdesolve.kernels.layout import CROSS, LOWER, REST, UPPER, Pair, band_at, band_on_row
from pdesolve.kernels.vectors import LANES, Lanes, fused, load, store, zeros

Weights = tuple[float, float, float, float]
"""Of the values themselves, the terms along the axes, the mixed term, and a further plane."""


@inlined
def apply(u: Array, extra: Array, weights: Weights, bands: Pair, forward: int, out: Array, columns: int) -> None:
    """out = (own + axes·A₁₂ + mixed·A₀) u + weight · extra, where `extra` has one row or all."""
    if len(u) > 3:
        apply_to_rows(u, extra, weights, bands, forward, out, range(0, len(u) - 2, 2), columns)
    else:
        _apply_to_line(u[1], extra[int(len(extra) > 1)], weights, bands[1], forward, out[1], columns)


@part
def apply_to_rows(
    u: Array, extra: Array, weights: Weights, bands: Pair, forward: int, out: Array, rows: range, columns: int
) -> None:
    """The same on each of some rows and the next. Loads limit a stencil, and two rows share a third of theirs."""
    each_row = int(len(extra) > 1)
    for i in rows:
        for j in range(0, columns, LANES):
            if forward:
                first = _transposed_stencil(u, weights, bands, i, j)
                second = _transposed_stencil(u, weights, bands, i + 1, j)
            else:
                first = _stencil(u, weights, bands, i, j)
                second = _stencil(u, weights, bands, i + 1, j)
            store(out, (i + 1, j + 1), fused(weights[3], load(extra, ((i + 1) * each_row, j + 1)), first))
            store(out, (i + 2, j + 1), fused(weights[3], load(extra, ((i + 2) * each_row, j + 1)), second))


@part
def _apply_to_line(
    u: Array, extra: Array, weights: Weights, bands: Array, forward: int, out: Array, columns: int
) -> None:
    own, axes, _, weight = weights
    for j in range(0, columns, LANES):
        centre = load(u, (j + 1,))
        level = zeros() if forward else centre  # backward bands multiply differences
        along = band_on_row(bands, REST, 0, j) * centre
        along = fused(band_on_row(bands, LOWER, 0, j), load(u, (j,)) - level, along)
        along = fused(band_on_row(bands, UPPER, 0, j), load(u, (j + 2,)) - level, along)
        store(out, (j + 1,), fused(weight, load(extra, (j + 1,)), fused(axes, along, own * centre)))


@inlined
def _stencil(u: Array, weights: Weights, bands: Pair, i: int, j: int) -> Lanes:
    """(own + axes·A₁₂ + mixed·A₀) u, on row i from column j on."""
    (own, axes, mixed, _), (down, across), centre = weights, bands, load(u, (i + 1, j + 1))
    along = (band_at(down, REST, i, j) + band_on_row(across, REST, i, j)) * centre
    along = fused(band_at(down, LOWER, i, j), load(u, (i, j + 1)) - centre, along)
    along = fused(band_at(down, UPPER, i, j), load(u, (i + 2, j + 1)) - centre, along)
    along = fused(band_on_row(across, LOWER, i, j), load(u, (i + 1, j)) - centre, along)
    along = fused(band_on_row(across, UPPER, i, j), load(u, (i + 1, j + 2)) - centre, along)
    corners = (load(u, (i + 2, j + 2)) - load(u, (i + 2, j))) - (load(u, (i, j + 2)) - load(u, (i, j)))
    crossing = mixed * band_on_row(across, CROSS, i, j) * band_at(down, CROSS, i, j)
    return fused(axes, along, fused(crossing, corners, own * centre))


@inlined
def _transposed_stencil(u: Array, weights: Weights, bands: Pair, i: int, j: int) -> Lanes:
    """The same for a forward operator, which weights each corner where it lies."""
    (own, axes, mixed, _), (down, across), centre = weights, bands, load(u, (i + 1, j + 1))
    along = (band_at(down, REST, i, j) + band_on_row(across, REST, i, j)) * centre
    along = fused(band_at(down, LOWER, i, j), load(u, (i, j + 1)), along)
    along = fused(band_at(down, UPPER, i, j), load(u, (i + 2, j + 1)), along)
    along = fused(band_on_row(across, LOWER, i, j), load(u, (i + 1, j)), along)
    along = fused(band_on_row(across, UPPER, i, j), load(u, (i + 1, j + 2)), along)
    above = _weighted(u, bands, i + 1, j + 1) - _weighted(u, bands, i + 1, j - 1)
    below = _weighted(u, bands, i - 1, j + 1) - _weighted(u, bands, i - 1, j - 1)
    return fused(axes, along, fused(mixed, above - below, own * centre))


@inlined
def _weighted(u: Array, bands: Pair, i: int, j: int) -> Lanes:
    return band_at(bands[0], CROSS, i, j) * (band_on_row(bands[1], CROSS, i, j) * load(u, (i + 1, j + 1)))
