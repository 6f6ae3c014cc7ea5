"""Sending tasks to an executor in batches, and keeping account of what has come back."""

import math
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from pdesolve.engine.threads import ONE_THREAD
from pdesolve.inputs.errors import InputError, RunError, ToleranceError

T = TypeVar("T")
Task = Callable[[], T]
Progress = Callable[[int], None]
Refusal = InputError | ToleranceError

_BATCHES, _LARGEST_BATCH = 40, 16
"""Enough batches that workers end together, and few enough that sending them costs little beside a price."""

_WATCH_EVERY = 0.5
"""Seconds with no result, after which the workers are looked at."""


class Work(Generic[T]):
    """Tasks, known by their positions, and the outcomes that they have had so far."""

    def __init__(self, tasks: Sequence[Task[T]], progress: Progress) -> None:
        self.tasks, self._progress = tasks, progress
        self.batch_size = max(min(math.ceil(len(tasks) / _BATCHES), _LARGEST_BATCH), 1)
        self._outcomes: dict[int, T | Refusal] = {}
        self._sent: dict[Future[list[T | Refusal]], Sequence[int]] = {}

    def unfinished(self) -> list[int]:
        """The positions of the tasks that have no outcome."""
        return [i for i in range(len(self.tasks)) if i not in self._outcomes]

    def submit(self, executor: Executor, positions: Sequence[int], *, packed: bool = True) -> None:
        """Send these tasks, `packed` if they leave this process. What was sent before is forgotten."""
        self._sent = {}
        for start in range(0, len(positions), self.batch_size):
            batch = positions[start : start + self.batch_size]
            tasks = [self.tasks[i] for i in batch]
            self._sent[executor.submit(run_batch, _packed(tasks) if packed else tasks)] = batch

    def collect(self, watch: Callable[[], None] = lambda: None) -> None:
        """Wait for what was sent. `watch` is called while nothing comes, and raises if nothing will."""
        ended: SimpleQueue[Future[list[T | Refusal]]] = SimpleQueue()
        for future in self._sent:
            future.add_done_callback(ended.put)
        while self._sent:
            try:
                future = ended.get(timeout=_WATCH_EVERY)
            except Empty:
                watch()
                continue
            batch = self._sent.pop(future)
            self._outcomes.update(zip(batch, future.result(), strict=True))
            self._progress(len(batch))

    def cancel(self) -> None:
        """Call off what was sent and has not come back."""
        sent, self._sent = self._sent, {}
        for future in sent:
            future.cancel()

    def results(self) -> list[T | Refusal]:
        """Every outcome, in order."""
        return [self._outcomes[i] for i in range(len(self.tasks))]


def outcome(task: Task[T]) -> T | Refusal:
    """A task's result, or the error with which it refused."""
    try:
        return task()
    except RunError:
        raise
    except (InputError, ToleranceError) as refusal:
        return refusal


def run_batch(batch: bytes | Sequence[Task[T]]) -> list[T | Refusal]:
    """What a worker does. It keeps to one thread, since the other cores have workers too."""
    tasks = pickle.loads(batch) if isinstance(batch, bytes) else batch
    token = ONE_THREAD.set(True)
    try:
        return [outcome(task) for task in tasks]
    finally:
        ONE_THREAD.reset(token)


def _packed(tasks: Sequence[Task[T]]) -> bytes:
    import cloudpickle  # it can carry lambdas to another process

    try:
        return bytes(cloudpickle.dumps(tasks))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A model or contract cannot be sent to another process: {error}. "
            "Pass executor=ThreadPoolExecutor() to stay in this one."
        ) from error
