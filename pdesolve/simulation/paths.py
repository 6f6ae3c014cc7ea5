"""Simulated paths of a model's factors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from grids.timeline import CLOSE
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import VANISHES, Factor, Report, Switching, UnseenBarrier
from pdesolve.dynamics.roles import Number, Role
from pdesolve.dynamics.variables import amount_role
from pdesolve.inputs.checks import Array
from pdesolve.simulation.draws import Jumps, non_negative
from pdesolve.simulation.fitted import RateFit

_WORTHLESS = 1e-12
"""A share that falls to this part of its price now stays there. It stands for 0, where functions need not be finite."""
_SINGULAR = 1e-14
_LARGEST_RETURN = 50.0
"""In one step's logarithm. Only a share that is sure to default in that step grows so fast."""


class Paths:
    """A batch of paths, which fall in turn into some `groups`. A fitted rate is fitted on each group alone."""

    def __init__(self, dynamics: Dynamics, size: int, groups: int, random: np.random.Generator) -> None:
        self.size, self.random, self.group = size, random, np.arange(size) % groups
        self.state = tuple(np.full(size, factor.x0) for factor in dynamics.factors)
        self.dynamics = dynamics
        """With any fitted rate as it was over the last step, or on the last date."""
        base = dynamics.rate.base
        self._fit = RateFit(dynamics.target, base, self.group) if dynamics.target and base else None
        self.crossings = {f.name: np.full(size, f.x0 == 0 and not f.hidden) for f in dynamics.barriers}
        """Which paths reached each barrier in the last step. They go on from where they were before it."""
        self.shortfall: Number = dynamics.shortfall_now
        """For those, 1 − firm / barrier."""
        for factor, x in zip(dynamics.factors, self.state, strict=True):
            if isinstance(factor.hidden, UnseenBarrier):
                x += random.exponential(size=size)
        self._touches_zero = [
            f.bounds[0] > -math.inf
            and not (f.absorbing or f.is_price or f.switching)
            and dynamics.roughly_fitted().vanishing(f.name, 0, 0.0) > VANISHES
            for f in dynamics.factors
        ]
        self._jumps = [Jumps(factor.jumps.tails if factor.jumps else (None, None)) for factor in dynamics.factors]
        self._mixing, self._roles = _mixing(dynamics), dict[int, Role]()
        of_rate = dynamics.needs(dynamics.rate.whole)
        self._of_rate = [k for k, name in enumerate(dynamics.names) if name in of_rate]
        self.arrive(dynamics.begins)

    @property
    def crossed(self) -> NDArray[np.bool_]:
        """Which paths reached any barrier in the last step."""
        return np.asarray(np.any([np.zeros(self.size), *self.crossings.values()], axis=0))

    def role(self, name: str, function: object, timed: bool | None) -> Role:
        """That of a contract's function."""
        if id(function) not in self._roles:
            self._roles[id(function)] = amount_role(name, function, timed, self.dynamics)
        return self._roles[id(function)]

    def through_lag(self, times: list[float]) -> Array:
        """Come up to today, and return each path's weight given what is known now."""
        weight = np.ones(self.size)
        for start, end in pairwise(times):
            self.advance(start, end)
            weight *= ~self.crossed
            self.crossings = {name: np.zeros(self.size, dtype=bool) for name in self.crossings}
        report = next((factor.hidden for factor in self.dynamics.barriers), None)
        if isinstance(report, Report) and report.likelihood and report.peak:
            # The likelihood is relative to the best of its points, so the peak gives all batches one scale.
            weight *= report.likelihood(np.append(self.state[-1], max(report.peak[0], 0)))[:-1]
        return weight

    def advance(self, start: float, end: float) -> None:
        """Take a step."""
        factors, dt, t = self.dynamics.factors, end - start, (start + end) / 2
        normals = self._mixing @ self.random.standard_normal((len(factors), self.size))
        # Coefficients are taken where the drift leads in half a step, and in a chain's state then.
        before = self.dynamics.at(t, self.state)
        halfway = [
            self._switched(f.switching, x, f.switching.speed(t, before) * dt / 2)
            if f.switching
            else np.clip(x + dt / 2 * f.drift(t, before), *_range(f))
            for f, x in zip(factors, self.state, strict=True)
        ]
        state = list(self.state)
        for k in self._of_rate:
            state[k] = self._moved(k, t, dt, halfway, normals[k])
        if self._fit:  # before a firm or a share grows at that rate
            level = (self._level(t, self.state) + self._level(t, state)) / 2
            self.dynamics = replace(self.dynamics, rate=self._fit.over(start, end, level))
        for k in (k for k in range(len(factors)) if k not in self._of_rate):
            state[k] = self._moved(k, t, dt, halfway, normals[k])
        self.state = tuple(state)

    def arrive(self, t: float) -> None:
        """Come to the date at the end of a step, where a fitted rate is that of the moment."""
        if self._fit:
            self.dynamics = replace(self.dynamics, rate=self._fit.at(t, self._level(t, self.state)))

    def go_ex_dividend(self, t: float) -> None:
        """Leave a date."""
        for k, factor in enumerate(self.dynamics.factors):
            if cash := sum(amount for time, amount in factor.dividends if abs(time - t) <= CLOSE):
                lowered = np.maximum(self.state[k] - cash, _range(factor)[0])
                self.state = (*self.state[:k], lowered, *self.state[k + 1 :])

    def _level(self, t: float, state: Sequence[Array]) -> Array:
        """The rate before its fit."""
        assert self.dynamics.rate.base
        return np.asarray(self.dynamics.rate.base(t, self.dynamics.at(t, state)))

    def _switched(self, chain: Switching, before: Array, clock: Number) -> Array:
        """The states of a chain after it has run for so long at a speed of 1."""
        rates = chain.matrix(np.arange(float(len(chain.states))))
        leaving, onward = -rates.diagonal(), np.maximum(rates, 0).cumsum(axis=1)
        states, left, going = before.astype(int), clock + np.zeros(self.size), np.arange(self.size)
        while len(going):
            left[going] -= self.random.exponential(size=len(going)) / leaving[states[going]]
            going = going[left[going] > 0]
            drawn = self.random.random(len(going)) * leaving[states[going]]
            states[going] = np.minimum((onward[states[going]] <= drawn[:, None]).sum(axis=1), len(leaving) - 1)
        return states.astype(float)

    def _moved(self, k: int, t: float, dt: float, halfway: list[Array], normal: Array) -> Array:
        factor, x, jumps = self.dynamics.factors[k], self.state[k], self._jumps[k]
        middle, (low, high) = self.dynamics.at(t, halfway), _range(factor)
        if factor.switching:
            return self._switched(factor.switching, halfway[k], factor.switching.speed(t, middle) * dt / 2)
        drift, deviation = factor.drift(t, middle), math.sqrt(dt) * factor.vol(t, middle)
        move = dt * (drift + jumps.drift)
        if factor.is_price:  # lognormal over the step, which keeps its mean and its sign
            move, deviation = move / halfway[k], deviation / halfway[k]
            grown = x * np.exp(np.minimum(move + deviation * (normal - deviation / 2), _LARGEST_RETURN))
            return np.where(x > low, np.maximum(grown, low), low)
        # Mean reversion acts on a shock for half the step, on average.
        shocked = [*halfway[:k], np.clip(halfway[k] + deviation, low, high), *halfway[k + 1 :]]
        deviation = deviation + dt / 2 * (factor.drift(t, self.dynamics.at(t, shocked)) - drift)
        if factor.absorbing:
            moved = self._to_barrier(factor.name, x, move + deviation * normal, deviation, jumps, dt)
        elif self._touches_zero[k]:
            moved = low + non_negative(x + move - low, np.abs(deviation), np.sign(deviation) * normal)
        else:
            moved = x + move + deviation * normal
        if jumps.rate and not factor.absorbing:
            moved += jumps.summed(self.random, self.size, dt)
        return np.asarray(np.clip(2 * np.clip(moved, low, high) - moved, low, high))  # a bound reflects

    def _to_barrier(
        self, name: str, start: Array, diffusion: Array, deviation: Number, jumps: Jumps, dt: float
    ) -> Array:
        """Go from one jump to the next, with a Brownian bridge between them that may touch the barrier."""
        random, x, crossed = self.random, start.copy(), np.zeros(self.size, dtype=bool)
        overshoot = np.zeros(self.size)
        # What is left of the step on the paths that are still going: its diffusion, variance and jumps.
        going, variance, expected = np.arange(self.size), deviation**2 + np.zeros(self.size), jumps.rate * dt
        while count := len(going):
            share = np.minimum(random.exponential(size=count) / expected, 1)
            move = share * diffusion + np.sqrt(variance * share * (1 - share)) * random.standard_normal(count)
            touched = 2 * x[going] * (x[going] + move) <= random.exponential(size=count) * variance * share
            jumping = (share < 1) & ~touched
            x[going] += move
            x[going[jumping]] += jumps.drawn(random, int(jumping.sum()))
            overshoot[going] = np.where(touched, 0, np.maximum(-x[going], 0))
            crossed[going] = touched | (x[going] <= 0)
            on = jumping & (x[going] > 0)
            going, diffusion = going[on], (diffusion - move)[on]
            variance, expected = (variance * (1 - share))[on], (expected * (1 - share))[on]
        self.crossings[name], self.shortfall = crossed, -np.expm1(-overshoot)
        return np.where(crossed, start, x)


def _mixing(dynamics: Dynamics) -> Array:
    """Cholesky's factor of the correlations, which may be singular."""
    left = dynamics.correlations
    lower = np.zeros((len(left), len(left)))
    for k in range(len(left)):
        if left[k, k] > _SINGULAR:
            lower[:, k] = left[:, k] / math.sqrt(left[k, k])
            left = left - np.outer(lower[:, k], lower[:, k])
    return lower


def _range(factor: Factor) -> tuple[float, float]:
    return (_WORTHLESS * factor.x0, math.inf) if factor.is_price else factor.bounds
