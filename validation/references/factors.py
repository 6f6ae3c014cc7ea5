"""Heston's variance, a convertible under three factors, and a firm under an intensity or regimes."""

import math

import numpy as np
from scipy.linalg import expm
from scipy.special import ndtr

from validation.references import Reference, at_two_orders, panels
from validation.references.affine import cir_discount
from validation.references.gaussian import duration, zero

FREQUENCIES = np.concatenate([[0], 0.25 * 2 ** np.arange(4), np.arange(4, 1000, 4)])
"""The edges of the panels of a Fourier integral."""
DEVIATIONS = 8
"""How far collocation reaches beyond the start."""
EXPONENTIAL_ROUNDING = 1e-10
"""Of the exponential of a collocation matrix, whose norm is in the millions."""


def _fourier_integral(integrand):
    """From 0 to infinity. What the last panel adds, times the number of panels, stands for the tail."""

    def parts(order):
        points, weights = panels(FREQUENCIES, order)
        return weights * integrand(points)

    value, accuracy = at_two_orders(lambda order: parts(order).sum())
    return Reference(value, accuracy + len(FREQUENCIES) * float(abs(parts(16)[-1]).sum()))


def heston_survival(distance, variance, t):
    """For a firm with no growth and an independent variance: Black-Cox on the clock ∫variance, as a sine transform."""

    def integrand(k):
        size = k**2 + 1 / 4
        return (
            2 / math.pi * math.exp(distance / 2) * k * np.sin(k * distance) / size * cir_discount(variance, size / 2, t)
        )

    return _fourier_integral(integrand)


def heston_call(strike, variance, rho, rate, t):
    """Lewis's integral, for a share at 1 and an independent Vasicek rate, which may have no volatility."""
    cash = strike * zero(rate, rate.x0, t)
    of_the_rate = (rate.sigma / rate.kappa) ** 2 * (t - 2 * duration(rate.kappa, t) + duration(2 * rate.kappa, t))

    def integrand(u):
        size = u**2 + 1 / 4
        reversion = variance.kappa - rho * variance.sigma * (1j * u + 1 / 2)
        moment = cir_discount(variance, size / 2, t, reversion) * np.exp(-size * of_the_rate / 2)
        return math.sqrt(cash) / math.pi * (cash ** (-1j * u) * moment).real / size

    value, accuracy = _fourier_integral(integrand)
    return Reference(1 - value, accuracy)


def zero_converted_at_maturity(convertible, model):
    """Margrabe's formula, for a share that is lost at default, a Vasicek rate and a Vasicek intensity."""
    t, stock, rate, intensity, rho = convertible.bond.maturity, model.stock, model.rate, model.intensity, model.rho
    shares = convertible.ratio * stock.x0 * math.exp(-stock.dividend * t)

    def value_at(order):
        (times,), (weights,) = panels([0, t], order)
        s, r, p = (
            stock.sigma,
            rate.sigma * duration(rate.kappa, times),
            intensity.sigma * duration(intensity.kappa, times),
        )
        crossed = rho["s", "r"] * s * r + rho["s", "p"] * s * p + rho["r", "p"] * r * p
        deviation = math.sqrt(weights @ (s**2 + r**2 + p**2 + 2 * crossed))
        cash = zero(rate, rate.x0, t) * zero(intensity, intensity.x0, t) * math.exp(rho["r", "p"] * weights @ (r * p))
        d = math.log(shares / cash) / deviation + deviation / 2
        return shares * ndtr(d) + cash * ndtr(deviation - d)

    return at_two_orders(value_at)


def collocated_survival(distance, growth, sigmas, t, *, intensity=np.zeros_like, generator=((0,),)):
    """Chebyshev collocation in x = ln(firm / barrier), exact in time, from the first of the regimes.

    Each regime has its volatility. `intensity` is a function of x.
    """
    top = distance + DEVIATIONS * max(sigmas) * math.sqrt(t) + max(growth, 0) * t

    def value_at(order):
        angles = np.linspace(math.pi, 0, order + 1)
        u = (1 + np.cos(angles)) / 2
        weights = (-1.0) ** np.arange(order + 1) * np.r_[0.5, np.ones(order - 1), 0.5]
        slope = weights / weights[:, None] / (u[:, None] - u + np.eye(order + 1))
        slope -= np.diag(slope.sum(axis=1))
        stretch = math.asinh(top / distance)  # nodes crowd between the barrier and the start
        x = distance * np.sinh(stretch * u)
        slope /= (distance * stretch * np.cosh(stretch * u))[:, None]
        # Survival is 0 at the barrier and flat at the top, which gives both ends from the inner nodes.
        extend = np.vstack([np.zeros(order - 1), np.eye(order - 1), -slope[-1, 1:-1] / slope[-1, -1]])
        matrix = np.kron(generator, np.eye(order - 1))
        for sigma, regime in zip(sigmas, np.eye(len(sigmas)), strict=True):
            operator = sigma**2 / 2 * slope @ slope + (growth - sigma**2 / 2) * slope - np.diag(intensity(x))
            matrix = matrix + np.kron(np.diag(regime), operator[1:-1] @ extend)
        values = extend @ expm(t * matrix).sum(axis=1)[: order - 1]
        shares = weights / (math.asinh(1) / stretch - u)
        return shares @ values / shares.sum()

    value, accuracy = at_two_orders(value_at, 40)
    return Reference(value, accuracy + EXPONENTIAL_ROUNDING)
