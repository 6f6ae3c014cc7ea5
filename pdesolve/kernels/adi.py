"""The tuned ADI step, for a plane without bounds. `step.py` takes the same step in plain passes.

A stage is two passes over memory, in vectors of eight:

1. `_inward` takes eight rows at a time, which stay in the first cache. It applies the stencil to them, and
   transposes one tile of eight columns after another, so that the rows are solved as one vector. On the way
   back along the rows it transposes again, and eliminates down the columns.
2. `_outward` substitutes back along the columns, and updates u on the way.

Columns are eliminated from both ends towards the middle. The two halves then need only each other's
middle row, so two threads can take one each, and get the same bits as one thread does.
"""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import inlined, part
from pdesolve.kernels.layout import AHEAD, BOTH, Integers, Pair, Step, Work, band_at
from pdesolve.kernels.lines import eliminated
from pdesolve.kernels.stencil import Weights, apply_to_rows
from pdesolve.kernels.vectors import LANES, count, fused, give_way, load, new_tile, store, transpose, zeros


@inlined
def middle_row(rows: int) -> int:
    """The first row of the second half."""
    return rows // (2 * LANES) * LANES


@inlined
def tuned_step(work: Work, bands: Pair, step: Step, forward: int, half: int) -> None:
    """Move on this half of the values, or `BOTH`."""
    u, d, r = work.planes[0], work.planes[1], work.planes[2]
    factors, scratch, fade = work.factors, work.scratch, step.fade
    n0, n1 = factors[0].shape[1], factors[1].shape[1]
    middle, halves = middle_row(n0), range(2) if half == BOTH else range(half, half + 1)
    for stage in range(step.stages):
        last = stage + 1 == step.stages
        if stage == 0:
            weights, arrays = (fade * step.keep, fade * step.axes, fade * step.dt, step.gain), (u, work.source, r, d)
        else:
            weights, arrays = (-step.gamma, step.beta, step.alpha, 1.0), (d, r, r, r)
        for h in halves:
            blocks = range(0, middle, LANES) if h == 0 else range(n0 - LANES, middle - 1, -LANES)
            _inward(arrays, weights, bands, factors, forward, scratch[h], blocks)
        meet(work.meetings, half)
        update = (last, fade * (1 - step.keep), step.gamma * stage)
        for h in halves:
            rows = range(middle - 1, -1, -1) if h == 0 else range(middle, n0, 1)
            _outward(arrays[3], u, d, update, factors[0], scratch[h], scratch[1 - h], rows, n1)
        meet(work.meetings, half)


@inlined
def meet(meetings: Integers, half: int) -> None:
    """Wait until the other thread has come this far. Python's barriers take longer than a pass."""
    if half != BOTH:
        reached = count(meetings[half], 1) + 1
        while count(meetings[1 - half], 0) < reached:
            give_way()


@part
def _inward(
    arrays: tuple[Array, Array, Array, Array], weights: Weights, bands: Pair, factors: Pair,
    forward: int, scratch: Array, blocks: range,
) -> None:  # fmt: skip
    """Form a stage's right-hand side, and solve as far as the middle row.

    The first rows of `scratch` hold the transposed block. The last row solved is left in the next one.
    """
    given, extra, right, out = arrays
    down, across = factors
    n1, tile, lines, edge = across.shape[1], new_tile(), scratch[0], scratch[LANES]
    for j in range(0, n1, LANES):
        store(edge, (j,), zeros())
    for i in blocks:
        apply_to_rows(given, extra, weights, bands, forward, right, range(i, i + LANES, 2), n1)
        carried = zeros()
        for j in range(0, n1, LANES):
            for k in range(LANES):
                tile[k] = load(right, (i + k + 1, j + 1))
            transpose(tile)
            for k in range(LANES):
                carried = eliminated(across, j + k, i, tile[k], carried)
                store(lines, (LANES * (j + k),), carried)
        for j in range(n1 - LANES, -1, -LANES):
            for k in range(LANES - 1, -1, -1):
                tile[k] = carried = fused(band_at(across, AHEAD, j + k, i), carried, load(lines, (LANES * (j + k),)))
            transpose(tile)
            solved = load(edge, (j,))
            if blocks.step > 0:
                for k in range(LANES):
                    solved = eliminated(down, i + k, j, tile[k], solved)
                    store(out, (i + k + 1, j + 1), solved)
            else:
                for k in range(LANES - 1, -1, -1):
                    solved = eliminated(down, i + k, j, tile[k], solved)
                    store(out, (i + k + 1, j + 1), solved)
            store(edge, (j,), solved)


@part
def _outward(
    out: Array, u: Array, d: Array, update: tuple[bool, float, float], factors: Array,
    scratch: Array, other: Array, rows: range, n1: int,
) -> None:  # fmt: skip
    """Join the halves, and substitute back from the middle. The last stage updates u instead of `out`."""
    (last, kept, earlier), inner = update, scratch[0]
    for j in range(0, n1, LANES):  # the other half's solution on its middle row
        mine, theirs = band_at(factors, AHEAD, rows.start, j), band_at(factors, AHEAD, rows.start - rows.step, j)
        store(inner, (j,), (load(other, (LANES, j)) + theirs * load(scratch, (LANES, j))) / (1 - mine * theirs))
    for i in rows:
        for j in range(0, n1, LANES):
            node = (i + 1, j + 1)
            solved = fused(band_at(factors, AHEAD, i, j), load(inner, (j,)), load(out, node))
            store(inner, (j,), solved)
            if last:
                store(u, node, fused(kept, load(u, node), fused(earlier, load(d, node), solved)))
            else:
                store(out, node, solved)
