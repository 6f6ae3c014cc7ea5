"""The memory that the kernels work in."""

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Program, Tape, Work, padded
from pdesolve.kernels.step import SPARE_PLANES, TURNED_PLANES
from pdesolve.kernels.vectors import LANES, aligned

_NO_PLANES, _NO_SUMS, _NO_STAGES = np.zeros((0, 1, 1)), np.zeros((0, 1)), np.zeros((1, 2, 1, 1))
_NO_FACTORS = np.zeros((3, 1))
_UNFACTORED = np.full((2, 3), -1.0)

NO_TAPE = Tape(_NO_SUMS, _NO_PLANES, (_NO_STAGES, _NO_STAGES), _NO_PLANES)
"""For a march that has no bounds, and notes nothing."""


def padded_shape(shape: tuple[int, int]) -> tuple[int, int]:
    """The rows and columns that the kernels run over."""
    return padded(shape[0]) if shape[0] > 1 else 1, padded(shape[1])


def planes(count: tuple[int, ...], rows: int, columns: int) -> Array:
    """Planes with a border. Rows start on a cache line, and span an odd number so that they share no cache sets."""
    return aligned((*count, rows + 2, LANES * (columns // LANES + 1 | 1)), skip=1)


def inside(plane: Array, shape: tuple[int, int]) -> Array:
    """The nodes of a plane."""
    return plane[1 : shape[0] + 1, 1 : shape[1] + 1]


def new_work(
    values: Array, shape: tuple[int, int], program: Program, walls: Array, *, bounded: bool, rights: bool
) -> Work:
    """Memory for programs like this one, about the given `values`.

    Steps that are `bounded` need more, and so do `rights`: actions that apply a bound.
    """
    (rows, columns), (first, second) = padded_shape(shape), program.bands
    on_plane, width = rows > 1, values.shape[2]
    factors = _factors(first) if on_plane else _NO_FACTORS, _factors(second)
    spare = SPARE_PLANES if bounded or not on_plane else int(rights)
    return Work(
        shape,
        values,
        aligned((rows + 2 if program.source.shape[1] > 1 else 1, width), skip=1),
        factors,
        (_factors(first), _factors(second)) if bounded else factors,
        _UNFACTORED.copy(),
        aligned((4, rows, columns) if second.ndim == 4 else (4, columns)),
        walls,
        aligned((spare, rows + 2, width), skip=1) if spare else _NO_PLANES,
        planes((TURNED_PLANES,), columns, rows) if bounded and on_plane else _NO_PLANES,
        aligned((2, LANES + 1, width)) if on_plane else _NO_PLANES,
        np.zeros((2, 16), dtype=np.int64),  # a cache line or two for each thread's count
    )


def suits(work: Work, program: Program) -> bool:
    """Whether memory that was made for one program of a march serves another."""
    same_bands = all(factors.ndim + 1 == table.ndim for factors, table in zip(work.factors, program.bands, strict=True))
    return same_bands and (len(work.source) > 1) == (program.source.shape[1] > 1)


def _factors(table: Array) -> Array:
    return aligned((3, *table.shape[2:]))


def new_tape(shape: tuple[int, int], *, steps: int = 0, bounded: int = 0, actions: int = 0) -> Tape:
    """Room to note so many steps, steps with bounds, and actions."""
    rows, columns = padded_shape(shape)
    return Tape(
        _NO_SUMS,
        planes((steps,), rows, columns) if steps else _NO_PLANES,
        (
            planes((bounded, 2), rows, columns) if bounded else _NO_STAGES,
            planes((bounded, 2), columns, rows) if bounded and rows > 1 else np.zeros((bounded or 1, 2, 1, 1)),
        ),
        planes((actions,), rows, columns) if actions else _NO_PLANES,
    )
