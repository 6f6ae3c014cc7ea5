"""Values found by other methods than pdesolve's, and with none of its code. Each states its own accuracy."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

ROUNDING = 1e-13
"""Of a sum of some hundred closed forms."""


class Reference(NamedTuple):
    value: float
    accuracy: float
    """The most that the value is thought to be out by."""


def at_two_orders(value_at, order=16):
    """A quadrature of twice `order`, and how far that is from the one of `order`."""
    coarse, fine = value_at(order), value_at(2 * order)
    return Reference(float(fine), float(abs(fine - coarse)) + ROUNDING)


def at_two_tolerances(value_at):
    """A value from differential equations that are solved to a relative tolerance, and how far a looser one is."""
    loose, tight = value_at(1e-11), value_at(1e-13)
    return Reference(float(tight), float(abs(tight - loose)) + ROUNDING)


def panels(edges, order):
    """Gauss-Legendre points and weights, with a row for each pair of neighbouring edges."""
    (points, weights), half = _legendre(order), np.diff(edges)[:, None] / 2
    return np.asarray(edges)[:-1, None] + half * (1 + points), half * weights


_legendre = functools.cache(legendre.leggauss)
