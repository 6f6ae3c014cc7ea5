"""What a march is to do, and how that becomes the arrays of the kernel, a batch of steps at a time."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.engine.bands import Bands
from pdesolve.engine.equation import Equation
from pdesolve.engine.memory import NO_TABLE, flat, strides_of
from pdesolve.engine.schemes import Scheme
from pdesolve.engine.sides import dirichlet_mask
from pdesolve.engine.steps import Steps
from pdesolve.engine.tables import Table
from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout
from pdesolve.kernels.layout import MOST_AXES, PLAIN, Integers, Program

Decay = Callable[[Array], Array]
"""The integral of a discount rate that depends on time alone. It is applied exactly, and needs no Dirichlet side."""

_LONGEST_BATCH = 10_000_000  # node-steps, some 50 ms: Ctrl-C is heard between calls of the kernel
_DEARER_ON_A_LINE = 5
_LARGEST_TABLE = 400_000  # numbers: a table that changes at every step should stay in the last cache


class Phase(IntEnum):
    """The order of what is done at one knot, going back in time."""

    JUST_AFTER = 0
    """A pause for what happens once the date's business is done."""
    ON_THE_DATE = 1
    BETWEEN = 2
    """A pause."""
    JUST_BEFORE = 3


class Actions(NamedTuple):
    """One kind of action at some knots of the steps, with a row of amounts for each. A record has no amounts."""

    kind: int
    knots: Integers
    amounts: Table | None
    smoothing: int = PLAIN
    phase: Phase = Phase.ON_THE_DATE


class Pause(NamedTuple):
    """At a knot, Python replaces the values by `update(values)`."""

    knot: int
    update: Callable[[Array], Array]
    transposed: Callable[[Array], Array] | None = None
    """The transpose of a linear update, which a reversed march needs."""
    phase: Phase = Phase.BETWEEN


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


class Packed(NamedTuple):
    """A batch as the kernel takes it, and the shapes that were flattened for that."""

    program: Program
    placed: list[Placed]
    source_shape: tuple[int, ...]
    bound_shapes: list[tuple[int, ...]]


@dataclass(eq=False)
class Schedule:
    """Everything that one march does. Within one phase of one knot, actions come in the order of their groups."""

    equation: Equation
    grid: Grid
    scheme: Scheme
    steps: Steps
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
        positions, pauses = self.steps.positions.tolist(), dict[tuple[int, int], list[Pause]]()
        for pause in self.pauses:
            pauses.setdefault((pause.knot, pause.phase), []).append(pause)
        due_at = [positions[knot] for knot, *_ in order]
        # A cut is a step, the actions before it, and perhaps when to pause.
        cuts = [(k, bisect_left(due_at, k), (-1, 0)) for k in range(longest, total, longest)]
        cuts += [(positions[when[0]], bisect_left(order, when), when) for when in pauses]
        edges = [(0, 0, (-1, 0)), *sorted(cuts), (total, len(order), (-1, 0))]
        return [
            Batch(slice(first, last), slice(done, due), pauses.get(when, ()))
            for (first, done, _), (last, due, when) in pairwise(edges)
        ]

    def packed(self, batch: Batch, bands: Bands) -> Packed:
        """The arrays of a batch."""
        steps, part = self.steps, batch.steps
        count = part.stop - part.start
        indices, sizes = np.zeros((count, layout.BAND_ROWS + MOST_AXES), dtype=np.int64), np.empty((3, count))
        indices[:, layout.DAMPED], sizes[0] = steps.halves[part], steps.lengths[part]
        sizes[1:] = self._discount_factors[:, part] if self.decay else 1.0
        operator = bands.over(part, indices[:, layout.BAND_ROWS :])
        source = None
        bounds: list[Array | None] = [None, None]
        if self.source and count:
            rows = self.source.rows[part]
            source, indices[:, layout.SOURCE_ROW] = self.source.table.rows(self.source_part(part)), rows - rows[0]
        if self.bounds and (moments := self.bound_part(part)):
            bounds = [table.rows(moments) if table else None for table in self.bounds.tables]
            indices[:, layout.BOUND_ROW] = self.bounds.rows[part] - moments.start
            indices[:, layout.SIDES] = self.bounds.sides[part]
        actions, amounts, placed = self._actions(batch)
        paid, lower, upper = (NO_TABLE if rows is None else flat(rows) for rows in (source, *bounds))
        program = Program(
            self.scheme.numbers, sizes, indices, operator, paid, (lower, upper), self._dirichlet, actions, amounts
        )
        source_shape, *bound_shapes = (() if rows is None else rows.shape for rows in (source, *bounds))
        return Packed(program, placed, source_shape, bound_shapes)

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
        return change if self.steps.forward else -change

    @property
    def longest_batch(self) -> int:
        """The most steps whose tables stay small."""
        size = self.grid.size
        if any(self.equation.moving) and not self.equation.separable:
            return max(_LARGEST_TABLE // (layout.BANDS * size), 1)
        if self.bounds or (self.source and self.source.rows[-1:].sum() > len(self.steps.knots)):
            return max(_LARGEST_TABLE // size, 1)
        most = _LONGEST_BATCH // (size if len(self.grid.axes) > 1 else _DEARER_ON_A_LINE * size)
        if any(self.equation.moving):
            most = min(most, _LARGEST_TABLE // (layout.BANDS * max(self.grid.shape, default=1)))
        return max(most, 1)

    @cached_property
    def _discount_factors(self) -> Array:
        """For each step, the factor by which the decay shrinks values, and its mean over the step."""
        assert self.decay
        exponents = 1e-300 - self.exponents(self.decay)
        return np.array([np.exp(exponents), np.expm1(exponents) / exponents])

    @cached_property
    def _dirichlet(self) -> layout.Table:
        return flat(dirichlet_mask(self.equation, self.grid)[None]) if self.equation.has_dirichlet_sides else NO_TABLE

    @cached_property
    def _order(self) -> list[tuple[int, int, int, int]]:
        """For all actions in order: the knot, the phase, the group, and the row in the group."""
        return sorted([
            (knot, group.phase, number, row)
            for number, group in enumerate(self.actions)
            for row, knot in enumerate(group.knots.tolist())
        ])  # fmt: skip

    def _actions(self, batch: Batch) -> tuple[Integers, Array, list[Placed]]:
        """A batch's table of actions, their amounts end to end, and the place of each group among those."""
        due = self._order[batch.actions]
        firsts = {number: row for _, _, number, row in reversed(due)}
        lasts = {number: row for _, _, number, row in due}
        blocks, placed, columns, used = [np.zeros(0)], [], {}, 0
        for number in sorted(firsts):
            group, part = self.actions[number], slice(firsts[number], lasts[number] + 1)
            block = group.amounts.rows(part) if group.amounts else np.zeros((part.stop - part.start, *self.grid.shape))
            size, alike = (
                math.prod(block.shape[1:]),
                (group.kind, group.smoothing, *strides_of(block.shape[1:]).tolist()),
            )
            columns[number] = used - part.start * size, size, alike
            placed.append(Placed(number, part, slice(used, used + block.size), block.shape))
            blocks.append(block.ravel())
            used += block.size
        positions = self.steps.positions.tolist()
        table: list[int] = []
        for knot, _, number, row in due:
            origin, size, alike = columns[number]
            table += (positions[knot] - batch.steps.start, origin + row * size, *alike)
        return np.array(table, dtype=np.int64).reshape(-1, layout.STRIDES + MOST_AXES), np.concatenate(blocks), placed
