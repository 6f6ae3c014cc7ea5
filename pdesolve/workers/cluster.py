"""A Dask cluster, which is never waited on for ever, and whose workers must run the same code as we do."""

import contextlib
import functools
import hashlib
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future
from pathlib import Path
from typing import ParamSpec, Protocol

import grids
import pdesolve
from pdesolve.inputs import checks
from pdesolve.inputs.errors import InputError, RunError
from pdesolve.workers.batches import T, Work

P = ParamSpec("P")

_TO_CONNECT = 5.0
"""Seconds for a scheduler to greet us, and then to have a worker. A sound one takes a fraction of one."""

_TO_RECOVER = 15.0
"""Seconds for which a scheduler at work may be silent, or have no worker. Restarting one takes a few."""

_TO_CLOSE = 2.0
"""Seconds to take our leave. A scheduler that does not hear it drops our tasks with the connection."""


class Client(Protocol):
    """What is used of a `distributed.Client`."""

    def get_executor(self, *, pure: bool) -> Executor: ...
    def nthreads(self) -> Mapping[str, int]: ...
    def close(self) -> object: ...


@contextlib.contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client of the scheduler at this address."""
    distributed = checks.optional("distributed", "dask")
    try:
        client = _within(_TO_CONNECT, lambda: distributed.Client(address, timeout=_TO_RECOVER, set_as_default=False))
    except Exception as error:  # what another kind of server sends can fail anywhere in Dask
        raise InputError(f"No Dask scheduler answers at {address}: {error}. Check the address.") from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            _within(_TO_CLOSE, client.close)


class Cluster(Executor):
    """A client's executor, on which each worker checks its code before each batch, whenever it joined."""

    def __init__(self, client: Client) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._started = time.monotonic()
        self._workers_seen: float | None = None

    def submit(self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        import cloudpickle

        call = cloudpickle.dumps(functools.partial(function, *args, **kwargs))
        try:
            return self._executor.submit(_checked_call(), call, pdesolve.__version__, fingerprint())
        except Exception as error:  # a closed client's error has no class of its own in older versions
            raise _lost_scheduler() from error

    def finish(self, work: Work[T]) -> None:
        """Do all the work, or say what is wrong with the cluster."""
        from distributed import KilledWorker

        try:
            work.submit(self, work.unfinished())
            work.collect(self._watch)
        except ImportError as error:
            raise InputError(f"A Dask worker cannot do the work: {error}.") from None
        except KilledWorker as error:
            raise RunError(
                "One task was on several Dask workers when they died. It may need more memory than they have: "
                "see their logs."
            ) from error
        except CancelledError as error:
            raise _lost_scheduler() from error
        finally:
            with contextlib.suppress(OSError):
                _within(_TO_CLOSE, work.cancel)

    def _watch(self) -> None:
        try:
            workers = _within(_TO_RECOVER, self._client.nthreads)
        except Exception as error:
            raise _lost_scheduler() from error
        now = time.monotonic()
        ordered = getattr(getattr(self._client, "cluster", None), "plan", None)  # as by a cluster that scales
        if workers or ordered:
            self._workers_seen = now
        elif self._workers_seen is None:
            if now - self._started > _TO_CONNECT:
                raise InputError("The Dask scheduler has no workers. Start some with `dask worker`, then try again.")
        elif now - self._workers_seen > _TO_RECOVER:
            raise RunError("The Dask scheduler lost all its workers before the work was done. See their logs.")


@functools.cache
def fingerprint() -> str:
    """A digest of our sources, whatever their line endings."""
    digest = hashlib.sha256()
    for package in (pdesolve, grids):
        folder = Path(package.__path__[0])
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _checked_call() -> Callable[[bytes, str, str], T]:
    """A local function is sent whole, so that a scheduler or worker without our code can read it."""

    def call(packed: bytes, version: str, sources: str):  # type: ignore[no-untyped-def]
        import importlib
        import pickle

        advice = f"Install this same pdesolve {version} on every worker, and restart them"
        try:
            found = importlib.import_module("pdesolve").__version__
        except (ImportError, AttributeError):
            raise ImportError(f"it lacks pdesolve. {advice}") from None
        if found != version:
            raise ImportError(f"it has pdesolve {found}, whose numbers may differ. {advice}")
        try:
            same = importlib.import_module("pdesolve.workers.cluster").fingerprint() == sources
        except ImportError as error:
            raise ImportError(f"it has other sources of pdesolve, or a part is missing ({error}). {advice}") from None
        if not same:
            raise ImportError(f"it has other sources of pdesolve, whose numbers may differ. {advice}")
        return pickle.loads(packed)()

    return call


def _lost_scheduler() -> RunError:
    return RunError("The Dask scheduler was lost, or cancelled the work, before it was done. Check it, and run again.")


def _within(seconds: float, call: Callable[[], T]) -> T:
    """The result of a call that may never return. Dask's own timeouts do not cover a peer that says nothing."""
    answer: Future[T] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    asking.join(seconds)
    if not answer.done():
        raise TimeoutError(f"nothing came in {seconds:g} seconds")
    return answer.result()
