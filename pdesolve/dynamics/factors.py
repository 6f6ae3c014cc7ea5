"""The factors of a model: each is one axis of its grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from pdesolve.curves.ramps import Ramps
from pdesolve.dynamics.roles import Number, Rate, Role, fixed
from pdesolve.engine.tables import Times
from pdesolve.engine.tails import JumpLaw, Tail
from pdesolve.inputs.checks import Array

LOGNORMAL, VANISHES = 0.9, 0.1
"""A volatility that goes like a higher power than the first is taken as lognormal, and than the second as vanishing."""

_STILL = fixed(0.0)


class Report(NamedTuple):
    """The factor was x0 a `lag` ago, and `likelihood(x)` is that of today's signal, if there is one."""

    lag: float
    likelihood: Callable[[Array], Array] | None = None
    peak: tuple[float, float] | None = None
    """The centre and width of the likelihood."""


class UnseenBarrier(NamedTuple):
    """The distance is x0 plus a unit exponential. `creep` is the intensity now that drift gives."""

    creep: float


class Firm(NamedTuple):
    """What a factor stands for, if it is the distance from a level: ln(value / level), or else value − level."""

    value: Role
    logarithmic: bool
    assets_now: float = 1.0
    """value / barrier if the firm is already in default, else 1."""


class Switching(NamedTuple):
    """How a discrete factor moves: at `speed` times the rates of a matrix, which its nodes give."""

    speed: Rate
    matrix: Callable[[Array], Array]
    states: tuple[str, ...] = ()
    """A chain's states, but for default."""
    exits: Array | None = None
    """The rate of entering default from each, at a speed of 1."""
    default: str | None = None


class MeanPath(NamedTuple):
    """The change in a factor's mean since today, or in its logarithm, and the slope of that."""

    change: Chebyshev
    slope: Chebyshev
    logarithmic: bool


class Lean(NamedTuple):
    """A node stands for its own place, plus `slope` times how far the factor `on` is from its start."""

    on: str
    slope: float


@dataclass(frozen=True, eq=False)
class Factor:
    """One variable of the grid."""

    name: str
    x0: float
    drift: Role = _STILL
    vol: Role = _STILL
    bounds: tuple[float, float] = (-math.inf, math.inf)
    jumps: JumpLaw | None = None
    breaks: tuple[float, ...] = ()
    """Times at which its functions jump, beside those that they declare."""
    switching: Switching | None = None
    """What a discrete factor has in place of a drift and a volatility."""
    firm: Firm | None = None
    absorbing: bool = False
    """Whether reaching its lower bound, 0, is a default."""
    hidden: Report | UnseenBarrier | None = None
    """What is known of today's value, if it is not simply x0."""
    is_price: bool = False
    """Whether payments may grow in proportion to it, and its functions need not be finite at 0."""
    dividends: tuple[tuple[float, float], ...] = ()
    """(time, amount) by which it falls, to no less than 0."""
    ridge: Ramps | None = None
    """A level that the grid follows: a node at x stands for x · ridge(t) / ridge(0)."""
    path: MeanPath | None = None
    """Or else the grid may follow this."""
    lean: Lean | None = None
    """Its axis may also lean on another's, so that the two are not correlated."""

    @property
    def roles(self) -> tuple[Role, ...]:
        """What moves it."""
        return (self.switching.speed.whole,) if self.switching else (self.drift, self.vol)

    @property
    def downward(self) -> Tail | None:
        """Its jumps down, if any."""
        return self.jumps.tails[0] if self.jumps else None

    @property
    def nodes_move(self) -> bool:
        """Whether the value that a node stands for changes between breaks."""
        return self.path is not None or (self.ridge is not None and not self.ridge.steady)

    @property
    def nodes_are_values(self) -> bool:
        """Whether each node stands for its own place, always and on every line of the grid."""
        return not (self.ridge or self.path or self.lean)

    def value_at(self, t: Times, node: Number) -> Number:
        """The value that a node stands for, but for any lean."""
        if self.path and not self.path.logarithmic:
            return node + np.asarray(self.path.change(t))
        return node * self.stretch(t) if self.ridge or self.path else node

    def stretch(self, t: Times) -> Number:
        """The derivative of that in the node's place."""
        if self.path:
            return np.exp(self.path.change(t)) if self.path.logarithmic else 1.0
        return self.ridge(t) / self.ridge.levels[0] if self.ridge else 1.0

    def carried(self, t: Times, value: Number) -> Number:
        """The derivative of that in time, at the node that stands for a value."""
        if self.path:
            return np.asarray(self.path.slope(t)) * (value if self.path.logarithmic else 1.0)
        return value * self.ridge.slope(t) / self.ridge(t) if self.ridge else 0.0

    @property
    def near_start(self) -> Array:
        """A few uneven points about x0, at which to sample a function."""
        if self.switching:
            return np.arange(3.0) % max(len(self.switching.states), 1)
        near = self.x0 + max(abs(self.x0), 0.01) * np.array([-0.3, 0, 0.6])
        return np.asarray(np.clip(near, min(self.bounds[0] + 1e-9, self.x0), max(self.bounds[1] - 1e-9, self.x0)))

    def about_start(self, deviation: float) -> Array:
        """Those, and one on each side that is further off: by a deviation, or most of the way to a bound."""
        if self.switching:
            return np.arange(5.0) % max(len(self.switching.states), 1)
        down, up = (min(deviation, 0.9 * abs(bound - self.x0)) for bound in self.bounds)
        return np.append(self.near_start, [self.x0 - down, self.x0 + up])
