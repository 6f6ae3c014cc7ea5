"""Tridiagonal systems along lines, with and without bounds. Each takes one line, or eight side by side."""

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import inlined, part
from pdesolve.kernels.layout import (
    AHEAD,
    BEHIND,
    HAS_LOWER,
    HAS_UPPER,
    LOWER,
    REST,
    SCALE,
    UPPER,
    Pair,
    band_at,
    larger,
    read,
    smaller,
    write,
)
from pdesolve.kernels.vectors import LANES, Lanes, fused, if_above, store

_TINY = 1e-300


@part
def factor(bands: Array, size: float, forward: int, down: int, factors: Array, up: int, others: Array) -> None:
    """Eliminate I − size·A for `down` nodes from the first into `factors`, and `up` from the last into `others`."""
    last = bands.shape[1] - 1
    for done in range(max(down, up)):
        for line in range(0, _lines(bands), LANES):
            if done < down:
                _eliminate(bands, size, forward, done, max(done - 1, 0), LOWER, UPPER, line, factors)
            if done < up:
                _eliminate(bands, size, forward, last - done, last - max(done - 1, 0), UPPER, LOWER, line, others)


@inlined
def _lines(bands: Array) -> int:
    if bands.ndim == 2:
        return 1
    return int(bands.shape[2])


@inlined
def _eliminate(
    bands: Array, size: float, forward: int, node: int, before: int, near: int, far: int, line: int, factors: Array
) -> None:
    behind, ahead = size * band_at(bands, near, node, line), size * band_at(bands, far, node, line)
    carried = band_at(factors, AHEAD, before, line) if before != node else 0.0 * behind
    own = 1 - size * band_at(bands, REST, node, line)
    scale = 1 / (own - behind * carried if forward else (own + ahead) + behind * (1 - carried))
    _set_factor(factors, SCALE, node, line, scale)
    _set_factor(factors, BEHIND, node, line, behind * scale)
    _set_factor(factors, AHEAD, node, line, ahead * scale)


@inlined
def _set_factor(factors: Array, kind: int, node: int, line: int, value: Lanes) -> None:
    if factors.ndim == 2:
        factors[kind, np.uint64(node)] = value
    else:
        store(factors, (kind, node, line), value)


@part
def solve(factors: Array, right: Array, out: Array, line: int) -> None:
    """Thomas's algorithm."""
    _substitute_forward(factors, right, out, line)
    carried = 0.0 * read(right, 0, line)
    for i in range(factors.shape[1] - 1, -1, -1):
        carried = fused(band_at(factors, AHEAD, i, line), carried, read(out, i, line))
        write(out, i, line, carried)


@part
def solve_from_both_ends(factors: Array, right: Array, out: Array) -> None:
    """The same on a single line whose factors meet in the middle. The processor runs the two halves side by side."""
    last, half, down, up = factors.shape[1] - 1, factors.shape[1] // 2, 0.0, 0.0
    for i in range(half):
        down = eliminated(factors, i, 0, read(right, i, 0), down)
        up = eliminated(factors, last - i, 0, read(right, last - i, 0), up)
        write(out, i, 0, down)
        write(out, last - i, 0, up)
    above, below = factors[AHEAD, half - 1], factors[AHEAD, half]
    down, up = (up + below * down) / (1 - above * below), (down + above * up) / (1 - above * below)
    for i in range(half - 1, -1, -1):  # each half starts from the other's solution on its middle node
        down = fused(band_at(factors, AHEAD, i, 0), down, read(out, i, 0))
        up = fused(band_at(factors, AHEAD, last - i, 0), up, read(out, last - i, 0))
        write(out, i, 0, down)
        write(out, last - i, 0, up)


@inlined
def eliminated(factors: Array, node: int, line: int, right: Lanes, carried: Lanes) -> Lanes:
    """One node of a forward substitution."""
    return fused(band_at(factors, BEHIND, node, line), carried, band_at(factors, SCALE, node, line) * right)


@inlined
def _substitute_forward(factors: Array, right: Array, out: Array, line: int) -> None:
    carried = 0.0 * read(right, 0, line)
    for i in range(factors.shape[1]):
        carried = eliminated(factors, i, line, read(right, i, line), carried)
        write(out, i, line, carried)


@part
def solve_within(
    factors: Pair, right: Array, out: Array, bounds: Pair, sides: int, held: Array, spare: Array, line: int
) -> None:
    """Solve the complementarity problem of a system, within the bounds of `sides`.

    That is the plain solution and a correction. The correction solves the homogeneous system, so it dies away from a
    bounded node by the ratios of the `factors`, which eliminate from the first node and from the last. This is Brennan
    and Schwartz's method, run from both ends. It is exact for one region of contact, and for more but for what carries
    all the way from one to the next.
    """
    nodes, zero = factors[0].shape[1], 0.0 * read(right, 0, line)
    _substitute_forward(factors[0], right, out, line)
    plain, falling, rising = zero, zero, zero
    for i in range(nodes - 1, -1, -1):
        ratio = band_at(factors[0], AHEAD, i, line)
        plain = fused(ratio, plain, read(out, i, line))
        falling = _within(ratio * falling, plain, bounds, sides, i, line)
        write(out, i, line, plain)
        write(spare, i, 0, falling)
    for i in range(nodes):
        plain, falling = read(out, i, line), read(spare, i, 0)
        rising = _within(band_at(factors[1], AHEAD, i, line) * rising, plain, bounds, sides, i, line)
        # Of two corrections of one sign the larger is right, and two of opposite signs add.
        correction = larger(larger(rising, falling), 0.0) + smaller(smaller(rising, falling), 0.0)
        state = zero
        if sides & HAS_UPPER:
            room = read(bounds[1], i, line) - plain
            state, correction = if_above(room, correction, state, -1.0), smaller(correction, room)
        if sides & HAS_LOWER:
            room = read(bounds[0], i, line) - plain
            state, correction = if_above(correction, room, state, 1.0), larger(correction, room)
        write(held, i, line, state)
        write(out, i, line, plain + correction)


@inlined
def _within(correction: Lanes, plain: Lanes, bounds: Pair, sides: int, node: int, line: int) -> Lanes:
    if sides & HAS_UPPER:
        correction = smaller(correction, read(bounds[1], node, line) - plain)
    if sides & HAS_LOWER:
        correction = larger(correction, read(bounds[0], node, line) - plain)
    return correction


@inlined
def _size(number: Lanes) -> Lanes:
    return larger(number, 0.0 - number)


@part
def release(bands: Array, size: float, x: Array, held: Array, right: Array, line: int) -> None:
    """Replace the right-hand side that gave x by x itself, less the force with which a bound holds it."""
    for i in range(bands.shape[1]):
        centre, sign = read(x, i, line), read(held, i, line)
        moved = (
            band_at(bands, LOWER, i, line) * (read(x, i - 1, line) - centre)
            + band_at(bands, UPPER, i, line) * (read(x, i + 1, line) - centre)
            + band_at(bands, REST, i, line) * centre
        )
        force = centre - size * moved - read(right, i, line)
        write(right, i, line, centre - sign * larger(sign * force, 0.0))


@part
def along(bands: Array, size: float, x: Array, out: Array, line: int) -> None:
    """out = size·A x along the line, for forward bands."""
    for i in range(bands.shape[1]):
        moved = (
            band_at(bands, LOWER, i, line) * read(x, i - 1, line)
            + band_at(bands, UPPER, i, line) * read(x, i + 1, line)
            + band_at(bands, REST, i, line) * read(x, i, line)
        )
        write(out, i, line, size * moved)


@part
def solve_absorbing(
    bands: Array, size: float, span: float, held: Array, right: Array, out: Array, spare: Array, line: int
) -> None:
    """Solve (I − size·A) out = right for forward bands, with out = 0 on the nodes that are held.

    `right` becomes what those nodes absorb. This is the transpose of `solve_within`. A node that is
    held by a share s absorbs at s / (1 − s) times the rate at which it passes mass to a neighbour, for a time `span`.
    """
    nodes, ratio = bands.shape[1], 0.0 * read(right, 0, line)
    carried = ratio
    for i in range(nodes):
        behind, ahead = size * band_at(bands, LOWER, i, line), size * band_at(bands, UPPER, i, line)
        share, pivot = _size(read(held, i, line)), 1 - size * band_at(bands, REST, i, line) - behind * ratio
        absorbing = share * (0.5 * span / size * (behind + ahead) + _TINY)
        scale = (1 - share) / ((1 - share) * pivot + absorbing)
        ratio = scale * ahead
        carried = scale * fused(behind, carried, read(right, i, line))
        write(spare, i, 0, ratio)
        write(out, i, line, carried)
    for i in range(nodes - 2, -1, -1):
        carried = fused(read(spare, i, 0), carried, read(out, i, line))
        write(out, i, line, carried)
    for i in range(nodes):
        arriving = band_at(bands, LOWER, i, line) * read(out, i - 1, line)
        arriving = arriving + band_at(bands, UPPER, i, line) * read(out, i + 1, line)
        left = read(right, i, line) + size * arriving - (1 - size * band_at(bands, REST, i, line)) * read(out, i, line)
        write(right, i, line, if_above(_size(read(held, i, line)), 0.0, left, 0.0))
