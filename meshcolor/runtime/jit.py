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
    JIT_ENABLED,
    OPTIONS,
    Function,
    compile_kernel,
)

Result = TypeVar("Result", covariant=True)


def kernel(function: Function, *, named_after: Callable[..., object] | None = None) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return compile_kernel(function, named_after or function) if JIT_ENABLED else function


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
