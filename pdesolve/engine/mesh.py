"""A grid and a time line together: what one solve runs on."""

import functools
import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grids import Axis, Grid, Timeline
from pdesolve.engine.problem import Problem, forcing_coefficients, moving_axes
from pdesolve.engine.schemes import Scheme
from pdesolve.inputs.errors import InputError

_BYTES_A_NODE = 200
_BYTES_A_SPARSE_NODE = 3000
MOST_STEPS = 5_000_000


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
    effort: tuple[float, float] = (1, 0)
    """The work of a step, in plain node-steps: so much for each node, and so much more."""
    uneven: bool = False
    """Whether some feature falls at another place in its cell on each level, as a free boundary does."""

    @property
    def work(self) -> float:
        """The work of one solve, in node-steps."""
        return self.timeline.steps * (self.effort[0] * self.grid.size + self.effort[1])

    @property
    def fits(self) -> bool:
        """Whether a solve fits in half of this machine's memory."""
        sparse = len(self.grid.axes) == 2 and not self.scheme.split
        needed = self.grid.size * (_BYTES_A_SPARSE_NODE if sparse else _BYTES_A_NODE)
        return needed <= _memory() / 2 and self.timeline.steps <= MOST_STEPS

    def checked(self) -> "Mesh":
        """This mesh, if it fits."""
        if not self.fits:
            raise InputError(f"A grid of {self} is too large for this machine's memory. Use fewer nodes or steps.")
        return self

    def refined(self, space: int, time: int | None = None) -> "Mesh":
        """Cells cut into `space`, and steps into `time`, or as many."""
        grid, timeline = self.grid.refined(space), self.timeline.refined(time or space)
        return Mesh(grid, timeline, self.scheme, self.order, self.room, self.effort, self.uneven)

    def widened(self) -> "Mesh":
        """The same nodes, and a twelfth more beyond each side that is cut off."""
        return replace(self, grid=Grid(*map(_widened, self.grid.axes, self.room)))

    def __str__(self) -> str:
        return f"{' × '.join(map(str, self.grid.shape)) or 1} nodes and {self.timeline.steps} steps"


def effort(problem: Problem, scheme: Scheme, *, stepwise: bool = False) -> tuple[float, float]:
    """Roughly what a step costs beyond the compiled kernel, so that a budget bounds the time taken."""
    per_node = 1 if scheme.split or len(problem.drift) < 2 else 60
    if any(problem.jumps):
        return 8 * per_node, 12_000
    if moving_axes(problem):
        return 3 * per_node**2, 10_000
    if stepwise or not all(f.steady for f in forcing_coefficients(problem)):
        return 1.5 * per_node, 8_000
    return per_node, 10


def _widened(axis: Axis, room: tuple[float, float]) -> Axis:
    cells = math.ceil(axis.cells / 12)
    lowest, highest = axis.at(np.array([-cells, len(axis) - 1 + cells]))
    return axis.extended(cells * bool(lowest > room[0]), cells * bool(highest < room[1]))


@functools.cache
def _memory() -> float:
    sysconf: Any = getattr(os, "sysconf", None)
    return float(sysconf("SC_PAGE_SIZE") * sysconf("SC_PHYS_PAGES")) if sysconf else 16e9
