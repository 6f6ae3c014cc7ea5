"""What a march is to do, and how that becomes the arrays of the kernel, a batch of steps at a time."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.engine.bands import Bands
from pdesolve.engine.equation import Equation
from pdesolve.engine.schemes import Scheme
from pdesolve.engine.steps import Steps
from pdesolve.engine.tables import Table, plane_shape
from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout
from pdesolve.kernels.layout import PLAIN, Integers, Program

Decay = Callable[[Array], Array]
"""The integral of a discount rate that depends on time alone. It is applied exactly, and needs no Dirichlet side."""

_LONGEST_BATCH = 10_000_000  # node-steps, some 50 ms: Ctrl-C is heard between calls of the kernel
_LARGEST_TABLE = 400_000  # numbers: a table that changes at every step should stay in the last cache
_ZEROS = np.zeros((1, 1, 1))


class Actions(NamedTuple):
    """One kind of action at some knots of the steps, with a row of amounts for each. A record has no amounts."""

    kind: int
    knots: Integers
    amounts: Table | None
    smoothing: int = PLAIN
    late: bool = False
    """Whether they come after a pause at their knot."""


class Pause(NamedTuple):
    """At a knot, Python replaces the values by `update(values)`."""

    knot: int
    update: Callable[[Array], Array]
    transposed: Callable[[Array], Array] | None = None
    """The transpose of a linear update, which a reversed march needs."""


class Source(NamedTuple):
    table: Table
    rows: Integers
    """For each step."""


class Bounds(NamedTuple):
    """The lower and the upper bound, with each step's row and sides as `kernels/layout.py` defines them."""

    tables: tuple[Table | None, Table | None]
    rows: Integers
    sides: Integers


class Batch(NamedTuple):
    """Some steps and actions for one call of the kernel, and the pauses that follow them."""

    steps: slice
    actions: slice
    pauses: Sequence[Pause] = ()


class Placed(NamedTuple):
    """Where some rows of a group of actions lie among a program's amounts."""

    group: int
    part: slice
    place: slice
    shape: tuple[int, ...]


@dataclass(eq=False)
class Schedule:
    """Everything that one march does. At one knot, actions come in the order of their groups."""

    equation: Equation
    grid: Grid
    scheme: Scheme
    steps: Steps
    forward: bool = False
    decay: Decay | None = None
    actions: Sequence[Actions] = ()
    pauses: Sequence[Pause] = ()
    source: Source | None = None
    bounds: Bounds | None = None

    def batches(self, longest: int | None = None) -> list[Batch]:
        """The march in parts of at most `longest` steps, or else of as many as suit the memory."""
        order, total, longest = self._order, self.steps.count, longest or self.longest_batch
        if total <= longest and not self.pauses:
            return [Batch(slice(0, total), slice(0, len(order)))]
        positions = self.steps.positions.tolist()
        due_at = [positions[knot] for knot, *_ in order]
        # A cut is a step, the actions before it, and perhaps a knot at which to pause.
        cuts = [(k, bisect_left(due_at, k), -1) for k in range(longest, total, longest)]
        knots = {pause.knot for pause in self.pauses}
        cuts += [(positions[knot], bisect_left(order, (knot, True)), knot) for knot in knots]
        edges = [(0, 0, -1), *sorted(cuts), (total, len(order), -1)]
        return [
            Batch(slice(first, last), slice(done, due), [pause for pause in self.pauses if pause.knot == knot])
            for (first, done, _), (last, due, knot) in pairwise(edges)
        ]

    def program(self, batch: Batch, bands: Bands) -> tuple[Program, list[Placed]]:
        """The arrays of a batch."""
        steps, part = self.steps, batch.steps
        count = part.stop - part.start
        indices, sizes = np.zeros((6, count), dtype=np.int64), np.empty((3, count))
        indices[layout.DAMPED], sizes[0] = steps.halves[part], steps.lengths[part]
        sizes[1:] = self._fading[:, part] if self.decay else 1.0
        tables, indices[layout.FIRST_BANDS], indices[layout.SECOND_BANDS] = bands.over(part)
        source, bounds = _ZEROS, [_ZEROS, _ZEROS]
        if self.source and count:
            rows = self.source.rows[part]
            source, indices[layout.SOURCE_ROW] = _plain(self.source.table.rows(self.source_part(part))), rows - rows[0]
        if self.bounds and (moments := self.bound_part(part)):
            bounds = [_plain(table.rows(moments)) if table else _ZEROS for table in self.bounds.tables]
            indices[layout.BOUND_ROW] = self.bounds.rows[part] - moments.start
            indices[layout.SIDES] = self.bounds.sides[part]
        actions, amounts, placed = self._actions(batch)
        numbers = self.scheme.numbers
        return Program(
            numbers, int(self.forward), sizes, indices, tables, source, (bounds[0], bounds[1]), actions, amounts
        ), placed

    def source_part(self, steps: slice) -> slice:
        """The rows of the source that some steps read."""
        assert self.source
        return slice(self.source.rows[steps.start], self.source.rows[steps.stop - 1] + 1)

    def bound_part(self, steps: slice) -> slice | None:
        """The rows of the bounds that some steps read."""
        assert self.bounds
        rows = self.bounds.rows[steps][self.bounds.sides[steps] > 0]
        return slice(rows[0], rows[-1] + 2) if len(rows) else None

    def exponents(self, decay: Decay) -> Array:
        """The integral of a known discount rate over each step."""
        integrals = decay(np.concatenate([self.steps.starts, self.steps.ends]))
        change = integrals[self.steps.count :] - integrals[: self.steps.count]
        return change if self.forward else -change

    @cached_property
    def _fading(self) -> Array:
        """For each step, the factor by which the decay shrinks values, and its mean over the step."""
        assert self.decay
        exponents = 1e-300 - self.exponents(self.decay)
        return np.array([np.exp(exponents), np.expm1(exponents) / exponents])

    @property
    def longest_batch(self) -> int:
        """The most steps whose tables stay small."""
        size = self.grid.size
        if self.bounds or (self.source and self.source.rows[-1:].sum() > len(self.steps.knots)):
            return max(_LARGEST_TABLE // size, 1)
        if any(self.equation.moving):
            # Bands of one axis alone are small, but that is not known before they are built.
            return max(_LARGEST_TABLE // (4 * (size if self.equation.coupled else max(self.grid.shape, default=1))), 1)
        return max((_LONGEST_BATCH if len(self.grid.axes) == 2 else _LONGEST_BATCH // 5) // size, 1)

    @cached_property
    def _order(self) -> list[tuple[int, bool, int, int]]:
        """For all actions in order: the knot, whether it is late, the group, and the row in the group."""
        return sorted([
            (knot, group.late, number, row)
            for number, group in enumerate(self.actions)
            for row, knot in enumerate(group.knots.tolist())
        ])  # fmt: skip

    def _actions(self, batch: Batch) -> tuple[Integers, Array, list[Placed]]:
        """A batch's table of actions, their amounts end to end, and the place of each group among those."""
        due = self._order[batch.actions]
        firsts = {number: row for _, _, number, row in reversed(due)}
        lasts = {number: row for _, _, number, row in due}
        given, placed, columns, used = [], [], {}, 0
        for number in sorted(firsts):
            group, part = self.actions[number], slice(firsts[number], lasts[number] + 1)
            block = group.amounts.rows(part) if group.amounts else None
            height, width = plane_shape(self.grid) if block is None else block.shape[1:]
            count, size, strides = part.stop - part.start, height * width, (width if height > 1 else 0, int(width > 1))
            columns[number] = used - part.start * size, size, (group.kind, group.smoothing, *strides)
            placed.append(Placed(number, part, slice(used, used + count * size), (count, height, width)))
            if block is not None:
                given.append((placed[-1], block))
            used += count * size
        amounts = np.empty(used)
        for (_, _, place, shape), block in given:
            amounts[place].reshape(shape)[...] = block
        positions = self.steps.positions.tolist()
        table: list[int] = []
        for knot, _, number, row in due:
            origin, size, alike = columns[number]
            table += (positions[knot] - batch.steps.start, origin + row * size, *alike)
        return np.array(table, dtype=np.int64).reshape(-1, 6), amounts, placed


def _plain(table: Array) -> Array:
    """As the kernel wants it."""
    return table if table.flags.c_contiguous and table.flags.writeable else table.copy()
