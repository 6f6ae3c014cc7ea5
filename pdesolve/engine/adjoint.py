"""A march in reverse: the derivative of one result in everything that the march read."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pdesolve.engine.bands import Bands
from pdesolve.engine.equation import Equation
from pdesolve.engine.march import March
from pdesolve.engine.memory import inside, new_tape, new_work, padded_shape, planes
from pdesolve.engine.program import Batch, Decay, Placed, Schedule
from pdesolve.engine.tables import Part, Table
from pdesolve.inputs.checks import Array
from pdesolve.kernels import adjoint, layout
from pdesolve.kernels.adjoint import Derivatives, run_reversed
from pdesolve.kernels.layout import CROSS, LOWER, REST, UPPER, Program
from pdesolve.kernels.vectors import LANES

_SMALLEST_TAPE = 6_000_000  # node-steps. A longer march is noted in batches of √steps, from a checkpoint each.


class Neighbour(NamedTuple):
    """The equation and the known discount of a model near the march's own."""

    equation: Equation
    decay: Decay | None


class Listener(Protocol):
    """Hears what the reversed march finds."""

    def amounts(self, table: Table, part: Part, derivatives: Array) -> None:
        """The derivative in some rows of a table."""

    def changes(self, neighbour: int, times: Array, changes: Array) -> None:
        """The first-order change of the result under a neighbour's operator, by the time at which it acts."""


class TapedMarch(March):
    """A backward march with no jumps, which can be reversed once it is finished."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule)
        longest = max(_SMALLEST_TAPE // self.values.size, math.isqrt(schedule.steps.count))
        self._batches = schedule.batches(min(longest, schedule.longest_batch * 4))
        self._checkpoints: list[Array] = []

    def finish(self, read: object = None) -> Array:
        """March to the end. The last batch stays on the tape, and the others leave checkpoints."""
        plain = self._plain_tape()
        for batch in self._batches[:-1]:
            self._checkpoints.append(self.plane.copy())
            self.take(batch, plain)
            self.pause(batch)
        self._last = self._taped(self._batches[-1], again=False)
        return self.values

    def reverse(self, seeds: dict[int, Array], neighbours: Sequence[Neighbour], listener: Listener) -> None:
        """Go back through the march, from the derivative in the rows that each group of actions recorded."""
        schedule = self.schedule
        masses = planes((3,), *padded_shape(self.shape))
        mass = inside(masses[0], self.shape).reshape(schedule.grid.shape)
        transposed = Bands(schedule.equation, schedule.grid, schedule.steps, True)
        others = [Bands(other.equation, schedule.grid, schedule.steps, False) for other in neighbours]
        discounts = np.zeros(schedule.steps.count)
        for number, batch in reversed(list(enumerate(self._batches))):
            for pause in reversed(batch.pauses):
                assert pause.transposed
                mass[...] = pause.transposed(mass)
            if number < len(self._checkpoints):
                self.plane[...] = self._checkpoints.pop()
                self._last = self._taped(batch, again=True)
            program, placed, tape = self._last
            program = program._replace(amounts=np.empty(len(program.amounts)))  # the records may lie in the old ones
            for group, part, place, _ in placed:
                if group in seeds:
                    program.amounts[place] = seeds[group][part].ravel()
            found = self._room(program)
            work = new_work(masses, self.shape, program, self.walls, bounded=True, rights=True)
            run_reversed(program._replace(forward=1, bands=transposed.over(batch.steps)[0]), work, tape, found)
            discounts[batch.steps] = found.discount.sum(axis=1)
            self._tell_amounts(batch, program, placed, found, listener)
            if batch.steps.stop > batch.steps.start:
                self._tell_operators(batch, program, found, neighbours, others, listener)
        del self._last
        own = schedule.exponents(schedule.decay) if schedule.decay else 0.0
        for number, other in enumerate(neighbours):
            if other.decay is not schedule.decay:
                change = (schedule.exponents(other.decay) if other.decay else 0.0) - own
                listener.changes(number, schedule.steps.middles, -discounts * change / schedule.steps.lengths)

    def _taped(self, batch: Batch, *, again: bool) -> tuple[Program, list[Placed], layout.Tape]:
        steps = batch.steps.stop - batch.steps.start
        bounded = steps if self.schedule.bounds and self.schedule.bounds.sides[batch.steps].any() else 0
        actions = batch.actions.stop - batch.actions.start
        tape = new_tape(self.shape, steps=steps, bounded=max(bounded, 1), actions=actions)
        return *self.take(batch, tape, again=again), tape

    def _room(self, program: Program) -> Derivatives:
        """Zeros for the derivatives. Steps have one row of differences as long as neither axis changes."""
        rows, columns = padded_shape(self.shape)
        pairs = program.indices[[layout.FIRST_BANDS, layout.SECOND_BANDS]]
        operator_rows = np.cumsum(np.diff(pairs, prepend=pairs[:, :1]).any(axis=0), dtype=np.int64)

        def like(table: Array) -> Array:
            return np.zeros((*table.shape[:2], columns if table.shape[2] > 1 else LANES))

        return Derivatives(
            operator_rows,
            np.zeros((operator_rows[-1:].sum() + 1, adjoint.DIFFERENCES, rows, columns)),
            np.zeros((len(operator_rows), LANES)),
            like(program.source),
            (like(program.bounds[0]), like(program.bounds[1])),
            np.zeros(len(program.amounts)),
        )

    def _tell_amounts(
        self, batch: Batch, program: Program, placed: list[Placed], found: Derivatives, listener: Listener
    ) -> None:
        def unpadded(sums: Array) -> Array:
            return sums.sum(axis=2, keepdims=True) if sums.shape[2] == LANES else sums[:, :, : self.shape[1]]

        schedule = self.schedule
        for group, part, place, shape in placed:
            if table := schedule.actions[group].amounts:
                listener.amounts(table, part, found.amounts[place].reshape(shape))
        if schedule.source and program.sizes.size:
            listener.amounts(schedule.source.table, schedule.source_part(batch.steps), unpadded(found.source))
        if schedule.bounds and (moments := schedule.bound_part(batch.steps)):
            for table, sums in zip(schedule.bounds.tables, found.bounds, strict=True):
                if table:
                    listener.amounts(table, moments, unpadded(sums))

    def _tell_operators(
        self, batch: Batch, program: Program, found: Derivatives, neighbours: Sequence[Neighbour],
        others: Sequence[Bands], listener: Listener,
    ) -> None:  # fmt: skip
        _, steps = np.unique(found.operator_rows, return_index=True)
        times = self.schedule.steps.middles[batch.steps][steps]
        own = [_on_plane(program.bands[k], program.indices[layout.FIRST_BANDS + k], steps, k) for k in range(2)]
        gradients = [_band_gradient(found.differences, own, k) for k in range(2)]
        for number, (neighbour, bands) in enumerate(zip(neighbours, others, strict=True)):
            if neighbour.equation is not self.schedule.equation:
                tables, *rows = bands.over(batch.steps)
                changes = (
                    np.einsum("tbij,tbij->t", _on_plane(tables[k], rows[k], steps, k) - own[k], gradients[k])
                    for k in range(int(self.shape[0] == 1), 2)
                )
                listener.changes(number, times, sum(changes, np.zeros(len(times))))


def _on_plane(table: Array, rows: layout.Integers | int, steps: layout.Integers, k: int) -> Array:
    """The bands of an axis at some steps, indexed [step, band, row, column]."""
    chosen = table[rows[steps]] if isinstance(rows, np.ndarray) else table[:1].repeat(len(steps), axis=0)
    lines = chosen.reshape(*chosen.shape[:3], -1)
    return lines.swapaxes(2, 3) if k else lines


def _band_gradient(differences: Array, bands: Sequence[Array], k: int) -> Array:
    """The derivative in the bands of an axis, in their shape."""
    down, up = (adjoint.LEFT, adjoint.RIGHT) if k else (adjoint.BELOW, adjoint.ABOVE)
    parts = {
        LOWER: differences[:, down],
        UPPER: differences[:, up],
        CROSS: differences[:, adjoint.CORNERS] * bands[1 - k][:, CROSS],
        REST: differences[:, adjoint.CENTRE],
    }
    gradient, other = np.empty(bands[k].shape), 1 if k else 2
    for band, part in parts.items():
        gradient[:, band] = part.sum(axis=other, keepdims=True) if gradient.shape[other + 1] == 1 else part
    return gradient
