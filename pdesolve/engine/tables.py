"""Functions of time and state, as tables with a row for each time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from grids import Grid
from pdesolve.inputs.checks import Array
from pdesolve.inputs.expressions import Expression
from pdesolve.inputs.functions import Computed, UserFunction
from pdesolve.kernels.layout import Integers

Part = slice | Integers
Times = float | Array
"""One time, or a column of times that broadcasts in front of the grid's coordinates."""

UNBOUNDED = 1e100
"""A bound that never holds. It is finite, so that differences of bounds are too."""


class Table(Protocol):
    """Rows that each broadcast over the grid. They are made when asked for, to save memory."""

    def rows(self, part: Part) -> Array:
        """Some rows, in an array that has one dimension more than the grid."""


@dataclass(frozen=True)
class Tabulated:
    """The table of a function of (t, *state) on a grid."""

    function: Callable[..., ArrayLike]
    times: Array
    grid: Grid

    def rows(self, part: Part) -> Array:
        times, dimensions = self.times[part], len(self.grid.axes)
        values = on_times(self.function, column(times, dimensions), *self.grid.coordinates)
        return as_rows(values, len(times), dimensions)


def varies(values: Array, axis: int) -> bool:
    """Whether an array varies along an axis, which is counted back from the last."""
    return values.ndim >= -axis and values.shape[axis] > 1


def row_sums(rows: Array) -> Array:
    """The sum of each row over the grid."""
    return np.asarray(rows.reshape(len(rows), -1).sum(axis=1))


def column(times: Array, dimensions: int) -> Times:
    """Times, shaped to broadcast in front of the coordinates of a grid."""
    return float(times.item()) if len(times) == 1 else times.reshape(-1, *(1,) * dimensions)


def as_rows(values: ArrayLike, count: int, dimensions: int) -> Array:
    """What a function gave for a `column` of so many times, as rows of a table."""
    values = np.asarray(values, dtype=float)
    shape = ((1,) * dimensions + values.shape)[values.ndim :] if values.ndim <= dimensions else values.shape[1:]
    rows = values.reshape(-1, *shape)
    return rows if len(rows) == count else rows.repeat(count, axis=0)


def on_times(function: Callable[..., ArrayLike], t: Times, *state: Array | float) -> Array:
    """A function at one time or a column of them. A user's function is promised one time a call, if it reads it."""
    if isinstance(function, Computed):
        return np.asarray(function.function(t, *state))
    if isinstance(t, float):
        return np.asarray(function(t, *state))
    if isinstance(function, UserFunction):
        if isinstance(function.function, Expression) or hasattr(function.function, "integral"):  # ours take arrays
            return function(t, *state)
        if function.steady and not getattr(function.function, "breaks", None):
            return function(float(t.flat[0]), *state)
    rows = [
        np.asarray(function(time, *(_row(x, i, t.ndim) for x in state))) for i, time in enumerate(t.ravel().tolist())
    ]
    stacked = np.array(rows if len({row.shape for row in rows}) == 1 else np.broadcast_arrays(*rows))
    return stacked.reshape(len(rows), *(1,) * (t.ndim - stacked.ndim), *stacked.shape[1:])


def _row(x: Array | float, i: int, dimensions: int) -> Array | float:
    return x[min(i, len(x) - 1)] if isinstance(x, np.ndarray) and x.ndim == dimensions else x
