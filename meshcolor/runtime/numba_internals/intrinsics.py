"""Instructions and system calls that numba has no name for, each with its meaning in Python."""

import ctypes
import functools
import sys
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, type_callable
from numpy.typing import DTypeLike, NDArray

from meshcolor.arrays import Index, IntArray, UInt32Array, ValueArray
from meshcolor.runtime.numba_internals.bounds import check_index
from meshcolor.runtime.numba_internals.compilers import Function

LANES = 32
_LINUX_COARSE_CLOCK = 6  # CLOCK_MONOTONIC_COARSE

_Word = TypeVar("_Word", bound=np.integer)
_Kinds = Sequence[types.Type]
_Values = Sequence[ir.Value]
_Emitter = Callable[[BaseContext, ir.IRBuilder, _Kinds, _Values], ir.Value]


def _instruction(
    emit: _Emitter, returns: types.Type | None = None
) -> Callable[[Function], Function]:
    """Compile the decorated function as `emit(context, builder, argument_types, values)`."""

    def decorate(meaning: Function) -> Function:
        @type_callable(meaning)
        def declare(typing_context: Context) -> Callable[..., types.Type]:
            @functools.wraps(meaning)
            def result_type(*kinds: types.Type) -> types.Type:
                return kinds[0].dtype if returns is None else returns

            return result_type

        @lower_builtin(meaning, types.VarArg(types.Any))
        def lower(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: _Values
        ) -> ir.Value:
            return emit(context, builder, signature.args, values)

        return meaning

    return decorate


def _address(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values, entries: int = 1
) -> ir.Value:
    """The address of `array[index]`, the first two arguments, counting through all axes.

    The caller will touch so many `entries` from there on.
    """
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = context.cast(builder, values[1], kinds[1], types.intp)
    if entries:
        check_index(context, builder, index, array.nitems)
    if entries > 1:
        check_index(context, builder, builder.add(index, index.type(entries - 1)), array.nitems)
    return builder.gep(array.data, [index])


def call_function(
    builder: ir.IRBuilder, name: str, returns: ir.Type, *values: ir.Value
) -> ir.Value:
    shape = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _emit_trailing_zeros(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    return builder.cttz(values[0], cgutils.false_bit)


def _emit_prefetch(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    address = builder.bitcast(_address(context, builder, kinds, values, 0), cgutils.voidptr_t)
    for_reading, keep_close, is_data = map(cgutils.int32_t, (0, 3, 1))
    call_function(
        builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, keep_close, is_data
    )
    return context.get_dummy_value()


def _emit_atomic(operation: str) -> _Emitter:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
    ) -> ir.Value:
        operand = context.cast(builder, values[2], kinds[2], kinds[0].dtype)
        address = _address(context, builder, kinds, values)
        return builder.atomic_rmw(operation, address, operand, "acq_rel")

    return emit


def _emit_atomic_read(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    address = _address(context, builder, kinds, values)
    word = context.get_data_type(kinds[0].dtype)
    return builder.load_atomic(address, "monotonic", word.width // 8, typ=word)


def _emit_spin_pause(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    if builder.module.triple.startswith("x86"):
        call_function(builder, "llvm.x86.sse2.pause", ir.VoidType())
    elif builder.module.triple.startswith(("aarch64", "arm64")):
        # ARM's `yield` takes no time on most cores, while an instruction barrier does pause.
        call_function(builder, "llvm.aarch64.isb", ir.VoidType(), cgutils.int32_t(15))
    return context.get_dummy_value()


def _emit_milliseconds(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    word = ir.IntType(64)
    if sys.platform == "win32":
        return call_function(builder, "GetTickCount64", word)
    clock = _LINUX_COARSE_CLOCK if sys.platform == "linux" else int(time.CLOCK_MONOTONIC)
    reading = cgutils.alloca_once(builder, ir.ArrayType(word, 2))
    call_function(builder, "clock_gettime", cgutils.int32_t, cgutils.int32_t(clock), reading)
    seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(reading))
    return builder.add(builder.mul(seconds, word(1000)), builder.udiv(nanoseconds, word(10**6)))


def _emit_handle_signals(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    status = call_function(builder, "PyErr_CheckSignals", cgutils.int32_t)
    python.gil_release(gil)
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
        context.call_conv.return_exc(builder)
    return context.get_dummy_value()


def _emit_lanes_between(
    context: BaseContext, builder: ir.IRBuilder, kinds: _Kinds, values: _Values
) -> ir.Value:
    lanes = ir.VectorType(cgutils.int32_t, LANES)

    def broadcast(place: int) -> ir.Value:
        value = context.cast(builder, values[place], kinds[place], types.uint32)
        first = builder.insert_element(lanes(None), value, cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, lanes(None))

    address = builder.bitcast(_address(context, builder, kinds, values, LANES), lanes.as_pointer())
    entries = builder.load(address, align=4)
    above = builder.icmp_unsigned(">=", entries, broadcast(2))
    below = builder.icmp_unsigned("<", entries, broadcast(3))
    mask = builder.bitcast(builder.and_(above, below), ir.IntType(LANES))
    return builder.zext(mask, ir.IntType(64))


@_instruction(_emit_trailing_zeros, returns=types.int64)
def trailing_zeros(mask: Index) -> int:
    """Return the position of the lowest set bit of a uint64, or 64 if there is none."""
    return (int(mask) & -int(mask)).bit_length() - 1 if mask else 64


@_instruction(_emit_lanes_between, returns=types.uint64)
def lanes_between(array: UInt32Array, index: Index, low: Index, high: Index) -> np.uint64:
    """Return the mask of those of the `LANES` entries from `index` on that lie in `low:high`."""
    entries = array[index : index + LANES]
    return np.uint64(sum(1 << lane for lane in range(LANES) if low <= entries[lane] < high))


@_instruction(_emit_prefetch, returns=types.none)
def prefetch(array: ValueArray, index: Index) -> None:
    """Start to load `array.flat[index]` into the cache. Any index is harmless."""


@_instruction(_emit_atomic("or"))
def atomic_or(array: NDArray[_Word], index: Index, bits: Index) -> _Word:
    """Set bits of `array.flat[index]` in one indivisible step, and return its earlier value."""
    before = array.flat[index]
    array.flat[index] = before | bits
    return before


@_instruction(_emit_atomic("and"))
def atomic_and(array: NDArray[_Word], index: Index, bits: Index) -> _Word:
    """Keep only some bits of `array.flat[index]`, in the manner of `atomic_or`."""
    before = array.flat[index]
    array.flat[index] = before & bits
    return before


@_instruction(_emit_atomic("add"))
def atomic_add(array: IntArray, index: Index, amount: Index) -> int:
    """Add to `array.flat[index]`, in the manner of `atomic_or`.

    A thread that sees the sum also sees all that the adding thread wrote before.
    """
    before = int(array.flat[index])
    array.flat[index] += amount
    return before


@_instruction(_emit_atomic("xchg"))
def atomic_swap(array: IntArray, index: Index, value: Index) -> int:
    """Replace `array.flat[index]`, in the manner of `atomic_add`."""
    before, array.flat[index] = int(array.flat[index]), value
    return before


@_instruction(_emit_spin_pause, returns=types.none)
def spin_pause() -> None:
    """Leave the core to its other hardware thread for a moment, in a loop that polls."""


@_instruction(_emit_milliseconds, returns=types.int64)
def milliseconds() -> int:
    """Read a clock that is quick to read, and may advance in steps of several milliseconds."""
    return time.monotonic_ns() // 10**6


@_instruction(_emit_handle_signals, returns=types.none)
def handle_signals() -> None:
    """Run Python's handlers for the signals that have come, and raise what they raise."""


@_instruction(_emit_atomic_read)
def atomic_read(array: IntArray, index: Index) -> int:
    """Read `array.flat[index]` afresh, where a plain read might be moved out of its loop."""
    return int(array.flat[index])


def array_at(address: int, length: int, element: DTypeLike) -> np.ndarray:
    """View memory that someone else owns as an array."""
    size = length * np.dtype(element).itemsize
    memory = (ctypes.c_byte * size).from_address(int(address)) if size else b""
    return np.frombuffer(memoryview(memory), np.dtype(element))


@type_callable(array_at)
def _type_of_array_at(typing_context: object) -> Callable[..., types.Array]:
    return lambda address, length, element: types.Array(element.dtype, 1, "C")


@lower_builtin(array_at, types.int64, types.int64, types.DTypeSpec)
def _emit_array_at(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
) -> ir.Value:
    array = context.make_array(signature.return_type)(context, builder)
    data = builder.inttoptr(values[0], array.data.type)
    stride = context.get_constant(types.intp, context.get_abi_sizeof(array.data.type.pointee))
    context.populate_array(
        array, data=data, shape=[values[1]], strides=[stride], itemsize=stride, meminfo=None
    )
    return array._getvalue()
