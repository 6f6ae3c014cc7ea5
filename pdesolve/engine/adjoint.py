"""A march in reverse: the derivative of one result in everything that the march read."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pdesolve.engine.bands import Bands
from pdesolve.engine.equation import Equation
from pdesolve.engine.march import March
from pdesolve.engine.memory import NO_TAPE, UNUSED, inside, new_tape, new_work, sheets_for
from pdesolve.engine.operator import on_grid, unpacked
from pdesolve.engine.program import Batch, Decay, Packed, Schedule
from pdesolve.engine.tables import Part, Table, row_sums
from pdesolve.inputs.checks import Array
from pdesolve.kernels import adjoint
from pdesolve.kernels.adjoint import Derivatives, run_reversed
from pdesolve.kernels.backward import Tape
from pdesolve.kernels.compiler.vectors import aligned
from pdesolve.kernels.layout import BAND_ROWS, BANDS, MOST_AXES, Integers, Operator

_SMALLEST_TAPE = 6_000_000  # node-steps. A longer march is noted in batches of √steps, from a checkpoint each.
_TAPED_BATCHES = 4  # so many plain batches make one on the tape at most

_Steps = tuple[Operator, Integers]
"""An operator, and each step's rows in it."""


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
        self._batches = schedule.batches(min(longest, schedule.longest_batch * _TAPED_BATCHES))
        self._checkpoints: list[Array] = []
        self._stepper = None

    def finish(self) -> Array:
        """March to the end. The last batch stays on the tape, and the others leave checkpoints."""
        for batch in self._batches[:-1]:
            self._checkpoints.append(self.values.copy())
            self.take(batch, NO_TAPE)
            self.pause(batch)
        self._last = self._taped(self._batches[-1])
        return self.values

    def reverse(self, seeds: dict[int, Array], neighbours: Sequence[Neighbour], listener: Listener) -> None:
        """Go back through the march, from the derivative in the rows that each group of actions recorded."""
        schedule, masses = self.schedule, sheets_for(self.layout, adjoint.SHEETS)
        mass, discounts = inside(masses[0], self.layout, schedule.grid.shape), np.zeros(schedule.steps.count)
        transposed = Bands(schedule.equation, schedule.grid, schedule.steps, True)
        others = {
            number: Bands(other.equation, schedule.grid, schedule.steps, False)
            for number, other in enumerate(neighbours)
            if other.equation is not schedule.equation
        }
        for number, batch in reversed(list(enumerate(self._batches))):
            for pause in reversed(batch.pauses):
                assert pause.transposed
                mass[...] = pause.transposed(mass)
            if number < len(self._checkpoints):
                self.values[...] = self._checkpoints.pop()
                self._last = self._taped(batch)
            packed, tape = self._last
            amounts = np.empty(len(packed.program.amounts))  # the records may lie in the old ones
            for group, part, place, _ in packed.placed:
                if group in seeds:
                    amounts[place] = seeds[group][part].ravel()
            moved = {number: _over(bands, batch) for number, bands in others.items()}
            found = self._zeros(packed, [operator for operator, _ in moved.values()])
            program = packed.program._replace(operator=_over(transposed, batch)[0], amounts=amounts)
            run_reversed(program, new_work(self.layout, masses, program.operator.bands), tape, found)
            discounts[batch.steps] = found.discount
            self._tell_amounts(batch, packed, found, listener)
            if len(program.indices):
                self._tell_operators(batch, packed, found, moved, listener)
        del self._last
        own = schedule.decay.over(schedule.steps) if schedule.decay else 0.0
        for number, other in enumerate(neighbours):
            if other.decay != schedule.decay:
                change = (other.decay.over(schedule.steps) if other.decay else 0.0) - own
                listener.changes(number, schedule.steps.middles, -discounts * change / schedule.steps.lengths)

    def _taped(self, batch: Batch) -> tuple[Packed, Tape]:
        bounded = self.schedule.bounds is not None and bool(self.schedule.bounds.sides[batch.steps].any())
        steps, actions = (part.stop - part.start for part in (batch.steps, batch.actions))
        tape = new_tape(self.layout, steps, bounded, actions)
        return self.take(batch, tape), tape

    def _zeros(self, packed: Packed, others: Sequence[Operator]) -> Derivatives:
        """Room for the derivatives. Steps share a row of bands as long as no axis changes."""
        program, axes = packed.program, len(self.layout.shape)
        rows = program.indices[:, BAND_ROWS:]
        band_rows = np.cumsum(np.diff(rows, axis=0, prepend=rows[:1]).any(axis=1), dtype=np.int64)
        sizes = [max(operator.bands[axis].shape[2] for operator in (program.operator, *others)) for axis in range(axes)]
        return Derivatives(
            band_rows,
            (*(aligned((band_rows[-1:].sum() + 1, BANDS, size)) for size in sizes), *[UNUSED] * (MOST_AXES - axes)),
            np.zeros((MOST_AXES, MOST_AXES)),
            np.zeros(len(rows)),
            np.zeros(program.source.rows.shape),
            (np.zeros(program.bounds[0].rows.shape), np.zeros(program.bounds[1].rows.shape)),
            np.zeros(len(program.amounts)),
        )

    def _tell_amounts(self, batch: Batch, packed: Packed, found: Derivatives, listener: Listener) -> None:
        schedule = self.schedule
        for group, part, place, shape in packed.placed:
            if table := schedule.actions[group].amounts:
                listener.amounts(table, part, found.amounts[place].reshape(shape))
        if schedule.source and packed.source_shape:
            derivatives = found.source.reshape(packed.source_shape)
            listener.amounts(schedule.source.table, schedule.source_part(batch.steps), derivatives)
        if schedule.bounds and (moments := schedule.bound_part(batch.steps)):
            for table, sums, shape in zip(schedule.bounds.tables, found.bounds, packed.bound_shapes, strict=True):
                if table:
                    listener.amounts(table, moments, sums.reshape(shape))

    def _tell_operators(
        self, batch: Batch, packed: Packed, found: Derivatives, moved: dict[int, _Steps], listener: Listener
    ) -> None:
        shape, own, (_, steps) = self.schedule.grid.shape, packed.program.operator, np.unique(found.band_rows, True)

        def bands(operator: Operator, rows: Integers, axis: int) -> Array:
            return np.asarray(on_grid(operator.bands[axis], self.layout, axis, shape)[rows[steps, axis]])

        changes = {number: np.zeros(len(steps)) for number in moved}
        for axis in range(len(self.layout.shape)):
            before, sums = bands(own, packed.program.indices[:, BAND_ROWS:], axis), found.bands[axis]
            gradient = unpacked(sums, self.layout, axis, shape)
            gradient = gradient.sum(axis=-1) if gradient.ndim > before.ndim else gradient
            for number, (operator, rows) in moved.items():
                changes[number] += row_sums((bands(operator, rows, axis) - before) * gradient)
        for number, (operator, _) in moved.items():
            changes[number][0] += np.vdot(operator.rho - own.rho, found.rho)
            listener.changes(number, self.schedule.steps.middles[batch.steps][steps], changes[number])


def _over(bands: Bands, batch: Batch) -> _Steps:
    rows = np.zeros((batch.steps.stop - batch.steps.start, MOST_AXES), dtype=np.int64)
    return bands.over(batch.steps, rows), rows
