"""Local polynomial interpolation."""

import bisect
import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from grids.grid import Grid
from grids.maps import Array

POINTS = 8
"""Nodes in a stencil: the error is of order eight, far below that of the schemes."""

_MOST_MAGNIFICATION = 10
"""The largest sum of absolute weights. Eight even nodes reach 6.9, in their end cells."""

Indices = NDArray[np.intp]


def window(nodes: Array, x: Array, points: int) -> Indices:
    """For each x, the indices of the `points` nodes about it."""
    start = np.minimum(np.maximum(nodes.searchsorted(x) - points // 2, 0), len(nodes) - points)
    return np.asarray(start[:, None] + np.arange(points))


def lagrange(stencils: Array, x: Array) -> Array:
    """The weights that interpolate each row of `stencils` at its x."""
    own = np.eye(stencils.shape[1], dtype=bool)
    gaps = np.where(own, 1.0, stencils[:, :, None] - stencils[:, None, :])
    factors = (x[:, None] - stencils)[:, None, :] / gaps
    return np.asarray(np.where(own, 1.0, factors).prod(axis=2))


@functools.cache
def even_polynomials(points: int, slope: bool) -> Array:
    """For each of some nodes at unit distances about 0, its weight in the value at x or in the slope there.

    Each is a row of coefficients, by falling power of x.
    """
    nodes = np.arange(points) - (points - 1) / 2
    others = [np.delete(nodes, k) for k in range(points)]
    rows = [np.poly(roots) / np.prod(x - roots) for x, roots in zip(nodes, others, strict=True)]
    return np.array([np.polyder(row, int(slope)) for row in rows])


def weights(nodes: Array, x: Array) -> tuple[Indices, Array]:
    """For each x, the nodes that it reads and their weights."""
    indices = window(nodes, x, min(POINTS, len(nodes)))
    found = lagrange(nodes[indices], x)
    # Where cells grow fast, a long stencil magnifies every error. Shorten it there.
    for points in range(indices.shape[1] - 2, 1, -2):
        wild = np.abs(found).sum(axis=1) > _MOST_MAGNIFICATION
        if not wild.any():
            break
        indices[wild, :points] = window(nodes, x[wild], points)
        found[wild] = 0
        found[wild, :points] = lagrange(nodes[indices[wild, :points]], x[wild])
    return indices, found


def one_sided_weights(nodes: Array, x: Array, kinks: Sequence[float]) -> tuple[Indices, Array]:
    """The same with no stencil across the node nearest to a kink, unless that is too near an end."""
    at = int(np.abs(nodes - kinks[0]).argmin()) if len(kinks) else 0
    if not POINTS <= at < len(nodes) - POINTS:
        return one_sided_weights(nodes, x, kinks[1:]) if len(kinks) else weights(nodes, x)
    below = (x <= nodes[at])[:, None]
    left, lower = weights(nodes[: at + 1], np.minimum(x, nodes[at]))
    right, upper = one_sided_weights(nodes[at:], np.maximum(x, nodes[at]), kinks[1:])
    return np.where(below, left, right + at), np.where(below, lower, upper)


def point_mass(nodes: Array, x: float) -> Array:
    """The weight of every node in the value at x."""
    mass, nearest = np.zeros(len(nodes)), min(bisect.bisect_left(nodes.data, x), len(nodes) - 1)
    if nodes[nearest] == x:
        mass[nearest] = 1
    else:
        indices, found = weights(nodes, np.array([x]))
        np.add.at(mass, indices[0], found[0])
    return mass


def interpolate(grid: Grid, values: Array, point: Sequence[Array], kinks: Sequence[float] = ()) -> Array:
    """Values at points given as one flat array of coordinates for each axis. A line may have `kinks`, in order."""
    stencils = [one_sided_weights(axis.nodes, x, kinks) for axis, x in zip(grid.axes, point, strict=True)]
    count = len(grid.axes)
    nearby = values[
        tuple(
            np.expand_dims(nodes, (*range(1, k + 1), *range(k + 2, count + 1))) for k, (nodes, _) in enumerate(stencils)
        )
    ]
    for _, found in stencils:
        nearby = np.einsum("pi...,pi->p...", nearby, found)
    return nearby


def resample(values: Array, source: Grid, target: Grid) -> Array:
    """Values on the nodes of another grid over the same domain."""
    for k, (old, new) in enumerate(zip(source.axes, target.axes, strict=True)):
        indices, found = weights(old.nodes, new.nodes)
        moved = np.moveaxis(values, k, -1)
        terms = (moved[..., i] * weight for i, weight in zip(indices.T, found.T, strict=True))
        values = np.moveaxis(functools.reduce(np.add, terms), -1, k)
    return values
