"""Dates on which a factor's place on the grid changes: a cash dividend, or a jump of the level that it follows."""

from dataclasses import dataclass

import numpy as np

from grids import Axis
from grids.interpolation import POINTS, weights
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.engine.program import Pause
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


def pauses(plan: Plan, knots: Array, due: Integers, *, forward: bool = False) -> list[Pause]:
    """The moves at those of the knots that are `due`."""
    found = []
    for k, factor in enumerate(plan.dynamics.factors):
        if not (factor.drops or factor.frame):
            continue
        axis = plan.mesh.grid.axes[k]
        for knot, t in zip(due.tolist(), knots[due].tolist(), strict=True):
            cash = sum(amount for time, amount in factor.drops if abs(time - t) <= 2 * SAME_TIME)
            before, after = float(factor.stretch(t - INSIDE)), float(factor.stretch(t))
            if cash or abs(before / after - 1) > _SMALLEST_JUMP:
                move = Move(k, *_interpolation(axis, (axis.nodes * before - cash) / after, bool(factor.frame)))
                found.append(Pause(knot, move.forward) if forward else Pause(knot, move.backward, move.forward))
    return found


def _interpolation(axis: Axis, places: Array, kinked: bool) -> tuple[Integers, Array]:
    """If the values may be `kinked` at the axis's pin, no stencil crosses it."""
    nodes = axis.nodes
    places = np.clip(places, nodes[0], nodes[-1])
    pin = axis.margins[0] + axis.pins[0][0] if kinked and axis.pins else 0
    if not POINTS <= pin < len(nodes) - POINTS:
        return weights(nodes, places)
    below = places <= nodes[pin]
    (left, lower), (right, upper) = weights(nodes[: pin + 1], places[below]), weights(nodes[pin:], places[~below])
    return np.concatenate([left, right + pin]), np.concatenate([lower, upper])
