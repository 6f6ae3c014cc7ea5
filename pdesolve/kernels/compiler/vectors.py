"""Vectors of `LANES` numbers: the processor's own where numba allows it, and otherwise single numbers."""

import ctypes
import math
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pdesolve.inputs.checks import Array
from pdesolve.kernels.compiler.compiled import INTERNALS, inlined

Lanes: TypeAlias = Any
"""A number or a vector, inside a kernel. Only numba can tell which."""

_WORTH_ALIGNING = 512  # numbers: for fewer, finding an address takes longer than it saves

if TYPE_CHECKING or INTERNALS:
    from pdesolve.kernels.compiler.simd import (
        LANES,
        count,
        fused,
        give_way,
        if_above,
        load_like,
        store,
        total,
        transpose,
        zeros,
    )
else:
    LANES = 1
    zeros = inlined(lambda: 0.0)
    total = inlined(lambda vector: vector)
    load_like = inlined(lambda like, array, index: array[index])
    fused = inlined(lambda first, second, third: first * second + third)
    if_above = inlined(lambda first, second, yes, no: yes if first > second else no)
    count, give_way = inlined(lambda counter, amount: 0), inlined(lambda: 0)  # such kernels keep to one thread

    @inlined
    def store(array: Array, index: int, value: float) -> None:
        array[index] = value

    @inlined
    def transpose(source: Array, apart: int, target: Array, spaced: int) -> None:
        target[0] = source[0]


__all__ = ["LANES", "count", "fused", "give_way", "if_above", "load_like", "store", "total", "transpose", "zeros"]


@inlined
def load(array: Array, index: int) -> Lanes:
    """The vector that starts at array[index]."""
    return load_like(zeros(), array, index)


@inlined
def smaller(first: Lanes, second: Lanes) -> Lanes:
    """min, for numbers or vectors."""
    return if_above(second, first, first, second)


@inlined
def larger(first: Lanes, second: Lanes) -> Lanes:
    """max, for numbers or vectors."""
    return if_above(first, second, first, second)


def aligned(shape: tuple[int, ...]) -> Array:
    """Zeros that start a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    if size < _WORTH_ALIGNING:
        return np.zeros(shape)
    memory = np.zeros(size + LANES)
    start = -(ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) // 8) % LANES
    return memory[start : start + size].reshape(shape)
