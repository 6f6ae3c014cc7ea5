"""A field at many times, interpolated from the same at a few."""

import math

import numpy as np

from grids import Timeline
from pdesolve.engine.tables import Part
from pdesolve.inputs.checks import Array
from pdesolve.kernels.blend import blend
from pdesolve.kernels.layout import Integers
from pdesolve.valuation.fields import Field, Tell


class Sampling:
    """Chebyshev points in each stretch that holds some times, and the weights that interpolate from them.

    A value of other terms is smooth in time between knots. The number of points grows with the number of steps, so
    the error falls faster than that of the steps, and the refinement sees what is left of it.
    """

    def __init__(self, timeline: Timeline, times: Array) -> None:
        knots, counts = np.array(timeline.knots), timeline.counts
        stretches, self.panels = np.unique(knots[1:-1].searchsorted(times), return_inverse=True)
        self.count = 2 + math.ceil(math.log2(max(counts[i] for i in stretches.tolist())) / 2)
        angles = math.pi * (np.arange(self.count) + 0.5) / self.count
        middles, radii = (knots[stretches + 1] + knots[stretches]) / 2, (knots[stretches + 1] - knots[stretches]) / 2
        self.times: Array = (middles[:, None] + radii[:, None] * np.cos(angles)).ravel()
        places = np.arccos(np.clip((times - middles[self.panels]) / radii[self.panels], -1, 1))
        degrees = np.arange(1, self.count)
        self.weights: Array = (
            1 + 2 * np.cos(places[:, None] * degrees) @ np.cos(degrees[:, None] * angles)
        ) / self.count


class Interpolated(Field):
    """A field at many times, from the same at the few of a sampling."""

    def __init__(self, samples: Field, sampling: Sampling) -> None:
        self._samples, self._sampling = samples, sampling

    def rows(self, part: Part) -> Array:
        used, firsts, weights = self._reading(part)
        samples = np.ascontiguousarray(self._samples.rows(used))
        rows = np.zeros((len(firsts), *samples.shape[1:]))
        blend(samples.reshape(len(samples), -1), firsts, weights, rows.reshape(len(rows), -1), False)
        return rows

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        used, firsts, weights = self._reading(part)
        sums = np.zeros((len(used), *derivatives.shape[1:]))
        blend(sums.reshape(len(sums), -1), firsts, weights, derivatives.reshape(len(firsts), -1).copy(), True)
        self._samples.pass_back(used, sums, tell)

    def _reading(self, part: Part) -> tuple[Integers, Integers, Array]:
        """The samples that some rows read, where each row's begin among them, and its weights."""
        count, panels = self._sampling.count, self._sampling.panels[part]
        low, high = panels.min(), panels.max()
        return np.arange(low * count, (high + 1) * count), (panels - low) * count, self._sampling.weights[part].copy()
