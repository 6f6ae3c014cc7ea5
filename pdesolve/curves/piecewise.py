"""Step functions of time."""

import bisect
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True, init=False)
class Piecewise:
    """f(t) = values[i] for times[i-1] < t <= times[i]. The last value carries on.

    The solver knows its breaks, and lands a time step on each.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    steady: ClassVar[bool] = True

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        times, values = knots(times, values, "values")
        checks.store(self, times=times, values=values)

    @classmethod
    def of(cls, times: Array, values: Array) -> Self:
        """From arrays of our own, which need no checks."""
        steps = cls.__new__(cls)
        checks.store(steps, times=tuple(times.tolist()), values=tuple(values.tolist()))
        return steps

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which it may jump."""
        return self.times[:-1]

    def __call__(self, t: Any, *state: Any) -> Any:
        """The value at t. A state is passed over, so that this can serve as a drift or volatility."""
        if isinstance(t, float):
            return self.values[bisect.bisect_left(self.times, t, hi=len(self.times) - 1)]
        starts, values, _ = self._table
        return values[np.searchsorted(starts[1:], t)]

    def integral(self, t: Any) -> Any:
        """The integral from 0 to t."""
        starts, values, areas = self._table
        i = np.searchsorted(starts[1:], t)
        return areas[i] + values[i] * (t - starts[i])

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        starts, values = np.array((0.0, *self.breaks)), np.array(self.values)
        return starts, values, np.concatenate([[0.0], np.cumsum(np.diff(starts) * values[:-1])])


def constant(value: float) -> Piecewise:
    """The step function with no step."""
    return Piecewise.of(np.ones(1), np.array([value], dtype=float))


def added(first: Piecewise, second: Piecewise) -> Piecewise:
    """The sum of two step functions."""
    breaks = np.union1d(first.breaks, second.breaks)
    times = np.append(breaks, max(first.times[-1], second.times[-1]))
    return Piecewise.of(times, first(times) + second(times))


def knots(times: Any, values: Any, name: str, **limits: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Times and one value for each, checked and put in order of time."""
    times = [checks.years(f"times[{i}]", t) for i, t in enumerate(checks.numbers("times", times))]
    values = checks.numbers(name, values, **limits)
    if not times or len(times) != len(values):
        raise InputError(
            f"times and {name} must be of one length, and not empty: they have {len(times)} and "
            f"{len(values)} items. Each of the {name} holds up to its time, and the last carries on."
        )
    times, values = zip(*sorted(zip(times, values, strict=True)), strict=True)
    for earlier, later in pairwise(times):
        if earlier == later:
            raise InputError(f"times has {earlier:g} twice: keep one.")
    return times, values
