"""Discounts under Vasicek and CIR factors, and under a square of one, from their Riccati equations."""

import numpy as np
from scipy.integrate import solve_ivp

from validation.records import CIR


def solved(slope, start, times, rtol):
    """The solution of y′ = slope(t, y) from y(0) = start, with a column for each of the times, which rise."""
    times = np.atleast_1d(times)
    return solve_ivp(slope, (0, times[-1]), start, "DOP853", t_eval=times, rtol=rtol, atol=rtol / 100).y


def discounts(factors, weights, times, rtol, *, correlations=None, at_the_end=0):
    """E exp(−∫ weights · x − at_the_end · x(t)) for each of the times. Only Vasicek factors may be correlated."""
    x0, kappa, theta, sigma = np.array([factor.arguments()[0] for factor in factors], float).T
    square_root = np.array([isinstance(factor, CIR) for factor in factors])
    correlations = np.eye(len(factors)) if correlations is None else correlations
    covariance = np.outer(sigma * ~square_root, sigma * ~square_root) * correlations

    def slope(_, y):
        b = y[1:]
        level = b @ covariance @ b / 2 - (kappa * theta) @ b
        return np.append(level, weights - kappa * b - square_root * (sigma * b) ** 2 / 2)

    found = solved(slope, np.append(0, at_the_end + 0 * x0), times, rtol)
    return np.exp(found[0] - x0 @ found[1:])


def quadratic_discounts(factor, on_square, on_level, times, rtol):
    """E exp(−∫ (on_square · x² + on_level · x)) for a Vasicek factor. It is exp(−a − bx − cx²)."""
    x0, kappa, theta, sigma = factor.arguments()[0]

    def slope(_, y):
        _, b, c = y
        return [
            kappa * theta * b + sigma**2 * (c - b**2 / 2),
            on_level + 2 * kappa * theta * c - kappa * b - 2 * sigma**2 * b * c,
            on_square - 2 * kappa * c - 2 * (sigma * c) ** 2,
        ]

    return np.exp(-np.array([1, x0, x0**2]) @ solved(slope, np.zeros(3), times, rtol))


def cir_discount(cir, weight, t, reversion=None):
    """E exp(−weight ∫x) in closed form, for a complex weight too. `reversion` stands for κ, while κθ stays."""
    kappa = cir.kappa if reversion is None else reversion
    root = np.sqrt(kappa**2 + 2 * cir.sigma**2 * weight)
    grown = -np.expm1(-root * t) / root
    gap = -2 * cir.sigma**2 * weight / (kappa + root)  # κ less the root, without cancelling
    level = cir.kappa * cir.theta / cir.sigma**2 * (gap * t - 2 * np.log1p(gap * grown / 2))
    return np.exp(level - cir.x0 * weight * grown / (1 + gap * grown / 2))
