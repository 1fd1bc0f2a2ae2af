"""The decorators that compile kernels.

Kernels never allocate: their callers hand them NumPy arrays. That lets them run without numba's
reference counting, whose atomic updates would make threads fight over every shared array.
"""

import functools
from collections.abc import Callable
from typing import Protocol, TypeVar, cast

import numba
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

from meshcolor.runtime.numba_internals.cache import cache_for
from meshcolor.runtime.numba_internals.pipeline import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., object])
Result = TypeVar("Result", covariant=True)

JIT_ENABLED = not numba.config.DISABLE_JIT
_COMMON = {"_nrt": False, "error_model": "numpy"}
OPTIONS = {**_COMMON, "no_cfunc_wrapper": True, "pipeline_class": HelperCompiler}

_c_functions: dict[Callable[..., None], CFunc] = {}  # their code lives as long as they do


def kernel(function: Function, *, named_after: Callable[..., object] | None = None) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    if not JIT_ENABLED:
        return function
    compiled = numba.njit(nogil=True, **{**OPTIONS, "pipeline_class": KernelCompiler})(function)
    compiled._cache = cache_for(named_after or function)
    return compiled


def c_function(function: Callable[..., None], parallel: bool = False) -> int:
    """Compile a function of machine words for C's calling convention, and return its address."""
    if function not in _c_functions:
        # Of two threads that get here at once, both must use the one object that is kept.
        _c_functions.setdefault(function, _compile_for_c(function, parallel))
    return _c_functions[function].address


def _compile_for_c(function: Callable[..., None], parallel: bool) -> CFunc:
    signature = (numba.intp,) * function.__code__.co_argcount, numba.void
    options, compiler = ({"parallel": True}, Compiler) if parallel else (_COMMON, KernelCompiler)
    compiled = CFunc(function, signature, {}, options, compiler)
    compiled._cache = cache_for(function)
    compiled.compile()
    return compiled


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
