"""Difference formulas that are off the marching path. findiff is slow to import, so it is imported late."""

import numpy as np

from grids.grid import Grid
from grids.maps import Array

_FOURTH_ORDER_FROM = 8
"""Nodes. On fewer, findiff has no room for its one-sided stencils of fourth order."""


def differentiate(grid: Grid, values: Array, orders: tuple[int, ...]) -> Array:
    """A derivative at every node, of the given order along each axis.

    Stencils have five points, centred inside and one-sided at the ends, or three on a short axis.
    """
    from findiff import Diff

    for k, (axis, order) in enumerate(zip(grid.axes, orders, strict=True)):
        for _ in range(order):
            values = Diff(k, np.array(axis.nodes), acc=4 if len(axis) >= _FOURTH_ORDER_FROM else 2)(values)
    return values
