"""A step in plain passes: every step on a line, and those on a plane that have bounds.

Each implicit solve is a complementarity problem, and is solved as one. That keeps the step second-order beside a
free boundary, where applying the bound afterwards would make it first-order.
"""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import part
from pdesolve.kernels.contact import locate
from pdesolve.kernels.layout import Pair, Step, Work, turn
from pdesolve.kernels.lines import release, solve_from_both_ends, solve_within
from pdesolve.kernels.stencil import apply
from pdesolve.kernels.vectors import LANES, load, store

BOUNDS, ROOM, SECOND, CORRECTIONS, SPARE_PLANES = 0, 4, 6, 7, 8
"""`Work.spare`: each side's bound at two times; the room that each leaves for the increment; the second stage's
increment; and a plane for `solve_within`."""

TURNED_RIGHT, TURNED_SOLVED, TURNED_ROOM, TURNED_CORRECTIONS, TURNED_PLANES = 0, 1, 2, 4, 5


@part
def plain_step(
    work: Work, bands: Pair, second_bands: Array, step: Step, forward: int, sides: int, row: int, held: Pair, taped: int
) -> None:
    """Move the values on. The bounds of `sides` lie in `spare`, by the parity of their `row`."""
    u, d, r, e = work.planes[0], work.planes[1], work.planes[2], work.spare[SECOND]
    fade, columns = step.fade, second_bands.shape[1]
    kept = fade * (1 - step.keep)
    for stage in range(step.stages):
        if stage == 0:
            apply(
                u,
                work.source,
                (fade * step.keep, fade * step.axes, fade * step.dt, step.gain),
                bands,
                forward,
                r,
                columns,
            )
        else:
            apply(d, r, (-step.gamma, step.beta, step.alpha, 1.0), bands, forward, r, columns)
        for side in range(2):
            if sides & (1 << side):
                start, end = work.spare[BOUNDS + 2 * side + row % 2], work.spare[BOUNDS + 2 * side + 1 - row % 2]
                room = work.spare[ROOM + side]
                if stage + 1 < step.stages:  # u + reach·d is bounded, at that share of the step
                    _add_two(end, fade * (1 / step.reach - 1), start, -fade / step.reach, u, room, columns)
                else:
                    _add_two(end, -kept, u, -step.gamma * stage, d, room, columns)
        out = e if stage else d
        if len(u) == 3:
            _solve_line(work.factors[1], work.reversed_factors[1], work.spare, r, out, sides, held[0][stage])
            if sides and taped:
                locate(out[1], (work.spare[ROOM, 1], work.spare[ROOM + 1, 1]), held[0][stage, 1], work.shape[1])
        else:
            _solve_plane(work, second_bands, step.size, r, out, sides, held[0][stage], held[1][stage])
    _add_two(e if step.stages == 2 else d, step.gamma * (step.stages - 1), d, kept, u, u, columns)


@part
def _add_two(base: Array, a: float, first: Array, b: float, second: Array, out: Array, columns: int) -> None:
    """out = base + a·first + b·second."""
    for i in range(1, len(out) - 1):
        for j in range(1, columns + 1, LANES):
            store(out, (i, j), load(base, (i, j)) + a * load(first, (i, j)) + b * load(second, (i, j)))


@part
def _solve_line(
    factors: Array, reversed_factors: Array, spare: Array, right: Array, out: Array, sides: int, held: Array
) -> None:
    if factors.ndim == 2:  # always so on a line, but numba must be told
        if sides:
            room = spare[ROOM, 1], spare[ROOM + 1, 1]
            solve_within((factors, reversed_factors), right[1], out[1], room, sides, held[1], spare[CORRECTIONS, 1], 0)
        else:
            solve_from_both_ends(factors, right[1], out[1])


@part
def _solve_plane(
    work: Work, second_bands: Array, size: float, right: Array, out: Array, sides: int, held: Array, turned_held: Array
) -> None:
    """Douglas's two sweeps. The second starts without the force of the first one's bound, and finds its own."""
    spare, turned = work.spare, work.turned
    rows, columns = len(right) - 2, second_bands.shape[1]
    given, solved = turned[TURNED_RIGHT], turned[TURNED_SOLVED]
    turn(right, given, rows, columns, 1)
    for side in range(2):
        if sides & (1 << side):
            turn(spare[ROOM + side], turned[TURNED_ROOM + side], rows, columns, 1)
    across, room = (work.factors[1], work.reversed_factors[1]), (turned[TURNED_ROOM], turned[TURNED_ROOM + 1])
    for line in range(0, rows, LANES):
        solve_within(across, given, solved, room, sides, turned_held, turned[TURNED_CORRECTIONS], line)
        release(second_bands, size, solved, turned_held, given, line)
    turn(given, out, columns, rows, 1)
    down, room = (work.factors[0], work.reversed_factors[0]), (spare[ROOM], spare[ROOM + 1])
    for line in range(0, columns, LANES):
        solve_within(down, out, out, room, sides, held, spare[CORRECTIONS], line)
