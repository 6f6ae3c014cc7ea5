"""A rate's shift or scale, found step by step so that each group of paths reprices the riskless curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdesolve.dynamics.dynamics import Target
from pdesolve.dynamics.roles import Number, Rate, Role, State
from pdesolve.engine.tables import Times
from pdesolve.inputs.checks import Array

_NEWTON_ROUNDS = 3
"""For a scale, from that at the start of the step. The equation is nearly linear, and the next step mends the rest."""
_LEAST_LEVEL = 1e-12
"""A scale cannot move a rate of exactly 0."""


@dataclass(frozen=True, eq=False)
class _OnPaths(Rate):
    """A rate with a shift and a scale for each path."""

    shifts: Number = 0.0
    scales: Number = 1.0

    def __call__(self, t: Times, state: State) -> Number:
        assert self.base
        return self.shifts + self.scales * self.base(t, state)


class RateFit:
    """Follows the discount on paths that are each in a `group`."""

    def __init__(self, target: Target, base: Role, group: NDArray[np.int_]) -> None:
        self._base = base
        self._target, self._group, self._counts = target, group, np.bincount(group)
        self._discount, self._fitted = np.ones(len(group)), np.zeros(len(self._counts))

    def at(self, t: float, level: Array) -> Rate:
        """The rate at the time reached, given the factor then. Its discounted mean is the forward rate."""
        mean = np.bincount(self._group, self._discount * level) / np.bincount(self._group, self._discount)
        forward = self._target.forwards(t)
        self._fitted = forward / np.maximum(mean, _LEAST_LEVEL) if self._target.scaled else forward - mean
        return self._rate()

    def over(self, start: float, end: float, level: Array) -> Rate:
        """The rate over the next step, in which the factor has this mean on each path."""
        dt, wanted = end - start, self._target.forwards.integral(end)
        slope = dt * np.maximum(level, _LEAST_LEVEL) if self._target.scaled else dt
        for _ in range(_NEWTON_ROUNDS if self._target.scaled else 1):
            discount = self._discount * self._step_discount(dt, level)
            sums = np.bincount(self._group, discount)
            self._fitted += (np.log(sums / self._counts) + wanted) * sums / np.bincount(self._group, discount * slope)
        self._discount *= self._step_discount(dt, level)
        return self._rate()

    def _step_discount(self, dt: float, level: Array) -> Number:
        fitted = self._fitted[self._group]
        return np.exp(-dt * (fitted * level if self._target.scaled else fitted + level))

    def _rate(self) -> Rate:
        fitted = self._fitted[self._group]
        return _OnPaths(self._base, scales=fitted) if self._target.scaled else _OnPaths(self._base, shifts=fitted)
