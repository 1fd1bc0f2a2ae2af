"""The decorators that compile kernels.

Kernels never allocate: their callers hand them NumPy arrays. That lets them run without numba's
reference counting, whose atomic updates would make threads fight over every shared array.
"""

import functools
from collections.abc import Callable
from typing import Protocol, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from meshcolor.runtime.numba_internals.compilers import (
    OPTIONS,
    CFunc,
    compile_for_c,
    compile_kernel,
)

Function = TypeVar("Function", bound=Callable[..., object])
Result = TypeVar("Result", covariant=True)

JIT_ENABLED = not numba.config.DISABLE_JIT

_c_functions: dict[Callable[..., None], CFunc] = {}  # their code lives as long as they do


def kernel(function: Function, *, named_after: Callable[..., object] | None = None) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return compile_kernel(function, named_after or function) if JIT_ENABLED else function


def c_function(function: Callable[..., None], parallel: bool = False) -> int:
    """Compile a function of machine words for C's calling convention, and return its address."""
    if function not in _c_functions:
        # Of two threads that get here at once, both must use the one object that is kept.
        _c_functions.setdefault(function, compile_for_c(function, parallel))
    return _c_functions[function].address


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    return register_jitable(forceinline=False, **OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Like `helper`, for the small functions of an inner loop, which must cost no call."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


class GenericFunction(Protocol[Result]):
    """A function with a version for each kind of named tuple."""

    def __call__(self, *args: object) -> Result: ...

    def register(self, kind: type, /) -> Callable[[Function], Function]:
        """Return a decorator that makes a function the version for `kind`."""


def generic(default: Callable[..., Result]) -> GenericFunction[Result]:
    """Like `inlined`, with `functools.singledispatch` on the first argument, a named tuple.

    The choice is made when a kernel is compiled, so it costs nothing when it runs.
    """
    choices = functools.singledispatch(default)

    @overload(choices, jit_options={"forceinline": True, **OPTIONS}, strict=False)
    def choose(*argument_types: numba.types.Type) -> Callable[..., Result]:
        return choices.dispatch(argument_types[0].instance_class)

    return cast(GenericFunction[Result], choices)
