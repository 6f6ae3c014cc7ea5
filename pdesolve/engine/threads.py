"""Sharing a large grid between two threads."""

import contextvars
import threading
import time
from collections.abc import Callable

from pdesolve.engine.memory import sheets
from pdesolve.inputs.machine import cores
from pdesolve.kernels.compiler.vectors import LANES
from pdesolve.kernels.layout import Layout, Work

ONE_THREAD = contextvars.ContextVar("one_thread", default=False)
"""Set by callers that already keep every core busy."""

_SHARED_FROM = 150_000  # nodes; below this the threads' meetings cost more than the second core gives
_LEAST_GAIN, _SHORTEST_TRIAL = 1.5, 0.02  # processor time for a second of wall time; seconds
_GONE = 2**60


def worth_sharing(layout: Layout) -> bool:
    """Whether to try two threads on a grid. Plain kernels cannot meet."""
    return layout.size >= _SHARED_FROM and len(layout.shape) > 1 and LANES > 1 and not ONE_THREAD.get() and cores() > 1


def in_two_threads(march: Callable[[Work], None], work: Work) -> bool:
    """Run `march` on each half of the rows. Returns False if the second core proved busy, so that one is quicker."""
    middle, meetings = work.rows[1] // (2 * LANES) * LANES, work.meetings
    scratch = sheets(work.scratch.shape[:1], work.scratch.shape[1], LANES)
    first = work._replace(rows=(0, middle), thread=0)
    second = work._replace(rows=(middle, work.rows[1]), thread=1, scratch=scratch, factored=work.factored.copy())

    def take(half: Work) -> None:
        try:
            march(half)
        finally:
            meetings[half.thread] = _GONE  # whatever went wrong here, the other thread must not wait for ever

    meetings[:] = 0
    wall, used = time.perf_counter(), time.process_time()
    other = threading.Thread(target=take, args=(second,), daemon=True)
    other.start()
    take(first)
    other.join()
    wall, used = time.perf_counter() - wall, time.process_time() - used
    return used > _LEAST_GAIN * wall or wall < _SHORTEST_TRIAL
