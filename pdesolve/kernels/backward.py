"""Running a program backward in time: all the steps of a level, and the actions between them.

Under bounds each implicit solve is a complementarity problem, and is solved as one. That keeps the step second-order
beside a free boundary, where applying the bound afterwards would make it first-order.
"""

from typing import NamedTuple

from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout as at
from pdesolve.kernels.compiler.compiled import kernel, part
from pdesolve.kernels.kinks import positive_part
from pdesolve.kernels.layout import (
    Integers,
    Program,
    Span,
    Work,
    combine,
    first_room,
    gather,
    meet,
    nodes_of,
    spread,
    step_of,
)
from pdesolve.kernels.stencil import apply
from pdesolve.kernels.sweeps import refactor, sweep, sweep_within

BOUNDS, ROOM, SHEETS = at.SPARE, at.SPARE + 4, at.SPARE + 6
"""The sheets that bounds need: each side's bound at two times, and the room that each leaves for an increment."""


class Tape(NamedTuple):
    """What a march notes so that it can be reversed. If it is not to be, each array is empty."""

    middles: Array
    """The values halfway through each step."""
    held: Array
    """By step, stage and axis: 1 where a lower bound holds, and −1 where an upper one does."""
    used: Array
    """For each action, the share of each node on which its bound replaced the value."""


@kernel
def run(program: Program, work: Work, tape: Tape, steps: Span, actions: Span) -> None:
    """Take some steps of the program, and some of its actions. Of two threads, the first takes all the actions."""
    action, source_row, u = actions[0], -1, work.sheets[at.VALUES]
    for k in range(steps[0], steps[1] + 1):
        while action < actions[1] and program.actions[action, at.POSITION] <= k:
            meet(work)
            if work.thread != 1:
                _act(program, program.actions[action], work, tape.used[action : action + 1])
            meet(work)
            action += 1
        if k == steps[1]:
            break
        if len(program.source.rows) and program.indices[k, at.SOURCE_ROW] != source_row:
            source_row = program.indices[k, at.SOURCE_ROW]
            source = program.source
            spread(source.rows[source_row], source.strides, work.sheets[at.SOURCE], work.layout, work.rows)
        if program.indices[k, at.SIDES]:
            _load_bounds(program, work, k, k == steps[0])
        if len(tape.middles):
            combine(program.sizes[1, k], u, 0.0, u, 0.0, u, tape.middles[k], nodes_of(work))
        _step(program, work, tape, k)
        if len(tape.middles):  # an implicit step uses the values at its end
            late = 1.0 if program.indices[k, at.DAMPED] else 0.5
            combine(1 - late, tape.middles[k], late, u, 0.0, u, tape.middles[k], nodes_of(work))


@part
def _step(program: Program, work: Work, tape: Tape, k: int) -> None:
    """Move the values on by step k."""
    operator, times, step = program.operator, program.indices[k, at.BAND_ROWS :], step_of(program, k)
    sheets, nodes = work.sheets, nodes_of(work)
    u, d, r = sheets[at.VALUES], sheets[at.INCREMENT], sheets[at.RIGHT]
    refactor(operator, times, work, step.size, step.sides > 0)
    for stage in range(step.stages):
        if stage:
            apply(operator, times, work, d, r, step.second, r)
        elif len(program.source.rows):
            apply(operator, times, work, u, sheets[at.SOURCE], step.first, r)
        else:
            apply(operator, times, work, u, u, (step.first[0], step.first[1], step.first[2], 0.0), r)
        is_last = stage + 1 == step.stages
        out = r if is_last else d
        if not step.sides:
            sweep(operator, work, r, out)
            continue
        for side in range(2):
            if step.sides & (1 << side):
                parity = program.indices[k, at.BOUND_ROW] % 2
                start, end = sheets[BOUNDS + 2 * side + parity], sheets[BOUNDS + 2 * side + 1 - parity]
                if is_last:
                    combine(1.0, end, -step.kept, u, -step.gamma, d, sheets[ROOM + side], nodes)
                else:
                    of_end, of_start, of_values = first_room(step)
                    combine(of_end, end, of_start, start, of_values, u, sheets[ROOM + side], nodes)
        held = tape.held[k, stage] if len(tape.held) else sheets[:0]
        sweep_within(operator, times, work, step, r, out, sheets[ROOM:], held)
    combine(1.0, r, step.gamma, d, step.kept, u, u, nodes)


@part
def _load_bounds(program: Program, work: Work, k: int, first: bool) -> None:
    """Put the bounds at the start and the end of step k on their sheets, by the parity of their rows."""
    indices, row = program.indices, program.indices[k, at.BOUND_ROW]
    continued = not first and indices[k - 1, at.SIDES] and indices[k - 1, at.BOUND_ROW] == row - 1
    for side in range(2):
        if indices[k, at.SIDES] & (1 << side):
            rows, strides = program.bounds[side]
            for moment in range(row + 1 if continued else row, row + 2):
                spread(rows[moment], strides, work.sheets[BOUNDS + 2 * side + moment % 2], work.layout, work.rows)


@part
def _act(program: Program, action: Integers, work: Work, used: Array) -> None:
    """Carry out one action. The sheets of the stages are free between steps."""
    layout, kind, strides = work.layout, action[at.KIND], action[at.STRIDES :]
    u, given, other = work.sheets[at.VALUES], work.sheets[at.INCREMENT], work.sheets[at.RIGHT]
    amount, rows, nodes = program.amounts[action[at.OFFSET] :], (0, len(layout.places)), (0, layout.size)
    if kind == at.RECORD:
        gather(u, 1.0, amount, strides, layout)
        return
    spread(amount, strides, u if kind == at.SET else given, layout, rows)
    if kind == at.ADD:
        combine(1.0, u, 1.0, given, 0.0, given, u, nodes)
    elif kind == at.SET_DIRICHLET:
        spread(program.dirichlet.rows[0], program.dirichlet.strides, other, layout, rows)
        for i in range(layout.size):
            u[i] = given[i] if other[i] else u[i]
    elif kind != at.SET:
        sign = 1.0 if kind == at.AT_LEAST else -1.0
        combine(sign, given, -sign, u, 0.0, u, given, nodes)
        share = used[0] if len(used) else work.sheets[at.WEIGHTED]
        positive_part(given, layout.shape, layout.strides, layout.discrete, action[at.SMOOTHING], other, share)
        combine(1.0, u, sign, other, 0.0, other, u, nodes)
