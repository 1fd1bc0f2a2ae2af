"""What numba knows about a user's functions, and making others like them."""

import functools
from collections.abc import Callable, Mapping
from types import FunctionType

import numba
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target
from numba.extending import is_jitted, register_jitable

from meshcolor.runtime.numba_internals.compiling import safe_compilation

_LIBRARIES = "numba", "numpy", "meshcolor"  # whose helpers read no value that changes


def result_type(function: Dispatcher, kinds: tuple[numba.types.Type, ...]) -> numba.types.Type:
    """Compile a numba function for a call with these types, and return the type of its result."""
    signature = numba.typeof(function).get_call_type(cpu_target.typing_context, kinds, {})
    if signature is None:
        raise TypeError(f"it has only the signatures {function.signatures}")
    return signature.return_type


def is_jitable(value: object) -> bool:
    """Tell whether a value is a function that the user decorated with `register_jitable`."""
    if not isinstance(value, FunctionType) or str(value.__module__).split(".")[0] in _LIBRARIES:
        return False
    return _registered_options(value) is not None


def is_inlined_by_numba(function: Dispatcher) -> bool:
    return bool(function.targetoptions.get("inline", "never") != "never")


def decorated_like(
    original: Callable[..., object], function: FunctionType, changes: Mapping[str, object]
) -> Callable[..., object]:
    """Decorate a function as a numba or jitable function was, with some options changed."""
    if is_jitted(original):
        dispatcher: Dispatcher = original
        return numba.jit(locals=dispatcher.locals, **{**dispatcher.targetoptions, **changes})(
            function
        )
    return register_jitable(**{**(_registered_options(original) or {}), **changes})(function)


def copy_signatures(original: Dispatcher, twin: Dispatcher) -> None:
    """If a numba function was declared with signatures, restrict its twin to them too."""
    if is_jitted(original) and not original._can_compile:
        with safe_compilation():
            for signature in original.nopython_signatures:
                twin.compile(signature)
        twin.disable_compile()


@functools.lru_cache(1024)
def _registered_options(function: Callable[..., object]) -> dict[str, object] | None:
    with safe_compilation():
        cpu_target.typing_context.refresh()
        try:
            templates = cpu_target.typing_context.resolve_value_type(function).templates
        except (ValueError, AttributeError, NumbaError):  # numba does not know the function
            return None
    for template in templates:
        overload = getattr(template, "_overload_func", None)
        if getattr(overload, "__qualname__", "").startswith("register_jitable."):
            return {**template._jit_options, "inline": template._inline.value}
    return None
