"""A line on the terminal that says how far a long refinement has come."""

import sys
import threading
import time
from typing import Self

from pdesolve.inputs.checks import Array
from pdesolve.refinement.mesh import Mesh

_QUIET_FOR = 2.0  # seconds
_LONG_SOLVE = 5e8  # node-steps that take about as long
_ERASE = "\r\x1b[K"


class Progress:
    """It is silent for short work, off a terminal, and in any thread but the main one."""

    def __init__(self) -> None:
        self._started, self._shown = time.perf_counter(), False
        self.excess: Array | None = None
        """The errors so far, over their tolerances."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            print(_ERASE, end="", file=sys.stderr, flush=True)

    def begins(self, mesh: Mesh) -> None:
        """A solve is about to start."""
        is_long = time.perf_counter() - self._started > _QUIET_FOR or mesh.work > _LONG_SOLVE
        if is_long and threading.current_thread() is threading.main_thread() and sys.stderr and sys.stderr.isatty():
            self._shown = True
            reached = "" if self.excess is None else f"; the error is {self.excess.max():.2g} times tol"
            print(f"{_ERASE}Solving on {mesh}{reached}", end="", file=sys.stderr, flush=True)
