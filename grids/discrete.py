"""Axes along which nothing diffuses."""

from typing import Self

import numpy as np

from grids.axis import Axis
from grids.lazy import cached_property
from grids.maps import Array, Chart, Stretch


class DiscreteAxis(Axis):
    """Values of something that stays as it is between dates, or only drifts."""

    discrete = True


class States(DiscreteAxis):
    """The numbers of some states, from 0. There are no more on a finer grid."""

    @classmethod
    def numbered(cls, count: int) -> Self:
        """So many states."""
        return cls(Chart(), Stretch(), (0.0, count - 1.0), count - 1)

    @cached_property
    def nodes(self) -> Array:
        return np.arange(self.cells + 1.0)

    def refined(self, factor: int) -> Self:
        return self
