"""Where independent tasks run: here, across the cores, or on an executor of the user's."""

import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor
from typing import cast

from numba.core import event

from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError, RunError
from pdesolve.workers import batches, pool
from pdesolve.workers.batches import Progress, Refusal, T, Task
from pdesolve.workers.cluster import Client, Cluster

__all__ = ["Refusal", "checked_executor", "run"]

_WORTH_A_POOL = 2.0
"""Seconds of work left, above which a pool pays. Two workers halve them, and take about a second to start."""

_SAMPLE = 0.1
"""The pace of the work is measured over this share of those seconds."""


def run(tasks: Sequence[Task[T]], executor: object = None, progress: Progress = lambda done: None) -> list[T | Refusal]:
    """The result of each task, or the error with which it refused. `progress` hears of each that ends.

    With no executor, tasks run here until it is clear that more processes would be quicker.
    A RunError says that workers were lost, and that their tasks could not be done again.
    """
    if executor is not None:
        return _on_executor(tasks, checked_executor(executor), progress)
    results = _while_short(tasks, progress)
    return results + pool.run(tasks[len(results) :], progress)


def checked_executor(executor: object) -> Executor:
    """An executor, or one that stands for a Dask client."""
    if hasattr(executor, "get_executor"):
        return Cluster(cast(Client, executor))
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client, not {checks.show(executor)}."
        )
    return cast(Executor, executor)


def _while_short(tasks: Sequence[Task[T]], progress: Progress) -> list[T | Refusal]:
    """Run tasks here, and stop when the latest of them show that the rest are worth a pool."""
    results: list[T | Refusal] = []
    sample = _SAMPLE * _WORTH_A_POOL
    seconds, count = 0.0, 0
    for task in tasks:
        result, taken = _timed(task)
        if not results:  # allow for the modules that the first one imports
            taken = max(taken - sample, 0.0)
        results.append(result)
        progress(1)
        seconds, count = seconds + taken, count + 1
        if seconds > sample:
            left = len(tasks) - len(results)
            if seconds / count * left > _WORTH_A_POOL and pool.size(left) > 1:
                break
            seconds, count = 0.0, 0
    return results


def _timed(task: Task[T]) -> tuple[T | Refusal, float]:
    """A task's outcome and seconds, less those of compiling or loading kernels, which happens only once."""
    compiling: list[float] = []
    started = time.perf_counter()
    with event.install_timer("numba:compiler_lock", compiling.append):
        result = batches.outcome(task)
    return result, time.perf_counter() - started - sum(compiling)


def _on_executor(tasks: Sequence[Task[T]], executor: Executor, progress: Progress) -> list[T | Refusal]:
    work = batches.Work(tasks, progress)
    try:
        if isinstance(executor, Cluster):
            executor.finish(work)
        else:
            work.submit(executor, work.unfinished(), packed=not isinstance(executor, ThreadPoolExecutor))
            work.collect()
    except (BrokenExecutor, CancelledError) as error:
        raise RunError(
            "The executor lost a worker, or was shut down, before the work was done. Run it again on a new one."
        ) from error
    finally:
        work.cancel()
    return work.results()
