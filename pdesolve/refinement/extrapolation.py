"""The limit of results on finer and finer grids, and an error that can be trusted.

A result is its limit plus a series in the cell size h = 1 / level. If that is all, Richardson's method removes the
leading powers, and the last changes show what is left. If there is noise too, as when a free boundary falls elsewhere
in its cell on each level, the powers are fitted by least squares, and the residuals show how large the noise is.
"""

import functools
import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdesolve.inputs.checks import Array

Levels = tuple[int, ...]

_DEEPEST, _DEEPEST_WITH_NOISE = 5, 3
"""The most powers that are removed. Each magnifies any noise."""

_MARGINS, _EARLY_MARGINS = (3.0, 0.7, 0.02), (4.5, 1.05, 0.0)
"""The error is at least these multiples of the last change, the one before, and the one before that. With four levels
or fewer, the earliest means nothing. They were set on 2,800 seeded cases other than those of the accuracy report."""
_ORDER_BELOW, _ORDER_ABOVE = 0.3, 2.1
"""The error is doubled if the observed order is further than this from the declared one."""
_BROKEN_POWERS = 2.0
"""Times any margin, if some power is not whole: each one that is removed then gains less than an order."""

_STANDARD_ERRORS = {2: 56.0, 3: 26.0, 4: 18.0, 5: 15.0}
"""By the degrees of freedom of a fit: so many of its standard errors are stated. That is 2.5 times Student's t at
99.8%, since the noise of neighbouring levels is not independent. This and the next were set on 640 seeded cases."""
_SINCE_HALF = 2.5
"""The error is at least this multiple of the change since the level of half the cells, which shows a slow drift."""
_FITTED_LEVELS = 6
_LEAST_NOISE, _FEW_LEVELS = 1 / 250, 6
"""With so few levels the residuals may be small by chance, so this share of what the fit removed is in doubt."""
_SLOW, _SLOWEST, _SLOW_MARGIN = 0.6, 0.15, 3.0
"""Beside a corner, levels that creep one way at under this share of the declared order get a margin times the rest of
that power law. Its power is taken as no less than the second. So it is where two correlated factors both reach 0."""


class Series(NamedTuple):
    """The form of an error, when space and time are refined together."""

    order: float = 2
    """The lowest power of h. The next come in whole steps, or in halves if this is one."""
    noisy: bool = False
    """Whether there is more to it than powers."""
    corner: float | None = None
    """The power that a corner adds, if there is one. It is infinite if it is not known."""

    def powers(self, depth: int) -> list[float]:
        """The leading ones, for a depth of extrapolation."""
        usual = [self.order + (self.order % 1 or 1) * k for k in range(depth)]
        return [*usual, self.corner] if usual and self.corner and self.corner < math.inf else usual

    @property
    def margin(self) -> float:
        return _BROKEN_POWERS if any(power % 1 for power in self.powers(1)) else 1.0


class Limit(NamedTuple):
    value: Array
    error: Array
    weights: Array
    """That of each level in the first value."""


def extrapolate(levels: Sequence[int], values: Array, series: Series, *, alike: bool = False) -> Limit:
    """The limit of each column of `values`, which has a row for each of three or more levels.

    The depth with the least error is taken: for each column, or one for all if they must be treated `alike`.
    """
    judged, changes = _with_noise if series.noisy else _without_noise, values - values[-1]
    weights, errors = judged(tuple(levels), series, changes)
    columns = np.arange(values.shape[1])
    depth = np.full(len(columns), errors.max(axis=1).argmin()) if alike else errors.argmin(axis=0)
    return Limit(values[-1] + (weights @ changes)[depth, columns], errors[depth, columns], weights[depth[0]])


def fitted(levels: Levels, series: Series, depth: int, most: int) -> tuple[Array, Array]:
    """For a fit of the leading powers to the `most` last levels: the weights of the limit, and those of the residuals.

    These are scaled so that their norm is the limit's standard error. With none to spare, this is Richardson's method.
    """
    sizes = levels[-1] / np.array(levels[-most:], dtype=float)
    noise, powers = sizes**series.order, np.array([0, *series.powers(depth)][: len(sizes)])
    terms = sizes[:, None] ** powers / noise[:, None]
    inverse = np.linalg.pinv(terms)
    standard = np.linalg.norm(inverse[0]) / math.sqrt(max(len(sizes) - len(powers), 1))
    rows = np.vstack([inverse[0], standard * (np.eye(len(sizes)) - terms @ inverse)]) / noise
    rows[0, -1] += 1 - rows[0].sum()  # which rounding leaves a little out
    rows = np.pad(rows, ((0, 0), (len(levels) - len(sizes), 0)))
    return rows[0], rows[1:]


def _without_noise(levels: Levels, series: Series, values: Array) -> tuple[Array, Array]:
    """For each depth: the weights of its estimate, and the errors. Those come from three changes, since one may be
    small by chance."""
    weights, changes, misfits = _richardson(levels, series)
    below, above = misfits @ values
    return weights, np.maximum.reduce(np.abs(changes @ values)) * (2.0 - (below * above < 0))


@functools.lru_cache(maxsize=256)
def _richardson(levels: Levels, series: Series) -> tuple[Array, Array, Array]:
    """The weights of each depth's estimate, of its last changes times their margins, and of two misfits.

    Those differ in sign if the observed order is near the declared one.
    """
    estimates = np.zeros((1 + len(_MARGINS), 1 + _DEEPEST, len(levels)))
    for ago, depth in np.ndindex(estimates.shape[:2]):
        count = max(len(levels) - ago, 1)
        estimates[ago, depth, :count] = fitted(levels[:count], series, depth, depth + 1)[0]
    margins = np.reshape(_MARGINS if len(levels) > 4 else _EARLY_MARGINS, (-1, 1, 1)) * series.margin
    changes = (estimates[:-1] - estimates[1:]) * margins
    changes[:, 0] *= 2  # with nothing removed, the error may fall as slowly as √h
    powers = series.order - _ORDER_BELOW, series.order + _ORDER_ABOVE
    return estimates[0], changes, np.array([_misfit(levels, power) for power in powers])


def _misfit(levels: Levels, power: float) -> list[float]:
    """The weights of a sum that is 0 if the last three results fit a + b·h^power."""
    coarse, middle, fine = (math.pow(level, -power) for level in levels[-3:])
    ratio = (coarse - middle) / (middle - fine)
    return [0.0] * (len(levels) - 3) + [1, -1 - ratio, ratio]


def _with_noise(levels: Levels, series: Series, values: Array) -> tuple[Array, Array]:
    """For each depth that leaves enough residuals: the weights of its estimate, and the errors."""
    weights, checks = _least_squares(levels, series)
    errors = np.array([np.max([np.linalg.norm(check @ values, axis=0) for check in each], axis=0) for each in checks])
    return weights, np.maximum(errors, _slow_tail(levels, series, values))


@functools.lru_cache(maxsize=256)
def _least_squares(levels: Levels, series: Series) -> tuple[Array, list[list[Array]]]:
    """The weights of each depth's estimate, and some matrices. Its error is the largest norm that those give."""
    half, estimates, checks = bisect_right(levels, levels[-1] / 2), [], []
    for depth in range(1 + _DEEPEST_WITH_NOISE):
        removed = len(series.powers(depth))
        most = _FITTED_LEVELS + max(removed - 1, 0)
        if margin := _STANDARD_ERRORS.get(min(most, len(levels)) - 1 - removed):
            (weights, residuals), before = fitted(levels, series, depth, most), np.zeros(len(levels))
            before[: half or 1] = fitted(levels[: half or 1], series, depth, most)[0]
            doubts = [_SINCE_HALF * (weights - before), _LEAST_NOISE * weights * (len(levels) <= _FEW_LEVELS)]
            estimates.append(weights)
            checks.append([series.margin * np.atleast_2d(check) for check in (margin * residuals, *doubts)])
    return np.array(estimates), checks


def _slow_tail(levels: Levels, series: Series, values: Array) -> Array | float:
    """From the last five levels: what is still to come, if they go one way and slow down very little."""
    if len(levels) < 5 or not series.corner:
        return 0.0
    logs, changes = np.log(levels[-5::2]), np.diff(values[-5:], axis=0)
    before, after = np.abs(np.diff(values[-5::2], axis=0)) / np.diff(logs)[:, None] + 1e-300
    powers = np.log(before / after) / ((logs[2] - logs[0]) / 2)
    is_slow = ((changes > 0).all(axis=0) | (changes < 0).all(axis=0)) & (powers > 0) & (powers < _SLOW * series.order)
    return np.where(is_slow, _SLOW_MARGIN * after / np.maximum(powers, _SLOWEST), 0)
