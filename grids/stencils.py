"""Difference formulas that are off the marching path. findiff is slow to import, so it is imported late."""

from typing import Any

import numpy as np

from grids.grid import Grid
from grids.maps import Array


def differentiate(grid: Grid, values: Array, orders: tuple[int, ...]) -> Array:
    """A derivative at every node, of the given order along each axis.

    Stencils have five points, centred inside and one-sided at the ends, or three on a short axis.
    """
    from findiff import Diff

    for k, (axis, order) in enumerate(zip(grid.axes, orders, strict=True)):
        for _ in range(order):
            values = Diff(k, np.array(axis.nodes), acc=4 if len(axis) >= 8 else 2)(values)
    return values


def central_differences(size: int) -> tuple[Any, Any]:
    """Sparse (u₊ − u₋) / 2 and u₊ − 2u + u₋ on `size` nodes, with zeros beyond the ends."""
    from findiff import Diff

    padded = (size + 4,)
    first, second = (Diff(0, 1.0) ** order for order in (1, 2))
    return first.matrix(padded).tocsr()[2:-2, 2:-2], second.matrix(padded).tocsr()[2:-2, 2:-2]
