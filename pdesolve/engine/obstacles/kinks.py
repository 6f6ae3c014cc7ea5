"""Putting a function with kinks or jumps on a grid, so that the error does not depend on where in a cell they fall."""

import math
from collections.abc import Callable

import numpy as np

from grids import Grid
from pdesolve.engine.tables import Times, as_rows, column
from pdesolve.inputs.checks import Array
from pdesolve.kernels.kinks import RESTING, positive_parts
from pdesolve.kernels.layout import AVERAGED, PLAIN, Integers

_FEWEST_NODES = 8
_WITNESSES = 3  # times at which a function must be the same between nodes too, to be taken as constant in time
_PRECISION = 1e-12  # of a cell's integral, and the narrowest piece of a cell
_MOST_PIECES = 8  # for each cell, on average: more means that the function is noise
_MOST_CELLS = 100_000  # that are integrated at once
_SMOOTH_WIDTH = 1 / 128  # of a cell: a function that needs narrower pieces has a kink or a jump
_FEW_PIECES, _MANY_PARTS = 64, 8  # so few are cut into so many at once, since a call then costs more than its points

# Five-point Lobatto on [0, 1]. It samples the ends, so that no jump can hide beside one.
_POINTS = 0.5 + 0.5 * np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180

# The weights of the four nodes about a cell, as polynomials across it: a row for each power, a column for each node.
_CUBIC = np.array([[0, 6, 0, 0], [-2, -3, 6, -1], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_LINEAR = np.array([[0, 1, 0, 0], [0, -1, 1, 0], [0, 0, 0, 0], [0, 0, 0, 0]], dtype=float)


def positive_part(gains: Array, smoothing: int, discrete: int) -> tuple[Array, Array]:
    """max(gain, 0) for each row of a table of smooth gains, and its derivative in the gain."""
    if smoothing == PLAIN or gains.ndim == 1:
        return np.maximum(gains, 0), (gains > RESTING).astype(float)
    rows, shape = np.array(gains, order="C").reshape(len(gains), -1), gains.shape[1:]
    results, shares = np.empty((2, *rows.shape))
    strides = np.array([math.prod(shape[k + 1 :]) for k in range(len(shape))])
    positive_parts(rows, np.array(shape), strides, discrete, smoothing, results, shares)
    return results.reshape(gains.shape), shares.reshape(gains.shape)


class Projection:
    """A function of (t, *state) on the nodes, smoothed along the axis on which it is roughest.

    Each node gets the integral of the function against its interpolation weight: cubic, which changes a smooth
    function by O(h⁴), or linear if `AVERAGED`. Cells are divided until any kink or jump is integrated in full.
    """

    def __init__(self, function: Callable[..., Array], times: Array, grid: Grid, smoothing: int) -> None:
        count = len(grid.axes)
        self._function, self._times, self._grid = function, times, grid
        self._basis = _LINEAR if smoothing == AVERAGED else _CUBIC
        self.rows = as_rows(function(column(times, count), *grid.coordinates), len(times), count)
        self.rough_axis: int | None = None
        """The axis of the grid along which a kink or a jump was found."""
        axes = [k for k, axis in enumerate(grid.axes) if self.rows.shape[k + 1] >= _FEWEST_NODES and not axis.discrete]
        if smoothing == PLAIN or not axes:
            return
        if len(times) > _WITNESSES and (self.rows == self.rows[0]).all():
            # Such a function seems not to move, but a step might move within a cell.
            few = Projection(function, times[np.linspace(0, len(times) - 1, _WITNESSES).astype(int)], grid, smoothing)
            if (few.rows == few.rows[0]).all():
                self.rows, self.rough_axis = few.rows[:1].repeat(len(times), axis=0), few.rough_axis
                return
        self._along = max(axes, key=lambda k: np.abs(np.diff(self.rows, 4, axis=k + 1)).max())
        turned = np.moveaxis(self.rows, self._along + 1, -1)
        self._across = turned.shape[1:-1]
        lines = turned.reshape(len(times), -1, turned.shape[-1]).copy()
        for first in range(0, lines.shape[1], at_once := _MOST_CELLS // lines[:, 0].size + 1):
            some = lines[:, first : first + at_once]
            some[:, :, 2:-2] = self._integrals(some, first)[:, :, 3:-3]
        self.rows = np.moveaxis(lines.reshape(turned.shape), -1, self._along + 1)

    def _integrals(self, lines: Array, skipped: int) -> Array:
        """Of the lines after some `skipped`: against the weight of each node, and of one more beyond each end."""
        rows, across, nodes = lines.shape
        sums = np.zeros(rows * across * (nodes + 2))
        row, line, cell = (index.ravel() for index in np.indices((rows, across, nodes - 1)))
        left, width, parts, most = np.zeros(len(row)), 1.0, 2, _MOST_PIECES * len(row)
        whole = self._moments(row, line + skipped, cell, left, width, 1)[:, 0]
        while len(row):
            split = self._moments(row, line + skipped, cell, left, width, parts)
            total = split.sum(axis=1)
            again = np.abs(total - whole).max(axis=1) > _PRECISION * (1 + np.abs(lines[row, line, cell]))
            again &= width / parts > _PRECISION and np.count_nonzero(again) < most
            if width <= _SMOOTH_WIDTH and again.any():
                self.rough_axis = self._along
            places = ((row * across + line) * (nodes + 2) + cell)[~again, None] + np.arange(4)
            sums += np.bincount(places.ravel(), total[~again].ravel(), len(sums))
            row, line, cell = (index[again].repeat(parts) for index in (row, line, cell))
            width /= parts
            left, whole = np.add.outer(left[again], width * np.arange(parts)).ravel(), split[again].reshape(-1, 4)
            parts = _MANY_PARTS if len(row) <= _FEW_PIECES else 2
        return sums.reshape(rows, across, -1)

    def _moments(self, row: Integers, line: Integers, cell: Integers, left: Array, width: float, parts: int) -> Array:
        """The integrals over equal parts of a piece of each cell, against the weights of the four nodes about it."""
        others, offsets = list(self._grid.axes), width / parts * np.add.outer(np.arange(parts), _POINTS).ravel()
        axis = others.pop(self._along)
        places = np.unravel_index(line, self._across) if others else ()
        state = [other.nodes[place, None] for other, place in zip(others, places, strict=True)]
        starts, which = np.unique(cell + left, return_inverse=True)  # most lines have the same pieces
        state.insert(self._along, np.clip(axis.at(starts[:, None] + offsets), *axis.nodes[[0, -1]])[which])
        s, moments = left[:, None] + offsets, np.empty((4, len(cell) * parts))
        values = np.broadcast_to(self._on_pieces(row, state), s.shape)
        for power in range(4):
            moments[power] = values.reshape(-1, len(_POINTS)) @ (width / parts * _WEIGHTS)
            values = values * s
        return np.asarray(moments.T @ self._basis).reshape(-1, parts, 4)

    def _on_pieces(self, row: Integers, state: list[Array]) -> Array:
        """The function in one call, with the pieces of each time side by side."""
        if len(self._times) == 1:
            return self._function(float(self._times[0]), *state)
        used, firsts, counts = np.unique(row, return_index=True, return_counts=True)
        pieces = np.minimum(np.arange(counts.max()), counts[:, None] - 1)  # short rows repeat their last
        t: Times = self._times[used, None, None]
        values = self._function(t, *(x[firsts[:, None] + pieces] for x in state))
        shape = (*pieces.shape, state[self._along].shape[1])
        return np.broadcast_to(values, shape)[np.arange(counts.max()) < counts[:, None]]
