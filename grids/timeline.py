"""Time steps that land on given times."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from grids.lazy import cached_property
from grids.maps import Array

CLOSE = 1e-9
"""Events nearer to each other than this are one event."""


@dataclass(frozen=True)
class Timeline:
    """Time steps in stretches: counts[i] of them from knots[i] to knots[i + 1]. Make one with `through`.

    Examples
    --------
    >>> Timeline.through(0, 1, 4, events=[0.4]).times.round(2).tolist()
    [0.0, 0.2, 0.4, 0.7, 1.0]
    """

    knots: tuple[float, ...]
    counts: tuple[int, ...]
    graded: frozenset[float] = frozenset()
    """The knots on which the steps before them close in, evenly in the square root of the time left.
    All other steps are even."""

    @classmethod
    def through(cls, start: float, end: float, steps: int, *, events: Iterable[float] = ()) -> Self:
        """Steps that land on each of some events, as even as that allows.

        Parameters
        ----------
        start, end
            The first and the last time.
        steps
            The number of steps. There are more only if the events need more.
        events
            Times to land on. Those that are not between `start` and `end` are passed over.

        Returns
        -------
        Timeline
            From `start` to `end`.

        Raises
        ------
        ValueError
            If `start` is not before `end`, or `steps` is below 1.
        """
        if not (-math.inf < start < end < math.inf and steps >= 1):
            raise ValueError(f"A time line needs start < end and steps >= 1, not {start}, {end}, {steps}.")
        knots = _knots(start, end, events)
        lengths = np.diff(knots)
        counts = np.maximum((lengths / (end - start) * max(steps - len(lengths), 0)).astype(int), 1)
        for _ in range(steps - counts.sum()):
            counts[np.argmax(lengths / counts)] += 1
        return cls(knots, tuple(counts.tolist()))

    @classmethod
    def spaced(cls, start: float, end: float, step: float, events: Iterable[float], fewest: int = 1) -> Self:
        """Steps of at most `step`, and at least `fewest` of them between events."""
        knots = _knots(start, end, events)
        return cls(knots, tuple(max(math.ceil((b - a) / step - 1e-6), fewest) for a, b in pairwise(knots)))

    @property
    def steps(self) -> int:
        """The number of steps in all."""
        return sum(self.counts)

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """The index of each knot in `times`."""
        return tuple(accumulate(self.counts, initial=0))

    @cached_property
    def times(self) -> Array:
        """Every time that a step starts or ends on."""
        times = np.interp(np.arange(self.steps + 1), self.offsets, self.knots)
        for end in self.graded.intersection(self.knots[1:]):
            i = self.knot(end) - 1
            left = 1 - np.arange(1, self.counts[i]) / self.counts[i]
            times[self.offsets[i] + 1 : self.offsets[i + 1]] = end - (end - self.knots[i]) * left**2
        return times

    def knot(self, t: float) -> int:
        """The number of the knot nearest to t."""
        after = bisect.bisect_left(self.knots, t, 1, len(self.knots) - 1)
        return after - (t - self.knots[after - 1] < self.knots[after] - t)

    def refined(self, factor: int) -> "Timeline":
        """A finer time line.

        Parameters
        ----------
        factor
            The number of steps into which each is cut.

        Returns
        -------
        Timeline
            With the same knots.
        """
        return Timeline(self.knots, tuple(count * factor for count in self.counts), self.graded)

    def graded_towards(self, times: Iterable[float], factor: int) -> "Timeline":
        """The same, with `factor` times as many steps, which close in, before the knot of each time."""
        ends = {self.knot(t) for t in times} - {0}
        counts = tuple(count * factor if i + 1 in ends else count for i, count in enumerate(self.counts))
        return Timeline(self.knots, counts, frozenset(self.knots[i] for i in ends))

    def split_at(self, events: Iterable[float]) -> "Timeline":
        """The same with more knots, and steps that are no longer."""
        knots = _knots(self.knots[0], self.knots[-1], [*self.knots, *(t for t in events if self._is_new(t))])
        shares = np.diff(np.interp(knots, self.knots, self.offsets))
        return Timeline(knots, tuple(np.ceil(shares * (1 - 1e-9)).astype(int).tolist()), self.graded)

    def _is_new(self, t: float) -> bool:
        return abs(self.knots[self.knot(t)] - t) > CLOSE

    def between(self, start: float, end: float) -> "Timeline":
        """The part from one knot to a later one."""
        first, last = self.knot(start), self.knot(end)
        if last - first == len(self.counts):
            return self
        return Timeline(self.knots[first : last + 1], self.counts[first:last], self.graded)


def _knots(start: float, end: float, events: Iterable[float]) -> tuple[float, ...]:
    knots = [float(start)]
    for event in sorted(events):
        if knots[-1] + CLOSE < event < end - CLOSE:
            knots.append(float(event))
    return (*knots, float(end))
