"""The processor's vectors, and a way for threads to meet, as extensions of numba. `vectors.py` has their plain forms.

A vector is `LANES` doubles, with + − * / among vectors and numbers. LLVM maps it to whatever the
processor has: one AVX-512 register, two of AVX2, or four of NEON. Nothing here checks an index.
"""

import functools
import operator
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

if TYPE_CHECKING:

    def intrinsic(function: object) -> Callable[..., Any]: ...
else:
    intrinsic = extending.intrinsic

Emitter: TypeAlias = Any
"""What numba hands to an intrinsic: a type, a context, a builder or a signature. It declares no types for them."""

LANES = 8
_REGISTER = ir.VectorType(ir.DoubleType(), LANES)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Vector")


_VECTOR = _Vector()
extending.register_model(_Vector)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _REGISTER))


@intrinsic
def load_like(_: Emitter, like: Emitter, array: Emitter, index: Emitter) -> Emitter:
    """The vector that starts at array[index], or that number alone if `like` is a number."""

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        kind = arguments[0].type
        return builder.load(_address(context, builder, array, arguments[1], arguments[2], kind), align=8, typ=kind)

    return like(like, array, types.int64), emit


@intrinsic
def store(_: Emitter, array: Emitter, index: Emitter, value: Emitter) -> Emitter:
    """Put a number or a vector in a flat array, from array[index] on."""

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> None:
        builder.store(arguments[2], _address(context, builder, array, arguments[0], arguments[1], arguments[2].type), 8)

    return types.void(array, types.int64, value), emit


@intrinsic
def total(_: Emitter, vector: Emitter) -> Emitter:
    """The sum of a vector's numbers."""

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        return functools.reduce(builder.fadd, (builder.extract_element(arguments[0], _lane(k)) for k in range(LANES)))

    return types.float64(_VECTOR), emit


@intrinsic
def zeros(_: Emitter) -> Emitter:
    """A vector of zeros."""
    return _VECTOR(), lambda *_: ir.Constant(_REGISTER, [0.0] * LANES)


@intrinsic
def fused(_: Emitter, first: Emitter, second: Emitter, third: Emitter) -> Emitter:
    """first·second + third, in one instruction where the processor has it. Any of them may be a vector."""
    kind, name = (_VECTOR, f"v{LANES}f64") if _VECTOR in (first, second, third) else (types.float64, "f64")

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        values = _as_vectors(context, builder, signature, arguments) if kind == _VECTOR else arguments
        shape = ir.FunctionType(values[0].type, [value.type for value in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.{name}"), values)

    return kind(first, second, third), emit


@intrinsic
def if_above(_: Emitter, first: Emitter, second: Emitter, yes: Emitter, no: Emitter) -> Emitter:
    """`yes` where first > second, else `no`. Any of them may be a vector."""
    kind = _VECTOR if _VECTOR in (first, second, yes, no) else types.float64

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        values = _as_vectors(context, builder, signature, arguments) if kind == _VECTOR else arguments
        return builder.select(builder.fcmp_ordered(">", values[0], values[1]), values[2], values[3])

    return kind(first, second, yes, no), emit


@intrinsic
def transpose(_: Emitter, source: Emitter, apart: Emitter, target: Emitter, spaced: Emitter) -> Emitter:
    """Copy `LANES` vectors that lie so far `apart`, with rows and columns exchanged, by swapping blocks of 1, 2, 4."""

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> None:
        def places(kind: Emitter, array: Emitter, stride: Emitter) -> list[Emitter]:
            indices = (builder.mul(stride, stride.type(k)) for k in range(LANES))
            return [_address(context, builder, kind, array, index, _REGISTER) for index in indices]

        rows = [builder.load(place, align=8, typ=_REGISTER) for place in places(source, *arguments[:2])]
        for size in (1, 2, 4):
            low = [lane + (LANES - size if lane & size else 0) for lane in range(LANES)]
            masks = _mask(low), _mask([lane + size for lane in low])
            rows = [
                builder.shuffle_vector(rows[k & ~size], rows[k | size], masks[bool(k & size)]) for k in range(LANES)
            ]
        for row, place in zip(rows, places(target, *arguments[2:]), strict=True):
            builder.store(row, place, align=8)

    return types.void(source, types.int64, target, types.int64), emit


@intrinsic
def count(_: Emitter, counter: Emitter, amount: Emitter) -> Emitter:
    """Add to counter[0] atomically, and return what it was."""

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        address = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, arguments[1], "seq_cst")

    return types.int64(counter, types.int64), emit


@intrinsic
def give_way(_: Emitter) -> Emitter:
    """Let another thread have this core, in case it is the one that we wait for."""

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        name, kind = ("SwitchToThread" if os.name == "nt" else "sched_yield", ir.FunctionType(ir.IntType(32), []))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.int32(), emit


def _address(
    context: Emitter, builder: Emitter, kind: Emitter, array: Emitter, index: Emitter, pointee: Emitter
) -> Emitter:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _lane(number: int) -> Emitter:
    return ir.IntType(32)(number)


def _mask(lanes: list[int]) -> Emitter:
    return ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)


def _as_vectors(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> list[Emitter]:
    def spread(kind: Emitter, value: Emitter) -> Emitter:
        if kind == _VECTOR:
            return value
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(ir.Constant(_REGISTER, ir.Undefined), number, _lane(0))
        return builder.shuffle_vector(first, first, _mask([0] * LANES))

    return list(map(spread, signature.args, arguments))


def _arithmetic(function: Emitter, instruction: str) -> None:
    def typer(left: Emitter, right: Emitter) -> Emitter:
        return _VECTOR if _VECTOR in (left, right) else None

    def emit(context: Emitter, builder: Emitter, signature: Emitter, arguments: Emitter) -> Emitter:
        return getattr(builder, instruction)(*_as_vectors(context, builder, signature, arguments))

    extending.type_callable(function)(lambda context: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        extending.lower_builtin(function, *kinds)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
