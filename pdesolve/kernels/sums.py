"""The curves of a model with no random factor, as exact sums."""

import math

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import kernel

_SERIES_BELOW = 1e-3  # where (x − 1 + e^(−x)) / x² cancels, and four terms of its series are exact


@kernel
def sum_curves(rates: Array, hazards: Array, lengths: Array, loss: float, curves: Array) -> None:
    """For each row of hazards, fill in three curves at the edges of some pieces of time, where all is constant.

    They are the value of 1 if there has been no default, that of 1 at an earlier default, and the integral of that.
    """
    for row in range(len(hazards)):
        exponent = defaulted = area = 0.0
        curves[0, row, 0] = alive = 1.0
        for k in range(len(lengths)):
            x, starting = (
                (rates[k] + loss * hazards[row, k]) * lengths[k] + 1e-300,
                alive * hazards[row, k] * lengths[k],
            )
            mean = -math.expm1(-x) / x
            second = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)) if abs(x) < _SERIES_BELOW else (1 - mean) / x
            area += (defaulted + starting * second) * lengths[k]
            defaulted += starting * mean
            exponent += x
            alive = math.exp(-exponent)
            curves[0, row, k + 1], curves[1, row, k + 1], curves[2, row, k + 1] = alive, defaulted, area
