"""Compiling our own functions: with the short pipeline if that works, and with a disk cache."""

import importlib
from collections.abc import Callable
from typing import TypeVar

import numba
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher

from meshcolor.runtime.numba_internals.cache import cache_for
from meshcolor.runtime.numba_internals.compiling import compile_safely, safe_compilation
from meshcolor.runtime.numba_internals.shortcuts import SHORT_PIPELINE

Function = TypeVar("Function", bound=Callable[..., object])

JIT_ENABLED = not numba.config.DISABLE_JIT

_c_functions: dict[Callable[..., None], CFunc] = {}  # their code lives as long as they do


class _HelperCompiler(Compiler):
    """numba's own compiler, which first lets one from `pipeline.py` try."""

    shortened = "HelperPipeline"

    def __init__(self, *args: object, **keywords: object) -> None:
        super().__init__(*args, **keywords)
        self._args, self._keywords = args, keywords

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        if not SHORT_PIPELINE.is_on:
            return super().compile_extra(function)
        try:
            pipeline = importlib.import_module("meshcolor.runtime.numba_internals.pipeline")
            compiler = getattr(pipeline, self.shortened)(*self._args, **self._keywords)
            return compiler.compile_extra(function)
        except Exception as error:
            failure = error
        result = super().compile_extra(function)  # raises if the fault is the function's own
        SHORT_PIPELINE.give_up(failure)
        return result


class _KernelCompiler(_HelperCompiler):
    shortened = "KernelPipeline"


_COMMON = {"_nrt": False, "error_model": "numpy"}
OPTIONS = {**_COMMON, "no_cfunc_wrapper": True, "pipeline_class": _HelperCompiler}
# For code around a user's function, which inherits these. So they must be numba's own defaults.
USER_OPTIONS = {"_nrt": True, "error_model": "python", "no_cfunc_wrapper": True}


def compile_kernel(function: Callable[..., object], owner: Callable[..., object]) -> Dispatcher:
    """Make a function that compiles when it is called. Its disk cache is named after `owner`."""
    compiled = numba.njit(nogil=True, **{**OPTIONS, "pipeline_class": _KernelCompiler})(function)
    compiled._cache = cache_for(owner)
    compile_safely(compiled)
    return compiled


def c_function(function: Callable[..., None], parallel: bool = False) -> int:
    """Compile a function of machine words for C's calling convention, and return its address."""
    if function not in _c_functions:
        # Of two threads that get here at once, both must use the one object that is kept.
        _c_functions.setdefault(function, compile_for_c(function, parallel))
    return _c_functions[function].address


def compile_for_c(function: Callable[..., None], parallel: bool) -> CFunc:
    """Compile a function of machine words for C's calling convention."""
    signature = (numba.intp,) * function.__code__.co_argcount, numba.void
    options, compiler = ({"parallel": True}, Compiler) if parallel else (_COMMON, _KernelCompiler)
    with safe_compilation():
        compiled = CFunc(function, signature, {}, options, compiler)
        compiled._cache = cache_for(function)
        compiled.compile()
    return compiled
