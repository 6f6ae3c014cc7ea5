"""The limit of results on finer and finer grids, and an error that can be trusted."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers

DEEPEST = 5
"""The most powers of the cell size that are removed."""

_MARGINS = 3.0, 0.7, 0.02
"""The error is at least these multiples of the last change, the one before, and the one before that.
They were set on 2,800 seeded cases with exact answers, other than those of the accuracy report."""

_EARLY_MARGINS = 4.5, 1.05, 0.0
"""The same where there are four levels or fewer, so that the earliest change means nothing."""

_IRREGULAR_MARGINS = 3.0, 1.5, 0.5
"""The same where a free boundary or a step falls at another place in its cell on each level. What is left after
extrapolation is then noise, or falls as slowly as h, and one or two changes can be small by chance. Set on seeded call
and put periods."""

_EARLY_IRREGULAR_MARGINS = 6.0, 3.0, 0.5
"""The same with five levels or fewer. The errors of time and of space then have different orders, and may cancel in a
way that looks like convergence."""

_HALF_POWERS = 2.0
"""Times the margins, where the powers come in halves: each one that is removed then gains only half an order."""
_IRREGULAR_DEEPEST = 3
"""Each power that is removed magnifies such noise."""

_SLOW, _SLOWEST, _SLOW_MARGIN = 0.6, 0.9, 2.5
"""If a doubling leaves over this share of the last one's change, the error is a geometric series of them, times a
margin, since the share may still be rising. So it is in a corner between correlated factors."""
_ORDER_BELOW, _ORDER_ABOVE = 0.3, 2.1
"""The error is doubled if the observed order is further than this from the declared one."""


class Limit(NamedTuple):
    value: Array
    error: Array
    depth: Integers
    """How many powers were removed from each quantity."""


@functools.lru_cache(maxsize=1024)
def richardson(levels: tuple[int, ...], order: float, depth: int) -> Array:
    """The weights on results that remove h^order and the next `depth - 1` powers, where h = 1 / level.

    They use the finest levels, and remove fewer powers if there are too few.
    """
    used = np.array(levels[-depth - 1 :], dtype=float)
    spacing = order % 1 or 1
    powers = np.array([0, *(order + spacing * np.arange(len(used) - 1))])
    weights = np.linalg.solve((used[-1] / used) ** powers[:, None], powers == 0)
    return np.concatenate([np.zeros(len(levels) - len(used)), weights])


def extrapolate(
    levels: Sequence[int], values: Array, order: float, *, alike: bool = False, irregular: bool = False
) -> Limit:
    """The limit of each column of `values`, which has a row for each of three or more levels.

    Each depth of extrapolation gives a sequence of estimates, one a level. Its error is judged from its
    last three changes, since one change may be small by chance. The depth with the least error is taken:
    for each column, or one for all if they must be treated `alike`.
    """
    sums = _weights(tuple(levels), order, irregular) @ (values - values[-1])
    estimates, changes, below, above = sums[0], sums[1:4], sums[4, 0], sums[5, 0]
    errors = np.maximum.reduce(np.abs(changes))
    errors[int(irregular) :] *= 2.0 - (below * above < 0)  # noise has no order
    if irregular and len(levels) > 4:
        errors = np.maximum(errors, _slow_tail(values[-5:]))
    columns = np.arange(values.shape[1])
    depth = np.full(len(columns), errors.max(axis=1).argmin()) if alike else errors.argmin(axis=0)
    return Limit(values[-1] + estimates[depth, columns], errors[depth, columns], depth)


def _slow_tail(values: Array) -> Array:
    """From five levels, two doublings: what is still to come if they go one way, and slow down very little."""
    before, after = values[2] - values[0], values[4] - values[2]
    changes = np.diff(values, axis=0)
    ratios = np.abs(after) / (np.abs(before) + 1e-300)
    is_slow = ((changes > 0).all(axis=0) | (changes < 0).all(axis=0)) & (ratios > _SLOW) & (ratios < 1)
    return np.where(is_slow, _SLOW_MARGIN * np.abs(after) * ratios / (1 - np.minimum(ratios, _SLOWEST)), 0)


@functools.lru_cache(maxsize=256)
def _weights(levels: tuple[int, ...], order: float, irregular: bool) -> Array:
    """The sums of results by which each depth is judged, indexed [sum, depth, level].

    They are its estimate, its last three changes times their margins, and two sums whose signs differ if the observed
    order is near the declared one.
    """
    depths = 1 + (_IRREGULAR_DEEPEST if irregular else DEEPEST)
    estimates = np.zeros((4, depths, len(levels)))
    for ago, depth in np.ndindex(4, depths):
        count = max(len(levels) - ago, 1)
        estimates[ago, depth, :count] = richardson(levels[:count], order, depth)
    margins = _MARGINS if len(levels) > 4 else _EARLY_MARGINS
    if irregular:
        margins = _IRREGULAR_MARGINS if len(levels) > 5 else _EARLY_IRREGULAR_MARGINS
    changes = (estimates[:-1] - estimates[1:]) * np.reshape(margins, (3, 1, 1)) * (_HALF_POWERS if order % 1 else 1)
    changes[:, 0] *= 4 / 3 if irregular else 2  # with nothing removed, the error may fall as slowly as √h
    misfits = [[_misfit(levels, power)] * depths for power in (order - _ORDER_BELOW, order + _ORDER_ABOVE)]
    return np.concatenate([estimates[:1], changes, misfits])


def _misfit(levels: tuple[int, ...], power: float) -> list[float]:
    """The weights of a sum that is 0 if the last three results fit a + b·h^power."""
    coarse, middle, fine = (math.pow(level, -power) for level in levels[-3:])
    ratio = (coarse - middle) / (middle - fine)
    return [0.0] * (len(levels) - 3) + [1, -1 - ratio, ratio]
