"""How kernels are compiled: by numba, cached on disk, releasing the GIL."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import TypeVar, cast

import numba
from numba._dispatcher import compute_fingerprint
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., object])

# No `fastmath`, not even fused multiply-adds of the compiler's choosing: it chooses differently for a
# kernel that it has just compiled and one from the cache, so workers would not give the same bits.
# Kernels allocate nothing, which lets them do without numba's reference counts (`_nrt`).
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}

_SPECIALISED: dict[tuple[object, bytes], object] = {}


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba watches only a kernel's own file. This also watches the files that a kernel draws on.

    So every compiled function must be in this package. A cache that cannot be used is done without.
    """

    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        return (*super()._index_key(signature, codegen), _sources_digest())

    def load_overload(self, signature: object, context: object) -> object:
        try:  # numba's own method also imports all that it can compile, which takes a third of a second
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged or unreadable file fails anywhere in pickle or LLVM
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


_PART = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _PartCompiler, **_OPTIONS}


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # there is no folder to write a cache to
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def specialised(compiled: F, *arguments: object) -> F:
    """A kernel's machine code for these arguments, to be called many times with the same arrays.

    numba otherwise finds their types again at each call, which for a program takes longer than a step on a line.
    """
    key = compiled, compute_fingerprint(arguments)
    if key not in _SPECIALISED:
        _SPECIALISED[key] = compiled.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]
    return cast(F, _SPECIALISED[key])


def part(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(**_PART)(function))


def inlined(function: F) -> F:
    """Compile a small part into each place that calls it."""
    return cast(F, numba.njit(forceinline=True, **_PART)(function))
