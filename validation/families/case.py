"""What a case of the sweep is, and the random numbers that make one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import pdesolve as ps
from validation.references import Reference

LOOSEST_TOL = 1e-3
HIGHEST_RHO = 0.99
RARE = 0.06
"""The chance that a parameter is at an edge of its range."""


def value_and_error(result):
    return result.value, result.error


def probability_and_error(result):
    return result.probability[0], np.max(result.error)


@dataclass
class Case:
    tol: float
    inputs: tuple
    """Such as a contract and a model. Records among them are built before `solve` gets them."""
    exact: Callable[[], Reference]
    solve: Callable = ps.price
    """Takes the inputs, `tol` and `budget`."""
    read: Callable = value_and_error
    """From what `solve` returns to its value and its stated error."""
    allowance: float = 1
    """The limit of the true error, as a multiple of `tol`."""
    may_refuse: bool = False
    """Whether a refusal is left out of its family's count, as it is where |ρ| is above `HIGHEST_RHO`."""

    @property
    def limit(self):
        return self.allowance * self.tol


def survival_case(tol, model, t, exact):
    return Case(tol, (model, t), exact, ps.survival, probability_and_error)


def solution_at(point):
    """How to `read` a solution of the bare engine."""
    return lambda solution: (solution(*point), solution.error)


class Family(NamedTuple):
    name: str
    draw: Callable[["Draw"], Case]
    weight: int = 1
    """How often it is drawn, against the others. The dearest have 1."""
    must_answer: bool = False
    """Whether its refusals at loose tolerances are gated."""


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def even(self, low, high):
        return float(self.random.uniform(low, high))

    def wide(self, low, high):
        return math.exp(self.even(math.log(low), math.log(high)))

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def rarely(self, rare, usual):
        return rare if self.even(0, 1) < RARE else usual

    def or_edge(self, usual, *edges):
        return self.rarely(self.one_of(*edges), usual)

    def share(self, highest):
        """Of a recovery."""
        return self.or_edge(self.even(0, highest), 0, 1)

    def whole(self, low, high):
        return int(self.random.integers(low, high + 1))

    def tol(self, tightest):
        """A power of ten from `LOOSEST_TOL` to `tightest`."""
        return 10.0 ** -self.whole(round(-math.log10(LOOSEST_TOL)), round(-math.log10(tightest)))

    def maturity(self):
        return self.or_edge(self.wide(0.1, 30), 1e-6, 1 / 365, 50)

    def vasicek(self, low=-0.02):
        kappa = self.or_edge(self.wide(0.02, 2), 0, 0, self.wide(2, 1e4))
        sigma = self.or_edge(self.wide(0.002, 0.03), 0, self.wide(1e-6, 0.002), self.wide(0.03, 0.2))
        x0 = self.or_edge(self.even(low, 0.1), self.even(0.1, 1))
        return ps.Vasicek(x0, kappa, self.even(low, 0.1), min(sigma, 0.008 + kappa / 5))

    def cir(self, **jumps):
        x0 = self.or_edge(self.wide(0.001, 0.3), 0, 0, self.wide(0.3, 1))
        kappa = self.or_edge(self.wide(0.05, 2), 0, 0, self.wide(2, 100))
        theta = self.or_edge(self.wide(0.003, 0.15), 0, self.wide(0.15, 1))
        sigma = self.or_edge(self.wide(0.02, 0.5), 0, self.wide(1e-5, 0.02), self.wide(0.5, 3))
        return ps.CIR(x0, kappa, theta, sigma, **jumps)

    def bond(self, *conventions):
        convention = self.one_of(None, *conventions)
        recovery = convention and (convention() if convention is ps.FirmAssets else convention(self.share(0.9)))
        coupon = self.one_of(0, self.or_edge(self.even(0, 0.12), 0.5))
        return ps.Bond(self.maturity(), coupon=coupon, frequency=self.or_edge(2, 1, 12), recovery=recovery)

    def firm(self, **jumps):
        x0 = 100 * math.exp(self.rarely(self.wide(1e-6, 1e-2), self.wide(0.02, 1.5)))
        sigma, payout = self.wide(0.04, 0.8), self.one_of(0, self.even(0, 0.06))
        if not jumps:  # the inversion that checks jumps does not hold to the edges
            sigma = self.or_edge(sigma, self.wide(0.005, 0.04), self.wide(0.8, 5))
            payout = self.or_edge(payout, self.even(-1, 1))
        return ps.FirmValue(x0, sigma, payout=payout, **jumps)

    def jumps(self):
        up = {"up_rate": self.wide(0.1, 3), "up_mean": self.wide(0.02, 0.2)}
        return ps.ExponentialJumps(down_rate=self.wide(0.05, 3), down_mean=self.wide(0.02, 0.4), **self.one_of({}, up))
