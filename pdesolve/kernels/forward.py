"""Running a program forward in time, as the exact transpose of each backward step.

The sheet of values holds the discounted probability of each node. So a forward solve gives just what backward solves
would, for every maturity at once, and the adjoint of a backward solve is a forward one.
"""

from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout as at
from pdesolve.kernels.compiler.compiled import inlined, kernel, part
from pdesolve.kernels.layout import (
    Integers,
    Operator,
    Program,
    Span,
    Step,
    Table,
    Work,
    combine,
    gather,
    meet,
    nodes_of,
)
from pdesolve.kernels.stencil import apply
from pdesolve.kernels.sweeps import refactor, sweep

OCCUPIED = at.SOURCE
"""The sheet that a step leaves with the weight of each node in it: what a source of 1 there would add, over `gain`."""


@kernel
def run_forward(program: Program, work: Work, masses: Table, occupied: Table, steps: Span) -> None:
    """Take some steps. After each, add to its row of `masses` and of `occupied`, where those have rows.

    The first is the probability on each node. The second is the discounted time that is spent there during the step.
    """
    for k in range(steps[0], steps[1]):
        step = at.step_of(program, k)
        transposed_step(program.operator, program.indices[k, at.BAND_ROWS :], work, step)
        if work.thread != 1:
            if len(masses.rows):
                gather(work.sheets[at.VALUES], 1.0, masses.rows[k], masses.strides, work.layout)
            if len(occupied.rows):
                gather(work.sheets[OCCUPIED], step.first[3], occupied.rows[k], occupied.strides, work.layout)
        meet(work)


@part
def transposed_step(operator: Operator, times: Integers, work: Work, step: Step) -> None:
    """Move the probabilities on by a step that has no bounds."""
    mass, given, occupied = work.sheets[at.VALUES], work.sheets[at.RIGHT], work.sheets[OCCUPIED]
    refactor(operator, times, work, step.size, step.sides > 0)
    sweep(operator, work, mass, occupied)
    if step.stages == 2:
        between_stages(operator, times, work, step, occupied, mass, given)
        sweep(operator, work, given, given)
        combine(1.0, occupied, 1.0, given, 0.0, given, occupied, nodes_of(work))
    apply(operator, times, work, occupied, mass, (step.first[0], step.first[1], step.first[2], step.kept), mass)


@inlined
def between_stages(
    operator: Operator, times: Integers, work: Work, step: Step, solved: Array, mass: Array, out: Array
) -> None:
    """The weight of the first stage's increment, from that of the second's right-hand side."""
    apply(operator, times, work, solved, mass, (step.second[0], step.second[1], step.second[2], step.gamma), out)
