"""Bermudan bonds under a Gaussian rate, by quadrature between exercise dates. No grid solver is used."""

import numpy as np
from numpy.polynomial import Chebyshev, legendre
from scipy.optimize import brentq

_POINTS, _WEIGHTS = legendre.leggauss(96)


def callable_bond(x0, kappa, theta, sigma, maturity, coupon, first_call, price=1.0, discount=None):
    """A bond with half-yearly coupons, callable on each coupon date from `first_call` on.

    The short rate is Vasicek, shifted to reprice the function `discount` if that is given.
    Each date's value is held as a Chebyshev series, and the integral over the next is split at the kink.
    """

    def duration(k, t):
        return -np.expm1(-k * t) / k

    def zero(x, t):
        variance = sigma**2 / kappa**2 * (t - 2 * duration(kappa, t) + duration(2 * kappa, t))
        return np.exp(-theta * t - (x - theta) * duration(kappa, t) + variance / 2)

    def shift(t):
        return discount(t) / zero(x0, t) if discount else 1.0

    reach = 11 * sigma * np.sqrt(duration(2 * kappa, maturity)) + sigma**2 * duration(kappa, maturity) ** 2
    domain = [min(x0, theta) - reach, max(x0, theta) + reach]
    dates = maturity - np.arange(np.ceil(2 * maturity - 1e-9)) / 2
    held, kink = Chebyshev([1.0], domain), -np.inf
    for end, start in zip(dates, [*dates[1:], 0.0], strict=True):

        def earlier(x, dt=end - start, held=held, kink=kink, scale=shift(end) / shift(start)):
            # Under the measure of the zero that matures at the end, the rate then is normal.
            deviation = sigma * np.sqrt(duration(2 * kappa, dt))
            mean = theta + (x - theta) * np.exp(-kappa * dt) - (sigma * duration(kappa, dt)) ** 2 / 2
            split = np.clip((kink - mean) / deviation, -9, 9)[:, None]
            total = 0.0
            for low, high, called in ((-9, split, True), (split, 9, False)):
                z = (low + high) / 2 + (high - low) / 2 * _POINTS
                values = price if called else held(np.clip(mean[:, None] + deviation * z, *domain))
                total = total + ((high - low) / 2 * values * np.exp(-z * z / 2)) @ _WEIGHTS
            return scale * zero(x, dt) * (total / np.sqrt(2 * np.pi) + coupon / 2)

        if start == 0:
            return float(earlier(np.array([x0]))[0])
        held, kink = Chebyshev.interpolate(earlier, 300, domain), -np.inf
        if start >= first_call - 1e-9 and held(domain[0]) > price:
            kink = np.inf if held(domain[1]) > price else brentq(held - price, *domain, xtol=1e-15)
    raise AssertionError("the last period starts at 0")
