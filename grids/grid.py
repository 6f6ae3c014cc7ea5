"""Products of axes."""

import math
from dataclasses import dataclass

from grids.axis import Axis
from grids.lazy import cached_property
from grids.maps import Array

MOST_VARIABLES = 4


@dataclass(frozen=True, init=False)
class Grid:
    """The nodes on which a problem is solved: a product of axes.

    Parameters
    ----------
    *axes : Axis
        One for each variable: `Grid(x)`, and so on to `Grid(x, y, z, w)`. With none it is a single point.

    Raises
    ------
    ValueError
        If there are more than four, or one is not an Axis.

    Examples
    --------
    >>> from grids import Axis, Grid
    >>> grid = Grid(Axis.uniform(0, 1, 5), Axis.logarithmic(1, 100, 3))
    >>> grid.shape, grid.size
    ((5, 3), 15)
    """

    axes: tuple[Axis, ...]

    def __init__(self, *axes: Axis) -> None:
        if not all(isinstance(axis, Axis) for axis in axes) or sum(not axis.discrete for axis in axes) > MOST_VARIABLES:
            raise ValueError("A Grid takes one to four Axis objects, as in Grid(x) or Grid(x, y).")
        object.__setattr__(self, "axes", axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes on each axis."""
        return tuple(map(len, self.axes))

    @cached_property
    def size(self) -> int:
        """The number of nodes in all."""
        return math.prod(self.shape)

    @cached_property
    def discrete(self) -> int:
        """The number of axes along which nothing diffuses. They come first."""
        return sum(axis.discrete for axis in self.axes)

    @cached_property
    def coordinates(self) -> tuple[Array, ...]:
        """The nodes of each axis, shaped so that they broadcast against each other."""
        count = len(self.axes)
        return tuple(axis.nodes.reshape(*(1,) * k, -1, *(1,) * (count - k - 1)) for k, axis in enumerate(self.axes))

    def refined(self, factor: int) -> "Grid":
        """The same grid, with smaller cells.

        Parameters
        ----------
        factor : int
            The number of cells that each becomes, along each axis.

        Returns
        -------
        Grid

        Examples
        --------
        >>> from grids import Axis, Grid
        >>> Grid(Axis.uniform(0, 1, 5)).refined(2).shape
        (9,)
        """
        return Grid(*(axis.refined(factor) for axis in self.axes))
