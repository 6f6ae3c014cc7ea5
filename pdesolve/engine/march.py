"""Marching through a schedule: values backward in time, or probabilities forward."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from grids.lazy import cached_property
from pdesolve.engine import threads
from pdesolve.engine.bands import Bands
from pdesolve.engine.jumps import JumpTerm
from pdesolve.engine.matrices import Stepper, stepper_for
from pdesolve.engine.memory import NO_TABLE, NO_TAPE, Shape, flat, inside, layout_of, new_work, sheets_for
from pdesolve.engine.program import Batch, Packed, Schedule
from pdesolve.engine.sides import dirichlet_mask
from pdesolve.inputs.checks import Array
from pdesolve.kernels import backward, layout
from pdesolve.kernels.backward import Tape, run
from pdesolve.kernels.compiler.compiled import unchecked
from pdesolve.kernels.forward import OCCUPIED, run_forward
from pdesolve.kernels.layout import Program, Work

_NONE = (0, 0)
"""A span of no steps or no actions."""
_MOST_SUMS = 1_000_000  # numbers that one batch of a forward march may note


class _March:
    """What both directions share. `values` is a view of the nodes of the first sheet."""

    def __init__(self, schedule: Schedule, values: Array | float, sheets: int) -> None:
        self.schedule, self.layout = schedule, layout_of(schedule.grid)
        self.sheets = sheets_for(self.layout, sheets)
        self.values = inside(self.sheets[layout.VALUES], self.layout, schedule.grid.shape)
        self.values[...] = values
        self._stepper: Stepper | None = stepper_for(schedule)
        self._bands = Bands(
            schedule.equation, schedule.grid, schedule.steps, schedule.steps.forward and not self._stepper
        )
        self._work: Work | None = None
        self._factored_at: list[tuple[bytes, int]] = []
        self._shared = threads.worth_sharing(self.layout)

    def pause(self, batch: Batch) -> None:
        """Do what Python must do after a batch."""
        for pause in batch.pauses:
            self.values[...] = pause.update(self.values)

    @property
    def _needs_python(self) -> bool:
        """Whether it must go step by step."""
        return bool(self._stepper) or self.schedule.equation.has_jumps

    def _work_for(self, program: Program) -> Work:
        """Memory that suits a program. It keeps the factors of an axis whose bands have not been built again."""
        bands, before = program.operator.bands, self._factored_at
        self._factored_at = [(built, table.shape[2]) for built, table in zip(self._bands.built_at, bands, strict=False)]
        if self._work is None or any(now[1] != then[1] for now, then in zip(self._factored_at, before, strict=True)):
            self._work = new_work(self.layout, self.sheets, bands)
        for axis, then in enumerate(before):
            if self._factored_at[axis] != then:
                self._work.factored[axis] = -1
        return self._work

    def _run(self, task: Callable[[Work], None], work: Work) -> None:
        """Call a kernel, in two threads for as long as that pays."""
        if self._shared:
            self._shared = threads.in_two_threads(task, work)
        else:
            task(work)

    @cached_property
    def _jumps(self) -> list[JumpTerm]:
        axes, forward = self.schedule.grid.axes, self.schedule.steps.forward
        motions = self.schedule.equation.along.items()
        return [JumpTerm(motion.jumps, axes[k].nodes, k, forward) for k, motion in motions if motion.jumps]

    def _jumping(self, values: Array) -> Array:
        """The jump term, or its transpose. Nothing jumps away from a Dirichlet node."""
        first, *others = self._jumps
        given = self._free * values if self.schedule.steps.forward else values
        total = first(given)
        for term in others:
            total += term(given)
        return total if self.schedule.steps.forward else self._free * total

    @cached_property
    def _free(self) -> Array:
        return 1 - dirichlet_mask(self.schedule.equation, self.schedule.grid)


class March(_March):
    """One backward solve."""

    def __init__(self, schedule: Schedule, values: Array | float = 0.0) -> None:
        super().__init__(schedule, values, backward.SHEETS if schedule.bounds else layout.SPARE)
        self.records: dict[int, Array] = {}
        """The rows that each group of actions recorded."""

    def finish(self) -> Array:
        """March to the end, and return the values there."""
        for batch in self.schedule.batches():
            self.take(batch)
            self.pause(batch)
        self._work = None
        return self.values

    def take(self, batch: Batch, tape: Tape = NO_TAPE) -> Packed:
        """Carry out a batch."""
        packed = self.schedule.packed(batch, self._bands)
        program, work = packed.program, self._work_for(packed.program)
        if self._needs_python:
            self._step_by_step(packed, work)
        else:
            steps, actions = (0, len(program.indices)), (0, len(program.actions))
            self._run(lambda own: run(program, own, tape, steps, actions), work)
        for group, part, place, shape in packed.placed:
            if self.schedule.actions[group].kind == layout.RECORD:
                self._keep(group, part, program.amounts[place].reshape(shape))
        return packed

    def _keep(self, group: int, part: slice, rows: Array) -> None:
        count = len(self.schedule.actions[group].knots)
        if len(rows) == count:
            self.records[group] = rows
            return
        if group not in self.records:
            self.records[group] = np.empty((count, *rows.shape[1:]))
        self.records[group][part] = rows

    def _step_by_step(self, packed: Packed, work: Work) -> None:
        """Steps that need Python. The jump term is predicted, then corrected to the step's middle."""
        program, values, count = packed.program, self.values, len(packed.program.indices)
        source, indices = np.zeros((1, *values.shape)), program.indices.copy()
        paid = program.source.rows.reshape(packed.source_shape) if packed.source_shape else np.zeros(1)
        rows, indices[:, layout.SOURCE_ROW] = program.indices[:, layout.SOURCE_ROW].tolist(), 0
        single = program._replace(source=flat(source), indices=indices)
        due = [0, *program.actions[:, layout.POSITION].searchsorted(np.arange(count + 1), side="right").tolist()]
        run(single, work, NO_TAPE, _NONE, (0, due[1]))
        kernel = unchecked(run)

        def take(k: int, jumping: Array | float) -> None:
            source[...] = jumping + paid[rows[k]]
            if self._stepper:
                values[...] = self._stepper.backward(packed, k, values, source[0])
            else:
                kernel(single, work, NO_TAPE, (k, k + 1), _NONE)

        for k in range(count):
            if self._jumps:
                before = values.copy()
                take(k, self._jumping(before))
                middle = (before + values) / 2
                values[...] = before
                take(k, self._jumping(middle))
            else:
                take(k, 0.0)
            if due[k + 1] < due[k + 2]:
                kernel(single, work, NO_TAPE, (k + 1, k + 1), (due[k + 1], due[k + 2]))


class Sums(NamedTuple):
    """What a forward march noted over some steps, a row for each."""

    steps: slice
    masses: Array
    """The discounted probability on the nodes after the step."""
    occupied: Array
    """The discounted time spent on the nodes during it. Times a payment a year, that is the payment's value."""


class ForwardMarch(_March):
    """One forward solve. Its values are the probability on each node, discounted."""

    def __init__(self, schedule: Schedule, mass: Array) -> None:
        super().__init__(schedule, mass, layout.SPARE)

    def sums(self, masses: Shape | None = None, occupied: Shape | None = None) -> Iterator[Sums]:
        """March to the end. On the way, note sums of those shapes: over the axes whose length is 1 there."""
        shapes = [self.values.shape] if self._needs_python else [masses or (), occupied or ()]
        longest = _MOST_SUMS // max(map(math.prod, shapes)) + 1
        for batch in self.schedule.batches(min(longest, self.schedule.longest_batch)):
            if count := batch.steps.stop - batch.steps.start:
                found = Sums(
                    batch.steps, *(np.zeros(0 if shape is None else (count, *shape)) for shape in (masses, occupied))
                )
                self._take(self.schedule.packed(batch, self._bands), found)
                yield found
            self.pause(batch)
        self._work = None

    def finish(self) -> Array:
        """March to the end, and return the probabilities there."""
        for _ in self.sums():
            pass
        return self.values

    def _take(self, packed: Packed, found: Sums) -> None:
        program, work, count = packed.program, self._work_for(packed.program), len(packed.program.indices)
        if not self._needs_python:
            masses, occupied = (flat(sums) if len(sums) else NO_TABLE for sums in found[1:])
            self._run(lambda own: run_forward(program, own, masses, occupied, (0, count)), work)
            return
        run_forward(program, work, NO_TABLE, NO_TABLE, _NONE)
        kernel, values = unchecked(run_forward), self.values
        masses, occupied = np.empty((2, count, *values.shape))
        weights, gains = inside(self.sheets[OCCUPIED], self.layout, values.shape), program.sizes[0] * program.sizes[2]

        def take(k: int) -> Array:
            if self._stepper:
                values[...], spent = self._stepper.forward(packed, k, values)
                return spent
            kernel(program, work, NO_TABLE, NO_TABLE, (k, k + 1))
            return weights * float(gains[k])

        for k in range(count):
            occupied[k] = spent = take(k)
            if self._jumps:  # the transpose of the predictor and the corrector
                jumped = self._jumping(spent) / 2
                moved, values[...] = values + jumped, jumped
                occupied[k] += (later := take(k))
                values += moved + self._jumping(later)
            masses[k] = values
        for sums, each in ((found.masses, masses), (found.occupied, occupied)):
            if len(sums):
                sums[...] = summed_to(sums.shape, each)


def summed_to(shape: Shape, values: Array) -> Array:
    """The transpose of broadcasting from that shape."""
    axes = tuple(k for k, (short, long) in enumerate(zip(shape, values.shape, strict=True)) if short < long)
    return values.sum(axis=axes, keepdims=True) if axes else values
