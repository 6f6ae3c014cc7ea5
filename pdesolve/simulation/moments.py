"""What a batch of paths shows at a time, and what happens to it over a step."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from grids.lazy import cached_property
from pdesolve.contracts.amounts import Amount, Known, OfState, Seen
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.dynamics.roles import INTENSITY, SHORT_RATE, Number, Role
from pdesolve.dynamics.shown import shown
from pdesolve.inputs.checks import Array
from pdesolve.simulation.paths import Paths


@dataclass(frozen=True)
class Moment:
    """A date with its state, or the middle of a step with the states at its two ends."""

    t: float
    paths: Paths
    dynamics: Dynamics
    states: tuple[tuple[Array, ...], ...]

    def shows(self, amount: Amount) -> Number:
        """An amount that is known, seen, or a user's function."""
        if isinstance(amount, Known):
            return float(amount(self.t))
        if isinstance(amount, OfState):
            return self._mean(self.paths.role(amount.name, amount.function, amount.timed))
        assert isinstance(amount, Seen)
        # A path knows how far below the barrier it fell, so it pays that at default, and not its expected rate.
        if amount.name.startswith("shortfall"):
            return self.paths.shortfall if amount.name == "shortfall now" else 0.0
        role = shown(self.dynamics, amount.name)
        return self._mean(role) if role else 0.0

    def _mean(self, role: Role) -> Number:
        return sum(role(self.t, self.dynamics.at(self.t, state)) for state in self.states) / len(self.states)


@dataclass(frozen=True)
class Step(Moment):
    """A step that has just been taken."""

    dt: float

    @cached_property
    def half_discount(self) -> Number:
        """The riskless discount over each half of it."""
        return np.exp(-self.dt / 2 * self.shows(Seen(SHORT_RATE)))

    @cached_property
    def exposure(self) -> Number:
        """The integral of the intensity over it."""
        return self.dt * self.shows(Seen(INTENSITY))

    @cached_property
    def at_default(self) -> Moment:
        """The state just before a default in it."""
        crossings = [self.paths.crossings.get(name, False) for name in self.dynamics.names]
        states = tuple(
            tuple(np.where(c, 0.0, x) for c, x in zip(crossings, state, strict=True)) for state in self.states
        )
        return Moment(self.t, self.paths, self.dynamics, states) if self.dynamics.barriers else self

    def loss(self, given: float | OfState) -> Number:
        """The share of a value that default takes, from a number or from a rate of recovery."""
        return 1 - self.shows(given) if isinstance(given, OfState) else given

    def survival(self, loss: Number, *, drawn: bool) -> Number:
        """What default leaves of a value, when it takes the share `loss`: 0 or 1 if `drawn`, and else the mean of that.

        Default is drawn as the intensity's integral passing a unit exponential, which has no memory. A negative
        intensity cannot be drawn, and raises the path's weight instead.
        """
        above, exposure = np.where(self.paths.crossed, 0.0, 1.0), loss * self.exposure
        if not (drawn and self.dynamics.causes):
            return above * np.exp(-exposure)
        survives = exposure <= self.paths.random.standard_exponential(self.paths.size)
        return np.where(survives, above * np.exp(np.maximum(-exposure, 0)), 0.0)


def today(paths: Paths) -> Moment:
    """The date at which the paths start."""
    return Moment(0.0, paths, paths.dynamics, (paths.state,))


def steps_and_dates(paths: Paths, times: list[float]) -> Iterator[tuple[Step, Moment]]:
    """Move the paths on, and give each step with the date at its end.

    The first step has no length. A firm that starts at its barrier defaults in it.
    """
    for start, end in pairwise([times[0], *times]):
        before = paths.state
        if end > start:
            paths.advance(start, end)
        step = Step((start + end) / 2, paths, paths.dynamics, (before, paths.state), end - start)
        paths.arrive(end)
        yield step, Moment(end, paths, paths.dynamics, (paths.state,))
        paths.go_ex_dividend(end)
