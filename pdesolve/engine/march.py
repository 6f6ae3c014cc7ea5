"""Marching through a schedule, backward or forward."""

from collections.abc import Callable

import numpy as np

from grids.lazy import cached_property
from pdesolve.engine import threads
from pdesolve.engine.bands import Bands
from pdesolve.engine.jumps import JumpTerm
from pdesolve.engine.memory import NO_TAPE, inside, new_tape, new_work, padded_shape, planes, suits
from pdesolve.engine.operator import wall_mask
from pdesolve.engine.program import Batch, Placed, Schedule
from pdesolve.engine.tables import plane_shape
from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout
from pdesolve.kernels.compiled import specialised
from pdesolve.kernels.layout import BOTH, Program, Tape, Work, padded
from pdesolve.kernels.level import Span, run

Run = Callable[[Program, Work, Tape, Span, Span, int], None]

_NO_WALLS = np.zeros((1, 1, 1))
_NONE = (0, 0)
"""A span of no steps or no actions."""


class March:
    """One solve. Backward, `values` are V. Forward they are the probability on each node, discounted."""

    def __init__(self, schedule: Schedule, values: Array | float = 0.0) -> None:
        self.schedule, self.shape = schedule, plane_shape(schedule.grid)
        self.planes = planes((3,), *padded_shape(self.shape))
        self.plane = inside(self.planes[0], self.shape)
        self.values: Array = self.plane.reshape(schedule.grid.shape)
        self.values[...] = values
        self.bands = Bands(schedule.equation, schedule.grid, schedule.steps, schedule.forward)
        self.walls = wall_mask(schedule.equation, schedule.grid) if schedule.equation.has_walls else _NO_WALLS
        self.records: dict[int, Array] = {}
        """The rows that each group of actions recorded."""
        self._work: Work | None = None
        self._factored_at = self.bands.built_at.copy()
        self._shared = not schedule.bounds and self.shape[0] > 1 and threads.worth_sharing(self.values.size)

    def finish(self, read: Callable[[slice, Array], None] | None = None) -> Array:
        """March to the end, and return the values there.

        `read` is given each batch's steps, and the sums of the values over the plane's rows: before those steps, and
        after each.
        """
        tape, columns = self._plain_tape(), self.shape[1]
        for batch in self.schedule.batches():
            count = batch.steps.stop - batch.steps.start
            if read and count:
                sums = np.empty((count + 1, padded(columns)))
                np.add.reduce(self.plane, out=sums[0, :columns])
                self.take(batch, Tape(sums[1:], tape.middles, tape.held, tape.used))
                read(batch.steps, sums[:, :columns])
            else:
                self.take(batch, tape)
            self.pause(batch)
        self._work = None
        return self.values

    def take(self, batch: Batch, tape: Tape, *, again: bool = False) -> tuple[Program, list[Placed]]:
        """Carry out a batch. If that is done `again`, its records are known already."""
        schedule = self.schedule
        program, placed = schedule.program(batch, self.bands)
        steps, actions = (0, program.sizes.shape[1]), (0, len(program.actions))
        if any(schedule.equation.jumps) or (self.shape[0] > 1 and not schedule.scheme.split):
            self._step_by_step(program, tape)
        else:
            self._run(run, program, self._work_for(program), tape, steps, actions)
        for group, part, place, shape in placed:
            if schedule.actions[group].kind == layout.RECORD and not again:
                self._keep(group, part, program.amounts[place].reshape(shape))
        return program, placed

    def pause(self, batch: Batch) -> None:
        """Do what Python must do after a batch."""
        for pause in batch.pauses:
            self.values[...] = pause.update(self.values)

    def _plain_tape(self) -> Tape:
        return new_tape(self.shape, bounded=1) if self.schedule.bounds else NO_TAPE

    def _keep(self, group: int, part: slice, rows: Array) -> None:
        count = len(self.schedule.actions[group].knots)
        if len(rows) == count:
            self.records[group] = rows
            return
        if group not in self.records:
            self.records[group] = np.empty((count, *self.shape))
        self.records[group][part] = rows

    def _work_for(self, program: Program) -> Work:
        """Memory that suits a program. It keeps the factors of an axis whose bands have not been built again."""
        work, schedule = self._work, self.schedule
        if work is None or not suits(work, program):
            rights = any(group.kind in (layout.AT_LEAST, layout.AT_MOST) for group in schedule.actions)
            self._work = work = new_work(
                self.planes, self.shape, program, self.walls, bounded=bool(schedule.bounds), rights=rights
            )
        else:
            for k in range(2):
                if self._factored_at[k] != self.bands.built_at[k]:
                    work.factored[k] = -1
        self._factored_at = self.bands.built_at.copy()
        return work

    def _run(self, kernel: Run, program: Program, work: Work, tape: Tape, steps: Span, actions: Span) -> None:
        if self._shared:
            self._shared = threads.in_two_threads(
                lambda half: kernel(program, work, tape, steps, actions, half), work.meetings
            )
        else:
            kernel(program, work, tape, steps, actions, BOTH)

    def _step_by_step(self, program: Program, tape: Tape) -> None:
        """Steps that need Python. The jump term is predicted, then corrected to the step's middle."""
        values, count, sparse, jumps = self.plane, program.sizes.shape[1], self._sparse, self._jumps
        source, indices = np.zeros((1, *self.shape)), program.indices.copy()
        indices[layout.SOURCE_ROW] = 0
        single = program._replace(source=source, indices=indices)
        work = self._work_for(single)
        kernel = specialised(run, single, work, tape, _NONE, _NONE, BOTH)
        due = [0, *program.actions[:, layout.POSITION].searchsorted(np.arange(count + 1), side="right").tolist()]
        rows = program.indices[layout.SOURCE_ROW].tolist() if program.source.any() else None
        before, middle = np.empty(self.shape), np.empty(self.shape)

        def take(k: int, jumping: Array | float) -> None:
            source[...] = jumping + program.source[rows[k]] if rows else jumping
            if sparse:
                sparse(single, k, values, tape)
            else:
                self._run(kernel, single, work, tape, (k, k + 1), _NONE)

        for k in range(count + 1):
            if due[k] < due[k + 1]:
                kernel(single, work, tape, (k, k), (due[k], due[k + 1]), BOTH)
            if k < count and jumps:
                before[...] = values
                take(k, self._jumping(before))
                np.add(before, values, out=middle)
                middle *= 0.5
                values[...] = before
                take(k, self._jumping(middle))
            elif k < count:
                take(k, 0.0)

    @cached_property
    def _sparse(self) -> Callable[[Program, int, Array, Tape], None] | None:
        if self.shape[0] == 1 or self.schedule.scheme.split:
            return None
        from pdesolve.engine.sparse import SparseStepper  # scipy.sparse is slow to import

        return SparseStepper(self.shape).take

    @cached_property
    def _jumps(self) -> list[JumpTerm]:
        axes, laws = self.schedule.grid.axes, self.schedule.equation.jumps
        first = 2 - len(axes)  # the plane's number for the grid's first axis
        return [JumpTerm(law, axes[k].nodes, first + k, self.schedule.forward) for k, law in enumerate(laws) if law]

    def _jumping(self, values: Array) -> Array:
        """The jump term. Nothing jumps away from a Dirichlet node."""
        free, forward = self._free, self.schedule.forward
        if free is not None and forward:
            values = free * values
        total = self._jumps[0](values)
        for term in self._jumps[1:]:
            total += term(values)
        return total if free is None or forward else free * total

    @cached_property
    def _free(self) -> Array | None:
        return 1 - self.walls[0] if self.schedule.equation.has_walls else None
