"""The marching loops. All tuned code is here; `sparse.py` takes the same steps in plain algebra.

A step is that of `schemes.py`, with the numbers in `plan`:

    r = keep·u + (axes·A₁₂ + dt·A₀) u + dt·f      d = P⁻¹ r
    e = P⁻¹ (r − γ d + (β·A₁₂ + α·A₀) d)          u ← (1 − keep) u + γ d + e

A one-stage scheme ends with u ← (1 − keep) u + d. Each step first multiplies u by its `fade` and f by
its `gain`, which is how a discount that depends on time alone is applied exactly.

Bands are (4, n) where they depend on their own axis alone, and (4, n₀, n₁) otherwise. numba compiles
each case from this one source.

In two dimensions a stage is two passes over memory:

1. `_inward` takes eight rows at a time. It applies the stencil, solves along the rows while they are
   in the first-level cache, and eliminates down the columns, where whole rows are vectors.
2. `_outward` substitutes back along the columns, and updates u on the way.

Columns are eliminated from both ends towards the middle. The two halves then need only each other's
middle row, so two threads can take one each, and get the same bits as one thread does.

Arrays have a border of zeros, so that the stencil needs no tests. Indices are unsigned, so that numba
adds no code for negative ones.
"""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pdesolve.engine.compiled import kernel, part
from pdesolve.inputs.checks import Array

LOWER, UPPER, REST, CROSS = range(4)
"""Bands: (A u)ᵢ = lower·(uᵢ₋₁ − uᵢ) + upper·(uᵢ₊₁ − uᵢ) + rest·uᵢ. The mixed term is the product of
the two axes' `cross` bands times u₊₊ − u₊₋ − u₋₊ + u₋₋. Differences keep rounding small where cells are
tiny. A forward operator has no such differences: its `rest` is the whole diagonal."""

SCALE, BEHIND, AHEAD = range(3)
"""Factors: yᵢ = scale·rᵢ + behind·yᵢ₋₁ one way, then xᵢ = yᵢ + ahead·xᵢ₊₁ back."""

BLOCK = 8
"""Rows that are solved together, so that the processor has eight recurrences to overlap."""

BOTH = 2
"""In place of the number of a half: one thread takes both."""

Plan = tuple[float, float, float, float, float, float]  # dt, keep, axes, α, β, γ
_U = np.uint64
_ONE = _U(1)


@kernel
def factor_lines(bands: Array, size: float, forward: int, middle: int, factors: Array) -> None:
    """Factor I − size·A on each line bands[:, k, :, j], from both ends in to `middle`."""
    _, outer, n, inner = bands.shape
    for k in range(outer):
        for count in range(n):
            top = count < middle
            i = count if top else n - 1 - (count - middle)
            before = max(i - 1, 0) if top else min(i + 1, n - 1)
            for j in range(inner):
                behind = size * bands[LOWER if top else UPPER, k, i, j]
                ahead = size * bands[UPPER if top else LOWER, k, i, j]
                carried = factors[AHEAD, k, before, j] if before != i else 0.0
                spread = -behind * carried if forward else ahead + behind * (1 - carried)
                scale = 1 / (1 + spread - size * bands[REST, k, i, j])
                factors[SCALE, k, i, j] = scale
                factors[BEHIND, k, i, j] = behind * scale
                factors[AHEAD, k, i, j] = ahead * scale


@kernel
def march_line(
    work: Array, bands: Array, factors: Array, source: Array, plan: Plan, stages: int,
    fades: Array, gains: Array, history: Array, forward: int,
) -> None:  # fmt: skip
    """Take len(fades) steps in one dimension. work[0] is u; `history`, unless empty, gets each u."""
    dt, keep, axes, _, beta, gamma = plan
    u, r, d, n = work[0], work[1], work[2], _U(bands.shape[1])
    for step in range(len(fades)):
        fade, gain = fades[step], gains[step] * dt
        for i in range(n):
            r[i + _ONE] = fade * (keep * u[i + _ONE] + axes * _along(bands, u, i, forward)) + gain * source[i]
        _solve_line(factors, r, d)
        if stages == 2:
            for i in range(n):
                r[i + _ONE] += beta * _along(bands, d, i, forward) - gamma * d[i + _ONE]
            _solve_line(factors, r, r)
            for i in range(_ONE, n + _ONE):
                d[i] = gamma * d[i] + r[i]
        for i in range(_ONE, n + _ONE):
            u[i] = fade * (1 - keep) * u[i] + d[i]
        if len(history):
            for i in range(n):
                history[step, i] = u[i + _ONE]


@part
def _along(bands: Array, u: Array, i: Any, forward: int) -> Any:
    level = (1 - forward) * u[i + _ONE]
    return (
        bands[LOWER, i] * (u[i] - level)
        + bands[UPPER, i] * (u[i + _ONE + _ONE] - level)
        + bands[REST, i] * u[i + _ONE]
    )


@part
def _solve_line(factors: Array, right: Array, out: Array) -> None:
    n, carried = _U(factors.shape[1]), 0.0
    for i in range(n):
        out[i + _ONE] = factors[SCALE, i] * right[i + _ONE]
    for i in range(n):
        out[i + _ONE] = carried = out[i + _ONE] + factors[BEHIND, i] * carried
    carried = 0.0
    for count in range(n):
        i = n - count
        out[i] = carried = out[i] + factors[AHEAD, i - _ONE] * carried


@kernel
def march_plane(
    work: Array, bands0: Array, bands1: Array, factors0: Array, factors1: Array, source: Array,
    plan: Plan, stages: int, fades: Array, gains: Array, history: Array,
    forward: int, scratch: Array, half: int, meetings: Any,
) -> None:  # fmt: skip
    """Take len(fades) steps in two dimensions. work[0] is u.

    `history[half]`, unless empty, gets the column sums of each u. `source` has one row or all.
    """
    dt, keep, axes, alpha, beta, gamma = plan
    u, r, d = work[0], work[1], work[2]
    n0, n1 = bands0.shape[1], bands1.shape[-1]
    halves = range(2) if half == BOTH else range(half, half + 1)
    for step in range(len(fades)):
        fade = fades[step]
        for stage in range(stages):
            first, last = stage == 0, stage == stages - 1
            weights = (
                (fade * keep, fade * axes, fade * dt, gains[step] * dt)
                if first
                else (-gamma, beta, alpha, 1.0)
            )
            given, out = (u, d) if first else (d, r)
            for h in halves:
                _inward(
                    given,
                    out,
                    r,
                    source,
                    first,
                    weights,
                    bands0,
                    bands1,
                    factors0,
                    factors1,
                    forward,
                    scratch[h],
                    h,
                )
            _meet(meetings, half)
            update = (fade * (1 - keep), 0.0 if first else gamma)
            for h in halves:
                _outward(out, u, d, last, update, factors0, scratch, h, n0, n1)
                if last and history.shape[1]:
                    _column_sums(u, history[h, step], h, n0)
            _meet(meetings, half)


@part
def _down(array: Array, band: int, i: Any, j: Any) -> Any:
    """A band or factor of the first axis at node (i, j)."""
    if array.ndim == 2:
        return array[band, i]
    return array[band, i, j]


@part
def _across(array: Array, band: int, i: Any, j: Any) -> Any:
    """A band or factor of the second axis at node (i, j)."""
    if array.ndim == 2:
        return array[band, j]
    return array[band, i, j]


@part
def _rows(half: int, n0: int) -> tuple[int, int, int]:
    """The outermost row of a half, the direction towards the middle, and the number of rows."""
    return (0, 1, n0 // 2) if half == 0 else (n0 - 1, -1, n0 - n0 // 2)


@part
def _inward(
    given: Array, out: Array, r: Array, source: Array, first: bool, weights: tuple[float, float, float, float],
    bands0: Array, bands1: Array, factors0: Array, factors1: Array, forward: int, block: Array, half: int,
) -> None:  # fmt: skip
    """Form a stage's right-hand side from `given`, and solve for it as far as the middle row."""
    n0, n1 = bands0.shape[1], _U(bands1.shape[-1])
    start, way, count = _rows(half, n0)
    for done in range(0, count, BLOCK):
        size = min(BLOCK, count - done)
        for k in range(size):
            i = start + way * (done + k)
            extra = source[min(i, len(source) - 1)] if first else r[i + 1, 1:]
            _stencil(block[k], given, extra, weights, bands0, bands1, _U(i), forward)
            if first:
                _copy(r[i + 1, 1:], block[k], n1)
        _solve_rows(block, factors1, start + way * done, way, size, n1)
        for k in range(size):
            i = start + way * (done + k)
            row, before, solved = out[i + 1, 1:], out[i + 1 - way, 1:], block[k]
            for j in range(n1):
                row[j] = (
                    _down(factors0, SCALE, _U(i), j) * solved[j]
                    + _down(factors0, BEHIND, _U(i), j) * before[j]
                )
    _copy(block[BLOCK], out[start + way * (count - 1) + 1, 1:], n1)


@part
def _stencil(
    out: Array, u: Array, extra: Array, weights: tuple[float, float, float, float],
    bands0: Array, bands1: Array, i: Any, forward: int,
) -> None:  # fmt: skip
    """Row i of (own + axes·A₁₂ + mixed·A₀) u + added·extra."""
    own, axes, mixed, added = weights
    below, here, above = u[i], u[i + _ONE], u[i + _ONE + _ONE]
    n1 = _U(bands1.shape[-1])
    for j in range(n1):
        centre = here[j + _ONE]
        level = (1 - forward) * centre
        along = (
            _down(bands0, LOWER, i, j) * (below[j + _ONE] - level)
            + _down(bands0, UPPER, i, j) * (above[j + _ONE] - level)
            + _across(bands1, LOWER, i, j) * (here[j] - level)
            + _across(bands1, UPPER, i, j) * (here[j + _ONE + _ONE] - level)
            + (_down(bands0, REST, i, j) + _across(bands1, REST, i, j)) * centre
        )
        corners = above[j + _ONE + _ONE] - above[j] - below[j + _ONE + _ONE] + below[j]
        cross = _down(bands0, CROSS, i, j) * _across(bands1, CROSS, i, j) * corners
        out[j] = own * centre + axes * along + (0.0 if forward else mixed) * cross + added * extra[j]
    if not forward:
        return
    # The transpose weights each corner where it lies. The weights vanish on the edges of the grid.
    for side in (-1, 1):
        k = np.int64(i) + side
        if 0 <= k < bands0.shape[1]:
            row, at, weight = u[k + 1, 1:], _U(k), side * mixed
            for j in range(n1 - _ONE):
                out[j] += (
                    weight
                    * _down(bands0, CROSS, at, j + _ONE)
                    * _across(bands1, CROSS, at, j + _ONE)
                    * row[j + _ONE]
                )
            for j in range(n1 - _ONE):
                out[j + _ONE] -= weight * _down(bands0, CROSS, at, j) * _across(bands1, CROSS, at, j) * row[j]


@part
def _solve_rows(block: Array, factors: Array, first: int, way: int, size: int, n: Any) -> None:
    """Solve along each row of the block. Rows past `size` hold leftovers, and are not read again."""
    for k in range(size, BLOCK):
        for j in range(n):
            block[k, j] = 0.0
    for k in range(size):
        for j in range(n):
            block[k, j] *= _across(factors, SCALE, _U(first + way * k), j)
    _recur(block, factors, BEHIND, first, way, size, 0, 1, n)
    _recur(block, factors, AHEAD, first, way, size, np.int64(n) - 1, -1, n)


@part
def _recur(
    block: Array, factors: Array, band: int, first: int, way: int, size: int, start: int, stride: int, n: Any
) -> None:  # fmt: skip
    """x ← block + factor·x along eight rows at once, each x in a register of its own."""
    a = b = c = d = e = f = g = h = 0.0
    for count in range(np.int64(n)):
        j = _U(start + stride * count)
        block[0, j] = a = block[0, j] + _across(factors, band, _U(first), j) * a
        block[1, j] = b = block[1, j] + _across(factors, band, _U(first + way * min(1, size - 1)), j) * b
        block[2, j] = c = block[2, j] + _across(factors, band, _U(first + way * min(2, size - 1)), j) * c
        block[3, j] = d = block[3, j] + _across(factors, band, _U(first + way * min(3, size - 1)), j) * d
        block[4, j] = e = block[4, j] + _across(factors, band, _U(first + way * min(4, size - 1)), j) * e
        block[5, j] = f = block[5, j] + _across(factors, band, _U(first + way * min(5, size - 1)), j) * f
        block[6, j] = g = block[6, j] + _across(factors, band, _U(first + way * min(6, size - 1)), j) * g
        block[7, j] = h = block[7, j] + _across(factors, band, _U(first + way * min(7, size - 1)), j) * h


@part
def _outward(
    out: Array, u: Array, d: Array, last: bool, update: tuple[float, float],
    factors0: Array, scratch: Array, half: int, n0: int, n1: int,
) -> None:  # fmt: skip
    """Join the halves, and substitute back from the middle. The last stage also updates u."""
    start, way, count = _rows(half, n0)
    kept, earlier = update
    for done in range(count):
        i = start + way * (count - 1 - done)
        row, inner = out[i + 1, 1:], out[i + 1 + way, 1:]
        if done == 0:
            other = scratch[1 - half, BLOCK]
            for j in range(_U(n1)):
                mine, theirs = _down(factors0, AHEAD, _U(i), j), _down(factors0, AHEAD, _U(i + way), j)
                row[j] = (row[j] + mine * other[j]) / (1 - mine * theirs)
        else:
            for j in range(_U(n1)):
                row[j] += _down(factors0, AHEAD, _U(i), j) * inner[j]
        if last:
            values, increment = u[i + 1, 1:], d[i + 1, 1:]
            for j in range(_U(n1)):
                values[j] = kept * values[j] + earlier * increment[j] + row[j]


@part
def _column_sums(u: Array, sums: Array, half: int, n0: int) -> None:
    start, way, count = _rows(half, n0)
    for done in range(count):
        row = u[start + way * done + 1, 1:]
        for j in range(_U(len(sums))):
            sums[j] += row[j]


@part
def _copy(target: Array, values: Array, n: Any) -> None:
    for j in range(n):
        target[j] = values[j]


@part
def _meet(meetings: Any, half: int) -> None:
    """Wait until the other thread has come this far. Python's barriers take longer than a pass."""
    if half != BOTH:
        reached = _count(meetings[half], 1) + 1
        while _count(meetings[1 - half], 0) < reached:
            _give_way()


@intrinsic  # type: ignore[untyped-decorator]
def _count(_: Any, counter: Any, amount: Any) -> Any:
    """Add to counter[0] atomically, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, arguments[1], "seq_cst")

    return types.int64(counter, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _give_way(_: Any) -> Any:
    """Let another thread have this core, in case it is the one that we wait for."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = "SwitchToThread" if os.name == "nt" else "sched_yield"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), name), []
        )

    return types.int32(), emit
