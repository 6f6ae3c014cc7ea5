"""How kernels are compiled: by numba, cached on disk, releasing the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# No `fastmath`, not even fused multiply-adds of the compiler's choosing: it chooses differently for a
# kernel that it has just compiled and one from the cache, so workers would not give the same bits.
# Kernels allocate nothing, which lets them do without numba's reference counts (`_nrt`).
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls.

    numba knows that its cache is stale from the function's own file alone. After changing a constant
    or a vector operation that a kernel takes from another file, delete `__pycache__`.
    """
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # there is no folder to write a cache to
        return cast(F, numba.njit(**_OPTIONS)(function))


def part(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Compile a small part into each place that calls it."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function))
