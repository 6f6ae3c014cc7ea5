"""How far a factor can go, found from its own functions.

A rough forward solve on a wide grid gives the tails of its distribution. The solve is implicit, and
has enough added diffusion to step against the drift from any cell. Both make the tails too fat.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from grids import Axis, Grid, Timeline
from grids.lazy import cached_property
from grids.maps import Chart, Stretch
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.equations import grid_roles
from pdesolve.dynamics.factors import Factor
from pdesolve.dynamics.roles import Role
from pdesolve.engine.equation import ABSORBING, REFLECTING, Equation, Motion
from pdesolve.engine.march import ForwardMarch
from pdesolve.engine.program import Schedule
from pdesolve.engine.schemes import SCHEMES
from pdesolve.engine.steps import Steps
from pdesolve.engine.tables import Times
from pdesolve.engine.tails import JumpLaw
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError
from pdesolve.inputs.functions import Computed

_NODES, _NODES_A_DECADE, _STEPS = 129, 20, 24  # enough to place a tail within a few percent
_RADII = (12, 1e2, 1e3, 1e5, 1e8, 1e12)
"""The grids that are tried, in units of a first guess at the factor's spread."""
_CORE = 0.02
"""The probability beyond each side of the core."""
_DEEPEST = 45
"""How far a logarithmic axis may run from its start."""
_MOST_GROWTH = 12
"""The largest exponent by which negative rates may weigh a tail. An implicit step cannot follow more."""
_MOST_BREAKS = 20
_SAMPLE_TIMES = (0.01, 0.3, 0.6, 0.99)
_READING_TIMES = (1 / 16, 1 / 4, 1 / 2)
"""Shares of the horizon at which functions are sampled, and at which the tails are read before the end."""


@dataclass(frozen=True)
class Range:
    """The factor stays within `outer` but for a tiny probability, and mostly within `core`."""

    outer: tuple[float, float]
    core: tuple[float, float]

    def __or__(self, other: "Range") -> "Range":
        return Range(_hull(self.outer, other.outer), _hull(self.core, other.core))


@dataclass(frozen=True)
class Marginal:
    """A factor alone, with the others `held` at some places. `rare` is the probability that may be left outside."""

    dynamics: Dynamics
    factor: Factor
    held: Mapping[str, float]
    chart: Chart
    start: float
    end: float
    rare: float
    discounting: Role | None = None
    """The part of the discount rate that it moves."""

    def of(self, role: Role, t: Times, x: Array) -> Array:
        """A role at some of the factor's nodes."""
        nodes = [x if name == self.factor.name else self.held[name] for name in self.dynamics.names]
        return np.asarray(role.function(t, self.dynamics.at_nodes(t, nodes)))

    def drift(self, t: Times, x: Array) -> Array:
        return self.of(self.roles[0], t, x)

    def vol(self, t: Times, x: Array) -> Array:
        return self.of(self.roles[1], t, x)

    def discount(self, x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=float)
        rates = self.of(self.discounting, self.end / 2, points) if self.discounting else 0.0
        return np.asarray(rates + 0 * points)

    @cached_property
    def roles(self) -> tuple[Role, Role]:
        """The drift and the volatility of its place on the grid."""
        return grid_roles(self.dynamics, self.factor)

    @cached_property
    def _steady(self) -> bool:
        return all(map(self.dynamics.is_steady, self.roles))

    @cached_property
    def _breaks(self) -> tuple[float, ...]:
        own = (t for role in self.roles for t in role.breaks)
        return (*self.factor.breaks, *own, *self.dynamics.found_breaks)

    def local(self, x: ArrayLike) -> Array:
        """The drift and the size of the volatility at some points, each with a row for a few times."""
        points = np.asarray(x, dtype=float)
        shares = (0.5,) if self._steady and not self._breaks else _SAMPLE_TIMES
        sizes = np.empty((2, len(shares), len(points)))
        for i, share in enumerate(shares):
            t = self.start + (self.end - self.start) * share
            sizes[0, i], sizes[1, i] = self.drift(t, points), abs(self.vol(t, points))
        return sizes

    def vanishing(self, end: int) -> float:
        """The power like which the volatility goes at a bound."""
        return self.dynamics.vanishing(self.factor.name, end, (self.start + self.end) / 2)

    def range_from(self, x0: float) -> Range:
        """The range of a factor that starts there."""
        factor, span, (mean, variance, leaps) = self.factor, self.end - self.start, self._jump_sizes
        drift, vol = np.abs(self.local([x0, x0])).max(axis=(1, 2)).tolist()
        spread = math.sqrt((vol**2 + variance) * span) + (drift + abs(mean)) * span / 4 + least_width(x0) / 100
        centre = float(self.chart(x0))
        width = float(self.chart(x0 + spread)) - centre
        for radius in _RADII:
            axis = self._axis(centre, width, radius)
            below, above = self._tails(axis, x0)
            low, high = _quantiles(axis.nodes, below, above, self.rare)
            ends = axis.ends
            deepest = self.chart.power == math.inf and self.chart(ends[0]) <= centre - _DEEPEST + 1e-6
            highest = factor.is_price and self.chart(ends[1]) >= centre + _DEEPEST - 1e-6  # as a perpetual's share may
            is_held_below = low > ends[0] or low == factor.bounds[0] or deepest
            if is_held_below and (high < ends[1] or high == factor.bounds[1] or highest):
                outer = max(low - leaps[0], factor.bounds[0]), min(high + leaps[1], factor.bounds[1])
                return Range(_hull(outer, (x0, x0)), _hull(_quantiles(axis.nodes, below, above, _CORE), (x0, x0)))
        raise InputError(
            f"The {factor.name} explodes: within {span:g} years it may leave the range {ends[0]:.3g} to "
            f"{ends[1]:.3g}. Check its drift and volatility far from the start, or give it bounds."
        )

    def _axis(self, centre: float, width: float, widths: float) -> Axis:
        radius, (lowest, highest) = widths * width, self.factor.bounds
        if self.chart.power == math.inf:
            radius, lowest = min(radius, _DEEPEST), lowest + abs(lowest) * 1e-12
        low = max(float(self.chart.inverse(centre - radius)), lowest)
        high = min(float(self.chart.inverse(centre + radius)), highest)
        nodes = _NODES + _NODES_A_DECADE * round(math.log10(widths / _RADII[0]))
        return Axis.mapped(self.chart, Stretch(((centre, width / 16),)), low, high, nodes)

    def _tails(self, axis: Axis, x0: float) -> tuple[Array, Array]:
        """The most probability, at any time, on the lowest node, the lowest two and so on; and so from the top."""
        factor, span, nodes, (mean, variance, _) = self.factor, self.end - self.start, axis.nodes, self._jump_sizes
        breaks = self._breaks[:: len(self._breaks) // _MOST_BREAKS + 1]
        gaps = nodes[1:] - nodes[:-1]
        cells = np.concatenate([gaps[:1], np.maximum(gaps[1:], gaps[:-1]), gaps[-1:]])

        def vol(t: Times, x: Array) -> Array:
            return np.asarray(np.sqrt(np.hypot(self.vol(t, x) ** 2 + variance, (self.drift(t, x) + mean) * cells)))

        drift = Computed(lambda t, x: self.drift(t, x) + mean, self._steady)
        sides = ABSORBING if factor.absorbing and nodes[0] == 0 else REFLECTING, REFLECTING
        discount = Computed(lambda t, x: np.maximum(self.discount(x), -_MOST_GROWTH / span), True)
        equation = Equation(
            (Motion(drift, Computed(vol, self._steady), sides, None, True),), (discount,), breaks=breaks
        )
        events = [*(self.start + span * share for share in _READING_TIMES), *breaks]
        steps = Steps.along(Timeline.spaced(self.start, self.end, span / _STEPS, events, 2), forward=True)
        mass = np.zeros(len(nodes))
        mass[max(int(np.abs(nodes - x0).argmin()), int(factor.absorbing))] = 1
        march = ForwardMarch(Schedule(equation, Grid(axis), SCHEMES["implicit"], steps), mass)
        masses = np.abs(
            np.concatenate([mass[None], *(sums.masses for sums in march.sums(mass.shape))])[steps.positions]
        )
        if factor.absorbing:
            masses[:, 0] = 0
        sums = np.array([masses, masses[:, ::-1]]).cumsum(axis=2)
        most = (sums / (sums[..., -1:] + 1e-300)).max(axis=1)
        return most[0], most[1]

    @cached_property
    def _jump_sizes(self) -> tuple[float, float, list[float]]:
        return _jump_sizes(self.factor.jumps, self.end - self.start, self.rare)


def least_width(x0: float) -> float:
    """The width of an axis whose factor does not move: enough to take derivatives on."""
    return 1e-3 * max(abs(x0), 0.1)


def _quantiles(nodes: Array, below: Array, above: Array, probability: float) -> tuple[float, float]:
    """The nodes at and beyond which there is at most that probability, or the end nodes."""
    low, high = (max(int(tail.searchsorted(probability, "right")), 1) for tail in (below, above))
    return nodes.item(low - 1), nodes.item(-high)


def _jump_sizes(jumps: JumpLaw | None, span: float, rare: float) -> tuple[float, float, list[float]]:
    """The mean and variance that jumps add in a year, and the largest likely jump down and up."""
    mean, variance, leaps = 0.0, 0.0, [0.0, 0.0]
    for side, tail in enumerate(jumps.tails if jumps else ()):
        if tail:
            sizes = np.geomspace(1e-9, 1e12, 500)
            leaps[side] = float(sizes[np.count_nonzero(tail.mass(sizes[:-1]) * span > rare)])
            s = -1e-2 / leaps[side]
            first, tilted = (float(tail.tilted(np.zeros(1), tilt)[0]) for tilt in (0, s))
            mean += first if side else -first
            variance += max(2 * (tilted - first) / s, 0)
    return mean, variance, leaps


def _hull(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    return min(first[0], second[0]), max(first[1], second[1])
