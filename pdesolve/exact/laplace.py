"""First passage with exponential jumps, from its Laplace transform in time (Kou and Wang)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import NDArray

from pdesolve.exact.arguments import time
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.models.jumps import ExponentialJumps

_Complex = NDArray[np.complex128]

_DAMPING = 16.0
"""Abate and Whitt's A. The alias that is left, e^(−2A), is 1e-14, and rounding grows by e^(A/2), or 3,000."""

_TERMS, _AVERAGED = 300, 24
"""Their n and m: the terms summed, and the further partial sums averaged. A law near a step needs so many."""


class Passage(NamedTuple):
    """Probabilities of default, by cause."""

    by_diffusion: float
    by_jump: float

    @property
    def survival(self) -> float:
        """The probability of neither."""
        return 1 - self.by_diffusion - self.by_jump


def exponential_jumps(
    z: float, mu: float, sigma: float, jumps: ExponentialJumps, t: float, *, unseen: bool = False
) -> Passage:
    """The probability that z + μt + σW + jumps has reached 0 by t. The jumps are not compensated.

    It is good to about 1e-11; to about 1e-6 if σ = 0 and the drift reaches the barrier from z > 0.

    Parameters
    ----------
    z : float
        The distance above the barrier now.
    mu : float
        The drift of that distance, a year.
    sigma : float
        Its volatility, for a year.
    jumps : ExponentialJumps
        Its jumps.
    t : float
        Years from now.
    unseen : bool
        Start from z plus a unit exponential, as in the random-barrier model.

    Returns
    -------
    Passage
        The probabilities `by_diffusion` and `by_jump`, and `survival`.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> jumps = ps.ExponentialJumps(down_rate=0.5, down_mean=0.1)
    >>> print(f"{ps.exact.exponential_jumps(0.4, 0.02, 0.25, jumps, 5).by_jump:.6f}")
    0.074173
    """
    z, mu, sigma = checks.number("z", z), checks.number("mu", mu), checks.number("sigma", sigma, low=0)
    checks.instance("jumps", jumps, ExponentialJumps, "ExponentialJumps")
    t, unseen = time(t), checks.flag("unseen", unseen)
    if z <= 0 and not unseen:
        return Passage(1.0, 0.0)
    if not t:
        return Passage(0.0, 0.0)

    def inverted(at: float) -> Array:
        """Abate and Whitt's Fourier series, summed by Euler's binomial average."""
        k = np.arange(_TERMS + _AVERAGED + 1)
        q = np.asarray((_DAMPING + 2j * np.pi * k) / (2 * at), dtype=complex)
        terms = (_transform(z, mu, sigma, jumps, q, unseen) / q).real * (-1.0) ** k
        terms[:, 0] /= 2
        binomial = np.array([math.comb(_AVERAGED, j) for j in range(_AVERAGED + 1)]) / 2**_AVERAGED
        return np.asarray(math.exp(_DAMPING / 2) / at * terms.cumsum(axis=1)[:, _TERMS:] @ binomial)

    # The series gives f(t) + e^(−A) f(3t) + …, so the first alias is taken out.
    return Passage(*(inverted(t) - math.exp(-_DAMPING) * inverted(3 * t)).tolist())


def _transform(z: float, mu: float, sigma: float, jumps: ExponentialJumps, q: _Complex, unseen: bool) -> _Complex:
    """E e^(−qτ) on each cause. It is a sum of e^(−βz) over the roots of G(β) = q with Re β > 0."""
    beta = Polynomial([0, 1])
    down = 1 - beta * (jumps.down_mean if jumps.down_rate else 0)
    up = 1 + beta * (jumps.up_mean if jumps.up_rate else 0)
    # G(β) = σ²β²/2 − μβ + λ↓ (1/down − 1) + λ↑ (1/up − 1), times its denominators.
    top = (
        (sigma**2 / 2 * beta**2 - mu * beta) * down * up
        + jumps.down_rate * (1 - down) * up
        + jumps.up_rate * (1 - up) * down
    )
    creeps, falls = sigma**2 > 0 or mu < 0, jumps.down_rate > 0
    causes = [creeps, falls]
    result = np.zeros((2, len(q)), dtype=complex)
    if not any(causes):
        return result
    roots = _roots(top, down * up, q)[:, -sum(causes) :]  # one for each cause
    conditions = np.stack([np.ones(roots.shape), 1 / down(roots)], axis=-1)[..., causes]
    decay = np.exp(-roots * z) / (1 + roots if unseen else 1)
    result[causes] = np.linalg.solve(conditions, decay[..., None])[..., 0].T
    return result


def _roots(top: Polynomial, bottom: Polynomial, q: _Complex) -> _Complex:
    """Those of top − q · bottom, in order of their real parts, with a row for each q.

    They are the eigenvalues of its companion matrix, and then get a step of Newton's method.
    """
    top, bottom = top.trim(), bottom.trim()
    degree = max(top.degree(), bottom.degree())
    own, scaled = (np.pad(each.coef.astype(float), (0, degree - each.degree())) for each in (top, bottom))
    coefficients = own - q[:, None] * scaled
    companions = np.tile(np.eye(degree, k=-1, dtype=complex), (len(q), 1, 1))
    companions[:, :, -1] = -coefficients[:, :-1] / coefficients[:, -1:]
    roots = np.sort_complex(np.linalg.eigvals(companions))
    powers = coefficients.T[..., None]
    return np.asarray(roots - polyval(roots, powers, tensor=False) / polyval(roots, polyder(powers), tensor=False))
