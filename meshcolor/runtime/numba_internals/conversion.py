"""Letting users pass our Python objects to their compiled functions."""

from collections.abc import Callable

from llvmlite import ir
from numba import TypingError, types
from numba.core import cgutils
from numba.core.pythonapi import _UnboxContext
from numba.core.typing.typeof import Purpose, _TypeofContext
from numba.extending import (
    NativeValue,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)


def convert_on_entry(
    python_class: type, convert: Callable[..., object], converted: types.Type
) -> types.Type:
    """Give a class a numba type, whose attribute `converted` is `convert(the object)`.

    That is worked out each time that Python passes such an object as an argument.
    """

    class Converted(types.Type):
        pass

    kind, members = (
        Converted(python_class.__name__),
        [("converted", converted)],
    )
    register_model(Converted)(lambda registry, kind: models.StructModel(registry, kind, members))
    make_attribute_wrapper(Converted, "converted", "converted")

    def type_of(value: object, context: _TypeofContext) -> types.Type:
        if context.purpose != Purpose.argument:  # as a constant, it would miss later changes
            raise TypingError(f"pass the {type(value).__name__} to this function as an argument")
        return kind

    typeof_impl.register(python_class, type_of)

    @unbox(Converted)
    def take(kind: types.Type, value: ir.Value, unboxer: _UnboxContext) -> NativeValue:
        python, builder = unboxer.pyapi, unboxer.builder
        function = python.unserialize(python.serialize_object(convert))
        result = python.call_function_objargs(function, [value])
        python.decref(function)
        native = cgutils.alloca_once_value(builder, unboxer.context.get_constant_null(converted))
        failed = cgutils.alloca_once_value(builder, cgutils.true_bit)
        with builder.if_then(cgutils.is_not_null(builder, result), likely=True):
            unboxed = unboxer.unbox(converted, result)
            builder.store(unboxed.value, native)
            builder.store(unboxed.is_error, failed)
            python.decref(result)
        whole = builder.insert_value(
            unboxer.context.get_constant_undef(kind), builder.load(native), 0
        )
        return NativeValue(whole, is_error=builder.load(failed))

    return kind
