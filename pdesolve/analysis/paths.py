"""Simulated paths of a model's factors."""

import math
from typing import Any

import numpy as np

from pdesolve.engine.tails import Tail
from pdesolve.inputs.checks import Array
from pdesolve.models.dynamics import Dynamics, Factor, UnseenBarrier, vanishing


class Paths:
    """`state` has an array for each factor."""

    def __init__(self, dynamics: Dynamics, size: int, random: np.random.Generator) -> None:
        self.size, self.random, self._dynamics = size, random, dynamics
        factors, firm = dynamics.factors, dynamics.firm
        self.state = tuple(np.full(size, factor.x0) for factor in factors)
        if firm and isinstance(firm.hidden, UnseenBarrier):
            self.state[-1][:] += random.exponential(size=size)
        self.overshoot = np.zeros(size)
        """How far below the barrier the last step's jumps went."""
        starts = tuple(factor.x0 for factor in factors)
        self._touches_zero = [
            factor.bounds[0] > -math.inf
            and not (firm and factor is firm.factor)
            and vanishing(factor, 0, 0.0, dynamics.other(k, 0.0, starts)) > 0.1
            for k, factor in enumerate(factors)
        ]
        self._jumps = [
            [_Jumps(tail, way) for way, tail in zip((-1, 1), factor.jumps.tails, strict=True) if tail]
            if factor.jumps
            else []
            for factor in factors
        ]

    def levels(self, t: float) -> tuple[Any, Any]:
        """The short rate and the intensity."""
        state = self.state or (0.0,)
        return self._dynamics.rate(t, state[0]), self._dynamics.hazard(t, state[-1])

    def advance(self, start: float, end: float) -> np.ndarray:
        """Take a step, and return which paths reached the barrier in it."""
        dynamics, dt, t = self._dynamics, end - start, (start + end) / 2
        normals = self.random.standard_normal((len(self.state), self.size))
        if len(normals) == 2:
            normals[1] = dynamics.rho * normals[0] + math.sqrt(1 - dynamics.rho**2) * normals[1]
        # Coefficients are taken where the drift leads in half a step.
        halfway = tuple(
            np.clip(x + dt / 2 * factor.drift(t, x, dynamics.other(k, t, self.state)), *factor.bounds)
            for k, (factor, x) in enumerate(zip(dynamics.factors, self.state, strict=True))
        )
        crossed, state = np.zeros(self.size, dtype=bool), []
        for k, (factor, x) in enumerate(zip(dynamics.factors, self.state, strict=True)):
            other = dynamics.other(k, t, halfway)
            mean = x + dt * (
                factor.drift(t, halfway[k], other) + sum(jumps.drift for jumps in self._jumps[k])
            )
            deviation = math.sqrt(dt) * factor.vol(t, halfway[k], other)
            leap = sum(jumps.drawn(self.random, dt, self.size) for jumps in self._jumps[k])
            if dynamics.firm and factor is dynamics.firm.factor:
                moved, crossed = self._to_barrier(x, mean, deviation, normals[k], leap)
            elif self._touches_zero[k]:
                low = factor.bounds[0]
                moved = (
                    low + _non_negative(mean - low, np.abs(deviation), np.sign(deviation) * normals[k]) + leap
                )
            else:
                moved = mean + deviation * normals[k] + leap
            state.append(_reflected(moved, factor))
        self.state = tuple(state)
        return crossed

    def _to_barrier(
        self, x: Array, mean: Array, deviation: Any, normal: Array, leap: Any
    ) -> tuple[Array, np.ndarray]:
        """Diffuse, jump at a uniform time in the step, and diffuse on, with a Brownian bridge over each part."""
        moved, variance = mean + deviation * normal, deviation**2 + 1e-300
        share = self.random.random(self.size)
        before = (
            x
            + share * (moved - x)
            + np.sqrt(variance * share * (1 - share)) * self.random.standard_normal(self.size)
        )
        after, moved = before + leap, moved + leap
        luck = self.random.exponential(size=(2, self.size))
        touched = 2 * x * before <= luck[0] * variance * share
        self.overshoot = np.where(touched, 0, np.maximum(-after, 0))
        crossed = touched | (after <= 0) | (2 * after * moved <= luck[1] * variance * (1 - share))
        return np.where(crossed, x, moved), crossed


class _Jumps:
    """The jumps of one tail. Of infinitely many, all but the largest 200 a year are replaced by their mean."""

    def __init__(self, tail: Tail, way: int) -> None:
        sizes = np.geomspace(1e-9, 1e9, 40_000)
        mass = tail.mass(sizes)
        finite = mass[0] < 1.01 * mass[1500]
        kept = (finite | (mass <= 200)) & (mass > 1e-300)
        self._way, self._sizes, self._logs = way, sizes[kept][::-1], np.log(mass[kept])[::-1]
        self._rate, least = float(mass[kept][0]), sizes[kept][0]
        below, above = tail.tilted(np.array([0, least]), 0)
        self.drift = way * float(below - above - least * self._rate)

    def drawn(self, random: np.random.Generator, dt: float, size: int) -> Array:
        """The sum of the jumps on each path over a step."""
        count = random.poisson(self._rate * dt * size)
        sizes = np.interp(self._logs[-1] - random.exponential(size=count), self._logs, self._sizes)
        return self._way * np.bincount(random.integers(size, size=count), sizes, size).astype(float)


def _non_negative(mean: Array, deviation: Any, normal: Array) -> Array:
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


def _reflected(x: Array, factor: Factor) -> Array:
    low, high = factor.bounds
    return np.asarray(np.clip(x + 2 * (np.clip(x, low, high) - x), low, high))
