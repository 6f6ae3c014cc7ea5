"""Arranging a grid by what trial solves show: how its cells are shared among its axes, and which axis is last."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from grids import Axis, Grid
from grids.interpolation import interpolate
from pdesolve.inputs.checks import Array
from pdesolve.meshing.axes import pinned
from pdesolve.meshing.planning import Plan
from pdesolve.meshing.spread import Spread
from pdesolve.models.factors import Factor

_FEWEST_CELLS = 4
_COARSEST, _FINEST = 0.5, 3.0
"""The least and the most by which the cells of an axis are multiplied. An error may be small by chance."""


def balanced(plan: Plan, value: Callable[[Plan], float]) -> Plan:
    """The plan with about as many nodes, on which each axis makes about the same error in a value."""
    mesh, factors = plan.mesh, plan.dynamics.factors
    axes, trial = list(mesh.grid.axes), mesh.refined(2)
    free = [k for k, axis in enumerate(axes) if _is_free(axis, factors[k])]
    if len(free) < 2:
        return plan

    def with_finer(k: int) -> float:
        grid = Grid(*(axis.refined(2) if i == k else axis for i, axis in enumerate(trial.grid.axes)))
        return value(plan.on(trial.over(grid)))

    with np.errstate(all="ignore"):
        roots = np.sqrt(np.abs(np.array(list(map(with_finer, free))) - value(plan.on(trial))))
    if not 0 < roots.max() < np.inf:
        return plan
    roots = np.maximum(roots, roots.max() * _COARSEST / _FINEST)
    for k, times in zip(free, np.clip(roots / np.exp(np.log(roots).mean()), _COARSEST, _FINEST).tolist(), strict=True):
        cells = max(round(times * axes[k].cells), _FEWEST_CELLS)
        axes[k] = pinned(replace(axes[k], cells=cells, pins=()), factors[k])
    return plan.on(mesh.over(Grid(*axes)))


def steepest_last(plan: Plan, values: Array) -> Plan:
    """The plan with the factor that moves some values most as its last, which is swept first."""
    mesh, factors, spread = plan.mesh, plan.dynamics.factors, plan.spread
    if not spread or mesh.dimensions < 2:
        return plan
    moves = np.diag(np.sqrt(np.abs(spread.covariances[-1].diagonal())))
    low, high = np.array([axis.nodes[[0, -1]] for axis in mesh.grid.axes]).T
    points = (np.clip(np.add(plan.dynamics.start, way * moves), low, high).T for way in (1, -1))
    up, down = (interpolate(mesh.grid, values, list(each)) for each in points)
    last = mesh.grid.discrete + int(np.abs(up - down)[mesh.grid.discrete :].argmax())
    order = [*(k for k in range(len(factors)) if k != last), last]
    mesh = replace(mesh, grid=Grid(*(mesh.grid.axes[k] for k in order)), room=tuple(mesh.room[k] for k in order))
    spread = Spread(spread.times, spread.means[:, order], spread.covariances[:, order][:, :, order])
    dynamics = replace(plan.dynamics, factors=tuple(factors[k] for k in order))
    return Plan(dynamics, plan.sides, mesh, plan.monotone, spread)


def _is_free(axis: Axis, factor: Factor) -> bool:
    """Whether an axis can have any number of cells."""
    return bool(axis.stretch.foci) and not (axis.discrete or factor.jumps or len(axis.pins) > 1)
