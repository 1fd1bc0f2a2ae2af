"""Compiling a private copy of a user's code that tells a listener what it reads and writes.

All that a loop calls, down to numba's versions of NumPy's routines, is linked into the loop's own
module. Only that module is rewritten, and it shares no function with any other.
"""

import contextlib
import ctypes
import os
import re
import threading
import weakref
from _ctypes import CFuncPtr
from collections.abc import Callable, Iterator

import numba
from llvmlite import binding
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from meshcolor.runtime.numba_internals.instrumenting import REPORT, instrument
from meshcolor.runtime.numba_internals.numba_pool import PARALLEL_LOOP


class Listener(ctypes.Structure):
    """Who is told of the accesses, and what `numba.get_thread_id` answers meanwhile."""

    _fields_ = (
        ("function", ctypes.c_int64),  # a C function of `context`, address, size and `is_write`
        ("context", ctypes.c_int64),
        ("thread", ctypes.c_int64),
        ("was_asked_for_thread", ctypes.c_int64),
    )


_current = ctypes.c_void_p()  # the listener, of which there is one at a time
_lock = threading.RLock()
_CURRENT = f"load ptr, ptr inttoptr (i64 {ctypes.addressof(_current)} to ptr)"
_LOOK_UP = f'load ptr, ptr @"?{re.escape(RuntimeLinker.PREFIX)}{{}}"?, align \\d+'
_THREAD_NUMBER = "@meshcolor.thread"
_DEFINITIONS = f"""
define internal void {REPORT}(ptr %address, i64 %size, i64 %is_write) {{
  %listener = {_CURRENT}
  %fields = load {{ptr, i64}}, ptr %listener
  %function = extractvalue {{ptr, i64}} %fields, 0
  %context = extractvalue {{ptr, i64}} %fields, 1
  call void %function(i64 %context, ptr %address, i64 %size, i64 %is_write)
  ret void
}}
define internal i64 {_THREAD_NUMBER}() {{
  %listener = {_CURRENT}
  %was_asked = getelementptr i64, ptr %listener, i32 3
  store i64 1, ptr %was_asked
  %place = getelementptr i64, ptr %listener, i32 2
  %thread = load i64, ptr %place
  ret i64 %thread
}}
"""


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Enclose every call of a watched loop."""
    with _lock:
        before, _current.value = _current.value, ctypes.addressof(listener)
        try:
            yield
        finally:
            _current.value = before


class _LiteralCode(JITCodeLibrary):
    """Not optimized, so that it makes the accesses that its source makes, in their order."""

    _final_module: binding.ModuleRef

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # what callers link in
        for function in self._shared_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage, _owners[function.name] = "linkonce_odr", self
        # numba's engine finds even internal functions by name, and would give ours to other code.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
            if function.linkage == binding.Linkage.internal:
                function.name += ".private"
        passes = binding.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.add_sroa_pass()  # only moves local variables from memory into registers
        passes.run(self._final_module, self._codegen._pass_builder())


_owners = weakref.WeakValueDictionary[str, _LiteralCode]()  # by the names of their functions


class _WatchedCode(_LiteralCode):
    calls_out = is_parallel = False

    def _optimize_final_module(self) -> None:
        self._link_recursive_calls()
        super()._optimize_final_module()
        text = str(self._final_module)
        self.is_parallel = f"@{PARALLEL_LOOP}" in text
        if not self.is_parallel:  # a listener can follow one thread only
            text, self.calls_out = instrument(text)
            text = re.sub(r"(call [^@\n]*)@get_thread_id\(", rf"\1{_THREAD_NUMBER}(", text)
            self._replace_module(text + _DEFINITIONS)

    def _link_recursive_calls(self) -> None:
        """Bring in the functions that numba would only look up as it runs, outside this module."""
        while names := {
            name
            for name in re.findall(_LOOK_UP.format(r'([^"\s,]+)'), str(self._final_module))
            if name in _owners
        }:
            name = names.pop()
            if name not in {function.name for function in self._final_module.functions}:
                module = _owners[name]._shared_module.clone()
                module.get_function(name).linkage = "external"  # or it is dropped as unused
                self._final_module.link_in(module)
                self._final_module.get_function(name).linkage = "linkonce_odr"
            look_up, known = _LOOK_UP.format(re.escape(name)), f'bitcast ptr @"{name}" to ptr'
            self._replace_module(re.sub(look_up, known, str(self._final_module)))

    def _replace_module(self, text: str) -> None:
        self._final_module = binding.parse_assembly(text)
        self._final_module.name = self.name


class _LiteralCompiler(Compiler):
    code: type[JITCodeLibrary] = _LiteralCode

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = self.code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _WatchingCompiler(_LiteralCompiler):
    code = _WatchedCode


# For the copies of a user's functions that a watched loop calls.
LITERAL_OPTIONS = {"pipeline_class": _LiteralCompiler, "boundscheck": True, "parallel": False}


def watched(loop: Callable[..., object]) -> Dispatcher:
    """Make a numba function that reports the accesses of the user's code that it calls."""
    options = {"_nrt": True, "error_model": "python", "no_cfunc_wrapper": True}
    return numba.njit(nogil=True, pipeline_class=_WatchingCompiler, **options)(loop)


def compile_watched(loop: Dispatcher, kinds: tuple[numba.types.Type, ...]) -> tuple[bool, bool]:
    """Compile a watched loop. Tell whether it calls unknown code, and has a parallel loop."""
    loop.compile(kinds)
    code = loop.overloads[kinds].library
    return code.calls_out, code.is_parallel


def may_take_addresses(value: object) -> bool:
    """Tell whether a kernel that uses this value can reach memory by way of a number."""
    foreign = CFuncPtr, CFunc, _Intrinsic, numba.types.ExternalFunction
    return isinstance(value, foreign) or value is numba.carray or value is numba.farray


def _after_fork() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
