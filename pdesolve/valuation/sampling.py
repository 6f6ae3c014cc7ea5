"""A smooth field at many times or nodes, interpolated from the same at a few."""

import math
from dataclasses import replace

import numpy as np

from grids import Axis, Grid, Timeline
from grids.interpolation import lagrange, window
from pdesolve.engine.tables import Part
from pdesolve.inputs.checks import Array
from pdesolve.kernels.blend import blend
from pdesolve.kernels.layout import Integers
from pdesolve.valuation.fields import Field, Tell

_COARSER, _FEWEST_CELLS = 4, 8
_POINTS = 4  # a cubic, whose error falls faster than that of the cells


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
        used, weights = self._reading(part)
        return _blended(weights, self._samples.rows(used))

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        used, weights = self._reading(part)
        self._samples.pass_back(used, _blended(weights.T, derivatives), tell)

    def _reading(self, part: Part) -> tuple[Integers, Array]:
        """The samples that some rows read, and the weight of each in each row."""
        count, panels = self._sampling.count, self._sampling.panels[part]
        used = np.arange(panels.min() * count, (panels.max() + 1) * count)
        columns = (panels * count - used[0])[:, None] + np.arange(count)
        return used, _matrix(columns, self._sampling.weights[part], len(used))


def coarser(grid: Grid) -> Grid:
    """A grid over the same domain with a quarter of the cells, so that a refinement still sees its error."""

    def of(axis: Axis) -> Axis:
        cells = max(axis.cells // _COARSER, _FEWEST_CELLS)
        if axis.discrete or cells >= axis.cells:
            return axis
        return replace(axis, ends=(axis.nodes[0], axis.nodes[-1]), cells=cells, pins=(), margins=(0, 0))

    return Grid(*map(of, grid.axes))


class Resampled(Field):
    """A field on a grid, from the same on a coarser one."""

    def __init__(self, field: Field, coarse: Grid, fine: Grid) -> None:
        self._field, self._matrices = field, {}
        for k, (old, new) in enumerate(zip(coarse.axes, fine.axes, strict=True), start=1):
            if old is not new:
                stencils = window(old.nodes, new.nodes, _POINTS)
                self._matrices[k] = _matrix(stencils, lagrange(old.nodes[stencils], new.nodes), len(old))

    def rows(self, part: Part) -> Array:
        rows = self._field.rows(part)
        for k, matrix in reversed(self._matrices.items()):
            rows = _blended(matrix, rows, k)
        return rows

    def pass_back(self, part: Part, derivatives: Array, tell: Tell) -> None:
        for k, matrix in self._matrices.items():
            derivatives = _blended(matrix.T, derivatives, k)
        self._field.pass_back(part, derivatives, tell)


def _matrix(columns: Integers, weights: Array, width: int) -> Array:
    """With some weights in some columns of each row, and zeros elsewhere."""
    matrix = np.zeros((len(weights), width))
    matrix[np.arange(len(weights))[:, None], columns] = weights
    return matrix


def _blended(weights: Array, samples: Array, axis: int = 0) -> Array:
    """weights @ samples, along one axis of those."""
    if axis and axis == samples.ndim - 1:  # the kernel's vectors lie along the later axes
        return _blended(weights, samples.T).T
    before, after = samples.shape[:axis], samples.shape[axis + 1 :]
    flat = np.require(samples, requirements=["C", "W"]).reshape(math.prod(before), samples.shape[axis], -1)
    rows = np.empty((len(flat), len(weights), flat.shape[2]))
    blend(np.ascontiguousarray(weights), flat, rows)
    return rows.reshape(*before, len(weights), *after)
