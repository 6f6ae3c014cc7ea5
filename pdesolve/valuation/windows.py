"""The spans of time that a backward march must cross, to value some terms at some times."""

import bisect
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from grids import Timeline
from pdesolve.contracts.terms import SAME_TIME
from pdesolve.engine.steps import SHORTEST_STEP, Flags, Steps
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers
from pdesolve.kernels.times import CROWDED_AT_START, EVEN
from pdesolve.refinement.mesh import Mesh

_NEAR = 1.73 * SAME_TIME
"""A date, and the knot into which it was merged. It is no round number, so that no two dates are just so far apart."""
_ROUNDING = 1e-3  # of a step
_LEVELS_A_STEP = 4
"""However knots cut a window, each part gains a step in so many levels. Else the levels could not see its error."""


class Windows:
    """One window for each distinct end, running back to the earliest time that has that end, and laid end to end.

    The knots are those of the time line, the times themselves, and those that lie some `leads` before an end. They do
    not depend on the number of steps.
    """

    def __init__(self, timeline: Timeline, times: Array, ends: Array, leads: Sequence[float] = ()) -> None:
        line, wanted = timeline.knots, defaultdict[float, list[float]](list)
        pairs = list(zip(ends.tolist(), np.minimum(times, ends).tolist(), strict=True))
        for end, t in pairs:
            wanted[end].append(t)
        knots, tops, places = list[float](), list[int](), dict[tuple[float, float], int]()
        for end, starts in wanted.items():
            tops.append(len(knots))
            knots.append(end)
            first = min(starts)
            inner = line[bisect.bisect_right(line, first + _NEAR) : bisect.bisect_left(line, end - _NEAR)]
            for t in sorted([*inner, *starts, *(end - lead for lead in leads if end - lead > first)], reverse=True):
                if t < knots[-1] - _NEAR:
                    knots.append(t)
                places[end, t] = len(knots) - 1
        asked, sizes = [places[pair] for pair in pairs], np.diff([*tops, len(knots)])
        self.knots, self.tops, self.recorded = np.array(knots), np.array(tops), np.array(sorted(set(asked)))
        """The first knot of each window, and those at which values are wanted."""
        self.order: Integers = self.recorded.searchsorted(asked)
        """Which of those each time is."""
        self.ends: Array = self.knots[self.tops].repeat(sizes)
        """For each knot, the end of its window."""
        self.continues: Flags = np.ones(len(knots), dtype=bool)
        """For each knot, whether the march goes on from it."""
        self.continues[self.tops + sizes - 1] = False
        self._measure(timeline, (self.knots[self.tops] - self.knots[self.tops + sizes - 1]).repeat(sizes)[:-1])

    def _measure(self, timeline: Timeline, spans: Array) -> None:
        """Find each gap's stretch of the time line, its share of that and of its window, and its most steps."""
        edges, later, gaps = np.array(timeline.knots), self.knots[:-1], np.abs(self.knots[:-1] - self.knots[1:])
        self._stretches = edges[1:-1].searchsorted(later - gaps / 2)
        closing = edges[self._stretches + 1]
        self._of_stretch, self._of_window = gaps / (closing - edges[self._stretches]), gaps / np.maximum(spans, _NEAR)
        self._most = np.maximum(gaps // SHORTEST_STEP, 1).astype(int) * self.continues[:-1]
        self._graded = np.array([t in timeline.graded for t in closing.tolist()], dtype=bool) & (
            later >= closing - _NEAR
        )

    def at(self, dates: Array) -> tuple[Integers, Array]:
        """The knots that are one of some dates in order, and those dates."""
        if not len(dates):
            return np.zeros(0, dtype=np.int64), dates
        nearest = dates[dates[:-1].searchsorted(self.knots - _NEAR)]
        (knots,) = (np.abs(nearest - self.knots) <= _NEAR).nonzero()
        return knots, nearest[knots]

    def steps(self, mesh: Mesh, kinked: Flags, each: float | None = None) -> Steps:
        """Steps as long as a mesh's, or about so many to `each` window. The values have a kink at some knots.

        A short stretch gains steps with each level, as a long one does. Else the levels would all share its error.
        """
        timeline, damping = mesh.timeline, mesh.scheme.damping
        fewest = math.ceil(mesh.level / _LEVELS_A_STEP) if each else 1
        wanted = each * self._of_window if each else np.array(timeline.counts)[self._stretches] * self._of_stretch
        counts = np.minimum(np.maximum(np.ceil(wanted - _ROUNDING), fewest).astype(int), self._most)
        crowded = self._graded & (counts**2 <= self._most) & (each is None)
        return Steps(
            self.knots, counts.tolist(), np.where(crowded, CROWDED_AT_START, EVEN), kinked[:-1], damping, False
        )
