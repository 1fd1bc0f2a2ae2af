"""The moments in which numba compiles for us: keeping them safe from Ctrl-C and from forks."""

import contextlib
import ctypes
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

_Handler = Callable[[int, FrameType | None], object]
_ACTION_BYTES = 512  # more than any system's `struct sigaction`


class _Stopwatch(threading.local):
    seconds = 0.0


_compiling = _Stopwatch()


@contextlib.contextmanager
def safe_compilation() -> Iterator[None]:
    """Enclose any work of ours that compiles, loads machine code or otherwise calls LLVM."""
    started, before = time.perf_counter(), _compiling.seconds
    try:
        with _interrupts_held_back(), global_compiler_lock:
            yield
    finally:
        _compiling.seconds = before + time.perf_counter() - started


def clock_without_compiling() -> float:
    """Read a clock, in seconds, that stands still while this thread compiles."""
    return time.perf_counter() - _compiling.seconds


def compile_safely(function: Dispatcher) -> None:
    """Put each compilation that a call of the function sets off under `safe_compilation`."""
    function._compile_for_args = safe_compilation()(function._compile_for_args)


class NotCompiled(Exception):
    """A function has no machine code for the types of its arguments. Nothing has run."""


def compile_on_request(function: Dispatcher) -> None:
    """Make a call from Python that would have to compile raise `NotCompiled` instead."""

    def refuse(*args: object) -> None:
        raise NotCompiled

    function._compile_for_args = refuse


def on_compilation(notify: Callable[[], object]) -> contextlib.AbstractContextManager[None]:
    """Within the context, call `notify` whenever numba starts to compile a function."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            notify()

        def on_end(self, _: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


@contextlib.contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """Let signal handlers run as ever, but raise their exceptions only when the context ends.

    An exception at an arbitrary point of llvmlite makes it free a module twice, and one in a
    callback from LLVM is lost.
    """
    held: list[BaseException] = []

    def run_handler(handler: _Handler, number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            held.append(error)

    def restore(number: int, stand_in: _Handler, handler: _Handler) -> None:
        if signal.getsignal(number) is stand_in:  # or else the handler installed another
            _set_python_handler(number, handler)

    is_main = threading.current_thread() is threading.main_thread()  # where all handlers run
    try:
        with contextlib.ExitStack() as stack:
            for number in signal.valid_signals() if is_main else ():
                if callable(handler := signal.getsignal(number)):
                    stand_in = functools.partial(run_handler, handler)
                    stack.callback(restore, number, stand_in, handler)
                    _set_python_handler(number, stand_in)
            yield
    finally:
        if held:
            raise held[0] from None


def _set_python_handler(number: int, handler: _Handler) -> None:
    """Like `signal.signal`, but keep any C handler that a library has put in front of Python's."""
    if sys.platform == "win32":
        signal.signal(number, handler)
        return
    sigaction, action = ctypes.PyDLL(None).sigaction, ctypes.create_string_buffer(_ACTION_BYTES)
    sigaction(int(number), None, action)
    signal.signal(number, handler)
    sigaction(int(number), action, None)


def _wait_for_compilation() -> None:
    """Before a fork: the child would inherit numba's lock with no thread to release it."""
    if not _lock.acquire(blocking=False):
        with _interrupts_held_back():
            _lock.acquire()


_lock = global_compiler_lock._lock
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_wait_for_compilation, after_in_parent=_lock.release, after_in_child=_lock.release
    )
