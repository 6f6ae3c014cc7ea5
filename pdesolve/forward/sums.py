"""The curves of a model with no random factor, as exact sums. There is no equation to solve."""

import numpy as np

from pdesolve.forward.state_prices import Curve
from pdesolve.inputs.checks import Array
from pdesolve.models.dynamics import Dynamics

_SERIES_BELOW = 1e-3  # where (x − 1 + e^(−x)) / x² cancels, and three terms of its series are exact to 1e-11


class KnownCurves:
    """A short rate and an intensity that are constant between some edges, which include the `times` to be read."""

    def __init__(self, dynamics: Dynamics, times: Array) -> None:
        edges = np.union1d([0.0, *(t for t in dynamics.breaks if 0 < t < times[-1])], times)
        self.middles, self._lengths = (edges[1:] + edges[:-1]) / 2, edges[1:] - edges[:-1]
        self._rates = dynamics.spread + (dynamics.rate(self.middles, {}) if dynamics.discounts else 0.0)
        self.hazards = np.asarray(dynamics.intensity(self.middles, {})) if dynamics.intensity else 0 * self.middles
        self._read = edges.searchsorted(times)

    def curves(self, loss: float, hazards: Array) -> Array:
        """A row for each curve and a column for each time. Any leading axes of the hazards come between the two."""
        exponents = (self._rates + loss * hazards) * self._lengths + 1e-300
        curves = np.zeros((len(Curve), *exponents.shape[:-1], exponents.shape[-1] + 1))
        alive, defaulted, area = curves[Curve.ALIVE], curves[Curve.DEFAULTED], curves[Curve.AREA]
        alive[..., 0], alive[..., 1:] = 1, np.exp(-exponents.cumsum(axis=-1))
        starting, mean = alive[..., :-1] * hazards * self._lengths, -np.expm1(-exponents) / exponents
        defaulted[..., 1:] = (starting * mean).cumsum(axis=-1)
        series = 1 / 2 - exponents * (1 / 6 - exponents * (1 / 24 - exponents / 120))
        second = np.where(np.abs(exponents) < _SERIES_BELOW, series, (1 - mean) / exponents)
        area[..., 1:] = ((defaulted[..., :-1] + starting * second) * self._lengths).cumsum(axis=-1)
        return curves[..., self._read]
