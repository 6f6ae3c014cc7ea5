"""Where values rest on a bound, and where between two nodes they leave it."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from grids import Grid
from pdesolve.engine.tables import UNBOUNDED
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers

_SMOOTH_NODES = 6  # through which a gap is continued back to its least
_CLOSED = 1e-13  # a gap that is only rounding
_IN_CONTACT = 1e-9
LEAST_CONTACT_ERROR = 1e-11
"""A bound is read a moment after its date, and the steps leave their rounding in a value that rests on it."""
_SMOOTH_CONTACT = 0.75  # cells from a parabola's root to its vertex; on a grid, smooth contact leaves up to a half
_CONTACT, _CONTACT_A_YEAR = 1e-8, 1e-5  # a value this near its bound, relative to its size, rests on it


def in_contact(gaps: Array, values: Array, steps: Array | float = 1.0) -> Array:
    """The gaps between some values and their bound, with 0 where they rest on it.

    In the short `steps` before a maturity at the bound's own price, even a free value is very near it.
    """
    near = np.clip(_CONTACT_A_YEAR * steps, LEAST_CONTACT_ERROR, _CONTACT)
    return np.where(gaps < near * np.maximum(np.abs(values), 1), 0, gaps)


def contacts(nodes: Array, lines: Array, *, smooth: bool) -> tuple[Integers, Integers, Integers, Array]:
    """Where the gaps on some lines close: each time the line, its last node in contact, the way out, and the place."""
    used = lines <= (0 if smooth else _CLOSED)
    line, i = np.nonzero(used[:, 2:-1] != used[:, 1:-2])  # an end node alone shows only where the axis was cut off
    inner, way = np.where(used[line, i + 1], i + 1, i + 2), np.where(used[line, i + 1], 1, -1)
    near, far = lines[line, inner], lines[line, inner + way]
    if smooth:
        return line, inner, way, np.where(far < UNBOUNDED / 2, _parting(nodes, lines[line], inner, way), nodes[inner])
    share = np.where(far < UNBOUNDED / 2, near / (near - far), 0)
    return line, inner, way, nodes[inner] + (nodes[inner + way] - nodes[inner]) * share


class Resting(NamedTuple):
    """A boundary at which stationary values on a line leave their bound."""

    place: float
    node: float
    """The last one in contact."""
    error: float
    """That of the boundary's being moved to the node. Levels that share the node all have it, and so hide it."""


def resting_boundaries(nodes: Array, values: Array, bound: Array) -> list[Resting]:
    """Where stationary values on a line leave a bound.

    The values are continued from the free side, and the bound from the other, since it may have a kink nearby. The
    boundary is where their gap is least, and the error is how far that dips below 0.
    """
    bound, gaps, found = bound + 0 * values, np.abs(values - bound), []
    _, inners, ways, roughly = contacts(nodes, np.where(gaps < _CLOSED, 0, gaps)[None], smooth=True)
    for inner, way, place in zip(inners.tolist(), ways.tolist(), roughly.tolist(), strict=True):
        free, held = (inner + side * np.arange(_SMOOTH_NODES) for side in (way, -way))
        held, node, error = held[(held >= 0) & (held < len(nodes))], float(nodes[inner]), 0.0
        if gaps.take(free, mode="clip").max() < _IN_CONTACT:  # the values only fade into the bound
            continue
        if 0 <= free[-1] < len(nodes) and gaps[free[1:]].min() > 0 and gaps[[*free, *held]].max() < UNBOUNDED / 2:
            span = nodes[free[[0, -1]]]
            gap = Polynomial.fit(nodes[free], values[free], len(free) - 1, span)
            gap -= Polynomial.fit(nodes[held], bound[held], len(held) - 1, span)
            turns: list[complex] = gap.deriv().roots().tolist()
            vertex = min(turns, key=lambda turn: abs(turn - node)).real
            if abs(vertex - node) < abs(nodes[inner + way] - node):  # else the contact is at a kink of the bound
                place, error = vertex, float(abs(gap(vertex)))
        found.append(Resting(place, node, error))
    return found


def _parting(nodes: Array, lines: Array, inner: Integers, way: Integers) -> Array:
    """Where the value leaves its bound, from the parabola through the gaps on the three next nodes.

    That is its vertex where the contact is smooth, and its root at a kink. A boundary that moves quickly is
    between the two, and the estimate passes from one to the other without a jump.
    """
    beyond = np.clip(inner[:, None] + way[:, None] * np.arange(1, 4), 0, len(nodes) - 1)
    x, gaps = np.abs(nodes[beyond] - nodes[inner, None]), np.take_along_axis(lines, beyond, axis=1)
    with np.errstate(all="ignore"):
        cell, slopes = x[:, 0], np.diff(gaps) / np.diff(x)
        bend = np.diff(slopes)[:, 0] / (x[:, 2] - cell)
        slope = slopes[:, 0] - bend * (x[:, 1] - cell)
        at_root = np.sqrt(np.maximum(slope**2 - 4 * bend * gaps[:, 0], 0))
        to_root = np.where(at_root > 0, 2 * gaps[:, 0] / (slope + at_root), slope / (2 * bend))
        to_vertex = at_root / (2 * np.maximum(bend, 0))
        found = cell - to_root - np.minimum(to_vertex, (_SMOOTH_CONTACT * cell) ** 2 / to_vertex)
    return np.asarray(nodes[inner] + way * np.where(np.abs(found) <= 2 * cell, found, 0))


def contact_error(grid: Grid, gaps: Array, point: Sequence[Array], travel: Sequence[Array | float]) -> Array:
    """For each point that rests on a bound, how far from it a finer grid might find the value.

    While a point is in contact, every level gives the bound itself, and their agreement says nothing. But the true
    boundary is within a stride or two of the grid's, so the largest gap within two strides bounds the error. A stride
    is a cell, or the state's `travel` along that axis in a step if that is more.
    """
    if not grid.axes:
        return np.full(1, LEAST_CONTACT_ERROR if abs(gaps) < _IN_CONTACT else 0.0)
    sizes = np.abs(np.broadcast_to(gaps, grid.shape))
    nearest = [np.abs(axis.nodes - x[:, None]).argmin(axis=1) for axis, x in zip(grid.axes, point, strict=True)]
    found = np.full(len(point[0]), LEAST_CONTACT_ERROR)
    for k, distance in itertools.product(range(len(grid.axes)), (-2, -1, 1, 2)):
        if not grid.axes[k].discrete:
            stride = np.maximum(abs(travel[k]) // np.gradient(grid.axes[k].nodes)[nearest[k]], 1).astype(int)
            node = np.clip(nearest[k] + distance * stride, 0, grid.shape[k] - 1)
            beside = sizes[(*nearest[:k], node, *nearest[k + 1 :])]
            found = np.maximum(found, np.where(beside < UNBOUNDED / 2, beside, 0) / distance**2)
    return np.where(sizes[tuple(nearest)] < _IN_CONTACT, found, 0.0)
