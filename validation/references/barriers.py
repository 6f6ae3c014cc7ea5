"""First passage where a coefficient steps, and in the corner between two barriers."""

import math
from dataclasses import dataclass

import mpmath
import numpy as np
from scipy.special import ive

from validation.references import at_two_orders


@dataclass(frozen=True)
class Stepped:
    """A coefficient that is one multiple of x under a level, and another from there on."""

    level: float
    below: float
    above: float

    def __call__(self, t, x):
        return np.where(x < self.level, self.below, self.above) * x


def survival_across_a_step(model, t):
    """By Talbot's inversion, for a firm whose drift and volatility are `Stepped` at one level under its start."""
    drift, vol = model.firm.drift, model.firm.vol
    strip, beyond = math.log(vol.level / model.barrier), math.log(model.firm.x0 / vol.level)

    def exponents(growth, sigma, s):
        mu = growth - sigma**2 / 2
        root = mpmath.sqrt(mu**2 + 2 * sigma**2 * s)
        return (-mu - root) / sigma**2, (-mu + root) / sigma**2

    def transform(s):
        """E exp(−sτ) is a sum of exponentials in ln(firm), whose value and slope are continuous at the step."""
        outer, _ = exponents(drift.above, vol.above, s)
        falling, rising = exponents(drift.below, vol.below, s)
        share = (rising - outer) / (rising - falling)
        at_barrier = share * mpmath.exp(-falling * strip) + (1 - share) * mpmath.exp(-rising * strip)
        return (1 - mpmath.exp(outer * beyond) / at_barrier) / s

    return at_two_orders(lambda order: mpmath.invertlaplace(transform, t, method="talbot", degree=order), 24)


def survival_in_a_corner(a, b, rho, t):
    """That two standard Brownian motions from a and b both stay above 0: Iyengar's series of Bessel functions."""
    across = math.sqrt(1 - rho**2)
    opening, angle = math.acos(-rho), math.atan2(b * across, a - rho * b)
    z = (a**2 - 2 * rho * a * b + b**2) / across**2 / (4 * t)

    def value_at(terms):
        n = 1 + 2 * np.arange(terms)
        order = n * math.pi / opening
        series = np.sin(order * angle) / n * (ive((order + 1) / 2, z) + ive((order - 1) / 2, z))
        return math.sqrt(8 * z / math.pi) * series.sum()

    return at_two_orders(value_at, 200)
