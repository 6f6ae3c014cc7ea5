"""A grid and a time line together: what one solve runs on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from grids import Axis, Grid, Timeline
from grids.lazy import cached_property
from pdesolve.engine.equation import Equation
from pdesolve.engine.schemes import Scheme
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.machine import memory
from pdesolve.refinement.extrapolation import Series

_BYTES_A_NODE, _BYTES_A_BOUNDED_NODE, _BYTES_A_SPARSE_NODE = 200, 600, 3000  # measured peaks
_ALWAYS_FITS = 20e6  # bytes: too few to be worth asking the machine
_SPARSE_STEP = 60.0
_WIDENING = 1 / 12
_GOLDEN = (math.sqrt(5) - 1) / 2  # whose multiples spread most evenly over a cell
MOST_STEPS = 5_000_000
CLOSED = (math.inf, -math.inf)
"""The room of an axis that cannot be widened."""


class Effort(NamedTuple):
    """The work of a step, in plain node-steps."""

    per_node: float = 1
    per_step: float = 0

    def of(self, nodes: float) -> float:
        """That of one step on so many nodes."""
        return self.per_node * nodes + self.per_step

    def plus(self, other: "Effort") -> "Effort":
        """That of both."""
        return Effort(self.per_node + other.per_node, self.per_step + other.per_step)

    def times(self, factor: float) -> "Effort":
        """That of so many such steps."""
        return Effort(factor * self.per_node, factor * self.per_step)


_PLAIN_STEP = Effort()


@dataclass(frozen=True)
class Mesh:
    grid: Grid
    timeline: Timeline
    scheme: Scheme
    order: float = 2
    """The lowest power of the cell size in the error, when space and time are refined together.
    The next come in whole steps, or in halves if this is one."""
    room: tuple[tuple[float, float], ...] = ()
    """How far each axis may be widened. A side that is not cut off has its own end here."""
    effort: Effort = _PLAIN_STEP
    irregular: bool = False
    """Whether the error is no power series, as when a free boundary falls elsewhere in its cell on each level."""
    staggered: bool = False
    """Whether each level of a line has its nodes moved along. A free boundary that stood still at the same share of
    its cell on them all would show no noise. On a plane it crosses many cells, and needs no such help."""
    corner: float | None = None
    """The power that a corner adds, if there is one. It is infinite if it is not known."""
    timeless: bool = False
    """Whether the result is the same for any steps, as a stationary one is. They are then not refined."""
    level: int = 1
    """How many times finer it is than the first mesh."""
    parts: tuple[tuple[int, ...], ...] = ()
    """The axes of each part, if the grid is solved in independent parts."""

    @cached_property
    def nodes(self) -> int:
        """The number of nodes that are solved for."""
        return sum(math.prod(self.grid.shape[k] for k in part) for part in self.parts) or self.grid.size

    @property
    def series(self) -> Series:
        """The form of the error."""
        return Series(self.order, self.irregular, self.corner)

    @property
    def dimensions(self) -> int:
        """The number of axes along which the state diffuses."""
        return len(self.grid.axes) - self.grid.discrete

    @property
    def work(self) -> float:
        """The work of one solve, in node-steps."""
        return self.timeline.steps * self.effort.of(self.nodes)

    @property
    def fits(self) -> bool:
        """Whether a solve fits in half of the memory that this process may use."""
        axes = self.dimensions
        each = _BYTES_A_BOUNDED_NODE if self.irregular else _BYTES_A_NODE
        needed = self.nodes * (each if self.scheme.split or axes < 2 else _BYTES_A_SPARSE_NODE * 10 ** (axes - 2))
        return (needed <= _ALWAYS_FITS or needed <= memory() / 2) and self.timeline.steps <= MOST_STEPS

    def checked(self) -> "Mesh":
        """This mesh, if it fits."""
        if not self.fits:
            raise InputError(f"A grid of {self} is too large for this machine's memory. Use fewer nodes or steps.")
        return self

    def refined(self, space: int, time: int | None = None) -> "Mesh":
        """Cells cut into `space`, and steps into `time`, or as many."""
        grid, timeline = self.grid.refined(space), self.timeline.refined(1 if self.timeless else time or space)
        return replace(self, grid=grid, timeline=timeline, level=self.level * space)

    def at_level(self, level: int) -> "Mesh":
        """That of one level of a refinement.

        A stagger in proportion to the level would leave some place at the same share of its cell on every level.
        """
        fine, offset = self.refined(level), math.remainder(level**3 * _GOLDEN, 1)
        if not (self.staggered and self.irregular and self.dimensions == 1):
            return fine
        return fine.over(Grid(*(axis if axis.discrete else replace(axis, offset=offset) for axis in fine.grid.axes)))

    def over(self, grid: Grid) -> "Mesh":
        """The same steps on another grid."""
        return replace(self, grid=grid)

    def dearer(self, factor: float) -> "Mesh":
        """The same, for work that takes so many solves on each level."""
        return replace(self, effort=self.effort.times(factor))

    def widened(self) -> "Mesh":
        """The same steps on a wider grid."""
        return self.over(widened(self.grid, self.room))

    def __str__(self) -> str:
        return f"{' × '.join(map(str, self.grid.shape)) or 1} nodes and {self.timeline.steps} steps"


def effort(equation: Equation, scheme: Scheme, *, bounded: bool = False, calls_python: bool = False) -> Effort:
    """Roughly what a step costs, from timings of each kind, so that a budget bounds the time taken."""
    axes = len(equation.motions)
    line = axes < 2
    per_node = max(axes / 2, 1.0) if scheme.split or line else _SPARSE_STEP ** (axes - 1)
    if equation.has_jumps:
        return Effort(8 * per_node, 12_000)
    if any(equation.moving):
        return Effort(3 * per_node * (1 if scheme.split or line else _SPARSE_STEP) + 2 * bounded, 10_000)
    return Effort(per_node * (1 + 0.5 * calls_python) + (2 if line else 1) * bounded, 8_000 if calls_python else 10)


def widened(grid: Grid, room: Iterable[tuple[float, float]]) -> Grid:
    """The same nodes, and a twelfth more beyond each side that is cut off."""
    return Grid(*map(_widened, grid.axes, room))


def _widened(axis: Axis, room: tuple[float, float]) -> Axis:
    if room == CLOSED:
        return axis
    cells = math.ceil(axis.cells * _WIDENING - 1e-9)
    if room == (-math.inf, math.inf):
        return axis.extended(cells, cells)
    lowest, highest = axis.at(np.array([-cells, len(axis) - 1 + cells], dtype=float)).tolist()
    return axis.extended(cells * (lowest > room[0]), cells * (highest < room[1]))
