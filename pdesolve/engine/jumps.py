"""The jump term ∫ (V(x + y) − V(x)) ν(dy), and its transpose.

V is taken as linear between nodes and level beyond the ends. Integrating by parts, each cell then adds
its slope times the integral over that cell of the mass of jumps that reach it. That is finite for any
law of finite variation. Exponential jumps sum by a recursion on any axis; other laws by FFT on an even one.
"""

import numpy as np

from pdesolve.engine.tails import ExponentialTail, JumpLaw, needs_even_axis
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.kernels.jumps import gather_jumps, spread_jumps


class JumpTerm:
    """The jump term along one axis of a grid.

    Node i gets Σ weight(i, c) × the rise over cell c. Cells above it count jumps up, and cells below it,
    with the other sign, jumps down.
    """

    def __init__(self, law: JumpLaw, nodes: Array, axis: int, forward: bool) -> None:
        self._axis, self._forward, cells = axis, forward, np.diff(nodes)
        self._spectrum = _spectrum(law, cells) if needs_even_axis(law) else None
        self._weights, self._decays = np.zeros((2, 2, len(cells)))
        for side, tail in enumerate(law.tails):
            if isinstance(tail, ExponentialTail):
                self._decays[side] = np.exp(-cells / tail.mean)
                self._weights[side] = -tail.rate * tail.mean * np.expm1(-cells / tail.mean) / cells

    def __call__(self, values: Array) -> Array:
        """The term for some values."""
        turned = values.swapaxes(self._axis, -1)
        lines = np.ascontiguousarray(turned).reshape(-1, turned.shape[-1])
        count, total = lines.shape[1], np.zeros(lines.shape)
        if self._spectrum is None:
            (spread_jumps if self._forward else gather_jumps)(lines, self._weights, self._decays, total)
        elif self._forward:
            flows = _convolved(lines, self._spectrum)[:, : count - 1]
            total[:, 1:] = flows
            total[:, :-1] -= flows
        else:
            total = _convolved(lines[:, 1:] - lines[:, :-1], self._spectrum.conj())[:, :count]
        return total.reshape(turned.shape).swapaxes(self._axis, -1)


def _spectrum(law: JumpLaw, cells: Array) -> np.ndarray:
    """The transform of the weights by c − i, on a circle so long that nothing wraps round."""
    from scipy.fft import next_fast_len

    if np.ptp(cells) > 1e-8 * cells[0]:
        raise InputError("jumps other than ExponentialJumps need a uniform axis with no pins.")
    cell, count = cells.mean(), len(cells)
    weights = np.zeros(2 * next_fast_len(count, real=True))
    for way, tail in zip((-1, 1), law.tails, strict=True):
        if tail:
            weights[::way][:count] = -way * np.diff(tail.tilted(cell * np.arange(count + 1), 0)) / cell
    return np.fft.rfft(weights)


def _convolved(lines: Array, spectrum: np.ndarray) -> Array:
    return np.fft.irfft(np.fft.rfft(lines, 2 * len(spectrum) - 2) * spectrum)
