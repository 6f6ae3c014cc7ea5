"""Running a taped program in reverse, for the derivative of one result in all that the program read.

The derivative in the values is a discounted probability. It moves forward in time, and stops where a bound held. A
change δA of the operator acts as the source δA·V, so the derivative in each band is that probability times a difference
of the values halfway through the step.
"""

from typing import NamedTuple

from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout as at
from pdesolve.kernels.backward import Tape
from pdesolve.kernels.compiler.compiled import inlined, kernel, part
from pdesolve.kernels.compiler.vectors import LANES, Lanes, if_above, load, store, total, zeros
from pdesolve.kernels.forward import OCCUPIED, between_stages, transposed_step
from pdesolve.kernels.layout import (
    Integers,
    Layout,
    Operator,
    Program,
    Step,
    Work,
    band_row,
    combine,
    gather,
    nodes_of,
    spread,
)
from pdesolve.kernels.lines import Lines, along, read, solve_absorbing, write
from pdesolve.kernels.stencil import apply, corners, couple
from pdesolve.kernels.sweeps import GIVEN, HELD, ROOM, SOLVED, bundles, is_line, put, single, take, take_bands

_STOPPED, _ABSORBED, _EARLIER, SHEETS = at.SPARE, at.SPARE + 2, at.SPARE + 3, at.SPARE + 4
"""What each side's bound stopped in a stage, what one sweep absorbed, and the derivative in the step's first values."""


class Derivatives(NamedTuple):
    """Of the result, in each table of the program."""

    band_rows: Integers
    """For each step, its row in the tables of `bands`."""
    bands: tuple[Array, ...]
    rho: Array
    discount: Array
    """For each step, the loss from a discount rate higher by 1."""
    source: Array
    bounds: tuple[Array, Array]
    amounts: Array


@kernel
def run_reversed(program: Program, work: Work, tape: Tape, found: Derivatives) -> None:
    """Undo the whole program, whose operator is transposed and whose records hold the derivatives in them."""
    action = len(program.actions) - 1
    for k in range(len(program.indices) - 1, -2, -1):
        while action >= 0 and program.actions[action, at.POSITION] > k:
            _undo(program, program.actions[action], work, tape.used[action], found.amounts)
            action -= 1
        if k < 0:
            break
        step, times = at.step_of(program, k), program.indices[k, at.BAND_ROWS :]
        if step.sides:
            _bounded_step(program, work, tape.held[k], found, step, k)
        else:
            transposed_step(program.operator, times, work, step)
        if len(found.source):
            sums = found.source[program.indices[k, at.SOURCE_ROW]]
            gather(work.sheets[OCCUPIED], step.first[3], sums, program.source.strides, work.layout)
        _differentiate_operator(program.operator, times, work, step.dt, tape.middles[k], found, k)


@part
def _bounded_step(program: Program, work: Work, held: Array, found: Derivatives, step: Step, k: int) -> None:
    """The transpose of a step with bounds."""
    operator, times, row = program.operator, program.indices[k, at.BAND_ROWS :], program.indices[k, at.BOUND_ROW]
    sheets, nodes, layout = work.sheets, nodes_of(work), work.layout
    mass, solved, given, occupied = sheets[at.VALUES], sheets[at.INCREMENT], sheets[at.RIGHT], sheets[OCCUPIED]
    earlier, stopped = sheets[_EARLIER], sheets[_STOPPED:]
    of_end, of_start, of_values = at.first_room(step)
    for stage in range(step.stages - 1, -1, -1):
        is_last = stage + 1 == step.stages
        _sweep_absorbing(operator, times, work, step, held[stage], mass if is_last else given, solved)
        combine(1.0, solved, 0.0 if is_last else 1.0, occupied, 0.0, solved, occupied, nodes)
        for side in range(2):
            if step.sides & (1 << side):
                strides = program.bounds[side].strides
                gather(stopped[side], 1.0 if is_last else of_end, found.bounds[side][row + 1], strides, layout)
                if not is_last:
                    gather(stopped[side], of_start, found.bounds[side][row], strides, layout)
        if is_last:
            combine(1.0, mass, -1.0, stopped[0], -1.0, stopped[1], mass, nodes)
            combine(step.kept, mass, 0.0, mass, 0.0, mass, earlier, nodes)
            if stage:
                between_stages(operator, times, work, step, solved, mass, given)
        else:
            combine(1.0, earlier, of_values, stopped[0], of_values, stopped[1], earlier, nodes)
    apply(operator, times, work, occupied, earlier, (step.first[0], step.first[1], step.first[2], 1.0), mass)


@part
def _sweep_absorbing(
    operator: Operator, times: Integers, work: Work, step: Step, held: Array, given: Array, out: Array
) -> None:
    """The transpose of `sweep_within`. It leaves what each side's bound stopped on that side's sheet."""
    layout, scratch, absorbed, size = work.layout, work.scratch, work.sheets[_ABSORBED], step.size
    for axis in range(layout.discrete, len(layout.shape)):
        bands, is_first = operator.bands[axis][times[axis]], axis == layout.discrete
        if is_line(layout):
            combine(1.0, given, 0.0, given, 0.0, given, absorbed, nodes_of(work))
            solve_absorbing(single(layout), bands, size, held[axis], absorbed, out, scratch[ROOM])
        else:
            if not is_first:
                _steady(layout, operator, times, axis, step, held)
            _absorb_along(work, axis, bands, size, held[axis], given if is_first else out, out, not is_first)
        for side in range(2):
            stopped, sign = work.sheets[_STOPPED + side], 1.0 - 2 * side
            for i in range(0, layout.size, LANES):
                here = if_above(sign * load(held[axis], i), 0.0, load(absorbed, i), 0.0)
                store(stopped, i, here if is_first else here + load(stopped, i))


@part
def _absorb_along(
    work: Work, axis: int, bands: Array, size: float, held: Array, given: Array, out: Array, released: bool
) -> None:
    """The transpose of one sweep, which may have `released` its force for the next."""
    layout, scratch = work.layout, work.scratch
    lines = Lines(zeros(), layout.width if axis == len(layout.shape) - 1 else layout.shape[axis], LANES)
    right, solved, passed = scratch[GIVEN], scratch[SOLVED], scratch[ROOM + 1]
    for bundle in bundles(work, axis):
        if bundle == 0 or bands.shape[1] == layout.size:
            take_bands(layout, axis, bundle, bands, scratch)
        take(layout, axis, bundle, held, scratch[HELD])
        take(layout, axis, bundle, given, passed if released else right)
        for i in range(lines.nodes if released else 0):
            write(lines, right, i, size * along(lines, scratch, passed, i, lines.zero))
        solve_absorbing(lines, scratch, size, scratch[HELD], right, solved, scratch[ROOM])
        for i in range(lines.nodes if released else 0):
            write(lines, solved, i, read(lines, solved, i) + read(lines, passed, i))
        put(layout, axis, bundle, solved, out)
        put(layout, axis, bundle, right, work.sheets[_ABSORBED])


@part
def _steady(layout: Layout, operator: Operator, times: Integers, axis: int, step: Step, held: Array) -> None:
    """Free some nodes that the sweep along an axis held and the final sweep let go.

    Such a node is stepped explicitly along that axis. The bound keeps the march in check there, but nothing does its
    transpose. So it is freed where that axis amplifies it by more than the final sweep damps it.
    """
    final = layout.discrete
    own, last = operator.bands[axis][times[axis]], operator.bands[final][times[final]]
    for row in range(len(layout.places)):
        a, a_moves = band_row(layout, own, axis, row)
        b, b_moves = band_row(layout, last, final, row)
        for i in range(row * layout.width, (row + 1) * layout.width, LANES):
            amplified = (step.dt - step.size) * (load(own[at.LOWER], a) + load(own[at.UPPER], a))
            damped = 1.0 + step.size * (load(last[at.LOWER], b) + load(last[at.UPPER], b))
            state, later = load(held[axis], i), load(held[final], i)
            store(held[axis], i, if_above(amplified, damped, state * later * later, state))
            a, b = a + a_moves * LANES, b + b_moves * LANES


@part
def _differentiate_operator(
    operator: Operator, times: Integers, work: Work, dt: float, values: Array, found: Derivatives, k: int
) -> None:
    """Add what step k gives to the derivatives in the bands, the correlations and the discount rate."""
    layout, occupied, row_found = work.layout, work.sheets[OCCUPIED], found.band_rows[k]
    rows, discounted = work.rows, zeros()
    for axis in range(len(layout.shape)):
        sums, stride = found.bands[axis][row_found], layout.strides[axis]
        if axis < layout.discrete:
            coupled, unit_speed = work.sheets[at.WEIGHTED], work.sheets[_ABSORBED][: layout.size]
            for i in range(0, layout.size, LANES):
                store(coupled, i, zeros())
                store(unit_speed, i, zeros() + 1.0)
            couple(
                layout, operator.matrices[axis], unit_speed, axis, 1 - operator.transposed, values, dt, coupled, rows
            )
        for row in range(rows[1]):
            b, moves = band_row(layout, sums, axis, row)
            for i in range(row * layout.width, (row + 1) * layout.width, LANES):
                weight, centre = dt * load(occupied, i), load(values, i)
                if axis < layout.discrete:
                    _add(sums[at.CROSS], b, load(occupied, i) * load(work.sheets[at.WEIGHTED], i))
                else:
                    _add(sums[at.LOWER], b, weight * (load(values, i - stride) - centre))
                    _add(sums[at.UPPER], b, weight * (load(values, i + stride) - centre))
                    _add(sums[at.DIAGONAL], b, weight * centre)
                if axis == layout.discrete:
                    discounted = discounted + weight * centre
                b += moves * LANES
        for other in range(layout.discrete, axis):
            _differentiate_pair(operator, times, work, dt, values, found, row_found, other, axis)
    found.discount[k] = total(discounted)


@part
def _differentiate_pair(
    operator: Operator, times: Integers, work: Work, dt: float, values: Array, found: Derivatives, row_found: int,
    first: int, second: int,
) -> None:  # fmt: skip
    """The same for the mixed term of two axes."""
    layout, rho, by_rho = work.layout, operator.rho[first, second], zeros()
    down, across = operator.bands[first][times[first], at.CROSS], operator.bands[second][times[second], at.CROSS]
    by_down, by_across = found.bands[first][row_found, at.CROSS], found.bands[second][row_found, at.CROSS]
    for row in range(len(layout.places)):
        (a, a_moves), (b, b_moves) = band_row(layout, down, first, row), band_row(layout, across, second, row)
        (c, c_moves), (d, d_moves) = band_row(layout, by_down, first, row), band_row(layout, by_across, second, row)
        for j in range(0, layout.width, LANES):
            i = row * layout.width + j
            bend = corners(values, i, layout.strides[first], layout.strides[second])
            weight = dt * load(work.sheets[OCCUPIED], i) * bend
            own, other = load(down, a + j * a_moves), load(across, b + j * b_moves)
            _add(by_down, c + j * c_moves, rho * weight * other)
            _add(by_across, d + j * d_moves, rho * weight * own)
            by_rho = by_rho + weight * own * other
    found.rho[first, second] += total(by_rho)


@inlined
def _add(sums: Array, index: int, vector: Lanes) -> None:
    store(sums, index, load(sums, index) + vector)


@part
def _undo(program: Program, action: Integers, work: Work, used: Array, found: Array) -> None:
    """The transpose of an action."""
    layout, kind, strides, start = work.layout, action[at.KIND], action[at.STRIDES :], action[at.OFFSET]
    mass, taken = work.sheets[at.VALUES], work.sheets[at.INCREMENT]
    rows, nodes = work.rows, nodes_of(work)
    if kind == at.RECORD:
        spread(program.amounts[start:], strides, taken, layout, rows)
        combine(1.0, mass, 1.0, taken, 0.0, taken, mass, nodes)
        return
    if kind == at.SET_DIRICHLET:
        spread(program.dirichlet.rows[0], program.dirichlet.strides, used, layout, rows)
    for i in range(0, layout.size, LANES):
        store(taken, i, load(mass, i) if kind in (at.ADD, at.SET) else load(mass, i) * load(used, i))
    gather(taken, 1.0, found[start:], strides, layout)
    if kind != at.ADD:
        combine(1.0, mass, -1.0, taken, 0.0, taken, mass, nodes)
