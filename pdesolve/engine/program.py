"""What a march is to do, and how that becomes the arrays of the kernel, a batch of steps at a time."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from grids import Grid
from grids.lazy import cached_property
from pdesolve.engine.bands import Bands
from pdesolve.engine.equation import Equation
from pdesolve.engine.memory import NO_ACTIONS, NO_TABLE, flat, strides_of
from pdesolve.engine.schemes import Scheme
from pdesolve.engine.sides import dirichlet_mask
from pdesolve.engine.steps import Steps
from pdesolve.engine.tables import Table
from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout
from pdesolve.kernels.layout import MOST_AXES, PLAIN, Integers, Program

_LONGEST_BATCH = 10_000_000  # node-steps, some 50 ms: Ctrl-C is heard between calls of the kernel
_DEARER_ON_A_LINE = 5
_LARGEST_TABLE = 400_000  # numbers: a table that changes at every step should stay in the last cache


class Curve(Protocol):
    def integral(self, t: Array) -> Array:
        """From some fixed time to each."""


class Decay(NamedTuple):
    """A discount rate that depends on time alone: a number, and some curves with their weights.

    It is applied exactly, and needs no Dirichlet side.
    """

    flat: float
    curves: tuple[tuple[float, Curve], ...]

    def over(self, steps: Steps) -> Array:
        """Its integral over each step."""
        ends, total = np.concatenate([steps.starts, steps.ends]), self.flat * steps.lengths
        for weight, curve in self.curves:
            integrals = curve.integral(ends)
            total += (weight if steps.forward else -weight) * (integrals[steps.count :] - integrals[: steps.count])
        return total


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
        total, longest = self.steps.count, longest or self.longest_batch
        if total <= longest and not self.pauses:
            return [Batch(slice(0, total), slice(0, self._order.shape[1]))]
        knots, _, _, moments = self._order
        positions, pauses = self.steps.positions, dict[int, list[Pause]]()
        for pause in self.pauses:
            pauses.setdefault(pause.knot * len(Phase) + pause.phase, []).append(pause)
        # A cut is a step, the actions before it, and perhaps the moment of some pauses.
        due_at = positions[knots]
        cuts = [(k, int(due_at.searchsorted(k)), -1) for k in range(longest, total, longest)]
        cuts += [(int(positions[when // len(Phase)]), int(moments.searchsorted(when)), when) for when in pauses]
        edges = [(0, 0, -1), *sorted(cuts), (total, len(moments), -1)]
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
        exponents = 1e-300 - self.decay.over(self.steps)
        return np.array([np.exp(exponents), np.expm1(exponents) / exponents])

    @cached_property
    def _dirichlet(self) -> layout.Table:
        return flat(dirichlet_mask(self.equation, self.grid)[None]) if self.equation.has_dirichlet_sides else NO_TABLE

    @cached_property
    def _order(self) -> Integers:
        return _in_order(tuple((group.knots.tobytes(), group.phase) for group in self.actions))

    def _actions(self, batch: Batch) -> tuple[Integers, Array, list[Placed]]:
        """A batch's table of actions, their amounts end to end, and the place of each group among those."""
        if not self.actions:
            return NO_ACTIONS, np.zeros(0), []
        knots, groups, rows, _ = self._order[:, batch.actions]
        counts, firsts = [len(group.knots) for group in self.actions], [0] * len(self.actions)
        if len(knots) < self._order.shape[1]:
            counts = np.bincount(groups, minlength=len(counts)).tolist()
            firsts = np.bincount(self._order[1, : batch.actions.start], minlength=len(counts)).tolist()
        blocks, placed, columns, used = [np.zeros(0)], [], [], 0
        for number, (group, first, count) in enumerate(zip(self.actions, firsts, counts, strict=True)):
            part = slice(first, first + count)
            block = group.amounts.rows(part) if group.amounts and count else np.zeros((count, *self.grid.shape))
            size = math.prod(block.shape[1:])
            columns.append((size, used - first * size, group.kind, group.smoothing, *strides_of(block.shape[1:])))
            if count:
                placed.append(Placed(number, part, slice(used, used + block.size), block.shape))
                blocks.append(block.ravel())
                used += block.size
        table = np.array(columns, dtype=np.int64).take(groups, axis=0)
        table[:, layout.OFFSET] += rows * table[:, layout.POSITION]  # which holds the size of a row so far
        table[:, layout.POSITION] = self.steps.positions[knots] - batch.steps.start
        return table, np.concatenate(blocks), placed


@functools.lru_cache(maxsize=64)
def _in_order(groups: tuple[tuple[bytes, Phase], ...]) -> Integers:
    """From the knots and the phase of each group, rows of each action's knot, group, row in that, and moment.

    A moment counts the phases from the first knot. All levels of a refinement share this.
    """
    actions = [
        (knot, number, row, knot * len(Phase) + phase)
        for number, (knots, phase) in enumerate(groups)
        for row, knot in enumerate(np.frombuffer(knots, dtype=np.int64).tolist())
    ]
    return np.array(sorted(actions, key=lambda action: action[-1]), dtype=np.int64).reshape(-1, 4).T.copy()
