"""Interpolation between rows of a table."""

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import kernel
from pdesolve.kernels.layout import Integers


@kernel
def blend(samples: Array, firsts: Integers, weights: Array, rows: Array, transposed: bool) -> None:
    """rows[i] += Σ weights[i, k] · samples[firsts[i] + k], or else add the transpose of that to `samples`."""
    for i in range(len(rows)):
        for k in range(weights.shape[1]):
            weight, sample = weights[i, k], samples[firsts[i] + k]
            out, given = (sample, rows[i]) if transposed else (rows[i], sample)
            for j in range(np.uint64(len(out))):
                out[j] += weight * given[j]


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
