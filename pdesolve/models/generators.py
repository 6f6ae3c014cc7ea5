"""Generators of Markov chains, and the one whose exponential is nearest to a matrix of transitions."""

import math
import warnings

import numpy as np

from pdesolve.inputs.checks import Array

_EXACT = 1e-13
"""An exponential this near to the matrix needs no search."""

_NOISE = 1e-15
"""A rate below this in a logarithm is a zero, rounded."""

_FASTEST = 50.0
"""The highest rate that is tried, for one period. exp(−50) is lost in rounding, so no matrix tells a higher one."""

_SEARCH = {"ftol": 0.0, "gtol": 1e-14, "maxiter": 500}
"""The search goes on until it gains nothing. A year's table takes some tens of steps."""


def balanced(rates: Array) -> Array:
    """The generator with these rates off its diagonal, whose rows add to exactly 0 in any order.

    For that, each rate is rounded to the last binary place of its row's total.
    """
    generator = rates.copy()
    for i, row in enumerate(generator):
        row[i] = 0
        for _ in range(2):  # the first rounding may carry the total past a power of two
            place = math.ulp(math.fsum(row))
            row[:] = place * np.round(row / place)
        row[i] = -math.fsum(row)
    return generator + 0.0


def misfit(generator: Array, matrix: Array) -> float:
    """The largest absolute difference between a generator's exponential and a matrix."""
    from scipy.linalg import expm

    return float(np.abs(expm(generator) - matrix).max())


def nearest_generator(matrix: Array) -> Array:
    """The generator G that minimises the sum of squares of exp(G) − matrix, whose rows add to 1.

    It is the logarithm where that is a generator. A state that the matrix never leaves stays absorbing.
    """
    from scipy.linalg import expm, expm_frechet
    from scipy.optimize import minimize

    free = ~np.eye(len(matrix), dtype=bool) & (np.diag(matrix) < 1)[:, None]

    def generator_of(rates: Array) -> Array:
        generator = np.zeros_like(matrix)
        generator[free] = rates
        np.fill_diagonal(generator, -generator.sum(axis=1))
        return generator

    def distance(rates: Array) -> tuple[float, Array]:
        """Half the sum of squares, and its gradient. The adjoint of exp's derivative at G is its derivative at Gᵀ."""
        generator = generator_of(rates)
        residual = expm(generator) - matrix
        slopes = expm_frechet(generator.T, residual, compute_expm=False)
        return float(np.sum(residual**2)) / 2, (slopes - np.diag(slopes)[:, None])[free]

    starts = [_regularised_logarithm(matrix)[free], matrix[free]]  # the second is for a matrix with no real logarithm
    rates = min(starts, key=lambda start: distance(start)[0])
    if free.any() and misfit(generator_of(rates), matrix) > _EXACT:
        bounds = [(0, _FASTEST)] * len(rates)
        rates = minimize(distance, rates, jac=True, method="L-BFGS-B", bounds=bounds, options=_SEARCH).x
    return generator_of(rates)


def _regularised_logarithm(matrix: Array) -> Array:
    """The real part of the principal logarithm, with 0 for whatever cannot be a rate."""
    from scipy.linalg import logm

    with warnings.catch_warnings(action="ignore"):  # about a singular matrix, whose misfit is reported later
        try:
            logarithm = np.real(logm(matrix))
        except (ValueError, np.linalg.LinAlgError):
            return np.zeros_like(matrix)
    return np.where(logarithm > _NOISE, np.minimum(logarithm, _FASTEST), 0.0)
