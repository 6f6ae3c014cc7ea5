"""The operator over the steps of a march."""

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.engine.equation import Equation
from pdesolve.engine.operator import band_table
from pdesolve.engine.steps import Steps
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers, Pair

Rows = Integers | int
"""Each step's row in a table, or the one row of all."""

_NO_BANDS = np.zeros((1, 4, 1))
"""Those of the first axis of a plane that has one row."""


class Bands:
    """An axis is built once between two breaks, or at each step if it moves."""

    def __init__(self, equation: Equation, grid: Grid, steps: Steps, forward: bool) -> None:
        self._equation, self._grid, self._steps, self._forward = equation, grid, steps, forward
        self._tables: list[Array | None] = [None, None]
        self.built_at = [b"", b""]
        """For each axis of the plane, the times of its last table, in a form that is quick to compare."""

    def over(self, part: slice) -> tuple[Pair, Rows, Rows]:
        """The tables of the plane's two axes for some steps, and each step's row in each."""
        on_plane = len(self._grid.axes) == 2
        first, first_rows = self._of_axis(0, 0, part) if on_plane else (_NO_BANDS, 0)
        second, second_rows = self._of_axis(int(on_plane), 1, part)
        return (first, second), first_rows, second_rows

    def _of_axis(self, k: int, of_plane: int, part: slice) -> tuple[Array, Rows]:
        """The table of axis k of the grid, which has that number in the plane."""
        (times, rows), table = self._times(k, part), self._tables[of_plane]
        key = times.tobytes()
        if table is None or key != self.built_at[of_plane]:
            table = band_table(self._equation, self._grid, k, times, forward=self._forward, reuse=table)
            self._tables[of_plane], self.built_at[of_plane] = table, key
        return table, rows

    def _times(self, k: int, part: slice) -> tuple[Array, Rows]:
        """The times at which an axis is built for some steps, and each step's among them."""
        steps, moves = self._steps, self._equation.moving[k]
        if part.start == part.stop or not (moves or self._equation.breaks):
            return steps.middles[:1] if steps.count else steps.knots[:1], 0
        if moves:
            return steps.middles[part], np.arange(part.stop - part.start)
        times, rows = self._pieces
        low, high = rows[part].min(), rows[part].max()
        return times[low : high + 1], rows[part] - low

    @cached_property
    def _pieces(self) -> tuple[Array, Integers]:
        """A time in each piece between the equation's breaks, and each step's piece."""
        pieces = np.searchsorted(sorted(self._equation.breaks), self._steps.middles)
        _, firsts, rows = np.unique(pieces, return_index=True, return_inverse=True)
        return self._steps.middles[firsts], rows
