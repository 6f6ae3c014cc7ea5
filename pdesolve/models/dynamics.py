"""The one form to which every model reduces, and the equation that it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pdesolve.curves.piecewise import Piecewise, added, constant
from pdesolve.engine.problem import Boundary, Dirichlet, Neumann, Problem
from pdesolve.inputs.breaks import find_breaks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.functions import Computed
from pdesolve.models.jumps import Jumps

ZERO, ONE = constant(0), constant(1)
Sides = tuple[tuple[Boundary, Boundary], ...]


@dataclass(frozen=True)
class Factor:
    """One variable of the grid. `drift` and `vol` take (t, x, other).

    If `coupled`, `other` is the other factor of an intensity model, or the short rate for a firm.
    """

    name: str
    x0: float
    drift: Computed
    vol: Computed
    bounds: tuple[float, float] = (-math.inf, math.inf)
    jumps: Jumps | None = None
    breaks: tuple[float, ...] = ()
    coupled: bool = False
    typed: bool = False
    """Whether the user wrote the functions, so that they may have steps in x."""

    @property
    def steady(self) -> bool:
        """Whether the drift and the volatility are constant in time between breaks."""
        return self.drift.steady and self.vol.steady

    def searched(self, other: float, start: float, end: float) -> "Factor":
        """The factor, with the times added at which its functions are found to jump or bend."""
        if self.steady:
            return self
        near = self.x0 + max(abs(self.x0), 0.01) * np.array([-0.3, 0, 0.6])
        x = np.clip(near, min(self.bounds[0] + 1e-9, self.x0), max(self.bounds[1] - 1e-9, self.x0))
        breaks = self.breaks
        for name, f in (("vol", self.vol), ("drift", self.drift)):
            breaks += tuple(find_breaks(f, (x, other), start, end, breaks, name=f"The {self.name}'s {name}"))
        return replace(self, breaks=breaks)


@dataclass(frozen=True)
class Load:
    """A short rate or an intensity: shift(t) + scale(t) × factor, or the shift alone."""

    factor: Factor | None = None
    shift: Piecewise = ZERO
    scale: Piecewise = ONE
    steady: bool = True
    """False if the shift changes at every time step."""

    def __call__(self, t: Any, x: Any) -> Any:
        return self.shift(t) + self.scale(t) * x if self.factor else self.shift(t)

    def moved(self, amount: float) -> "Load":
        """The same, higher by `amount` at all times."""
        return replace(self, shift=added(self.shift, constant(amount)))


class Report(NamedTuple):
    """The distance was x0 a `lag` ago, and `likelihood(x)` is that of today's signal, if there is one."""

    lag: float
    likelihood: Callable[[Array], Array] | None = None
    peak: tuple[float, float] | None = None
    """The centre and width of the likelihood."""


class UnseenBarrier(NamedTuple):
    """The distance is x0 plus a unit exponential. `creep` is the intensity now that drift gives."""

    creep: float


@dataclass(frozen=True)
class Firm:
    """Default comes when `factor`, the distance to the barrier, falls to 0."""

    factor: Factor
    value: Callable[[float, Any], Any] | None = None
    """The firm's value, from (t, distance)."""
    logarithmic: bool = True
    """Whether the distance is ln(firm / barrier), rather than firm − barrier."""
    assets_now: float = 1.0
    """firm / barrier if the firm is already in default, else 1."""
    hidden: Report | UnseenBarrier | None = None
    """What is known of today's distance, if it is not simply x0."""


@dataclass(frozen=True)
class Dynamics:
    """Up to two factors: the rate's first, then that of the intensity or the firm."""

    rate: Load
    hazard: Load = Load()
    firm: Firm | None = None
    rho: float = 0.0
    target: Piecewise | None = None
    """Forward rates to which the rate's factor is still to be shifted, on each grid."""
    discounts: bool = True
    """False for probabilities."""
    spread: float = 0.0
    """Added to the discount rate, and to nothing else."""

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        credit = self.firm.factor if self.firm else self.hazard.factor
        return tuple(factor for factor in (self.rate.factor, credit) if factor)

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        """The times at which anything may jump."""
        curves = [self.hazard.shift, self.hazard.scale, self.target or ZERO]
        curves += [self.rate.shift] * self.rate.steady
        return (*(t for curve in curves for t in curve.breaks), *(t for f in self.factors for t in f.breaks))

    @property
    def begins(self) -> float:
        """The time at which the state was last known."""
        return -self.firm.hidden.lag if self.firm and isinstance(self.firm.hidden, Report) else 0.0

    def with_factors(self, factors: Sequence[Factor]) -> "Dynamics":
        """The same with other factors in the places of its own."""
        if all(new is old for new, old in zip(factors, self.factors, strict=True)):
            return self
        rate = replace(self.rate, factor=self.rate.factor and factors[0])
        hazard = replace(self.hazard, factor=self.hazard.factor and factors[-1])
        return replace(self, rate=rate, hazard=hazard, firm=self.firm and replace(self.firm, factor=factors[-1]))

    def riskless(self) -> "Dynamics":
        """No default, and only the factors that the rate needs."""
        needed = self.rate.factor is not None and self.rate.factor.coupled
        return replace(self, hazard=Load(self.hazard.factor if needed else None, ZERO, ZERO), firm=None)

    def undiscounted(self) -> "Dynamics":
        """No discounting, and only the factors that default needs."""
        if self.rate.factor is None or (len(self.factors) == 2 and self.factors[1].coupled):
            return replace(self, discounts=False)
        return replace(self, discounts=False, rate=Load(), target=None)

    def other(self, k: int, t: float, state: tuple[Any, ...]) -> Any:
        """What factor k reads as `other`."""
        if self.firm and self.factors[k] is self.firm.factor:
            return self.rate(t, state[0])
        return state[1 - k] if len(state) == 2 else None

    def decay(self, loss: float) -> Callable[[Array], Array] | None:
        """The integral of the part of the discount rate that `problem` leaves out: that of time alone.

        Beside a barrier nothing is left out, since the barrier's own value must not decay.
        """
        if self.firm:
            return None
        rate, hazard, spread = self.rate.shift if self.discounts else ZERO, self.hazard.shift, self.spread
        curves = [(weight, curve) for weight, curve in ((1, rate), (loss, hazard)) if weight and curve is not ZERO]
        if not curves and not spread:
            return None
        return lambda t: sum((weight * curve.integral(t) for weight, curve in curves), spread * t)

    def problem(self, horizon: float, loss: float, sides: Sides, monotone: bool) -> Problem:
        """The equation of a claim that pays nothing at default, where `loss` of the intensity discounts."""
        key = (horizon, loss, sides, monotone)
        if key not in self._problems:
            self._problems[key] = self._problem(*key)
        return self._problems[key]

    @cached_property
    def _problems(self) -> dict[Any, Problem]:
        return {}

    def _problem(self, horizon: float, loss: float, sides: Sides, monotone: bool) -> Problem:
        terms = []
        if self.firm and self.discounts:
            terms.append(Computed(lambda t, *x: self.rate(t, x[0]) + self.spread, self.rate.steady))
        elif self.rate.factor and self.discounts:
            terms.append(Computed(lambda t, *x: x[0], True))
        if self.hazard.factor and loss:
            terms.append(Computed(lambda t, *x: loss * self.hazard.scale(t) * x[-1], True))
        own_breaks = [*self.hazard.scale.breaks, *(t for factor in self.factors for t in factor.breaks)]
        return Problem(
            horizon,
            tuple(self._on_grid(k, factor.drift) for k, factor in enumerate(self.factors)),
            tuple(self._on_grid(k, factor.vol) for k, factor in enumerate(self.factors)),
            rho=self.rho,
            discount=terms,
            boundaries=sides,
            jumps=tuple(factor.jumps for factor in self.factors),
            breaks=self.breaks if self.firm else own_breaks,
            monotone=tuple(bool(monotone and self.firm and factor is self.firm.factor) for factor in self.factors),
        )

    def _on_grid(self, k: int, f: Computed) -> Computed:
        if not self.factors[k].coupled:
            return Computed(lambda t, *x: f(t, x[k], None), f.steady)
        steady = f.steady and (self.rate.steady or not self.firm)
        return Computed(lambda t, *x: f(t, x[k], self.other(k, t, x)), steady)


BARRIER, REFLECTING = Dirichlet(Computed(lambda *_: 0.0, True)), Neumann(Computed(lambda *_: 0.0, True))


def vanishing(factor: Factor, end: int, t: float, other: Any) -> float:
    """The power of the distance to a bound like which the volatility goes there: 0, ½ and 1 are usual."""
    bound = factor.bounds[end]
    reach = min(max(abs(factor.x0 - bound), 1e-2), factor.bounds[1] - factor.bounds[0])
    x = bound + (-1 if end else 1) * 1e-7 * reach * np.array([1.0, 4.0])
    nearer, near = np.abs(factor.vol(t, x, other)) + np.zeros(2)
    return math.log(near / nearer, 4) if nearer and near else 0.5
