"""The curves of a model with no random factor, as exact sums. There is no equation to solve."""

import numpy as np

from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.forward.state_prices import Curve
from pdesolve.inputs.checks import Array
from pdesolve.kernels.sums import sum_curves


class KnownCurves:
    """A short rate and an intensity that are constant between some edges, which include the `times` to be read."""

    def __init__(self, dynamics: Dynamics, times: Array) -> None:
        edges = np.union1d([0.0, *(t for t in dynamics.breaks if 0 < t < times[-1])], times)
        self.middles, self._lengths = (edges[1:] + edges[:-1]) / 2, edges[1:] - edges[:-1]
        rates = np.asarray(dynamics.rate(self.middles, {})) if dynamics.discounts else 0 * self.middles
        self._rates = dynamics.spread + rates
        self.hazards = np.asarray(dynamics.intensity(self.middles, {})) if dynamics.intensity else 0 * self.middles
        self._read = edges.searchsorted(times)

    def curves(self, loss: float, hazards: Array) -> Array:
        """A row for each curve and a column for each time. Any leading axes of the hazards come between the two."""
        rows = np.ascontiguousarray(hazards).reshape(-1, len(self._lengths))
        curves = np.zeros((len(Curve), len(rows), len(self._lengths) + 1))
        sum_curves(self._rates, rows, self._lengths, loss, curves)
        return curves.take(self._read, axis=-1).reshape(len(Curve), *hazards.shape[:-1], -1)
