"""Random draws for one step: of jumps, and of a variable that cannot go below zero."""

import numpy as np

from pdesolve.dynamics.roles import Number
from pdesolve.engine.tails import Tail
from pdesolve.inputs.checks import Array

_MOST_JUMPS = 200
"""Of each tail, a year."""


class Jumps:
    """Jumps at a `rate`. Of infinitely many, the smallest are replaced by their mean, which is `drift`."""

    def __init__(self, tails: tuple[Tail | None, Tail | None]) -> None:
        self.rate = self.drift = 0.0
        self._tails: list[tuple[float, Array, Array]] = []
        sizes = np.geomspace(1e-9, 1e9, 40_000)
        for way, tail in zip((-1, 1), tails, strict=True):
            if tail:
                mass = tail.mass(sizes)
                finite = mass[0] < 1.01 * mass[1500]
                kept = (finite | (mass <= _MOST_JUMPS) & (sizes > 1e-4)) & (mass > 1e-300)
                rate, least = (float(mass[kept][0]), sizes[kept][0]) if kept.any() else (0.0, sizes[-1])
                below, above = tail.tilted(np.array([0, least]), 0)
                self.drift += way * float(below - above - least * rate)
                self.rate += rate
                self._tails.append((self.rate, way * sizes[kept][::-1], np.log(mass[kept])[::-1]))

    def drawn(self, random: np.random.Generator, count: int) -> Array:
        """The sizes of so many jumps, by inverting each tail."""
        drawn, places, start = np.zeros(count), self.rate * (1 - random.random(count)), 0.0
        for end, sizes, logs in self._tails:
            if (mine := (start < places) & (places <= end)).any():
                drawn[mine] = np.interp(np.log(places[mine] - start), logs, sizes)
            start = end
        return drawn

    def summed(self, random: np.random.Generator, size: int, dt: float) -> Array:
        """The sum of the jumps on each of so many paths over a step."""
        count = random.poisson(self.rate * dt * size)
        return np.bincount(random.integers(size, size=count), self.drawn(random, count), size).astype(float)


def non_negative(mean: Array, deviation: Number, normal: Array) -> Array:
    """Andersen's quadratic-exponential draw: it has that mean and deviation, and may sit at zero."""
    from scipy.special import log_ndtr

    mean = np.maximum(mean, 1e-150)
    ratio = np.clip((deviation / mean) ** 2, 1e-30, 1e30)
    inverse = 2 / np.minimum(ratio, 1.5)
    shift = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    drawn = mean / (1 + shift) * (np.sqrt(shift) + normal) ** 2
    near = ratio > 1.5
    away = 2 / (ratio[near] + 1)
    drawn[near] = mean[near] / away * np.maximum(np.log(away) - log_ndtr(-normal[near]), 0)
    return np.asarray(drawn)
