"""The tail integrals of jump laws, as `engine.tails.Tail` defines them."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre

from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import UserFunction


@dataclass(frozen=True)
class NormalTail:
    """The positive jumps of a normal law."""

    rate: float
    mean: float
    std: float

    def mass(self, x: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(self.rate * ndtr((self.mean - x) / self.std))

    def tilted(self, x: Array, s: float) -> Array:
        from scipy.special import log_ndtr

        gap, d = self.mean - x, (self.mean - x) / self.std
        if s == 0:
            return gap * self.mass(x) + self.rate * self.std * np.exp(-d * d / 2) / math.sqrt(2 * math.pi)
        moment = np.exp(s * gap + (s * self.std) ** 2 / 2 + log_ndtr(d + s * self.std))
        return np.asarray((self.rate * moment - self.mass(x)) / s)


@dataclass(frozen=True)
class GammaTail:
    """ν(v) = activity · e^(−v/size) / v."""

    activity: float
    size: float

    def mass(self, x: Array) -> Array:
        from scipy.special import exp1

        return np.asarray(self.activity * exp1(np.maximum(x / self.size, 1e-300)))

    def tilted(self, x: Array, s: float) -> Array:
        if s == 0:
            return self.activity * self.size * np.exp(-x / self.size) - x * self.mass(x)
        if s * self.size >= 1:
            return np.full_like(x, np.inf)
        beyond = np.exp(np.minimum(-s * x, 700)) * self.mass(x * (1 - s * self.size)) - self.mass(x)
        return np.where(x > 0, beyond, -self.activity * math.log1p(-s * self.size)) / s


@dataclass(frozen=True, eq=False)
class DensityTail:
    """One side of a user's Lévy density, integrated on panels that each resolve it."""

    density: UserFunction
    way: int
    edges: Array
    below: float
    """∫ v ν(v) dv below the first edge, where ν is taken as a power of v."""

    @classmethod
    def of(cls, density: UserFunction, way: int) -> Self | None:
        """The tail on one side, or None if the density is zero there."""
        tail = cls(density, way, 2.0 ** np.arange(-46, 6.01, 1 / 8), 0.0)
        nearer, near = tail.rates(np.array([1, 4]) * tail.edges[0])
        power = math.log(nearer / near, 4) if nearer and near else 0.0
        if power > 1.99:
            raise InputError(
                f"density grows like |y|^-{power:.2f} near 0, so its jumps have infinite variation: the small "
                "ones cannot be summed. It must grow slower than |y|^-2. Put the smallest jumps into the volatility."
            )
        edges = tail.edges
        while edges[-1] ** 2 * tail.rates(edges[-1:])[0] > 1e-16:
            if edges[-1] > 1e9:
                raise InputError("density falls too slowly for large jumps: their mean size must be finite.")
            edges = np.append(edges, edges[-1] * 2.0 ** (np.arange(1, 9) / 8))
        left, right, found = edges[:-1], edges[1:], [edges]
        total = tail.between(left, right, 0).sum()
        while 0 < len(left) < 100_000:
            middle = (left + right) / 2
            change = tail.between(left, middle, 0) + tail.between(middle, right, 0) - tail.between(left, right, 0)
            rough = (np.abs(change) > 1e-14 * total) & (right - left > 1e-13 * right)
            found.append(middle[rough])
            left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
        below = nearer * edges[0] ** 2 / (2 - power)
        return cls(density, way, np.unique(np.concatenate(found)), below) if total else None

    def rates(self, sizes: Array) -> Array:
        """ν at some sizes."""
        rates = self.density(self.way * sizes) + np.zeros_like(sizes)
        if rates.min() < 0:
            raise InputError(f"density is negative at y = {self.way * sizes.flat[rates.argmin()]:.6g}.")
        return rates

    def between(self, left: Array, right: Array, s: float | None) -> Array:
        """∫ ν over each interval if s is None, else ∫ ν(v) (e^(sv) − 1) / s."""
        sizes = left[:, None] + (right - left)[:, None] * _POINTS
        weight = 1.0 if s is None else _growth(sizes, s)
        return np.asarray((weight * self.rates(sizes)) @ _WEIGHTS * (right - left))

    def mass(self, x: Array) -> Array:
        return self._beyond(x, None)

    def tilted(self, x: Array, s: float) -> Array:
        if s > 0 and self.between(self.edges[-2:-1], self.edges[-1:], s)[0] > 1e-12:
            return np.full_like(x, np.inf)
        inside = self._beyond(x, s) - _growth(x, s) * self.mass(x) + (x == 0) * self.below
        return np.asarray(np.exp(np.minimum(-s * x, 700)) * inside)

    def _beyond(self, x: Array, s: float | None) -> Array:
        edges = self.edges
        sums = np.append(np.cumsum(self.between(edges[:-1], edges[1:], s)[::-1])[::-1], 0)
        clipped = np.clip(x, edges[0], edges[-1]).ravel()
        after = np.searchsorted(edges, clipped)
        return np.asarray(sums[after] + self.between(clipped, edges[after], s)).reshape(np.shape(x))


def _growth(v: Array, s: float) -> Any:
    return np.expm1(np.minimum(s * v, 700)) / s if s else v


def _lobatto(count: int) -> tuple[Array, Array]:
    """A rule on [0, 1] that samples the ends, so that no jump of the density hides beside one."""
    last = legendre.Legendre.basis(count - 1)
    points = np.concatenate([[-1], last.deriv().roots().real, [1]])  # numpy 2.5 gives them as complex
    return (points + 1) / 2, 1 / (count * (count - 1) * last(points) ** 2)


_POINTS, _WEIGHTS = _lobatto(8)
