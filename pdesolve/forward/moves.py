"""Dates on which a factor's place on the grid changes: a cash dividend, or a jump of the level that it follows."""

from dataclasses import dataclass

import numpy as np

from grids import Axis
from grids.interpolation import one_sided_weights
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.engine.program import Pause, Phase
from pdesolve.engine.steps import INSIDE
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers
from pdesolve.meshing.planning import Plan

_SMALLEST_JUMP = 1e-8  # of the level: less is only its slope over the instant before


@dataclass(frozen=True)
class Move:
    """Each node of an axis, just before, stands for a place just after, which these nodes and weights interpolate."""

    axis: int
    nodes: Integers
    weights: Array

    def backward(self, values: Array) -> Array:
        lines = values.swapaxes(self.axis, -1)
        return np.asarray((lines[..., self.nodes] * self.weights).sum(axis=-1)).swapaxes(self.axis, -1)

    def forward(self, mass: Array) -> Array:
        lines = mass.swapaxes(self.axis, 0)
        moved = np.zeros(lines.shape)
        np.add.at(moved, self.nodes, np.einsum("ik,i...->ik...", self.weights, lines))
        return moved.swapaxes(self.axis, 0)


def dividends(plan: Plan, knots: Array, due: Integers) -> list[tuple[int, Move]]:
    """The knots, of those that are `due`, at which a share goes ex-dividend, and how it moves then."""
    found = []
    for k, factor in enumerate(plan.dynamics.factors):
        for knot in due.tolist() if factor.dividends else ():
            t, axis = float(knots[knot]), plan.mesh.grid.axes[k]
            if cash := sum(amount for time, amount in factor.dividends if abs(time - t) <= 2 * SAME_TIME):
                found.append((knot, move_to(k, axis, axis.nodes - cash / factor.stretch(t), bool(factor.ridge))))
    return found


def ridge_jumps(plan: Plan, knots: Array, due: Integers) -> list[Pause]:
    """The pauses of a backward march in which an axis follows its ridge to the level that that had just before."""
    found = []
    for k, factor in enumerate(plan.dynamics.factors):
        for knot in due.tolist() if factor.ridge else ():
            t, axis = float(knots[knot]), plan.mesh.grid.axes[k]
            if abs((ratio := float(factor.stretch(t - INSIDE) / factor.stretch(t))) - 1) > _SMALLEST_JUMP:
                move = move_to(k, axis, axis.nodes * ratio, True)
                found.append(Pause(knot, move.backward, move.forward, Phase.BETWEEN))
    return found


def move_to(k: int, axis: Axis, places: Array, kinked: bool) -> Move:
    """The move of axis k to some places. If the values may be `kinked` at its pin, no stencil crosses that."""
    kinks = [place for _, place in axis.pins] if kinked else []
    return Move(k, *one_sided_weights(axis.nodes, np.clip(places, axis.nodes[0], axis.nodes[-1]), kinks))
