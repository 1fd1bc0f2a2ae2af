"""Machine code that takes the sum, the least or the greatest of what a kernel returns.

A *total* has the shape of the kernel's result: a number or a tuple of numbers. Its numbers have 64
bits, so that a sum of narrow ones neither overflows nor loses digits.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from meshcolor.runtime.numba_internals.fan_out import Lowering, Values
from meshcolor.runtime.numba_internals.intrinsics import call_function

Number: TypeAlias = bool | int | float | complex
Total: TypeAlias = Number | tuple[Number, ...]
Operations: TypeAlias = str | tuple[str, ...]  # one for all numbers, or one for each


def total_type(result: types.Type, operations: Operations) -> types.Type:
    """Return the type of the total of results of this type, or raise TypeError."""
    is_tuple = isinstance(result, types.BaseTuple)
    if isinstance(operations, tuple) and not (is_tuple and len(result) == len(operations)):
        raise TypeError(f"reduce has {len(operations)} operations, for a tuple of as many numbers")
    kinds = [_widened(types.unliteral(kind), name) for kind, name in _paired(result, operations)]
    return types.Tuple(kinds) if is_tuple else kinds[0]


def compile_identity(
    operations: Operations, result_for: Callable[[types.BaseTuple], types.Type]
) -> Callable[..., Total]:
    """Make `identity(args)`, the total of no results, whose type is `result_for` the arguments."""

    @intrinsic
    def identity(typing_context: Context, args: types.BaseTuple) -> Lowering:
        total = total_type(result_for(args), operations)

        def emit(context: BaseContext, builder: ir.IRBuilder, *_: object) -> ir.Value:
            constant, pairs = context.get_constant_generic, _paired(total, operations)
            numbers = [constant(builder, kind, _identity(kind, name)) for kind, name in pairs]
            return _packed(context, builder, total, numbers)

        return total(args), emit

    return identity


def compile_combine(operations: Operations | None) -> Callable[..., Total]:
    """Make `combine(total, result)`. With no operations it ignores the result, of any type."""

    @intrinsic
    def combine(typing_context: Context, total: types.Type, result: types.Type) -> Lowering:
        def emit(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values
        ) -> ir.Value:
            if operations is None:
                return values[0]
            olds = _unpacked(builder, total, values[0])
            kinds = _paired(result, operations), _paired(total, operations)
            news = [
                context.cast(builder, number, narrow, wide)
                for number, (narrow, _), (wide, _) in zip(
                    _unpacked(builder, result, values[1]), *kinds, strict=True
                )
            ]
            columns = zip(_paired(total, operations), olds, news, strict=True)
            numbers = [_combined(builder, *pair, old, new) for pair, old, new in columns]
            return _packed(context, builder, total, numbers)

        return total(total, result), emit

    return combine


def _paired(kinds: types.Type, operations: Operations) -> list[tuple[types.Type, str]]:
    """List the type of each number with its operation."""
    members = list(kinds) if isinstance(kinds, types.BaseTuple) else [kinds]
    names = operations if isinstance(operations, tuple) else [operations] * len(members)
    return list(zip(members, names, strict=True))


def _widened(kind: types.Type, operation: str) -> types.Type:
    if isinstance(kind, types.Boolean):
        return types.int64 if operation == "sum" else kind
    if isinstance(kind, types.Integer):
        return kind if kind == types.uint64 else types.int64
    if isinstance(kind, types.Float):
        return types.float64
    if isinstance(kind, types.Complex) and operation == "sum":
        return types.complex128
    numbers = "number" if operation == "sum" else "real number"
    raise TypeError(f'"{operation}" takes a {numbers}, or a tuple of them, from every item')


def _identity(kind: types.Type, operation: str) -> float:
    if operation == "sum":
        return 0
    if isinstance(kind, types.Boolean):
        return operation == "min"
    if isinstance(kind, types.Integer):
        return kind.maxval if operation == "min" else kind.minval
    return math.inf if operation == "min" else -math.inf


def _combined(
    builder: ir.IRBuilder, kind: types.Type, operation: str, old: ir.Value, new: ir.Value
) -> ir.Value:
    if isinstance(kind, types.Complex):
        parts = (cgutils.unpack_tuple(builder, number) for number in (old, new))
        return cgutils.make_anonymous_struct(builder, list(map(builder.fadd, *parts)))
    if operation == "sum":
        return (builder.fadd if isinstance(kind, types.Float) else builder.add)(old, new)
    if isinstance(kind, types.Float):  # unlike a comparison, these never lose a NaN
        return call_function(builder, f"llvm.{operation}imum.f64", old.type, old, new)
    compare = builder.icmp_signed if kind == types.int64 else builder.icmp_unsigned
    return builder.select(compare("<" if operation == "min" else ">", new, old), new, old)


def _unpacked(builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Values:
    return cgutils.unpack_tuple(builder, value) if isinstance(kind, types.BaseTuple) else [value]


def _packed(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, numbers: Values
) -> ir.Value:
    is_tuple = isinstance(kind, types.BaseTuple)
    return context.make_tuple(builder, kind, numbers) if is_tuple else numbers[0]
