"""The source of a user's problem, with the data of its sides."""

from dataclasses import dataclass

import numpy as np

from grids import Grid
from pdesolve.engine.equation import Condition
from pdesolve.engine.sides import on_edge, slope_terms
from pdesolve.engine.tables import Part, as_rows, column, on_times
from pdesolve.inputs.checks import Array
from pdesolve.problems.problem import Checked


@dataclass(frozen=True)
class DirichletValues:
    """The table of what the Dirichlet sides give, at some times."""

    problem: Checked
    grid: Grid
    times: Array

    def rows(self, part: Part) -> Array:
        times, count = self.times[part], len(self.grid.axes)
        values = np.zeros((len(times), *self.grid.shape))
        for k, end, side in self.problem.equation.sides_with(Condition.VALUE):
            edge, state = on_edge(self.grid, k, end)
            values[edge] = on_times(side.data, column(times, count), *state) if side.data else 0
        return as_rows(values, len(times), count)


@dataclass(frozen=True)
class Forcing:
    """The table of the source over some steps.

    Dirichlet nodes have no operator. Their source is the rate of change that brings them to the right value at the
    end of each step.
    """

    problem: Checked
    grid: Grid
    starts: Array
    ends: Array

    def rows(self, part: Part) -> Array:
        equation, grid, starts, ends = self.problem.equation, self.grid, self.starts[part], self.ends[part]
        t = column((starts + ends) / 2, len(grid.axes))
        source = on_times(self.problem.source, t, *grid.coordinates)
        if equation.has_dirichlet_sides or len(self.problem.data) > 1:
            source = source + np.zeros((len(starts), *grid.shape))
        for k, end, side in equation.sides_with(Condition.SLOPE):
            if side.data:
                source[on_edge(grid, k, end)[0]] += slope_terms(equation, grid, k, end, t, side.data)[1]
        for k, end, side in equation.sides_with(Condition.VALUE):
            edge, state = on_edge(grid, k, end)
            source[edge] = 0
            if side.data and not side.data.steady:
                first, last = column(starts, len(grid.axes)), column(ends, len(grid.axes))
                source[edge] = (on_times(side.data, last, *state) - on_times(side.data, first, *state)) / (first - last)
        return as_rows(source, len(starts), len(grid.axes))
