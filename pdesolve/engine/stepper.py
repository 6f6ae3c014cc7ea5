"""Memory, factors and threads for the compiled kernels."""

import contextvars
import math
import os
import threading
from collections.abc import Callable

import numpy as np

from pdesolve.engine import kernels
from pdesolve.engine.operator import as_lines
from pdesolve.engine.schemes import DAMPING, Scheme
from pdesolve.inputs.checks import Array

ONE_THREAD = contextvars.ContextVar("one_thread", default=False)
"""Set by callers that already keep every core busy."""

_SHARED_FROM = 150_000
"""Grids of this many nodes are shared between two threads."""


class Stepper:
    """Takes steps with tridiagonal solves: every scheme in one dimension, and ADI in two."""

    def __init__(self, shape: tuple[int, ...], forward: bool) -> None:
        self._forward, self._plane = int(forward), len(shape) == 2
        self._columns = shape[-1] if shape else 1
        if self._plane:
            # Rows start on a cache line, and span an odd number so that they share no cache sets.
            width = 8 * ((shape[1] + 9) // 8 | 1)
            self._work = _aligned((3, shape[0] + 2, width), skip=1)
            self._scratch = _aligned((2, kernels.BLOCK + 1, width), skip=0)
            self.values = self._work[0, 1:-1, 1 : shape[1] + 1]
        else:
            self._work = np.zeros((3, self._columns + 2))
            self.values = self._work[0, 1:-1].reshape(shape)
        self._shared = (
            self._plane and math.prod(shape) >= _SHARED_FROM and not ONE_THREAD.get() and cores() > 1
        )
        self.load([])

    def load(self, bands: list[Array]) -> None:
        """Use another operator from now on."""
        self._bands = bands
        self._factors = [np.empty_like(axis[:3]) for axis in bands]
        self._factored = math.nan

    def take(
        self, scheme: Scheme, dt: float, source: Array, fades: Array, gains: Array, record: bool
    ) -> Array:
        """Take len(fades) steps. If `record`, return each step's values, summed over a first of two axes."""
        self._factor(scheme.theta * dt)
        alpha, beta, gamma = scheme.second_stage or (0, 0, 0)
        keep = float(scheme is DAMPING)
        plan = (dt, keep, (1 - keep) * dt, alpha * dt, beta * dt, float(gamma))
        rows = np.empty((len(source) if source.ndim == 2 else 1, self._columns))
        rows[...] = source
        history = np.zeros((1 + self._plane, len(fades) * record, self._columns))
        steps = (plan, 2 if scheme.second_stage else 1, fades, gains)
        if not self._plane:
            kernels.march_line(
                self._work, self._bands[0], self._factors[0], rows[0], *steps, history[0], self._forward
            )
            return np.asarray(history[0])
        (bands0, bands1), (factors0, factors1) = self._bands, self._factors
        meetings = np.zeros((2, 16), dtype=np.int64)

        def march(half: int) -> None:
            kernels.march_plane(
                self._work, bands0, bands1, factors0, factors1, rows, *steps, history,
                self._forward, self._scratch, half, meetings,
            )  # fmt: skip

        if self._shared:
            _in_two_threads(march, meetings)
        else:
            march(kernels.BOTH)
        return np.asarray(history[0] + history[1])

    def _factor(self, size: float) -> None:
        if abs(size - self._factored) <= 1e-14 * size:
            return
        for k, (bands, factors) in enumerate(zip(self._bands, self._factors, strict=True)):
            lines = as_lines(bands, k)
            middle = lines.shape[2] // 2 if self._plane and k == 0 else lines.shape[2]
            kernels.factor_lines(lines, size, self._forward, middle, as_lines(factors, k))
        self._factored = size


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_two_threads(march: Callable[[int], None], meetings: np.ndarray) -> None:
    def take(half: int) -> None:
        try:
            march(half)
        finally:
            meetings[half] = 2**60  # whatever went wrong here, the other thread must not wait for ever

    other = threading.Thread(target=take, args=(1,), daemon=True)
    try:
        other.start()
        march(0)
    finally:
        meetings[0] = 2**60
    other.join()


def _aligned(shape: tuple[int, ...], skip: int) -> Array:
    """Zeros whose element number `skip` starts a cache line."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = (-(memory.ctypes.data // 8) - skip) % 8
    return memory[start : start + size].reshape(shape)
