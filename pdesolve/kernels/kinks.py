"""max(gain, 0) on a grid, such that the error does not depend on where in a cell the kink falls.

Sampled at the nodes (`PLAIN`), a kink leaves an error of order h² that jumps about from one grid to the next, and
extrapolation fails. Taking the mean over the kink's cell (`AVERAGED`) moves that to h³, and only ever adds, so it
suits a value that a bound goes on holding. The Euler-Maclaurin formula (`CORRECTED`) moves it to h⁵.
"""

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import inlined, kernel, part
from pdesolve.kernels.layout import AVERAGED, CORRECTED, PLAIN, Integers

RESTING = 5e-9
"""Values that rest on a bound may be past it by this much: the interest of the moment by which it is read early. They
have no kink to smooth."""
_OUT_OF_REACH = -1e50  # the gain from a right that cannot be used. Beside it there is a step, and no kink.
_NEWTON_STEPS = 4  # from the chord's root, enough for double precision on a cubic that is nearly a line


@kernel
def positive_parts(
    gains: Array, shape: Integers, strides: Integers, discrete: int, smoothing: int, results: Array, shares: Array
) -> None:
    """`positive_part` of each flat row of a table."""
    for row in range(len(gains)):
        positive_part(gains[row], shape, strides, discrete, smoothing, results[row], shares[row])


@part
def positive_part(
    gain: Array, shape: Integers, strides: Integers, discrete: int, smoothing: int, result: Array, share: Array
) -> None:
    """max(gain, 0) into `result`, and its derivative in the gain into `share`. All three are flat.

    The kink is smoothed along the axis whose lines cross it most squarely, other than the first, `discrete` ones.
    """
    size = shape[0] * strides[0]
    for i in range(size):
        result[i], share[i] = max(gain[i], 0.0), gain[i] > RESTING
    if smoothing == PLAIN:
        return
    best, most = 0, 0
    for axis in range(discrete, len(shape)):
        crossings, stride = 0, strides[axis]
        for start in range(0, size, strides[axis - 1] if axis else size):
            before, after = share[start:], share[start + stride :]
            for j in range(np.uint64((shape[axis] - 1) * stride)):
                crossings += before[j] != after[j]
        if crossings > most:
            best, most = axis, crossings
    for start in range(0, size if most else 0, strides[best - 1] if best else size):
        for first in range(start, start + strides[best]):
            line = slice(first, first + (shape[best] - 1) * strides[best] + 1, strides[best])
            _smooth(gain[line], smoothing, result[line], share[line])


@part
def _smooth(gain: Array, smoothing: int, result: Array, share: Array) -> None:
    for i in range(1, len(gain) - 2):
        if (gain[i] > RESTING) == (gain[i + 1] > RESTING) or min(gain[i - 1], gain[i + 2]) < _OUT_OF_REACH:
            continue
        if smoothing == AVERAGED:
            place = min(max(gain[i] / (gain[i] - gain[i + 1]), 0.0), 1.0)
            node, overlap = (i, 0.5 - place) if place < 0.5 else (i + 1, place - 0.5)
            result[node] += abs(gain[i + 1] - gain[i]) * overlap**2 / 2
            share[node] += -overlap if gain[node] > RESTING else overlap
        elif smoothing == CORRECTED:
            _correct(gain, i, result, share)


@inlined
def _correct(gain: Array, i: int, result: Array, share: Array) -> None:
    """Make Σ p·result equal ∫ p·max(gain, 0) for every smooth p, about a root between nodes i and i + 1."""
    # The cubic through four nodes, in s = cells past node i, and its root.
    before, c0, after, beyond = gain[i - 1], gain[i], gain[i + 1], gain[i + 2]
    c2, c3 = (before + after) / 2 - c0, (beyond - before) / 6 + (c0 - after) / 2
    c1 = after - c0 - c2 - c3
    if abs(c2) + 3 * abs(c3) > abs(after - c0):
        c1, c2, c3 = after - c0, 0.0, 0.0  # too bent for this grid to tell more than a line
    s = c0 / (c0 - after)
    for _ in range(_NEWTON_STEPS):
        value, slope = c0 + s * (c1 + s * (c2 + s * c3)), c1 + s * (2 * c2 + 3 * s * c3)
        s = min(max(s - value / slope, 0.0), 1.0)
    # The gain's derivatives at the root, and the Bernoulli polynomials Bₖ(1 − s) / k!.
    g1, g2, g3 = c1 + s * (2 * c2 + 3 * s * c3), 2 * c2 + 6 * s * c3, 6 * c3
    q, b1 = s * (s - 1), 0.5 - s
    b2, b3, b4, b5 = (q + 1 / 6) / 2, q * b1 / 6, (q * q - 1 / 30) / 24, q * b1 * (q - 1 / 3) / 120
    sign = 1.0 if after > c0 else -1.0
    w0, w1 = b2 * g1 + b3 * g2 + b4 * g3, 2 * b3 * g1 + 3 * b4 * g2 + 4 * b5 * g3
    _add_weights(result, i, s, sign, (w0, w1, 3 * b4 * g1 + 6 * b5 * g2, 4 * b5 * g1))
    _add_weights(share, i, s, sign, (b1, b2, b3, b4))


@inlined
def _add_weights(out: Array, i: int, s: float, sign: float, weights: tuple[float, float, float, float]) -> None:
    """Put weights on p and its three derivatives at s onto the four nodes about it."""
    w0, w1, w2, w3 = weights
    m1, m2, m3 = w0 * s + w1, (w0 * s + 2 * w1) * s + 2 * w2, ((w0 * s + 3 * w1) * s + 6 * w2) * s + 6 * w3
    out[i - 1] += sign * (-m1 / 3 + m2 / 2 - m3 / 6)
    out[i] += sign * (w0 - m1 / 2 - m2 + m3 / 2)
    out[i + 1] += sign * (m1 + m2 / 2 - m3 / 2)
    out[i + 2] += sign * (m3 - m1) / 6
