"""Measuring time and memory on a machine whose speed drifts."""

import contextlib
import os
import time
import tracemalloc
from pathlib import Path


def seconds(work):
    """The time of a call. Work in another process has `own_seconds`, which leaves out the way there and back."""
    if hasattr(work, "own_seconds"):
        return work.own_seconds()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(*works, rounds=5, slot=0.1, patience=1.5):
    """The least time of each, warm. They take turns, and a quick one repeats for `slot` seconds a turn.

    No round starts after `patience` seconds of warm runs.
    """
    best = [seconds(work) for work in works]
    deadline = time.perf_counter() + patience
    for _ in range(rounds):
        for k, work in enumerate(works):
            started = time.perf_counter()
            best[k] = min(best[k], seconds(work))
            while time.perf_counter() - started < slot:
                best[k] = min(best[k], seconds(work))
        if time.perf_counter() > deadline:
            break
    return best


def peak_bytes(work):
    """The most memory that Python and numpy hold during a call. Kernels allocate none."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextlib.contextmanager
def on_cores(count):
    """Keep this process, and those that it starts, to so many cores, where the system allows it."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if allowed:
        os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        if allowed:
            os.sched_setaffinity(0, allowed)


def one_core():
    return on_cores(1)


def ticks():
    """The machine's busy time so far, and the time that its host kept from it. Only Linux tells."""
    if not (stat := Path("/proc/stat")).exists():
        return 0, 0
    user, nice, system, *_, stolen = map(int, stat.read_text().split()[1:9])
    return user + nice + system, stolen


def shown(time):
    return f"{1e3 * time:.3g} ms" if time < 0.9995 else f"{time:.3g} s"
