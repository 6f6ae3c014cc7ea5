"""Where the state is today."""

import functools
from dataclasses import replace

import numpy as np

from grids.interpolation import point_mass
from grids.lazy import cached_property
from pdesolve.dynamics.factors import Report, UnseenBarrier
from pdesolve.engine.march import ForwardMarch
from pdesolve.engine.program import Schedule
from pdesolve.engine.steps import Steps
from pdesolve.forward.moves import move_to
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.meshing.planning import Plan


class Start:
    """The law of the state today, which is a product over the axes of a plan's grid."""

    def __init__(self, plan: Plan) -> None:
        self.masses = [_along_axis(plan, k) for k in range(len(plan.dynamics.factors))]

    @cached_property
    def mass(self) -> Array:
        """The probability on each node."""
        return functools.reduce(np.multiply.outer, self.masses or [np.ones(())])

    def mean(self, values: Array) -> float:
        """Of some values on the grid. That of a solution is today's value."""
        for mass in reversed(self.masses):
            values = values.dot(mass) if values.shape[-1] > 1 else values[..., 0] * mass.sum()
        return float(values)


def _along_axis(plan: Plan, k: int) -> Array:
    factor, nodes = plan.dynamics.factors[k], plan.mesh.grid.axes[k].nodes
    if isinstance(factor.hidden, UnseenBarrier):
        return _exponential(nodes, factor.x0)
    if factor.ridge:  # the values have a kink there, which no stencil may cross
        move = move_to(k, plan.mesh.grid.axes[k], np.array([factor.x0]), True)
        return np.bincount(move.nodes[0], move.weights[0], len(nodes)).astype(float)
    mass = point_mass(nodes, factor.x0)
    return _posterior(plan, factor.hidden, mass) if factor.hidden else mass


def _exponential(nodes: Array, origin: float) -> Array:
    """The law of origin + Exp(1), shared between neighbouring nodes in proportion to nearness."""
    excess = np.maximum(origin - nodes, 0) + np.exp(np.minimum(origin - nodes, 0))
    beyond = -np.diff(excess) / np.diff(nodes)
    return -np.diff(beyond, prepend=1, append=0)


def _posterior(plan: Plan, report: Report, reported: Array) -> Array:
    """The forward equation over the lag, then Bayes' rule."""
    mesh = plan.mesh
    steps = Steps.along(mesh.timeline.between(-report.lag, 0.0), True, [-report.lag], mesh.scheme.damping)
    schedule = Schedule(replace(plan.equation(0.0)[0], discount=()), mesh.grid, mesh.scheme, steps)
    mass = ForwardMarch(schedule, reported).finish().copy()
    mass[0] = 0
    if report.likelihood:
        mass *= report.likelihood(mesh.grid.axes[0].nodes)
    if not abs(mass.sum()) > 1e-250:
        raise InputError(
            "Given firm.x0, surviving the lag and then giving this signal is all but impossible. "
            "Check firm.x0, lag, signal and noise."
        )
    return np.asarray(mass / mass.sum())
