"""Measuring time and memory on a machine whose speed drifts."""

import contextlib
import os
import time
import tracemalloc
from pathlib import Path


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(*works, rounds=5, slot=0.25):
    """The least time of each, warm. They take turns, and a quick one repeats for `slot` seconds a turn."""
    best = [seconds(work) for work in works]
    for _ in range(rounds):
        for k, work in enumerate(works):
            started = time.perf_counter()
            best[k] = min(best[k], seconds(work))
            while time.perf_counter() - started < slot:
                best[k] = min(best[k], seconds(work))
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
def one_core():
    """Where the system allows it. Elsewhere the small solves use one thread anyway."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if allowed:
        os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        if allowed:
            os.sched_setaffinity(0, allowed)


def ticks():
    """The machine's busy time so far, and the time that its host kept from it. Only Linux tells."""
    if not (stat := Path("/proc/stat")).exists():
        return 0, 0
    user, nice, system, *_, stolen = map(int, stat.read_text().split()[1:9])
    return user + nice + system, stolen


def shown(time):
    return f"{1e3 * time:.3g} ms" if time < 0.9995 else f"{time:.3g} s"
