"""The steps of a march, in the order in which they are taken."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grids import Timeline
from grids.lazy import cached_property
from grids.timeline import CLOSE
from pdesolve.inputs.checks import Array
from pdesolve.kernels.layout import Integers
from pdesolve.kernels.times import CROWDED_AT_END, CROWDED_AT_START, EVEN, lay_steps

Flags = NDArray[np.bool_]

DAMPED_STEPS = 2
"""Steps after a kink that are each replaced by two implicit half steps (Rannacher)."""

INSIDE = 4 * CLOSE
"""A function that may jump at a knot is read this far inside the stretch, past any event merged into that knot."""
SHORTEST_STEP = 10 * INSIDE
"""A stretch is cut no finer, so that the same is inside its first step too."""
BRIEF = 3e-7
"""A stretch this short, ten seconds if time is in years, lies between two dates that differ by rounding. There is no
room in it to read a bound, and no time for one to matter."""
_JUST_AFTER = 2e-11
"""At the earlier end of a stretch far less will do, since amounts look ahead by `CLOSE`. A right is often used just
there, and the interest that accrues in this time is below any tolerance."""


class Steps:
    """counts[i] steps from knots[i] to knots[i + 1], which may lie either way. A count of 0 is a leap in time.

    `spacings` are those of `kernels/times.py`, and `kinked` says for each stretch whether it starts from a kink.
    """

    def __init__(
        self, knots: Array, counts: Sequence[int], spacings: ArrayLike, kinked: ArrayLike, damping: int, forward: bool
    ) -> None:
        kinds = np.array([counts, spacings, kinked], dtype=np.int64)
        most = sum(counts) + damping * len(counts)
        times, labels = np.empty((4, most)), np.empty((2, most), dtype=np.int64)
        self.knots, self.forward = knots, forward
        self.positions: Integers = np.empty(len(knots), dtype=np.int64)
        """For each knot, the number of the step that follows it."""
        self.count = count = lay_steps(knots, kinds, damping, times, labels, self.positions)
        self.starts, self.ends = times[0, :count], times[1, :count]
        self.middles, self.lengths = times[2, :count], times[3, :count]
        self.stretches, self.halves = labels[0, :count], labels[1, :count]
        """Each step's stretch, and 1 or 2 for the halves of a damped step, else 0."""

    @classmethod
    def along(cls, timeline: Timeline, forward: bool, kinks: Sequence[float] = (), damping: int = 0) -> Self:
        """Through a whole time line, with kinks at some times."""
        way, crowded = (1, CROWDED_AT_END) if forward else (-1, CROWDED_AT_START)
        spacings = [crowded if end in timeline.graded else EVEN for end in timeline.knots[1:]]
        kinked = [False] * len(timeline.knots)
        for t in kinks:
            kinked[timeline.knot(t)] = True
        knots = np.array(timeline.knots[::way])
        return cls(knots, timeline.counts[::way], spacings[::way], kinked[::way][:-1], damping, forward)

    @cached_property
    def opening(self) -> Flags:
        """Whether each step is the first of its stretch."""
        return np.asarray(self.positions[self.stretches] == np.arange(self.count))

    @cached_property
    def brief(self) -> Flags:
        """Whether each step is in a stretch that is `BRIEF`."""
        return np.asarray(np.abs(np.diff(self.knots))[self.stretches] < BRIEF)

    @cached_property
    def inner_ends(self) -> tuple[Array, Array]:
        """The start and the end of each backward step, moved just inside its stretch."""
        closing = np.append(self.opening[1:], True)
        return self.starts - np.minimum(INSIDE, self.lengths / 4) * self.opening, self.ends + _JUST_AFTER * closing

    def moments(self, chosen: Flags) -> tuple[Array, Integers, Integers]:
        """When the steps of some whole stretches start and end, each step's start among those, and a step for each."""
        rows = np.cumsum(chosen * (1 + self.opening)) - 2
        starts, ends = self.inner_ends
        times = np.empty(rows[-1] + 2)
        times[rows[chosen]], times[rows[chosen] + 1] = starts[chosen], ends[chosen]
        owners = np.empty(len(times), dtype=np.int64)
        owners[rows[chosen]] = owners[rows[chosen] + 1] = chosen.nonzero()[0]
        return times, rows, owners

    def rows(self, steady: bool) -> tuple[Array, Integers]:
        """The times at which to read a function, once a stretch if it is `steady`, and each step's among them."""
        if steady:
            return self.middles[self.opening], np.cumsum(self.opening) - 1
        return self.middles, np.arange(self.count)
