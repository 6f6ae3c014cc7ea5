"""The spans of time that a backward march must cross, to value some terms at some times."""

import bisect
import functools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from grids import Timeline
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.engine.steps import SHORTEST_STEP, Flags, Steps
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers
from pdesolve.kernels.times import CROWDED_AT_START, EVEN

_NEAR = 1.73 * SAME_TIME
"""A date, and the knot into which it was merged. It is no round number, so that no two dates are just so far apart."""


Times = tuple[float, ...]


class _Gap(NamedTuple):
    """The time between two knots: the time line's stretch, the share of that, and the share of the window."""

    stretch: int
    of_stretch: float
    of_window: float
    most: int
    """The most steps, which is none between two windows."""


class _Layout(NamedTuple):
    """What does not depend on the number of steps."""

    knots: Array
    tops: Integers
    """The first knot of each window."""
    recorded: Integers
    order: Integers
    """The knots at which values are wanted, and which of them each time is."""
    continues: Flags
    """For each knot, whether the march goes on from it."""
    gaps: list[_Gap]
    graded: list[int]
    """The gaps whose steps may crowd towards their later end."""
    found: dict[bytes, tuple[Integers, Array]]
    """What `Windows.at` has answered."""


class Windows:
    """One window for each distinct end, running back to the earliest time that has that end, and laid end to end.

    The knots are those of the time line and the times themselves. Steps are as long as the time line's, unless each
    window is to take about so many `steps`.
    """

    def __init__(self, timeline: Timeline, times: Times, ends: Times, steps: float | None = None) -> None:
        layout, counts = _laid_out(timeline.knots, timeline.graded, times, ends), timeline.counts
        self.knots, self.tops, self.continues = layout.knots, layout.tops, layout.continues
        self.recorded, self.order, self._found = layout.recorded, layout.order, layout.found
        self._counts = [
            min(math.ceil((steps * of_window if steps else counts[stretch] * of_stretch) - 1e-3) or 1, most)
            for stretch, of_stretch, of_window, most in layout.gaps
        ]
        self._spacings = [EVEN] * len(self._counts)
        for gap in layout.graded if steps is None else ():
            if self._counts[gap] ** 2 <= layout.gaps[gap].most:
                self._spacings[gap] = CROWDED_AT_START

    def at(self, dates: Array) -> tuple[Integers, Array]:
        """The knots that are one of some dates in order, and those dates."""
        key = dates.tobytes()
        if key not in self._found:
            nearest = dates[dates[:-1].searchsorted(self.knots - _NEAR)]
            (knots,) = (np.abs(nearest - self.knots) <= _NEAR).nonzero()
            self._found[key] = knots, nearest[knots]
        return self._found[key]

    def steps(self, kinked: Flags, damping: int) -> Steps:
        """The steps, where the values have a kink at some knots."""
        return Steps(self.knots, self._counts, self._spacings, kinked[:-1], damping)


@functools.lru_cache(maxsize=16)  # the levels of a refinement, and the trials of a root, ask for the same
def _laid_out(line: Times, graded: frozenset[float], times: Times, ends: Times) -> _Layout:
    wanted: dict[float, list[float]] = defaultdict(list)
    for t, end in zip(times, ends, strict=True):
        wanted[end].append(min(t, end))
    knots: list[float] = []
    tops, places = [], {}
    for end, starts in wanted.items():
        tops.append(len(knots))
        knots.append(end)
        inner = line[bisect.bisect_right(line, min(starts) + _NEAR) : bisect.bisect_left(line, end - _NEAR)]
        for t in sorted([*inner, *starts], reverse=True):
            if t < knots[-1] - _NEAR:
                knots.append(t)
            places[end, t] = len(knots) - 1
    asked = [places[end, min(t, end)] for t, end in zip(times, ends, strict=True)]
    recorded, all_knots, edges = np.array(sorted(set(asked))), np.array(knots), np.array(line)
    firsts, lasts = np.array(tops), np.array([*tops[1:], len(knots)]) - 1
    continues = np.ones(len(knots), dtype=bool)
    continues[lasts] = False
    later, gaps = all_knots[:-1], -np.diff(all_knots)
    spans = np.repeat(all_knots[firsts] - all_knots[lasts], lasts + 1 - firsts)[:-1]
    stretches = edges[1:-1].searchsorted(later - gaps / 2)
    at_graded_end = np.isin(edges[stretches + 1], list(graded)) & (later >= edges[stretches + 1] - _NEAR)
    most = np.maximum(gaps // SHORTEST_STEP, 1).astype(int) * continues[:-1]
    columns = stretches, np.abs(gaps) / np.diff(edges)[stretches], np.abs(gaps) / np.maximum(spans, _NEAR), most
    return _Layout(
        all_knots, firsts, recorded, recorded.searchsorted(asked), continues,
        list(map(_Gap, *(column.tolist() for column in columns))),
        np.flatnonzero(at_graded_end & continues[:-1]).tolist(), {},
    )  # fmt: skip
