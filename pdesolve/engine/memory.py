"""The memory that the kernels work in, as `kernels/layout.py` defines it."""

import functools
import math

import numpy as np

from grids import Grid
from pdesolve.inputs.checks import Array
from pdesolve.kernels.backward import Tape
from pdesolve.kernels.compiler.vectors import LANES, aligned
from pdesolve.kernels.layout import ALONE, MOST_AXES, STRIDES, Layout, Table, Work
from pdesolve.kernels.lines import FACTORS
from pdesolve.kernels.sweeps import SCRATCH_ROWS

Shape = tuple[int, ...]

NO_TABLE = Table(np.zeros((0, 1)), np.zeros(MOST_AXES, dtype=np.int64))
NO_ACTIONS = np.zeros((0, STRIDES + MOST_AXES), dtype=np.int64)
NO_TAPE = Tape(np.zeros((0, 1)), np.zeros((0, 1, 1, 1)), np.zeros((0, 1)))
UNUSED = np.zeros((1, FACTORS, 1))
"""The bands or the factors of an axis that has none."""


def layout_of(grid: Grid) -> Layout:
    """That of a grid. If nothing diffuses, one more axis of a single node carries the discount."""
    return _layout(grid.shape if grid.discrete < len(grid.axes) else (*grid.shape, 1), grid.discrete)


@functools.lru_cache(maxsize=32)
def _layout(shape: Shape, discrete: int) -> Layout:
    width, rows = _padded(max(shape[-1], 2)), math.prod(shape[:-1])
    strides = [width * math.prod(shape[k + 1 : -1]) for k in range(len(shape) - 1)]
    places = np.ascontiguousarray(np.indices((*shape[:-1], 1), dtype=np.int64).reshape(len(shape), -1).T)
    size = width * (_padded(rows) if len(shape) > 1 else 1)
    return Layout(
        np.array(shape, dtype=np.int64), np.array([*strides, 1], dtype=np.int64), discrete, width, size, places
    )


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES


def sheets(count: Shape, size: int, margin: int) -> Array:
    """Flat arrays of zeros, with a margin of zeros between them. Each spans an odd number of cache lines."""
    length, lead = LANES * (_padded(size + margin) // LANES | 1), _padded(margin)
    return aligned((lead + math.prod(count) * length,))[lead:].reshape(*count, length)


def sheets_for(layout: Layout, *count: int) -> Array:
    """Sheets whose margins hold the furthest neighbour of any node."""
    return sheets(count, layout.size, sum(layout.strides[:2].tolist()))


def inside(sheet: Array, layout: Layout, shape: Shape) -> Array:
    """A view of the nodes of some sheets, in the `shape` of their grid."""
    full, outer = layout.shape.tolist(), sheet.shape[:-1]
    rows = sheet[..., : len(layout.places) * layout.width].reshape(*outer, *full[:-1], layout.width)
    return rows[..., : full[-1]] if len(shape) == len(full) else rows[..., 0]


def new_work(layout: Layout, values: Array, bands: tuple[Array, ...]) -> Work:
    """Memory about some sheets of `values`, for bands that lie like these."""
    shape, factors = layout.shape.tolist(), [UNUSED] * MOST_AXES
    lanes, lengths = LANES if len(shape) > 1 else 1, [*shape[:-1], layout.width]
    for axis in range(layout.discrete, len(shape)):
        by_node = len(shape) > 1 and bands[axis].shape[2] == layout.size
        bundles = layout.size // (lengths[axis] * lanes) if by_node else 1
        factors[axis] = aligned((bundles, FACTORS, lengths[axis] * lanes))
    scratch = sheets((SCRATCH_ROWS,), max(lengths) * lanes, lanes)
    meetings = np.zeros((2, 16), dtype=np.int64)  # a cache line or two for each thread's count
    return Work(
        layout, values, tuple(factors), np.full((MOST_AXES, 3), -1.0), scratch, (0, len(layout.places)), ALONE, meetings
    )


def new_tape(layout: Layout, steps: int, bounded: bool, actions: int) -> Tape:
    """Room to note so many steps and actions."""
    held = sheets((steps, 2, len(layout.shape)), layout.size, LANES) if bounded else NO_TAPE.held
    return Tape(sheets_for(layout, steps), held, sheets((actions,), layout.size, 0))


@functools.lru_cache(maxsize=256)
def strides_of(shape: Shape) -> Shape:
    """Those of an array that broadcasts over a grid."""
    strides = [math.prod(shape[k + 1 :]) if length > 1 else 0 for k, length in enumerate(shape)]
    return (*strides, *[0] * (MOST_AXES - len(shape)))


def flat(rows: Array) -> Table:
    """Some rows that each broadcast over the grid, as the kernels take them."""
    plain = rows if rows.flags.c_contiguous and rows.flags.writeable else rows.copy()
    return Table(plain.reshape(len(rows), -1), np.array(strides_of(rows.shape[1:]), dtype=np.int64))
