"""Step functions of time."""

import bisect
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import ClassVar, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from grids.lazy import cached_property
from pdesolve.inputs import checks
from pdesolve.inputs.checks import Array
from pdesolve.inputs.errors import InputError


@dataclass(frozen=True, init=False)
class Piecewise:
    """f(t) = values[i] for times[i-1] < t <= times[i]. The last value carries on.

    Use it for a coefficient that changes on known dates: the solver lands a time step on each.

    Parameters
    ----------
    times : array_like
        The end of each step, in years from now, in any order.
    values : array_like
        The value up to each time.

    Raises
    ------
    InputError
        If the two differ in length or are empty, or if a time is repeated or not in the future.

    Examples
    --------
    >>> sigma = ps.Piecewise([1, 3], [0.2, 0.3])
    >>> sigma([1, 2, 10])
    array([0.2, 0.3, 0.3])
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    steady: ClassVar[bool] = True

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        times, values = knots(times, values, "values")
        checks.store(self, times=times, values=values)

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which it may jump."""
        return self.times[:-1]

    @overload
    def __call__(self, t: float, *state: object) -> float: ...
    @overload
    def __call__(self, t: ArrayLike, *state: object) -> Array: ...
    def __call__(self, t: ArrayLike, *state: object) -> float | Array:
        """The value at a time.

        Parameters
        ----------
        t : float or array_like
            Years from now.
        *state
            Passed over, so that this can serve as a drift or a volatility.

        Returns
        -------
        float or ndarray
            Of the shape of `t`.

        Examples
        --------
        >>> ps.Piecewise([1, 3], [0.2, 0.3])(1.5)
        0.3
        """
        if isinstance(t, float):
            return self.values[bisect.bisect_left(self.times, t, hi=len(self.times) - 1)]
        starts, values, _ = self._table
        return values[starts[1:].searchsorted(np.asarray(t))]

    @overload
    def integral(self, t: float) -> float: ...
    @overload
    def integral(self, t: ArrayLike) -> Array: ...
    def integral(self, t: ArrayLike) -> float | Array:
        """The integral from now to a time.

        Parameters
        ----------
        t : float or array_like
            Years from now.

        Returns
        -------
        float or ndarray
            Of the shape of `t`, in the unit of the values times years.

        Examples
        --------
        >>> ps.Piecewise([1, 3], [0.2, 0.3]).integral([1, 2])
        array([0.2, 0.5])
        """
        starts, values, areas = self._table
        ends: Array = np.asarray(t)
        i = starts[1:].searchsorted(ends)
        return areas[i] + values[i] * (ends - starts[i])

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """The start of each step, its value, and the integral up to its start."""
        starts = (0.0, *self.breaks)
        areas = ((end - start) * value for (start, end), value in zip(pairwise(starts), self.values[:-1], strict=True))
        return np.array(starts), np.array(self.values), np.array([0.0, *accumulate(areas)])


def unchecked(times: Array, values: Array) -> Piecewise:
    """A step function from arrays of our own, which need no checks."""
    steps = Piecewise.__new__(Piecewise)
    checks.store(steps, times=tuple(times.tolist()), values=tuple(values.tolist()))
    return steps


def constant(value: float) -> Piecewise:
    """The step function with no step."""
    return unchecked(np.array([1.0]), np.array([value], dtype=float))


def added(first: Piecewise, second: Piecewise) -> Piecewise:
    """The sum of two step functions."""
    breaks = np.union1d(first.breaks, second.breaks)
    times = np.append(breaks, max(first.times[-1], second.times[-1]))
    return unchecked(times, first(times) + second(times))


def knots(
    times: object, values: object, name: str, **limits: Unpack[checks.Limits]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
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
