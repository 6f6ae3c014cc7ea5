"""Smooth increasing maps between a coordinate x and the coordinate in which nodes are even."""

# numpy's stubs say that a function of one float gives anything.
# mypy: warn-return-any=False

import functools
import operator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from grids.lazy import cached_property

Array = NDArray[np.float64]
Points = TypeVar("Points", float, Array)
"""One coordinate, or an array of them."""

_TABULATED = np.sinh(np.arange(-100, 100, 0.25))
"""Distances from a focus, in its widths. From one to the next the slope of its term changes by 28% at most."""
_NEWTON_STEPS = 4
"""Interpolation in such a table is right to two digits, and each step doubles them."""


@dataclass(frozen=True)
class Chart:
    """y = (x − origin)^(1/power), or ln(x − origin) for an infinite power.

    Nodes that are even in y crowd towards the origin.
    """

    origin: float = 0.0
    power: float = 1.0

    def __call__(self, x: Points) -> Points:
        if self.power == np.inf:
            return np.log(x - self.origin)
        return x - self.origin if self.power == 1 else (x - self.origin) ** (1 / self.power)

    def inverse(self, y: Points) -> Points:
        if self.power == np.inf:
            return self.origin + np.exp(y)
        x = y if self.power == 1 else np.sign(y) * np.abs(y) ** self.power
        return self.origin + x if self.origin else x


@dataclass(frozen=True)
class Stretch:
    """s = Σ asinh((y − centre) / width) over the foci, or s = y if there is none.

    Nodes that are even in s are close within a width of each centre, and spread geometrically beyond.
    """

    foci: tuple[tuple[float, float], ...] = ()

    def __call__(self, y: Points) -> Points:
        terms = [np.arcsinh((y - centre) / width) for centre, width in self.foci]
        return functools.reduce(operator.add, terms) if terms else y

    def inverse(self, s: Points) -> Points:
        if not self.foci:
            return s
        if len(self.foci) == 1:
            centre, width = self.foci[0]
            return centre + width * np.sinh(s)
        y = np.interp(s, *self._table)
        for _ in range(_NEWTON_STEPS):
            y = y - (self(y) - s) / sum(1 / np.hypot(y - centre, width) for centre, width in self.foci)
        return y

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Values of s in order, and of y."""
        y = np.sort(np.concatenate([centre + width * _TABULATED for centre, width in self.foci]))
        return self(y), y
