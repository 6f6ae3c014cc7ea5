"""The jump term ∫ (V(x + y) − V(x)) ν(dy), and its transpose.

V is taken as linear between nodes and level beyond the ends. Integrating by parts, each cell then adds
its slope times the integral over that cell of the mass of jumps that reach it. That is finite for any
law of finite variation. Exponential jumps sum by a recursion on any axis; other laws by FFT on an even one.
"""

import numpy as np

from pdesolve.engine.compiled import kernel
from pdesolve.engine.tails import ExponentialTail, JumpLaw, Tail
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


class JumpTerm:
    """The jump term along one axis of a grid."""

    def __init__(self, law: JumpLaw, nodes: Array, axis: int, forward: bool) -> None:
        self._axis, self._forward = axis, forward
        down, up = law.tails
        self._parts = [
            (way, _Upward(tail, np.abs(np.diff(nodes[::way])))) for way, tail in ((-1, down), (1, up)) if tail
        ]

    def __call__(self, values: Array) -> Array:
        lines = np.atleast_2d(values.swapaxes(self._axis, -1))
        total = np.zeros(lines.shape)
        for way, part in self._parts:
            total[:, ::way] += (
                part.transposed(lines[:, ::way]) if self._forward else part.applied(lines[:, ::way])
            )
        return total.swapaxes(self._axis, -1) if values.ndim == 2 else np.asarray(total[0])


class _Upward:
    """Jumps towards higher node numbers: node i gets Σ weight(i, c) × the rise over cell c ≥ i."""

    def __init__(self, tail: Tail, cells: Array) -> None:
        self._spectrum = None
        if isinstance(tail, ExponentialTail):
            self._decays = np.exp(-cells / tail.mean)
            self._weights = -tail.rate * tail.mean * np.expm1(-cells / tail.mean) / cells
            return
        if np.ptp(cells) > 1e-8 * cells[0]:
            raise InputError("jumps other than ExponentialJumps need a uniform axis with no pins.")
        from scipy.fft import next_fast_len

        cell = cells.mean()
        self._size = next_fast_len(2 * len(cells), real=True)
        weights = -np.diff(tail.tilted(cell * np.arange(len(cells) + 1), 0)) / cell
        self._spectrum = np.fft.rfft(weights, self._size)

    def applied(self, lines: Array) -> Array:
        rises, result = lines[:, 1:] - lines[:, :-1], np.zeros(lines.shape)
        if self._spectrum is None:
            _recur(rises, self._weights, self._decays, False)
        else:
            rises = self._convolved(rises, self._spectrum.conj())
        result[:, :-1] = rises
        return result

    def transposed(self, lines: Array) -> Array:
        flows, result = lines[:, :-1].copy(), np.zeros(lines.shape)
        if self._spectrum is None:
            _recur(flows, self._weights, self._decays, True)
        else:
            flows = self._convolved(flows, self._spectrum)
        result[:, 1:] = flows
        result[:, :-1] -= flows
        return result

    def _convolved(self, lines: Array, spectrum: np.ndarray) -> Array:
        return np.fft.irfft(np.fft.rfft(lines, self._size) * spectrum, self._size)[:, : lines.shape[1]]


@kernel
def _recur(lines: Array, weights: Array, decays: Array, transposed: bool) -> None:
    cells = len(weights)
    for line in range(len(lines)):
        total = 0.0
        if transposed:
            for c in range(cells):
                total += lines[line, c]
                lines[line, c] = weights[c] * total
                total *= decays[c]
        else:
            for c in range(cells - 1, -1, -1):
                lines[line, c] = total = weights[c] * lines[line, c] + decays[c] * total
