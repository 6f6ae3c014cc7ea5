"""What the kernels gain from numba's internals: a lighter cache and a quicker compilation. All of it is optional."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from pdesolve.kernels.compiler import simd

NEWEST_TESTED = (0, 68)
"""With a newer numba, `trial` must pass first."""


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba watches only a kernel's own file. This also watches the files that a kernel draws on.

    So every compiled function must be in `kernels`. A cache that cannot be used is done without.
    """

    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        return (*super()._index_key(signature, codegen), _sources_digest())

    def load_overload(self, signature: object, context: object) -> object:
        try:  # numba's own method also imports all that it can compile, which takes a third of a second
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged or unreadable file fails anywhere in pickle or LLVM
            with contextlib.suppress(OSError):
                self.flush()  # a new index, or else nothing could be saved again
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """The code of a part, which is optimised and made into machine code only within each kernel that calls it.

    numba would do both for the part alone too, with all that it calls, which doubles the time to compile.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> object:
        """Once the code is finished, numba asks for this only to store Python objects beside its machine code."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _PartCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> object:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


# Kernels allocate nothing, which lets them do without numba's reference counts (`_nrt`).
KERNEL_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
PART_OPTIONS = {**KERNEL_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": _PartCompiler}


def cache(compiled: Any, function: Callable[..., object]) -> None:
    """Keep a kernel's machine code on disk."""
    compiled._cache = _Cache(function)


def trial() -> None:
    """Compile and run a little of everything here, and raise an error if any of it fails."""

    @numba.njit(**PART_OPTIONS)  # type: ignore[untyped-decorator]
    def part(values: Any, counter: Any) -> Any:
        simd.transpose(values, simd.LANES, values, simd.LANES)
        column = simd.load_like(simd.zeros(), values, 0)
        simd.store(values, 0, simd.if_above(column, -1.0, simd.fused(column, 2.0, column) - column, 0.0))
        return simd.total(column) + values[1] + simd.count(counter, 1) + 0 * simd.give_way()

    whole = numba.njit(**KERNEL_OPTIONS)(lambda values, counter: part(values, counter))
    square = np.arange(simd.LANES**2, dtype=float)
    expected = square[:: simd.LANES].sum() + 2 * square[simd.LANES]
    if whole(square, np.zeros(1, dtype=np.int64)) != expected:
        raise RuntimeError("numba's internals have changed.")
