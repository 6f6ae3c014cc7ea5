"""How much defaults, and by which cause: in each step of a forward solve, and at the rate of today."""

from typing import NamedTuple

import numpy as np

from grids import Grid
from grids.interpolation import lagrange
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.factors import Factor, Report, UnseenBarrier
from pdesolve.dynamics.roles import INTENSITY, Role
from pdesolve.dynamics.shown import shown
from pdesolve.engine.march import Sums
from pdesolve.engine.memory import Shape
from pdesolve.engine.tables import column, row_sums
from pdesolve.inputs.checks import Array

_SLOPE_NODES = slice(1, 6)  # beside the barrier, from which the density's slope there is extrapolated
_TILT_STEP = 1e-4

JUMPED, SHORTFALL = "jumps to default", "shortfall"


class Tally:
    """Reads the sums of a forward march. A barrier gathers what it absorbs; any other cause is a rate on the nodes."""

    def __init__(self, dynamics: Dynamics, grid: Grid, counts_default: bool) -> None:
        self._dynamics, self._grid = dynamics, grid
        self._rates: dict[str, Role] = dict(dynamics.causes) if counts_default else {}
        if dynamics.barriers:
            self._rates |= {name: role for name in (JUMPED, SHORTFALL) if (role := shown(dynamics, name))}
        self._chain = next((f for f in dynamics.factors if f.switching and f.switching.states), None)
        self._barriers = {factor.name: dynamics.names.index(factor.name) for factor in dynamics.barriers}
        self.masses = self._shape({*self._barriers, *([self._chain.name] if self._chain else [])})
        """The shape of the sums of probability that it needs."""
        self.occupied = (
            self._shape({*self._barriers, *dynamics.read_by(*self._rates.values())}) if self._rates else None
        )
        """That of the sums of time spent."""

    def of_masses(self, masses: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """For each row of probabilities: what each barrier has absorbed, and what is alive in each state."""
        absorbed = {}
        for name, k in self._barriers.items():  # a corner counts for the first of its two
            absorbed[name], masses = row_sums(masses.take([0], axis=k + 1)), _inside(masses, k)
        states = self._chain.switching.states if self._chain and self._chain.switching else ("",)
        by_state = masses.reshape(len(masses), len(states), -1).sum(axis=2)
        return absorbed, dict(zip(states, by_state.T, strict=True))

    def of_steps(self, sums: Sums, middles: Array) -> dict[str, Array]:
        """What each rate takes in each of some steps."""
        found, t = {}, column(middles, len(self._grid.axes))
        for name, role in self._rates.items():
            flows = sums.occupied * role(t, self._dynamics.at_nodes(t, self._grid.coordinates))
            for k in self._barriers.values():
                flows = _inside(flows, k)
            found[name] = row_sums(flows)
        return found

    def _shape(self, names: set[str]) -> Shape:
        return tuple(n if name in names else 1 for name, n in zip(self._dynamics.names, self._grid.shape, strict=True))


def _inside(rows: Array, axis: int) -> Array:
    """Some rows without the barrier of an axis."""
    return rows[(slice(None),) * (axis + 1) + (slice(1, None),)]


class Rates(NamedTuple):
    """Of default today, a year."""

    defaulting: float
    jumping: float
    """The part that is by a jump across a barrier."""
    shortfall: float
    """The same, times 1 − firm / barrier."""


def rates_now(dynamics: Dynamics, grid: Grid, masses: list[Array]) -> Rates:
    """From the probability on the nodes of each axis."""
    total = np.array([dynamics.today(dynamics.derived[INTENSITY]), 0.0, 0.0])
    for factor, axis, mass in zip(dynamics.factors, grid.axes, masses, strict=True):
        if factor.absorbing:
            total += _at_barrier(dynamics, factor, axis.nodes, mass)
    return Rates(*total.tolist())


def _at_barrier(dynamics: Dynamics, factor: Factor, nodes: Array, mass: Array) -> Rates:
    hidden, down, x0 = factor.hidden, factor.downward, np.array([factor.x0])
    creep = jump = shortfall = 0.0
    if isinstance(hidden, Report):
        vol = float(dynamics.along(factor.vol, factor.name)(0.0, 0.0))
        slopes = density(nodes, mass)[_SLOPE_NODES] / nodes[_SLOPE_NODES]  # the density is 0 on the barrier
        creep = vol**2 / 2 * float(lagrange(nodes[None, _SLOPE_NODES], nodes[:1])[0] @ slopes)
        if down:
            jump, shortfall = float(mass[1:] @ down.mass(nodes[1:])), float(mass[1:] @ down.tilted(nodes[1:], -1))
    elif isinstance(hidden, UnseenBarrier):
        creep = hidden.creep
        if down:  # the shortfall is ∫ u e^(−u) mass(x0 + u) du: the slope of the tilted mass
            jump = down.tilted(x0, -1)[0]
            shortfall = (down.tilted(x0, -1 + _TILT_STEP) - down.tilted(x0, -1 - _TILT_STEP))[0] / (2 * _TILT_STEP)
    elif down and x0[0] > 0:
        jump, shortfall = down.mass(x0)[0], down.tilted(x0, -1)[0]
    return Rates(creep + jump, jump, shortfall)


def density(nodes: Array, mass: Array) -> Array:
    """From the probability on each node."""
    return np.asarray(mass / np.convolve(np.diff(nodes), [0.5, 0.5]))
