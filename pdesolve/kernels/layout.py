"""How values, operators and a level's program lie in memory.

The values on a grid of any number of axes are one flat array, a *sheet*. A *row* of it runs along the last axis, and is
padded with zeros to whole vectors. A node's neighbour lies a stride away. At the end of an axis that is some other
node, or the margin of the sheet, and the band that multiplies it is 0. So no loop has a test or a remainder.

The first axes may be *discrete*: the states of a chain, or of a coupon. A small matrix couples their nodes, and no
sweep runs along them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, part
from pdesolve.kernels.compiler.vectors import LANES, count, give_way, load, store, total, zeros

Integers = NDArray[np.int64]
Span = tuple[int, int]

MOST_AXES = 6
"""Four factors, a chain and a coupon."""

LOWER, UPPER, DIAGONAL, CROSS, BANDS = range(5)
"""The bands of an axis: (A u)ᵢ = lower·(uᵢ₋₁ − uᵢ) + upper·(uᵢ₊₁ − uᵢ) + diagonal·uᵢ. Differences keep rounding small
where cells are tiny. Transposed bands multiply the values themselves. The mixed term of two axes is ρ times their
`cross` bands times u₊₊ − u₊₋ − u₋₊ + u₋₋. On a discrete axis `cross` multiplies the matrix.

Bands that read their own axis alone have a vector for each of its nodes, or are one row for the last axis. Others have
a number for each node of the sheet."""

SET, ADD, SET_DIRICHLET, AT_LEAST, AT_MOST, RECORD = range(6)
"""What an action does with its amount."""

PLAIN, AVERAGED, CORRECTED = range(3)
"""How a kink is put on the nodes: see `kinks.py`."""

POSITION, OFFSET, KIND, SMOOTHING, STRIDES = range(5)
"""The columns of `Program.actions`, with one of strides for each axis. An action comes before the step whose number is
its position."""

DAMPED, SOURCE_ROW, BOUND_ROW, SIDES, BAND_ROWS = range(5)
"""The columns of `Program.indices`, with one of band rows for each axis. A step reads the bounds of its start, and in
the next row those of its end."""

HAS_LOWER, HAS_UPPER = 1, 2
"""The bits of a step's sides."""

VALUES, INCREMENT, RIGHT, SOURCE, WEIGHTED, SPARE = range(6)
"""The sheets of `Work`. A kind of step that needs more has them from `SPARE` on."""

ALONE = 2
"""In place of the number of one of two threads."""


class Layout(NamedTuple):
    """Where the nodes of a grid lie in a sheet."""

    shape: Integers
    strides: Integers
    discrete: int
    """How many of the axes are discrete."""
    width: int
    size: int
    """The numbers in a row and in a sheet, with their padding."""
    places: Integers
    """For each row, its place along each axis."""


class Table(NamedTuple):
    """Flat rows that each broadcast over the grid, by a stride for each axis."""

    rows: Array
    strides: Integers


class Operator(NamedTuple):
    """A list of terms: one along each axis, and one for each pair of axes that are correlated."""

    bands: tuple[Array, ...]
    """For each of `MOST_AXES`, a table indexed [time, band, node]."""
    rho: Array
    matrices: Array
    """For each discrete axis, what couples its nodes."""
    transposed: int


class Program(NamedTuple):
    """Steps, and the actions between them."""

    scheme: tuple[float, float, float, float, float]
    """θ, α, β, γ and the number of stages, as in `engine/schemes.py`."""
    sizes: Array
    """For each step: its length, the discount factor of a rate that depends on time alone, and that factor's mean."""
    indices: Integers
    operator: Operator
    source: Table
    bounds: tuple[Table, Table]
    dirichlet: Table
    """1 on the nodes whose values are given."""
    actions: Integers
    amounts: Array
    """The actions' amounts, end to end. A record is written here."""


class Work(NamedTuple):
    """The memory of a march, as one thread has it."""

    layout: Layout
    sheets: Array
    factors: tuple[Array, ...]
    """For each of `MOST_AXES`, indexed [bundle of lines, kind, node]. One bundle serves all if the bands are alike."""
    factored: Array
    """What they were made from: for each axis its row of bands, the step, and whether that has bounds."""
    scratch: Array
    """Room for one bundle of lines, several times."""
    rows: Span
    """Those that are this thread's."""
    thread: int
    meetings: Integers


class Step(NamedTuple):
    """The numbers of one step. With D the discount factor, A the terms along the axes and A₀ the others, it is

        r = D·(keep·u + (axes·A + dt·A₀) u) + gain·f             d = P⁻¹ r
        e = P⁻¹ (r − γ d + (β·A + α·A₀) d)                       u ← D·(1 − keep) u + γ d + e

    where P is the product of I − size·Aₖ over the axes. A step of one stage ends with u ← D·(1 − keep) u + d.
    """

    dt: float
    size: float
    first: tuple[float, float, float, float]
    second: tuple[float, float, float, float]
    """The weights in each stage's right-hand side: of the values themselves, A, A₀, and f or r."""
    gamma: float
    stages: int
    discount: float
    kept: float
    """D·(1 − keep)."""
    reach: float
    """The share of the step to which the first stage is the trapezoidal rule. Its bound is taken there."""
    sides: int


@inlined
def step_of(program: Program, k: int) -> Step:
    """Step number k."""
    dt, discount, gain = program.sizes[0, k], program.sizes[1, k], program.sizes[2, k] * program.sizes[0, k]
    theta, alpha, beta, gamma, stages = program.scheme
    sides, second = program.indices[k, SIDES], (-gamma, beta * dt, alpha * dt, 1.0)
    if program.indices[k, DAMPED]:
        return Step(dt, dt, (discount, 0.0, discount * dt, gain), second, 0.0, 1, discount, 0.0, 1.0, sides)
    first = (0.0, discount * dt, discount * dt, gain)
    return Step(dt, theta * dt, first, second, gamma, int(stages), discount, discount, min(2 * theta, 1.0), sides)


@inlined
def first_room(step: Step) -> tuple[float, float, float]:
    """The bound on the first stage's increment, as weights of the bounds at the step's end and start, and of u.

    D·u + reach·d is the value at that share of the step, discounted over the rest of it.
    """
    rest = step.discount ** (1 - step.reach)
    return rest, rest * (1 - step.reach) / step.reach, -step.discount / step.reach


@inlined
def band_row(layout: Layout, bands: Array, axis: int, row: int) -> Span:
    """Where the bands of a row begin, and 1 if they change along it, else 0."""
    if bands.shape[-1] == layout.size:
        return row * layout.width, 1
    if axis == len(layout.shape) - 1:
        return 0, 1
    return layout.places[row, axis] * LANES, 0


@inlined
def meet(work: Work) -> None:
    """Wait until the other thread has come this far. Python's barriers take longer than a pass."""
    if work.thread != ALONE:
        reached = count(work.meetings[work.thread], 1) + 1
        while count(work.meetings[1 - work.thread], 0) < reached:
            give_way()


@inlined
def nodes_of(work: Work) -> Span:
    """The part of a sheet that is this thread's."""
    return work.rows[0] * work.layout.width, work.rows[1] * work.layout.width


@part
def combine(a: float, first: Array, b: float, second: Array, c: float, third: Array, out: Array, nodes: Span) -> None:
    """out = a·first + b·second + c·third."""
    for i in range(nodes[0], nodes[1], LANES):
        store(out, i, a * load(first, i) + b * load(second, i) + c * load(third, i))


@inlined
def _start_of(layout: Layout, strides: Integers, row: int) -> int:
    """Where a row of the sheet begins in a row of a table."""
    start = 0
    for axis in range(len(layout.shape) - 1):
        start += layout.places[row, axis] * strides[axis]
    return start


@part
def spread(given: Array, strides: Integers, sheet: Array, layout: Layout, rows: Span) -> None:
    """Broadcast a row of a table over some rows of a sheet."""
    last = len(layout.shape) - 1
    for row in range(rows[0], rows[1]):
        values, line = given[_start_of(layout, strides, row) :], sheet[row * layout.width :]
        if strides[last]:
            for j in range(np.uint64(layout.shape[last])):  # an unsigned index spares the code for negative ones
                line[j] = values[j]
        else:
            for j in range(np.uint64(layout.shape[last])):
                line[j] = values[0]


@part
def gather(sheet: Array, weight: float, sums: Array, strides: Integers, layout: Layout) -> None:
    """Add the transpose of `spread`, times a weight, to a row of a table."""
    last = len(layout.shape) - 1
    for row in range(len(layout.places)):
        values, line = sums[_start_of(layout, strides, row) :], sheet[row * layout.width :]
        if strides[last]:
            for j in range(np.uint64(layout.shape[last])):
                values[j] += weight * line[j]
        else:
            along = zeros()
            for i in range(0, layout.width, LANES):
                along = along + load(line, i)
            values[0] += weight * total(along)
