"""Worker processes on this machine. They are replaced if they die, and never outlive us."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor

from pdesolve.inputs import machine
from pdesolve.inputs.errors import RunError
from pdesolve.workers.batches import Progress, Refusal, T, Task, Work

_WORKER_MEMORY = 300e6
"""Bytes for each worker: numpy, scipy and numba take about half, and the rest is for its grids."""

_TRIES_ALONE = 2
"""A task is blamed once it has lost this many workers that had nothing else to do."""

_PARENT_CHECKED_EVERY = 0.2
"""Seconds for which a worker may outlive us."""

_ONE_THREAD_EACH = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def size(tasks: int) -> int:
    """The number of workers for so many tasks."""
    return max(min(tasks, machine.cores(), int(machine.memory() / _WORKER_MEMORY)), 1)


def run(tasks: Sequence[Task[T]], progress: Progress) -> list[T | Refusal]:
    """The outcome of each task. Those of a lost worker are tried again."""
    work = Work(tasks, progress)
    while left := work.unfinished():
        count = size(len(left))
        try:
            with _workers(count) as workers:
                work.submit(workers, left)
                work.collect()
        except BrokenExecutor:
            # Batches start in order, so the lost one is among the first that are unfinished.
            _one_at_a_time(work, work.unfinished()[: count * work.batch_size])
    return work.results()


def _one_at_a_time(work: Work[T], suspects: list[int]) -> None:
    """Give tasks to a single worker, which has all the memory, and whose death can be put down to one of them."""
    losses = 0
    while suspects:
        try:
            with _workers(1) as worker:
                while suspects:
                    work.submit(worker, suspects[:1])
                    work.collect()
                    suspects, losses = suspects[1:], 0
        except BrokenExecutor as error:
            losses += 1
            if losses == _TRIES_ALONE:
                raise RunError(
                    f"A worker process died, and so did {losses} more that were given one of its tasks alone. "
                    "That task may need more memory than there is: ask for a looser tolerance. "
                    "Or a function of your own may crash."
                ) from error


@contextlib.contextmanager
def _workers(count: int) -> Iterator[Executor]:
    import loky  # unlike multiprocessing, it does not run the user's script again in each worker

    workers = loky.ProcessPoolExecutor(count, env=_ONE_THREAD_EACH, initializer=_serve, initargs=(os.getpid(),))
    try:
        yield workers
    finally:
        workers.shutdown(kill_workers=True)  # no future is cancelled first: loky cannot shut down over one


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, whatever signal ends it."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECKED_EVERY)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps the number of its parent
        threading.Thread(target=follow, daemon=True).start()
