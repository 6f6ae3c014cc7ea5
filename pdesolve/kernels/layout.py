"""How values, operators and a level's program lie in memory.

Values are a plane. One variable is a plane of one row, and none is a plane of one node. Axes are padded to whole
vectors with nodes that have no operator, and each plane has a border of zeros. So node (i, j) is at [i + 1, j + 1],
no loop has a remainder, and the stencil has no tests.

Bands are (4, n) where they depend on their own axis alone, and have a third index for the other axis if not.
numba compiles each case from the one source.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiled import inlined, part
from pdesolve.kernels.vectors import LANES, Lanes, if_above, load, new_tile, store, transpose

Integers = NDArray[np.int64]
Pair = tuple[Array, Array]

LOWER, UPPER, CROSS, REST = range(4)
"""Bands: (A u)ᵢ = lower·(uᵢ₋₁ − uᵢ) + upper·(uᵢ₊₁ − uᵢ) + rest·uᵢ. The mixed term is the product of
the two axes' `cross` bands times u₊₊ − u₊₋ − u₋₊ + u₋₋. Differences keep rounding small where cells are
tiny. A forward operator has no such differences: its `rest` is the whole diagonal. It reads `cross` one
node off the grid, to multiply a zero, so that band must lie between two others."""

SCALE, BEHIND, AHEAD = range(3)
"""Factors: yᵢ = scale·rᵢ + behind·yᵢ₋₁ one way, then xᵢ = yᵢ + ahead·xᵢ₊₁ back."""

SET, ADD, SET_WALLS, AT_LEAST, AT_MOST, RECORD = range(6)
"""What an action does with its amount."""

PLAIN, AVERAGED, CORRECTED = range(3)
"""How a kink is put on the nodes: see `kinks.py`."""

POSITION, OFFSET, KIND, SMOOTHING, ROW_STRIDE, COLUMN_STRIDE = range(6)
"""The columns of `Program.actions`. An action comes before the step whose number is its position."""

DAMPED, FIRST_BANDS, SECOND_BANDS, SOURCE_ROW, BOUND_ROW, SIDES = range(6)
"""The rows of `Program.indices`. A step reads the bounds of its start, and in the next row those of its end."""

HAS_LOWER, HAS_UPPER = 1, 2
"""The bits of a step's sides."""

BOTH = 2
"""In place of the number of a half of the plane: one thread takes both."""


class Program(NamedTuple):
    """Steps, and the actions between them. Each table has rows that broadcast over the plane."""

    scheme: tuple[float, float, float, float, float]
    """θ, α, β, γ and the number of stages, as in `engine/schemes.py`."""
    forward: int
    sizes: Array
    """For each step: its length, the factor by which a known discount shrinks values, and that factor's mean."""
    indices: Integers
    bands: Pair
    source: Array
    bounds: Pair
    actions: Integers
    amounts: Array
    """The actions' amounts, end to end. A record is written here."""


class Work(NamedTuple):
    """The memory of a march."""

    shape: tuple[int, int]
    planes: Array
    """The values, then the increment and the right-hand side of a stage."""
    source: Array
    """The source now: one row, or all."""
    factors: Pair
    reversed_factors: Pair
    """The factors of an elimination from the other end, which bounds need."""
    factored: Array
    """What the factors were made from: for each axis its row of bands, the step, and the way of elimination."""
    across: Array
    """The bands of the second axis, indexed as those of the first are."""
    walls: Array
    """1 on Dirichlet nodes, in a table of one row."""
    spare: Array
    """Planes for a step in plain passes."""
    turned: Array
    """Transposed planes for the same."""
    scratch: Array
    meetings: Integers


class Tape(NamedTuple):
    """What a march notes at each step or action. An array that is not wanted has no rows."""

    sums: Array
    """The column sums of the values after each step."""
    middles: Array
    """The values halfway through each step."""
    held: Pair
    """By step and stage: 1 where a lower bound holds, and −1 where an upper one does, or a share of that beside a free
    boundary. The second is transposed. If the step is not noted, one row serves all."""
    used: Array
    """For each action, the share of each node on which its bound replaced the value."""


class Step(NamedTuple):
    """The numbers of one step, which is

        r = fade·(keep·u + (axes·A₁₂ + dt·A₀) u) + gain·f          d = P⁻¹ r
        e = P⁻¹ (r − γ d + (β·A₁₂ + α·A₀) d)                      u ← fade·(1 − keep) u + γ d + e

    with P = (I − size·A₁)(I − size·A₂). A step of one stage ends with u ← fade·(1 − keep) u + d.
    """

    dt: float
    size: float
    keep: float
    axes: float
    alpha: float
    beta: float
    gamma: float
    stages: int
    fade: float
    gain: float
    reach: float
    """The share of the step to which the first stage is the trapezoidal rule. Its bound is taken there."""


def padded(nodes: int) -> int:
    """The length of an axis in whole vectors, with at least one for each half."""
    return max(-(-nodes // LANES), 2) * LANES


@inlined
def step_of(program: Program, k: int) -> Step:
    """Step number k."""
    dt, fade, gain = program.sizes[0, k], program.sizes[1, k], program.sizes[2, k]
    if program.indices[DAMPED, k]:
        return Step(dt, dt, 1.0, 0.0, 0.0, 0.0, 0.0, 1, fade, gain * dt, 1.0)
    theta, alpha, beta, gamma, stages = program.scheme
    reach = min(2 * theta, 1.0)
    return Step(dt, theta * dt, 0.0, dt, alpha * dt, beta * dt, gamma, int(stages), fade, gain * dt, reach)


@inlined
def band_at(array: Array, band: int, node: int, line: int) -> Lanes:
    """A band or factor at one node of eight lines: one number, if it is the same on all."""
    if array.ndim == 2:
        return array[band, np.uint64(node)]  # an unsigned index spares the code for negative ones
    return load(array, (band, node, line))


@inlined
def band_on_row(array: Array, band: int, i: int, j: int) -> Lanes:
    """A band of the second axis, on row i from column j on."""
    if array.ndim == 2:
        return load(array, (band, j))
    return load(array, (band, i, j))


@inlined
def read(values: Array, node: int, line: int) -> Lanes:
    """One node of a single line, or of eight lines of a plane."""
    if values.ndim == 1:
        return values[np.uint64(node + 1)]
    return load(values, (node + 1, line + 1))


@inlined
def write(values: Array, node: int, line: int, value: Lanes) -> None:
    """The opposite of `read`."""
    if values.ndim == 1:
        values[np.uint64(node + 1)] = value
    else:
        store(values, (node + 1, line + 1), value)


@inlined
def smaller(first: Lanes, second: Lanes) -> Lanes:
    """min, for numbers or vectors."""
    return if_above(second, first, first, second)


@inlined
def larger(first: Lanes, second: Lanes) -> Lanes:
    """max, for numbers or vectors."""
    return if_above(first, second, first, second)


@part
def turn(plane: Array, out: Array, rows: int, columns: int, border: int) -> None:
    """Transpose a padded plane."""
    tile = new_tile()
    for i in range(border, rows + border, LANES):
        for j in range(border, columns + border, LANES):
            for k in range(LANES):
                tile[k] = load(plane, (i + k, j))
            transpose(tile)
            for k in range(LANES):
                store(out, (j + k, i), tile[k])


@part
def combine(a: float, first: Array, b: float, second: Array, out: Array, columns: int) -> None:
    """out = a·first + b·second."""
    for i in range(1, len(out) - 1):
        for j in range(1, columns + 1, LANES):
            store(out, (i, j), a * load(first, (i, j)) + b * load(second, (i, j)))


@part
def spread(row: Array, plane: Array, shape: tuple[int, int]) -> None:
    """Broadcast a row of a table over the nodes of a plane, or over a plane that is one row with no border."""
    border = int(len(plane) > 1)
    for i in range(shape[0] if border else 1):
        given, line = row[min(i, len(row) - 1)], plane[i + border, 1:]
        if len(given) == 1:
            for j in range(np.uint64(shape[1])):
                line[j] = given[0]
        else:
            for j in range(np.uint64(shape[1])):
                line[j] = given[j]


@part
def bands_across(bands: Array, across: Array) -> None:
    """The bands of the second axis, indexed as those of the first are."""
    for band in range(4):
        if bands.ndim == 2:
            for j in range(0, bands.shape[1], LANES):
                store(across, (band, j), load(bands, (band, j)))
        else:
            turn(bands[band], across[band], bands.shape[1], bands.shape[2], 0)
