"""The nodes along one variable."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from grids.lazy import cached_property
from grids.maps import Array, Chart, Points, Stretch

_EASING = 0.05
"""The share of an axis, beside an end or a pin, over which an offset of the nodes eases off."""
_FOLD_CHECK = 4
"""Bending onto several pins may fold the map between nodes. That is looked for on cells so many times finer."""


@dataclass(frozen=True)
class Axis:
    """Nodes that are one smooth map of an even grid. Make one with `uniform`, `stretched` or `logarithmic`.

    `refined` keeps the map, so the error of a difference scheme is a smooth function of the cell
    size, which is what extrapolation needs.

    Examples
    --------
    >>> from grids import Axis
    >>> axis = Axis.uniform(0, 1, 3)
    >>> len(axis), axis.nodes
    (3, array([0. , 0.5, 1. ]))
    """

    chart: Chart
    stretch: Stretch
    ends: tuple[float, float]
    cells: int
    pins: tuple[tuple[int, float], ...] = ()
    """The index and place of each point that a node is bent onto."""
    margins: tuple[int, int] = (0, 0)
    """Further cells beyond the two ends."""
    offset: float = 0.0
    """The share of a cell by which the nodes are moved. It eases off to nothing at the ends and the pins."""
    discrete: ClassVar[bool] = False
    """Whether nothing diffuses along it, so that its nodes are just so many cases."""

    @classmethod
    def uniform(cls, low: float, high: float, nodes: int, *, pins: Sequence[float] = ()) -> Self:
        """Even nodes.

        Parameters
        ----------
        low, high : float
            The first node and the last.
        nodes : int
            How many, at least 3.
        pins : sequence of float
            Points that must be nodes, such as a strike. The axis is bent smoothly onto them.

        Returns
        -------
        Axis

        Raises
        ------
        ValueError
            If the ends are out of order, or a pin is outside them or too near another.

        Examples
        --------
        >>> from grids import Axis
        >>> Axis.uniform(0, 4, 5, pins=[2.2]).nodes.round(2)
        array([0.  , 1.14, 2.2 , 3.14, 4.  ])
        """
        return cls.mapped(Chart(), Stretch(), low, high, nodes).pinned(pins)

    @classmethod
    def stretched(
        cls, low: float, high: float, nodes: int, *, centre: float, width: float, pins: Sequence[float] = ()
    ) -> Self:
        """Nodes that crowd about a point, by a sinh map.

        Parameters
        ----------
        low, high : float
            The first node and the last.
        nodes : int
            How many, at least 3.
        centre : float
            Where the nodes are closest.
        width : float
            The distance from `centre` beyond which cells grow geometrically.
        pins : sequence of float
            Points that must be nodes, such as a strike. The axis is bent smoothly onto them.

        Returns
        -------
        Axis

        Raises
        ------
        ValueError
            If `width` is not above zero, the ends are out of order, or a pin is outside them or too near another.

        Examples
        --------
        >>> from grids import Axis
        >>> Axis.stretched(-4, 4, 5, centre=0, width=1).nodes.round(2)
        array([-4.  , -1.25,  0.  ,  1.25,  4.  ])
        """
        if not (0 < width < math.inf and math.isfinite(centre)):
            raise ValueError(f"centre must be finite and width above zero, not {centre} and {width}.")
        return cls.mapped(Chart(), Stretch(((centre, width),)), low, high, nodes).pinned(pins)

    @classmethod
    def logarithmic(cls, low: float, high: float, nodes: int, *, pins: Sequence[float] = ()) -> Self:
        """Nodes that are even in ln x.

        Parameters
        ----------
        low, high : float
            The first node and the last.
        nodes : int
            How many, at least 3.
        pins : sequence of float
            Points that must be nodes, such as a strike. The axis is bent smoothly onto them.

        Returns
        -------
        Axis

        Raises
        ------
        ValueError
            If `low` is not above zero, the ends are out of order, or a pin is outside them or too near another.

        Examples
        --------
        >>> from grids import Axis
        >>> Axis.logarithmic(1, 100, 3).nodes
        array([  1.,  10., 100.])
        """
        if not low > 0:
            raise ValueError(f"low must be above zero on a logarithmic axis, not {low}.")
        return cls.mapped(Chart(power=math.inf), Stretch(), low, high, nodes).pinned(pins)

    @classmethod
    def mapped(cls, chart: Chart, stretch: Stretch, low: float, high: float, nodes: int) -> Self:
        """Nodes that are even in stretch(chart(x))."""
        if not -math.inf < low < high < math.inf:
            raise ValueError(f"low and high must be finite with low below high, not {low} and {high}.")
        if not (nodes >= 3 and float(nodes).is_integer()):
            raise ValueError(f"nodes must be a whole number, at least 3, not {nodes}.")
        return cls(chart, stretch, (float(low), float(high)), int(nodes) - 1)

    def __len__(self) -> int:
        return self.margins[0] + self.cells + self.margins[1] + 1

    @cached_property
    def nodes(self) -> Array:
        """The coordinates, in increasing order."""
        below, even = self.margins[0], _even_nodes(self.cells, self.margins, len(self._bends))
        nodes: Array = self.at(np.arange(float(len(self)))) if self.offset else self._mapped(*even)
        for index, place in ((0, self.ends[0]), (self.cells, self.ends[1]), *self.pins):
            nodes[below + index] = place
        nodes.setflags(write=False)
        return nodes

    def at(self, index: Points) -> Points:
        """The coordinate at a node number, which may be a fraction."""
        index = index - self.margins[0]
        if self.offset:
            gaps = ((index - fixed) / self.cells for fixed in (0, self.cells, *(pin for pin, _ in self.pins)))
            index = index + self.offset * math.prod(1 - np.exp(-((gap / _EASING) ** 2)) for gap in gaps)
        u = index / self.cells
        return self._mapped(u, _waves(u, len(self._bends)))

    def position(self, x: Points) -> Points:
        """How many cells from the low end x lies, before any bending."""
        start, end = self._span
        return self.cells * (self.stretch(self.chart(x)) - start) / (end - start)

    def pinned(self, points: Sequence[float]) -> Self:
        """This axis, bent so that the nearest node lies on each point."""
        if not all(self.ends[0] <= point <= self.ends[1] for point in points):
            raise ValueError(f"pins must lie from {self.ends[0]} to {self.ends[1]}, not {list(points)}.")
        inner = sorted(set(points) - set(self.ends))
        axis = replace(self, pins=tuple((round(self.position(point)), float(point)) for point in inner))
        distinct = len({0, self.cells, *(index for index, _ in axis.pins)}) == len(inner) + 2
        if not distinct or (len(inner) > 1 and axis._folds()):
            raise ValueError(f"pins {inner} are too near each other or an end: use more nodes.")
        return axis

    def refined(self, factor: int) -> Self:
        """The same map, with smaller cells.

        Parameters
        ----------
        factor : int
            The number of cells that each becomes.

        Returns
        -------
        Axis
            It has all of these nodes, and the same pins.

        Examples
        --------
        >>> from grids import Axis
        >>> Axis.uniform(0, 1, 3).refined(2).nodes
        array([0.  , 0.25, 0.5 , 0.75, 1.  ])
        """
        pins = tuple((index * factor, place) for index, place in self.pins)
        return self._on_this_map(self.cells * factor, pins, (self.margins[0] * factor, self.margins[1] * factor))

    def extended(self, below: int, above: int) -> Self:
        """The same nodes, and more of them beyond the ends."""
        return self._on_this_map(self.cells, self.pins, (self.margins[0] + below, self.margins[1] + above))

    def _mapped(self, u: Points, waves: Sequence[Points]) -> Points:
        start, end = self._span
        place = start + (end - start) * u
        for k, size in enumerate(self._bends):
            place += (end - start) * size * waves[k]
        return self.chart.inverse(self.stretch.inverse(place))

    def _folds(self) -> bool:
        return bool(np.diff(self.refined(_FOLD_CHECK).nodes).min() <= 0)

    def _on_this_map(self, cells: int, pins: tuple[tuple[int, float], ...], margins: tuple[int, int]) -> Self:
        axis = type(self)(self.chart, self.stretch, self.ends, cells, pins, margins, self.offset)
        vars(axis).update(_span=self._span, _bends=self._bends)  # the map is the same, so it is not found again
        return axis

    @cached_property
    def _span(self) -> tuple[float, float]:
        return float(self.stretch(self.chart(self.ends[0]))), float(self.stretch(self.chart(self.ends[1])))

    @cached_property
    def _bends(self) -> list[float]:
        """The sizes of the sine waves that carry nodes onto the pins and leave the ends in place."""
        moves = [(self.position(place) - index) / self.cells for index, place in self.pins]
        angles = [math.pi * index / self.cells for index, _ in self.pins]
        if len(moves) < 2:
            return [move / math.sin(angle) for move, angle in zip(moves, angles, strict=True)]
        waves = np.sin(np.outer(angles, np.arange(1, len(angles) + 1)))
        return list(np.linalg.solve(waves, moves))


def _waves(u: Points, count: int) -> list[Points]:
    """The first sine waves that vanish where u is 0 or 1."""
    return [np.sin(math.pi * (k + 1) * u) for k in range(count)]


@functools.lru_cache(maxsize=64)
def _even_nodes(cells: int, margins: tuple[int, int], waves: int) -> tuple[Array, list[Array]]:
    """The nodes before any map, from 0 at one end to 1 at the other, and some waves on them."""
    u = np.arange(-margins[0], cells + margins[1] + 1) / cells
    return u, _waves(u, waves)
