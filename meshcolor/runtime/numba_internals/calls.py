"""What makes calling a kernel for each item as cheap as writing its body into the loop."""

from collections.abc import Callable

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from meshcolor.runtime.numba_internals.compilers import JIT_ENABLED
from meshcolor.runtime.numba_internals.fan_out import Lowering, Values


@intrinsic
def _without_owners(typing_context: Context, args: types.BaseTuple) -> Lowering:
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


def replacing(
    named_tuple: type, replace: Callable[..., object]
) -> Callable[..., tuple[object, ...]]:
    """Make `f(args, number)`, which replaces each such tuple in `args` by `replace(it, number)`.

    Where `args` has none, that costs nothing, and `replace` is not even compiled.
    """
    if not JIT_ENABLED:
        return lambda args, number: tuple(
            replace(value, number) if type(value) is named_tuple else value for value in args
        )
    compiled = numba.njit(_nrt=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(replace)

    @intrinsic
    def replace_all(typing_context: Context, args: types.BaseTuple, number: types.Type) -> Lowering:
        calls = {}
        for at, kind in enumerate(args):
            if getattr(kind, "instance_class", None) is named_tuple:
                compiled.compile((kind, types.intp))
                calls[at] = compiled.overloads[kind, types.intp]
        kinds = (
            calls[at].signature.return_type if at in calls else kind for at, kind in enumerate(args)
        )
        result = types.Tuple(list(kinds))

        def emit(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Values
        ) -> ir.Value:
            members = cgutils.unpack_tuple(builder, values[0], len(args))
            for at, member in enumerate(members):
                if call := calls.get(at):
                    context.add_linking_libs([call.library])
                    members[at] = context.call_internal(
                        builder, call.fndesc, call.signature, [member, values[1]]
                    )
                else:
                    context.nrt.incref(builder, args[at], member)
            return context.make_tuple(builder, result, members)

        return result(args, types.intp), emit

    return replace_all


@intrinsic
def _mark_last_call(typing_context: Context) -> Lowering:
    """Have LLVM inline the latest call of a numba function, whatever its size.

    That works for any kernel as its owner compiled it, with its own flags and signatures.
    """

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        calls = [
            step
            for block in builder.function.blocks
            for step in block.instructions
            if isinstance(step, ir.CallInstr) and step.callee.name.startswith("_Z")
        ]
        # LLVM's basic blocks are not in the order of emission, but its values are numbered in it.
        for call in sorted(calls, key=lambda call: int(call.name.lstrip(".")))[-1:]:
            if "noinline" not in call.attributes:
                call.attributes.add("alwaysinline")
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def _assume(typing_context: Context, fact: types.Type) -> Lowering:
    """Tell LLVM a fact that it cannot work out. It is not tested."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        builder.assume(values[0])
        return context.get_dummy_value()

    return types.none(types.boolean), emit


assume = _assume if JIT_ENABLED else bool
borrow = _without_owners if JIT_ENABLED else tuple
inline_the_call = _mark_last_call if JIT_ENABLED else lambda: None
