"""Exponential jumps, summed by a recursion along each line."""

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import kernel


@kernel
def gather_jumps(lines: Array, weights: Array, decays: Array, total: Array) -> None:
    """Add the jump term of each line to `total`. The weights and decays have a row for down, and one for up."""
    cells = weights.shape[1]
    for k in range(len(lines)):
        down = up = 0.0
        for c in range(cells):
            down = weights[0, c] * (lines[k, c] - lines[k, c + 1]) + decays[0, c] * down
            total[k, c + 1] += down
            b = cells - 1 - c
            up = weights[1, b] * (lines[k, b + 1] - lines[k, b]) + decays[1, b] * up
            total[k, b] += up


@kernel
def spread_jumps(lines: Array, weights: Array, decays: Array, total: Array) -> None:
    """The transpose of `gather_jumps`."""
    cells = weights.shape[1]
    for k in range(len(lines)):
        down = up = 0.0
        for c in range(cells):
            b = cells - 1 - c
            up, down = up + lines[k, c], down + lines[k, b + 1]
            total[k, c] -= weights[1, c] * up
            total[k, c + 1] += weights[1, c] * up
            total[k, b] += weights[0, b] * down
            total[k, b + 1] -= weights[0, b] * down
            up, down = up * decays[1, c], down * decays[0, b]
