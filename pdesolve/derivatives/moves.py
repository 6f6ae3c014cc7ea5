"""Small moves of a model or a contract, in which to differentiate a value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pdesolve.contracts.worth import Worth
from pdesolve.curves.piecewise import Piecewise, added, unchecked
from pdesolve.dynamics.dynamics import Dynamics
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError

NO_EDGES = np.empty(0)
RATE_SIZE = 0.1
"""The unit in which a rate or a spread is moved."""

T = TypeVar("T")
Moved = Dynamics | Worth
"""A model or a contract a small step away."""


class Stencil(NamedTuple):
    """A one-sided difference, with offsets in units of a parameter's size."""

    offsets: tuple[float, ...]
    weights: tuple[float, ...]
    """Of the change at each offset."""
    truncation: float
    """About its error, relative to the derivative."""


FIRST_ORDER = Stencil((1e-6,), (1e6,), 2e-6)
SECOND_ORDER = Stencil((5e-5, 1e-4), (4e4, -1e4), 1e-8)
LINEAR = FIRST_ORDER._replace(truncation=5e-9)
"""For a number in which the set-up is linear, so that one step leaves only rounding."""


@dataclass(frozen=True)
class Move:
    """Some models or contracts a small step apart, and the weights that make a derivative of the changes to each."""

    steps: Sequence[Moved] = ()
    weights: Sequence[float] = ()
    truncation: float = 0.0
    edges: Array = field(default_factory=lambda: NO_EDGES)
    """If there are any, there is a derivative for a move up to each, and one for after the last."""
    confined: Callable[[float, float, float], Dynamics] | None = None
    """Then this gives the model moved by so much from one time to another."""


def up_or_down(moved: Callable[[float], T], step: float) -> tuple[T, float]:
    """What a step up in a number gives, or a step down if it is at the top of its range; and that step."""
    try:
        return moved(step), step
    except InputError:
        return moved(-step), -step


def along(moved: Callable[[float], Moved], size: float, stencil: Stencil) -> Move:
    """The move of a number."""
    steps, size = up_or_down(lambda unit: [moved(unit * offset) for offset in stencil.offsets], size)
    return Move(steps, [weight / size for weight in stencil.weights], stencil.truncation)


def in_rate(dynamics: Dynamics, stencil: Stencil, edges: Array = NO_EDGES) -> Move:
    """A number added to the short rate."""

    def confined(step: float, start: float, end: float) -> Dynamics:
        return dynamics.with_forwards_added(_pulse(step, start, end))

    return replace(along(lambda step: dynamics.moved(step, 0.0), RATE_SIZE, stencil), edges=edges, confined=confined)


def in_spread(dynamics: Dynamics, stencil: Stencil) -> Move:
    """A number added to the intensity or, if there is none, to the discount rate."""
    return along(lambda step: dynamics.moved(0.0, step), RATE_SIZE, stencil)


def in_fitted_credit(dynamics: Dynamics, stencil: Stencil, edges: Array) -> Move:
    """A number added to what a fit to quotes chooses: a shift, or the logarithm of a scale."""
    credit = dynamics.credit
    assert credit

    def confined(step: float, start: float, end: float) -> Dynamics:
        assert isinstance(credit.shift, Piecewise)
        assert isinstance(credit.scale, Piecewise)
        if not dynamics.scales_credit:
            return dynamics.with_credit(replace(credit, shift=added(credit.shift, _pulse(step, start, end))))
        pulse = _pulse(step, start, end)
        times = np.union1d(credit.scale.times, pulse.times)
        scale = unchecked(times, credit.scale(times) * (1 + pulse(times)))
        return dynamics.with_credit(replace(credit, scale=scale))

    return replace(along(lambda step: confined(step, 0.0, np.inf), RATE_SIZE, stencil), edges=edges, confined=confined)


def _pulse(size: float, start: float, end: float) -> Piecewise:
    """A step function that is `size` from start to end, and 0 elsewhere. From time 0 on includes any lag before."""
    pieces = [(start, 0.0)] if start else []
    pieces += [(end, size), (end + 1, 0.0)] if end < np.inf else [(start + 1, size)]
    times, values = np.array(pieces).T
    return unchecked(times, values)
