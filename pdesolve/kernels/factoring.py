"""Keeping the factors of a march up to date."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels import layout as at
from pdesolve.kernels.adi import middle_row
from pdesolve.kernels.compiled import inlined
from pdesolve.kernels.layout import Program, Step, Work, bands_across
from pdesolve.kernels.lines import factor

_SAME_STEP = 1e-13  # steps that differ by no more than rounding share their factors


@inlined
def refactor(program: Program, work: Work, k: int, step: Step, tuned: bool) -> None:
    """Factor each axis whose bands, step or way of elimination have changed."""
    bounded, forward, on_plane = program.indices[at.SIDES, k] > 0, program.forward, len(work.planes[0]) > 3
    row = program.indices[at.FIRST_BANDS, k]
    if on_plane and _changed(work.factored[0], row, step.size, bounded):
        bands, factors = program.bands[0][row], work.factors[0]
        rows = bands.shape[1]
        down, up = (middle_row(rows), rows - middle_row(rows)) if tuned else (rows, rows)
        factor(bands, step.size, forward, down, factors, up, factors if tuned else work.reversed_factors[0])
    row = program.indices[at.SECOND_BANDS, k]
    if row != work.factored[1, 0]:
        bands_across(program.bands[1][row], work.across)
    if _changed(work.factored[1], row, step.size, bounded):
        bands, factors = program.bands[1][row], work.factors[1]
        columns = bands.shape[1]
        down, up = (columns, columns) if bounded else (columns, 0) if on_plane else (columns // 2, columns // 2)
        factor(bands, step.size, forward, down, factors, up, work.reversed_factors[1] if bounded else factors)


@inlined
def _changed(factored: Array, row: int, size: float, bounded: bool) -> bool:
    if factored[0] == row and abs(factored[1] - size) <= _SAME_STEP * size and factored[2] == bounded:
        return False
    factored[0], factored[1], factored[2] = row, size, bounded
    return True
