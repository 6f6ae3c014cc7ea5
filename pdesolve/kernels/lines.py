"""Tridiagonal systems along one line, or along a vector of lines side by side, with and without bounds."""

from typing import NamedTuple

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, part
from pdesolve.kernels.compiler.vectors import Lanes, fused, if_above, larger, load_like, smaller, store
from pdesolve.kernels.layout import DIAGONAL, HAS_LOWER, HAS_UPPER, LOWER, UPPER

SCALE, BEHIND, AHEAD, RETURNING, FACTORS = range(5)
"""Factors: yᵢ = scale·rᵢ + behind·yᵢ₋₁ one way, then xᵢ = yᵢ + ahead·xᵢ₊₁ back. Bounds also need `returning`, which is
the `ahead` of an elimination from the other end."""


class Lines(NamedTuple):
    """How some lines lie in a flat array."""

    zero: Lanes
    """A number for one line, and a vector for several."""
    nodes: int
    stride: int


@inlined
def read(lines: Lines, values: Array, node: int) -> Lanes:
    """One node of the lines."""
    return load_like(lines.zero, values, node * lines.stride)


@inlined
def write(lines: Lines, values: Array, node: int, value: Lanes) -> None:
    """The opposite of `read`."""
    store(values, node * lines.stride, value)


@part
def factor(lines: Lines, bands: Array, size: float, transposed: int, whole: bool, factors: Array) -> None:
    """Eliminate I − size·A from both ends: as far as the middle, or along the `whole` line for bounds."""
    last, down, up = lines.nodes - 1, lines.zero, lines.zero
    for i in range(lines.nodes if whole else (lines.nodes + 1) // 2):
        if whole or i < lines.nodes // 2:
            scale, behind, down = _pivot(lines, bands, size, transposed, i, LOWER, UPPER, down)
            _keep(lines, factors, i, scale, behind, down)
        scale, behind, up = _pivot(lines, bands, size, transposed, last - i, UPPER, LOWER, up)
        if whole:
            write(lines, factors[RETURNING], last - i, up)
        else:
            _keep(lines, factors, last - i, scale, behind, up)


@inlined
def _pivot(
    lines: Lines, bands: Array, size: float, transposed: int, node: int, near: int, far: int, carried: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The three factors of a node, from the `ahead` of the one before."""
    behind, ahead = size * read(lines, bands[near], node), size * read(lines, bands[far], node)
    own = 1.0 - size * read(lines, bands[DIAGONAL], node)
    scale = 1.0 / (own - behind * carried if transposed else (own + ahead) + behind * (1.0 - carried))
    return scale, behind * scale, ahead * scale


@inlined
def _keep(lines: Lines, factors: Array, node: int, scale: Lanes, behind: Lanes, ahead: Lanes) -> None:
    write(lines, factors[SCALE], node, scale)
    write(lines, factors[BEHIND], node, behind)
    write(lines, factors[AHEAD], node, ahead)


@inlined
def _eliminated(lines: Lines, factors: Array, node: int, right: Lanes, carried: Lanes) -> Lanes:
    """One node of a forward substitution."""
    return fused(read(lines, factors[BEHIND], node), carried, read(lines, factors[SCALE], node) * right)


@inlined
def solve(lines: Lines, factors: Array, given: Lines, right: Array, out: Array) -> None:
    """Thomas's algorithm from both ends, whose halves the processor runs side by side. Values lie as `given`."""
    last, half, odd, ahead = lines.nodes - 1, lines.nodes // 2, lines.nodes % 2, factors[AHEAD]
    down, up = lines.zero, lines.zero
    if odd:
        up = _eliminated(lines, factors, last, read(given, right, last), up)
        write(given, out, last, up)
    for i in range(half):
        down = _eliminated(lines, factors, i, read(given, right, i), down)
        up = _eliminated(lines, factors, last - odd - i, read(given, right, last - odd - i), up)
        write(given, out, i, down)
        write(given, out, last - odd - i, up)
    above, below = read(lines, ahead, half - 1), read(lines, ahead, half)
    joint = 1.0 / (1.0 - above * below)  # each half starts from the other's solution on its middle node
    down, up = (up + below * down) * joint, (down + above * up) * joint
    for i in range(half):
        down = fused(read(lines, ahead, half - 1 - i), down, read(given, out, half - 1 - i))
        up = fused(read(lines, ahead, half + i), up, read(given, out, half + i))
        write(given, out, half - 1 - i, down)
        write(given, out, half + i, up)
    if odd:
        write(given, out, last, fused(read(lines, ahead, last), up, read(given, out, last)))


@part
def solve_within(
    lines: Lines, factors: Array, right: Array, out: Array, bounds: Array, sides: int, tie: float, held: Array
) -> None:
    """Solve the complementarity problem of a system, within the `bounds` of `sides`.

    `held` becomes 1 where the lower bound holds, and −1 where the upper one does. One that moves a node by no more than
    a `tie` does not count as holding it.

    The solution is the plain one and a correction. The correction solves the homogeneous system, so it dies away from a
    bounded node by the ratios of the factors. This is Brennan and Schwartz's method, run from both ends. It is exact
    for one region of contact, and for more but for what carries all the way from one to the next.
    """
    carried = plain = falling = rising = lines.zero
    for i in range(lines.nodes):
        carried = _eliminated(lines, factors, i, read(lines, right, i), carried)
        write(lines, out, i, carried)
    for i in range(lines.nodes - 1, -1, -1):
        ratio = read(lines, factors[AHEAD], i)
        plain = fused(ratio, plain, read(lines, out, i))
        falling = _within(lines, ratio * falling, plain, bounds, sides, i)
        write(lines, out, i, plain)
        write(lines, held, i, falling)
    for i in range(lines.nodes):
        plain, falling = read(lines, out, i), read(lines, held, i)
        rising = _within(lines, read(lines, factors[RETURNING], i) * rising, plain, bounds, sides, i)
        # Of two corrections of one sign the larger is right, and two of opposite signs add.
        correction = larger(larger(rising, falling), 0.0) + smaller(smaller(rising, falling), 0.0)
        state = lines.zero
        if sides & HAS_UPPER:
            room = read(lines, bounds[1], i) - plain
            state = if_above(room, smaller(correction, -tie), state, -1.0)
            correction = smaller(correction, room)
        if sides & HAS_LOWER:
            room = read(lines, bounds[0], i) - plain
            state = if_above(larger(correction, tie), room, state, 1.0)
            correction = larger(correction, room)
        write(lines, held, i, state)
        write(lines, out, i, plain + correction)


@inlined
def _within(lines: Lines, correction: Lanes, plain: Lanes, bounds: Array, sides: int, node: int) -> Lanes:
    if sides & HAS_UPPER:
        correction = smaller(correction, read(lines, bounds[1], node) - plain)
    if sides & HAS_LOWER:
        correction = larger(correction, read(lines, bounds[0], node) - plain)
    return correction


@inlined
def along(lines: Lines, bands: Array, x: Array, node: int, level: Lanes) -> Lanes:
    """A x on one node. `level` is x there, or 0 for transposed bands."""
    below = read(lines, bands[LOWER], node) * (read(lines, x, node - 1) - level)
    above = read(lines, bands[UPPER], node) * (read(lines, x, node + 1) - level)
    return below + above + read(lines, bands[DIAGONAL], node) * read(lines, x, node)


@part
def release(lines: Lines, bands: Array, size: float, x: Array, held: Array, right: Array) -> None:
    """Replace the right-hand side that gave x by x itself, less the force with which a bound holds it."""
    for i in range(lines.nodes):
        centre, sign = read(lines, x, i), read(lines, held, i)
        force = centre - size * along(lines, bands, x, i, centre) - read(lines, right, i)
        write(lines, right, i, centre - sign * larger(sign * force, 0.0))


@part
def solve_absorbing(
    lines: Lines, bands: Array, size: float, held: Array, right: Array, out: Array, ratios: Array
) -> None:
    """Solve (I − size·A) out = right for transposed bands, with out = 0 on the nodes that are held.

    `right` becomes what those nodes absorb. This is the transpose of `solve_within`.
    """
    ratio = carried = lines.zero
    for i in range(lines.nodes):
        behind, state = size * read(lines, bands[LOWER], i), read(lines, held, i)
        scale = (1.0 - state * state) / (1.0 - size * read(lines, bands[DIAGONAL], i) - behind * ratio)
        ratio = scale * size * read(lines, bands[UPPER], i)
        carried = scale * fused(behind, carried, read(lines, right, i))
        write(lines, ratios, i, ratio)
        write(lines, out, i, carried)
    for i in range(lines.nodes - 2, -1, -1):
        carried = fused(read(lines, ratios, i), carried, read(lines, out, i))
        write(lines, out, i, carried)
    for i in range(lines.nodes):
        left = read(lines, right, i) + size * along(lines, bands, out, i, lines.zero)
        write(lines, right, i, read(lines, held, i) * read(lines, held, i) * left)
