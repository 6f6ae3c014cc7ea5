"""`solve`: the engine on a user's own problem and grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from grids import Axis, Grid
from pdesolve.engine.steps import DAMPED_STEPS
from pdesolve.problems.problem import VARIABLES, Problem
from pdesolve.problems.task import Task
from pdesolve.refinement.refine import BUDGET, Estimate, checked_limits, refine, solve_once
from pdesolve.refinement.solution import Solution

_BOUNDARY_LEVELS = 4
"""The error of a boundary is its furthest place on so many last levels, the first of which has 8 times its error."""


def solve(
    problem: Problem,
    grid: Grid | Axis,
    *,
    steps: int | None = None,
    scheme: str | None = None,
    keep: Sequence[float] = (),
    start: ArrayLike | None = None,
    tol: float | None = None,
    at: ArrayLike | None = None,
    damping: int = DAMPED_STEPS,
    budget: float = BUDGET,
) -> Solution:
    """Solve a problem backward from its horizon, or forward from a `start`.

    Parameters
    ----------
    problem
        The equation.
    grid
        Its nodes. With `tol`, this and `steps` are the coarse start of a refinement.
    steps
        The number of time steps. By default, half the nodes of the longest axis.
    scheme
        The name of a time-stepping scheme. By default, the best for the problem.
    keep
        Further times at which to keep the solution.
    start
        A point, such as x or (x, y). The result is then the density of the state, discounted, at the horizon.
    tol
        The absolute error to reach at the points `at`, at each time that is kept. Without it there is one solve.
    at
        One point or many. By default, the middle half of the nodes.
    damping
        The number of implicit steps after the start and after each event. 0 gives the plain scheme.
    budget
        The most work to do, in node-steps.

    Returns
    -------
    Solution
        A function of the state.

    Raises
    ------
    InputError
        If an argument does not suit the problem.
    ToleranceError
        If `tol` is out of reach. Its `best` is the best solution.

    Examples
    --------
    >>> from grids import Axis
    >>> heat = ps.Problem(1, 0, 1, terminal=np.cos)
    >>> print(round(ps.solve(heat, Axis.uniform(-8, 8, 33), tol=1e-7, at=0)(0), 6))  # exp(-1/2)
    0.606531
    """
    task = Task.of(problem, grid, steps=steps, scheme=scheme, keep=keep, start=start, at=at, damping=damping)
    if tol is None:
        estimate = solve_once(task.on, task.mesh)
    else:
        limits, task = checked_limits(tol, budget), task.pinned()
        estimate = refine(task.on, task.mesh, *limits, alike=True)
    names, error = VARIABLES[: len(task.mesh.grid.axes)], float(estimate.error.max())
    found = Solution(estimate.extras, list(estimate.weights), names, error, kinked=any(task.problem.bounds))
    if task.resting:
        found.boundary, found.boundary_error = _boundary(task, estimate)
    return estimate.deliver(found)


def _boundary(task: Task, estimate: Estimate) -> tuple[tuple[float, ...], float]:
    """Where a stationary solution leaves its bounds, and the error of that: a cell, unless the levels show less."""
    places = [[each.place for each in task.boundaries(grid, kept[0.0])] for grid, kept in estimate.extras]
    nodes = estimate.finest.grid.axes[0].nodes
    cell = float(np.interp(places[-1], nodes, np.gradient(nodes)).max(initial=0))
    if len(places) < _BOUNDARY_LEVELS or len({len(each) for each in places[-_BOUNDARY_LEVELS:]}) > 1:
        return tuple(places[-1]), 2 * cell
    spread = np.abs(np.array(places[-_BOUNDARY_LEVELS:]) - places[-1]).max(initial=0)
    return tuple(places[-1]), min(float(spread), 2 * cell)
