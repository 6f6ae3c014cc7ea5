"""Arranging a grid by what trial solves show: how its cells are shared among its axes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from grids import Axis, Grid
from pdesolve.dynamics.factors import Factor
from pdesolve.meshing.axes import pinned
from pdesolve.meshing.planning import Plan

_FEWEST_CELLS, _FEWEST_IF_GRADED, _FEWEST_IF_IDLE = 4, 6, 2
"""A graded axis spends cells near its end. An idle one makes less than this share of the largest error."""
_IDLE = 3e-4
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
    idle, roots = roots**2 < _IDLE * roots.max() ** 2, np.maximum(roots, roots.max() * _COARSEST / _FINEST)
    shares = np.clip(roots / np.exp(np.log(roots).mean()), _COARSEST, _FINEST)
    for k, share, is_idle in zip(free, shares.tolist(), idle.tolist(), strict=True):
        fewest = _FEWEST_IF_GRADED if 1 < axes[k].chart.power < np.inf else _FEWEST_CELLS
        cells = _FEWEST_IF_IDLE if is_idle and fewest == _FEWEST_CELLS else max(round(share * axes[k].cells), fewest)
        axes[k] = pinned(replace(axes[k], cells=cells, pins=()), factors[k])
    return plan.on(mesh.over(Grid(*axes)))


def _is_free(axis: Axis, factor: Factor) -> bool:
    """Whether an axis can have any number of cells."""
    return bool(axis.stretch.foci) and not (axis.discrete or factor.jumps or len(axis.pins) > 1)
