"""Interpolation between rows of a table."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, kernel
from pdesolve.kernels.compiler.vectors import LANES, Lanes, fused, load_like, store, zeros
from pdesolve.kernels.layout import Integers


@kernel
def blend(weights: Array, samples: Array, rows: Array) -> None:
    """rows[b] = weights @ samples[b], where each row of weights is 0 but for a short run. BLAS would start threads."""
    length = samples.shape[2]
    for i in range(len(weights)):
        first, last = 0, weights.shape[1]
        while first < last and weights[i, first] == 0:
            first += 1
        while first < last and weights[i, last - 1] == 0:
            last -= 1
        for b in range(len(rows)):
            for j in range(0, length - LANES + 1, LANES):
                store(rows[b, i], j, _mixed(weights[i], samples[b], first, last, j, zeros()))
            for j in range(length - length % LANES, length):
                rows[b, i, j] = _mixed(weights[i], samples[b], first, last, j, 0.0)


@inlined
def _mixed(weights: Array, samples: Array, first: int, last: int, j: int, total: Lanes) -> Lanes:
    for k in range(first, last):
        total = fused(weights[k], load_like(total, samples[k], j), total)
    return total


@kernel
def read_at(
    times: Array, pieces: Integers, knots: Array, offsets: Integers, table: Array, weights: Array, slope: bool,
    polynomials: Array, found: Array,
) -> None:  # fmt: skip
    """Set found[:, i] to a table's row at times[i], or to its slope in time, from the rows of pieces[i] alone.

    Piece k runs in even steps from row offsets[k] at knots[k] to the next. `weights` are those of
    `even_polynomials`. `polynomials` is room for one for each column, which times in order can share.
    """
    points, powers, fitted_from = len(weights), weights.shape[1], -1
    for i in range(len(times)):
        k = pieces[i]
        rows_a_year = (offsets[k + 1] - offsets[k]) / (knots[k + 1] - knots[k])
        place = offsets[k] + (times[i] - knots[k]) * rows_a_year
        first = min(max(int(place) + 1 - points // 2, offsets[k]), offsets[k + 1] + 1 - points)
        x = place - first - (points - 1) / 2
        for j in range(len(found)):
            change = 0.0  # from the first row, which keeps the digits of a curve that is nearly flat
            for power in range(powers):
                if first != fitted_from:
                    polynomials[j, power] = 0.0
                    for row in range(1, points):
                        polynomials[j, power] += weights[row, power] * (table[first + row, j] - table[first, j])
                change = change * x + polynomials[j, power]
            found[j, i] = change * rows_a_year if slope else table[first, j] + change
        fitted_from = first
