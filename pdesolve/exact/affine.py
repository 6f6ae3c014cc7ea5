"""E exp(−∫x) for affine processes, in forms that hold as mean reversion or volatility goes to zero."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.exact.arguments import array, time, times
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.models.jumps import ExponentialJumps

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def vasicek(x0: ArrayLike, kappa: float, theta: float, sigma: float, t: ArrayLike) -> Any:
    """E exp(−∫x) to t, for dx = κ (θ − x) dt + σ dW."""
    x0, kappa, theta, sigma = _checked(x0, kappa, theta, sigma)
    t = times(t)
    return _grown(-theta * t - (x0 - theta) * _duration(kappa, t) + sigma**2 / 2 * _overlap(kappa, kappa, t))


def two_factor_vasicek(first: Sequence[Any], second: Sequence[Any], rho: float, t: ArrayLike) -> Any:
    """E exp(−∫(x + y)) to t, where each factor is given as (x0, kappa, theta, sigma)."""
    factors = [checks.listed("first", first), checks.listed("second", second)]
    if any(len(factor) != 4 for factor in factors):
        raise InputError("first and second must each be (x0, kappa, theta, sigma).")
    x, y = (_checked(*factor) for factor in factors)
    covariance = checks.number("rho", rho, low=-1, high=1) * x[3] * y[3] * _overlap(x[1], y[1], times(t))
    return _grown(np.log(vasicek(*x, t) + 1e-320) + np.log(vasicek(*y, t) + 1e-320) + covariance)


def cir(x0: ArrayLike, kappa: float, theta: float, sigma: float, t: ArrayLike) -> Any:
    """E exp(−∫x) to t, for dx = κ (θ − x) dt + σ √x dW."""
    x0, kappa, theta, sigma = _checked(x0, kappa, theta, sigma)
    t, gamma = times(t), math.hypot(kappa, math.sqrt(2) * sigma)
    duration, total = _duration(gamma, t), max(gamma + kappa, 1e-300)
    y = np.maximum(sigma**2 / total * duration, 1e-300)
    return _grown(-2 * theta * kappa / total * (t + duration * np.log1p(-y) / y) - x0 * duration / (1 - y))


def affine(
    x0: ArrayLike,
    level: ArrayLike,
    slope: ArrayLike,
    covariance: ArrayLike,
    t: float,
    *,
    variances: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
    jumps: Sequence[ExponentialJumps | None] = (),
) -> float:
    """E exp(−∫ weights·x) to t, from the Riccati equations.

    The drift is level + slope @ x. The covariance a year is `covariance` + diag(variances × x).
    `jumps` has a law, or None, for each factor.
    """
    from scipy.integrate import solve_ivp

    start = array("x0", x0).ravel()
    n = len(start)
    try:
        a, v, w = (
            np.broadcast_to(array(*pair), n)
            for pair in (("level", level), ("variances", variances), ("weights", weights))
        )
        k, c = (array(*pair).reshape(n, n) for pair in (("slope", slope), ("covariance", covariance)))
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"With {n} factors, slope and covariance must be {n} × {n}, and the rest of length {n}."
        ) from None
    laws = [
        (i, checks.instance("each of jumps", law, ExponentialJumps, "ExponentialJumps or None"))
        for i, law in enumerate(checks.listed("jumps", jumps)[:n])
        if law is not None
    ]

    def rates(_: float, state: Array) -> Array:
        b = state[1:]
        jumping = sum(
            law.up_rate * (1 / (1 + law.up_mean * b[i]) - 1)
            + law.down_rate * (1 / max(1 - law.down_mean * b[i], 0) - 1)
            for i, law in laws
        )
        return np.append(-a @ b + b @ c @ b / 2 + jumping, w + k.T @ b - v * b**2 / 2)

    with np.errstate(all="ignore"):
        found = solve_ivp(rates, (0, time(t)), np.zeros(n + 1), "DOP853", rtol=1e-13, atol=1e-15)
    exponent = found.y[0, -1] - found.y[1:, -1] @ start
    if not (found.success and exponent < 700):
        raise InputError(f"The Riccati equations blow up before t = {t}: the expectation is infinite.")
    return math.exp(exponent)


def _checked(x0: Any, kappa: Any, theta: Any, sigma: Any) -> tuple[Array, float, float, float]:
    return (
        array("x0", x0),
        checks.number("kappa", kappa, low=0),
        checks.number("theta", theta),
        checks.number("sigma", sigma, low=0),
    )


def _grown(exponent: Any) -> Any:
    if np.any(exponent > 700):
        raise InputError("The expectation overflows: check the sizes of x0, theta and sigma.")
    return np.exp(exponent)


def _duration(kappa: float, t: Array) -> Any:
    """B = (1 − e^(−κt)) / κ."""
    return -np.expm1(-kappa * t) / kappa if kappa > 1e-100 else t


def _overlap(a: float, b: float, t: Array) -> Any:
    """∫ B(a, s) B(b, s) ds to t. Where the closed form cancels, Gauss's rule is exact to rounding."""
    a, b = max(a, b), min(a, b)
    s, weights = t[..., None] * (_POINTS + 1) / 2, t[..., None] * _WEIGHTS / 2
    short = (weights * _duration(a, s) * _duration(b, s)).sum(axis=-1)
    if a < 1e-100:
        return short
    area = np.where(b * t < 1, (weights * _duration(b, s)).sum(axis=-1), (t - _duration(b, t)) / max(b, 1e-100))
    return np.where(a * t < 1, short, (area - (_duration(a, t) - np.exp(-a * t) * _duration(b, t)) / (a + b)) / a)
