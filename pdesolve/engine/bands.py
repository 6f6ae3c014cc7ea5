"""The operator over the steps of a march."""

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.engine.equation import Equation
from pdesolve.engine.memory import UNUSED
from pdesolve.engine.operator import band_table
from pdesolve.engine.steps import Steps
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import MOST_AXES, Integers, Operator

_NO_MATRICES = np.zeros((0, 1, 1))


class Bands:
    """An axis is built once between two breaks, or at each step if it moves."""

    def __init__(self, equation: Equation, grid: Grid, steps: Steps, transposed: bool) -> None:
        self._equation, self._grid, self._steps, self._transposed = equation, grid, steps, transposed
        self._tables = [UNUSED] * MOST_AXES
        self.built_at = [b""] * len(equation.moving)
        """For each axis, the times of its last table, in a form that is quick to compare."""
        self._rho = np.zeros((MOST_AXES, MOST_AXES))
        for first, second, rho in equation.rho:
            self._rho[first, second] = rho
        self._matrices = _matrices(equation, grid) if equation.couplings else _NO_MATRICES

    def over(self, part: slice, rows: Integers) -> Operator:
        """The operator for some steps. `rows` is given each step's row in the table of each axis."""
        for axis, moves in enumerate(self._equation.moving):
            times, rows[:, axis] = self._times(moves, part)
            if (key := times.tobytes()) != self.built_at[axis]:
                old = self._tables[axis] if self.built_at[axis] else None
                table = band_table(self._equation, self._grid, axis, times, transposed=self._transposed, reuse=old)
                self._tables[axis], self.built_at[axis] = table, key
        return Operator(tuple(self._tables), self._rho, self._matrices, int(self._transposed))

    def _times(self, moves: bool, part: slice) -> tuple[Array, Integers | int]:
        """The times at which an axis is built for some steps, and each step's among them."""
        steps = self._steps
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


def _matrices(equation: Equation, grid: Grid) -> Array:
    """Those of the discrete axes, in one array."""
    count = len(equation.couplings)
    matrices = np.zeros((count, *[max(grid.shape[:count])] * 2))
    for matrix, coupling, axis in zip(matrices, equation.couplings, grid.axes, strict=False):
        matrix[: len(axis), : len(axis)] = coupling.matrix(axis.nodes)
    return matrices
