"""The implicit part of a step: a sweep of line solves along each axis in turn.

A *bundle* is a vector of lines that lie side by side. Those of the last axis are rows, so they are transposed into
scratch memory. A grid that is a single line is solved in plain numbers.
"""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, part
from pdesolve.kernels.compiler.vectors import LANES, load, store, transpose, zeros
from pdesolve.kernels.layout import CROSS, Integers, Layout, Operator, Step, Work, meet
from pdesolve.kernels.lines import Lines, factor, release, solve, solve_within

GIVEN, SOLVED, HELD, ROOM, SCRATCH_ROWS = 3, 4, 5, 6, 8
"""The rows of `Work.scratch`, after three for a bundle's bands. `ROOM` has one for each side."""

TIE = 1e-6
"""A right that gains no more than this a year is not used. Such a gain is the error of the steps where the owner is
indifferent, as about converting early into a share that pays nothing."""

_SAME_STEP = 1e-13  # steps that differ by no more than rounding share their factors


@inlined
def is_line(layout: Layout) -> bool:
    """Whether the grid is a single line."""
    return len(layout.shape) == 1


@inlined
def single(layout: Layout) -> Lines:
    """The line of such a grid."""
    return Lines(0.0, max(layout.shape[0], 2), 1)


@inlined
def bundled(layout: Layout, axis: int) -> Lines:
    """A bundle along an axis, as it lies in scratch memory."""
    return Lines(zeros(), max(layout.shape[axis], 2), LANES)


@inlined
def bundles(work: Work, axis: int) -> range:
    """The numbers of this thread's bundles along an axis."""
    layout = work.layout
    if axis == len(layout.shape) - 1:
        return range(work.rows[0] // LANES, -(-work.rows[1] // LANES))
    count = len(layout.places) * layout.width // (layout.shape[axis] * LANES)
    return range(count // 2 if work.thread == 1 else 0, count // 2 if work.thread == 0 else count)


@inlined
def _start(layout: Layout, axis: int, bundle: int) -> int:
    """Where a bundle begins in a sheet."""
    if axis == len(layout.shape) - 1:
        return bundle * LANES * layout.width
    before, after = divmod(bundle * LANES, layout.strides[axis])
    return int(before * layout.strides[axis] * layout.shape[axis] + after)


@part
def take(layout: Layout, axis: int, bundle: int, sheet: Array, lines: Array) -> None:
    """Copy a bundle from a sheet into scratch memory."""
    given = sheet[_start(layout, axis, bundle) :]
    if axis == len(layout.shape) - 1:
        for j in range(0, layout.width, LANES):
            transpose(given[j:], layout.width, lines[j * LANES :], LANES)
    else:
        for i in range(layout.shape[axis]):
            store(lines, i * LANES, load(given, i * layout.strides[axis]))


@part
def put(layout: Layout, axis: int, bundle: int, lines: Array, sheet: Array) -> None:
    """The opposite of `take`."""
    out = sheet[_start(layout, axis, bundle) :]
    if axis == len(layout.shape) - 1:
        for j in range(0, layout.width, LANES):
            transpose(lines[j * LANES :], LANES, out[j:], layout.width)
    else:
        for i in range(layout.shape[axis]):
            store(out, i * layout.strides[axis], load(lines, i * LANES))


@part
def take_bands(layout: Layout, axis: int, bundle: int, bands: Array, scratch: Array) -> None:
    """Copy the bands of a bundle into the first rows of scratch memory."""
    for band in range(CROSS):
        if bands.shape[1] == layout.size:
            take(layout, axis, bundle, bands[band], scratch[band])
        elif axis == len(layout.shape) - 1:
            for i in range(layout.width):
                store(scratch[band], i * LANES, zeros() + bands[band, i])
        else:
            for i in range(0, bands.shape[1], LANES):
                store(scratch[band], i, load(bands[band], i))


@part
def refactor(operator: Operator, times: Integers, work: Work, size: float, bounded: bool) -> None:
    """Factor each axis whose bands, step or way of elimination have changed."""
    layout = work.layout
    for axis in range(layout.discrete, len(layout.shape)):
        made = work.factored[axis]
        if made[0] == times[axis] and abs(made[1] - size) <= _SAME_STEP * size and made[2] == bounded:
            continue
        made[0], made[1], made[2] = times[axis], size, bounded
        bands, factors = operator.bands[axis][times[axis]], work.factors[axis]
        if is_line(layout):
            factor(single(layout), bands, size, operator.transposed, bounded, factors[0])
            continue
        for bundle in bundles(work, axis) if len(factors) > 1 else range(1):
            take_bands(layout, axis, bundle, bands, work.scratch)
            factor(bundled(layout, axis), work.scratch, size, operator.transposed, bounded, factors[bundle])


@part
def sweep(operator: Operator, work: Work, right: Array, out: Array) -> None:
    """out = P⁻¹ right: along the last axis first, or last if the operator is transposed."""
    layout, scratch = work.layout, work.scratch[GIVEN]
    if is_line(layout):
        solve(single(layout), work.factors[0][0], single(layout), right, out)
        return
    last = len(layout.shape) - 1
    for done in range(len(layout.shape) - layout.discrete):
        axis = layout.discrete + done if operator.transposed else last - done
        lines, factors, given = bundled(layout, axis), work.factors[axis], out if done else right
        for bundle in bundles(work, axis):
            own = factors[min(bundle, len(factors) - 1)]
            if axis == last:
                take(layout, axis, bundle, given, scratch)
                solve(lines, own, lines, scratch, scratch)
                put(layout, axis, bundle, scratch, out)
            else:
                start, in_place = _start(layout, axis, bundle), Lines(zeros(), lines.nodes, layout.strides[axis])
                solve(lines, own, in_place, given[start:], out[start:])
        meet(work)


@part
def sweep_within(
    operator: Operator, times: Integers, work: Work, step: Step, right: Array, out: Array, room: Array, held: Array
) -> None:
    """The same within the `room` that bounds leave. Each sweep starts without the force of the last one's bound.

    If `held` has a sheet for each axis, it is told where the bounds held.
    """
    layout, scratch, tie = work.layout, work.scratch, TIE * step.dt
    if is_line(layout):
        states = held[0] if len(held) else scratch[HELD]
        solve_within(single(layout), work.factors[0][0], right, out, room, step.sides, tie, states)
        return
    last = len(layout.shape) - 1
    for axis in range(last, layout.discrete - 1, -1):
        lines, factors, bands = bundled(layout, axis), work.factors[axis], operator.bands[axis][times[axis]]
        mine, is_final = bundles(work, axis), axis == layout.discrete
        for bundle in mine:
            take(layout, axis, bundle, right if axis == last else out, scratch[GIVEN])
            for side in range(2):
                if step.sides & (1 << side):
                    take(layout, axis, bundle, room[side], scratch[ROOM + side])
            own = factors[min(bundle, len(factors) - 1)]
            solve_within(lines, own, scratch[GIVEN], scratch[SOLVED], scratch[ROOM:], step.sides, tie, scratch[HELD])
            if len(held):
                put(layout, axis, bundle, scratch[HELD], held[axis])
            if not is_final:
                if len(factors) > 1 or bundle == mine.start:
                    take_bands(layout, axis, bundle, bands, scratch)
                release(lines, scratch, step.size, scratch[SOLVED], scratch[HELD], scratch[GIVEN])
            put(layout, axis, bundle, scratch[SOLVED if is_final else GIVEN], out)
        meet(work)
