"""How finely a table of numbers was printed, and what that does to the sum of a row."""

import numpy as np

from pdesolve.inputs.checks import Array

FINEST_UNIT = 1e-6
"""Numbers with more decimals count as rounded to this, which also covers single precision."""

_NOISE = 1e-3
"""The share of a unit that is put down to binary arithmetic."""


def printed_unit(numbers: Array, *, coarsest: float) -> float:
    """The unit of the last decimal that any of the numbers uses: a power of ten from `coarsest` to `FINEST_UNIT`."""
    unit = coarsest
    while unit > 2 * FINEST_UNIT and np.abs(numbers - unit * np.round(numbers / unit)).max() > _NOISE * FINEST_UNIT:
        unit /= 10
    return unit


def is_rounding(gap: float, count: int, unit: float) -> bool:
    """Whether rounding each of `count` numbers to `unit` can move their sum by `gap`."""
    return abs(gap) < (count / 2 - _NOISE) * unit
