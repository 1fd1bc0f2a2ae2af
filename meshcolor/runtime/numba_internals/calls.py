"""What makes calling a kernel for each item as cheap as writing its body into the loop."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from meshcolor.runtime.jit import JIT_ENABLED

# What numba asks of an intrinsic: its signature, and a function that emits its code.
_Intrinsic: TypeAlias = tuple[Signature, Callable[..., ir.Value]]


@intrinsic
def _without_owners(typing_context: Context, args: types.BaseTuple) -> _Intrinsic:
    """Return the arguments with arrays that are not reference-counted, as `prange` does.

    Otherwise the threads would fight over each array's count at every call of the kernel.
    """

    def strip(
        context: BaseContext, builder: ir.IRBuilder, kind: types.Type, value: ir.Value
    ) -> ir.Value:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            return array._getvalue()  # numba's way to read a struct back
        if isinstance(kind, types.BaseTuple):
            for at, member in enumerate(kind):
                stripped = strip(context, builder, member, builder.extract_value(value, at))
                value = builder.insert_value(value, stripped, at)
        else:
            context.nrt.incref(builder, kind, value)
        return value

    return args(args), lambda context, builder, _, values: strip(context, builder, args, values[0])


@intrinsic
def _mark_last_call(typing_context: Context) -> _Intrinsic:
    """Have LLVM inline the latest call of a numba function, whatever its size.

    That works for any kernel as its owner compiled it, with its own flags and signatures.
    """

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        calls = [
            step
            for block in builder.function.blocks
            for step in block.instructions
            if isinstance(step, ir.CallInstr) and step.callee.name.startswith("_Z")
        ]
        # Blocks are not listed in the order of writing, but values are numbered in it.
        for call in sorted(calls, key=lambda call: int(call.name.lstrip(".")))[-1:]:
            if "noinline" not in call.attributes:
                call.attributes.add("alwaysinline")
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def _assume(typing_context: Context, fact: types.Type) -> _Intrinsic:
    """Tell LLVM a fact that it cannot work out. It is not tested."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        builder.assume(values[0])
        return context.get_dummy_value()

    return types.none(types.boolean), emit


assume = _assume if JIT_ENABLED else bool
borrow = _without_owners if JIT_ENABLED else tuple
inline_the_call = _mark_last_call if JIT_ENABLED else lambda: None
