"""Brownian motion with drift μ and volatility σ, from z above a barrier at 0."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from pdesolve.exact.arguments import array, time, times
from pdesolve.inputs import checks


def black_cox(z: ArrayLike, mu: float, sigma: float, t: ArrayLike) -> Any:
    """Survival to t: Φ((z + μt)/(σ√t)) − exp(−2μz/σ²) Φ((μt − z)/(σ√t)). It is 0 for z ≤ 0."""
    z, up, down = _arguments(z, mu, sigma, t)
    # The reflected term, in whichever form has no large factor.
    scaled = erfcx(np.abs(down) / math.sqrt(2)) * np.exp(-up * up / 2) / 2
    plain = np.exp(-2 * max(mu, 0) * z / max(sigma, 1e-60) ** 2) * ndtr(down)
    return (np.maximum(ndtr(up) - np.where(down < 0, scaled, plain), 0) * (z > 0))[()]


def black_cox_intensity(z: ArrayLike, mu: float, sigma: float, t: ArrayLike) -> Any:
    """The forward intensity at t: z φ((z + μt)/(σ√t)) / (σ t^1.5 S(t)). It is inf for z ≤ 0."""
    z, up, down = _arguments(z, mu, sigma, t)
    # S / φ(up), which for up < 0 is a difference of Mills ratios that does not underflow.
    mills = math.sqrt(math.pi / 2) * (erfcx(np.abs(up) / math.sqrt(2)) - erfcx(np.abs(down) / math.sqrt(2)))
    with np.errstate(all="ignore"):
        ratio = np.where(up < 0, mills, black_cox(z, mu, sigma, t) * math.sqrt(2 * math.pi) * np.exp(up * up / 2))
        intensity = z / (max(sigma, 1e-60) * np.maximum(t, 1e-60) ** 1.5 * ratio)
    return np.where(z > 0, intensity, np.inf)[()]


def duffie_lando_intensity(
    z: float, mu: float, sigma: float, lag: float, *, y: float = 0.0, noise: float = math.inf
) -> float:
    """Spencer's intensity now, where z was reported `lag` ago and y reads today's distance with `noise`.

    With χ = α² / (α² + σ²·lag) for the noise α, it is the Black-Cox intensity f(χz, μ + σ²y/α², χ·lag).
    """
    z, mu, lag = _conditioned(z, mu, sigma, lag, y, noise)
    if z < 1e-5 * sigma * math.sqrt(lag):  # the limit, where the formula cancels
        q = mu * math.sqrt(lag) / sigma
        return float(1 / (2 * lag * (1 + q * math.sqrt(math.pi / 2) * erfcx(-q / math.sqrt(2)))))
    return float(black_cox_intensity(z, mu, sigma, lag))


def duffie_lando(
    z: float, mu: float, sigma: float, lag: float, t: float, *, y: float = 0.0, noise: float = math.inf
) -> float:
    """Survival to t in that model: Black-Cox survival, integrated against today's density."""
    from scipy.integrate import quad

    start, drift, since = _conditioned(z, mu, sigma, lag, y, noise)
    mean, variance = start + drift * since, sigma**2 * since
    peak, deviation = max(mean, 0), math.sqrt(variance)

    def density(x: float) -> float:
        return math.exp(((peak - mean) ** 2 - (x - mean) ** 2) / (2 * variance)) * -math.expm1(
            -2 * start * x / variance
        )

    ends = max(peak - 10 * deviation, 0), peak + 10 * deviation
    layer = [x for x in sigma * math.sqrt(time(t)) * np.array([1, 4]) if ends[0] < x < ends[1]]
    total, alive = (
        quad(f, *ends, epsabs=0, epsrel=1e-12, limit=200, points=layer or None)[0]
        for f in (density, lambda x: density(x) * black_cox(x, mu, sigma, t) + 1e-200)
    )
    return float(alive / total)


def _arguments(z: Any, mu: Any, sigma: Any, t: Any) -> tuple[Any, Any, Any]:
    z, t, mu = np.maximum(array("z", z), 0), times(t), checks.number("mu", mu)
    deviation = np.maximum(checks.number("sigma", sigma, low=0) * np.sqrt(t), 1e-60)
    return z, (mu * t + z) / deviation, (mu * t - z) / deviation


def _conditioned(z: Any, mu: Any, sigma: Any, lag: Any, y: Any, noise: Any) -> tuple[float, float, float]:
    """The start, drift and lag of the model without a signal that has the same density today."""
    z, sigma, lag = checks.positive("z", z), checks.positive("sigma", sigma), checks.years("lag", lag)
    precision = checks.number("noise", noise, low=1e-18, high=math.inf) ** -2
    chi = 1 / (1 + sigma**2 * lag * precision)
    return chi * z, checks.number("mu", mu) + sigma**2 * checks.number("y", y) * precision, chi * lag
