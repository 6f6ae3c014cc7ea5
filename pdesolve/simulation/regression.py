"""A conditional mean, by least squares on the state."""

from itertools import combinations

import numpy as np

from pdesolve.inputs.checks import Array

_KNOTS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)
"""Quantiles. They reach into the tails, where an option that is far from the money is decided."""
_RANK = 1e-12
"""Relative to the largest, an eigenvalue below this is rounding: some columns repeat others."""


class Regression:
    """A sum of linear splines: one in each factor and, with several, one in their best linear predictor."""

    def __init__(self, state: tuple[Array, ...], values: Array) -> None:
        self._random = [k for k, x in enumerate(state) if np.ptp(x)]
        self._scales = [(state[k].mean(), state[k].std()) for k in self._random]
        self._mean = float(values.mean())
        if not self._random:
            return
        scores = self._scores(state)
        self._directions = np.eye(len(scores))
        if len(scores) > 1:
            best = _least_squares(scores, values - self._mean)
            self._directions = np.vstack([self._directions, best / (np.linalg.norm(best) or 1)])
        self._knots = np.quantile(self._directions @ scores, _KNOTS, axis=1)
        self._weights = _least_squares(self._basis(scores), values - self._mean)

    def __call__(self, state: tuple[Array, ...]) -> Array | float:
        return self._mean + self._weights @ self._basis(self._scores(state)) if self._random else self._mean

    def _scores(self, state: tuple[Array, ...]) -> Array:
        return np.array([(state[k] - mean) / size for k, (mean, size) in zip(self._random, self._scales, strict=True)])

    def _basis(self, scores: Array) -> Array:
        hinges = np.maximum(self._directions @ scores - self._knots[:, :, None], 0)
        return np.vstack([np.ones(scores.shape[1]), scores, *(a * b for a, b in combinations(scores, 2)), *hinges])


def _least_squares(rows: Array, values: Array) -> Array:
    return np.asarray(np.linalg.lstsq(rows @ rows.T, rows @ values, rcond=_RANK)[0])
