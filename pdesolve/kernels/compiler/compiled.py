"""How kernels are compiled: by numba, when first needed, cached on disk, and releasing the GIL.

They lean on numba's internals where those work. Otherwise the same kernels are compiled in the plain way, one number
at a time, which is slower. Setting PDESOLVE_PLAIN_KERNELS asks for that.
"""

import contextlib
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., object])

# No `fastmath`, not even fused multiply-adds of the compiler's choosing: it chooses differently for a
# kernel that it has just compiled and one from the cache, so workers would not give the same bits.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def _working_internals() -> ModuleType | None:
    """The module `internals`, if this numba suits it."""
    if numba.config.DISABLE_JIT or os.environ.get("PDESOLVE_PLAIN_KERNELS"):
        return None
    try:
        from pdesolve.kernels.compiler import internals

        if numba.version_info.short > internals.NEWEST_TESTED:
            internals.trial()
    except Exception:  # a change in numba can fail in any way
        return None
    return internals


INTERNALS = _working_internals()


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = numba.njit(**_OPTIONS, **(INTERNALS.KERNEL_OPTIONS if INTERNALS else {}))(function)
    with contextlib.suppress(RuntimeError, OSError, AttributeError):  # no folder to write to, or no compiler
        if INTERNALS:
            INTERNALS.cache(compiled, function)
        else:
            compiled.enable_caching()
    return cast(F, compiled)


def part(function: F, **options: bool) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(**_OPTIONS, **options, **(INTERNALS.PART_OPTIONS if INTERNALS else {}))(function))


def inlined(function: F) -> F:
    """Compile a small part into each place that calls it."""
    return part(function, forceinline=True)


def unchecked(compiled: F) -> F:
    """A kernel that has been called, for more calls with arguments of the same types.

    numba otherwise finds their types at each call, which takes longer than a step on a line.
    """
    signatures = getattr(compiled, "signatures", [])
    return cast(F, cast(Any, compiled).compile(signatures[0])) if len(signatures) == 1 else compiled


class _Notice(event.Listener):  # type: ignore[misc]
    """Says on a terminal that compiling has begun, since it takes long enough to look like a hang."""

    given = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("pdesolve.")
        if ours and not self.given and sys.stderr and sys.stderr.isatty():
            self.given = True
            print("pdesolve is compiling its kernels. That takes some seconds, and is done once.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
