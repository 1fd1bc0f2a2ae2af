"""numba's own threads, for users' kernels that rely on them: by `get_thread_id`, or `prange`."""

import contextlib
import ctypes
import functools
import operator
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
from llvmlite import binding
from numba.core.dispatcher import Dispatcher
from numba.np.ufunc import parallel

from meshcolor.runtime.numba_internals.compilers import c_function
from meshcolor.runtime.numba_internals.fan_out import NO_POOL, call_task
from meshcolor.runtime.numba_internals.thread_count import numba_thread_count

PARALLEL_LOOP, _THREAD_NUMBER = "numba_parallel_for", "get_thread_id"  # in numba's machine code
_FORKED_WITHOUT_EXEC = 0x40  # a Linux process flag


def threading_calls(function: Dispatcher) -> frozenset[str]:
    """Find what a compiled function, or anything that it calls, asks of numba's threads."""
    modules = (result.library._get_module_for_linking() for result in function.overloads.values())
    names = {callee.name for module in modules for callee in module.functions}
    return frozenset(names & {PARALLEL_LOOP, _THREAD_NUMBER})


def expect_thread_numbers() -> None:
    """Let code that calls `get_thread_id` load from numba's cache before its threads have started.

    numba itself would crash. Its threads must be started before that code runs, and it then
    replaces this slow stand-in for all later code.
    """
    if not running_layer():
        binding.add_symbol(_THREAD_NUMBER, ctypes.cast(_thread_number, ctypes.c_void_p).value)


# It is made of C functions alone: in Python code a Ctrl-C would leave its result undefined.
_thread_number = ctypes.CFUNCTYPE(ctypes.c_ssize_t)(
    functools.partial(operator.methodcaller("_get_thread_id"), parallel)
)


def start_numbas_threads() -> None:
    if not running_layer():
        numba.get_num_threads()


@contextlib.contextmanager
def numba_pool(parts: int, is_nested: bool) -> Iterator[int]:
    """Give the `pool` argument for `fan_out`: numba's threads if that is safe, else `NO_POOL`.

    `is_nested` says that the parts have parallel loops of their own.
    """
    start_numbas_threads()
    with contextlib.ExitStack() as stack:
        is_safe = parts > 1 and not _is_inherited
        # The workqueue layer aborts the process when two threads enter it, or one does twice.
        if running_layer() == "workqueue" and (is_safe or is_nested):
            if is_free := _workqueue.acquire(blocking=is_nested):
                stack.callback(_workqueue.release)
            is_safe = is_free and not is_nested
        if is_safe and parts > (before := numba_thread_count()):
            # `numba.set_num_threads` would take a lock that all forks share.
            stack.callback(parallel._set_num_threads, before)
            parallel._set_num_threads(min(parts, numba.config.NUMBA_NUM_THREADS))
        yield numba_pool_address() if is_safe else NO_POOL


def is_lost_in_fork() -> bool:
    """Tell whether a `prange` loop would get this process killed."""
    return _is_inherited and running_layer() == "omp"


@functools.cache
def numba_pool_address() -> int:
    """Return the `pool` argument itself, for a caller who knows that numba's threads are safe."""
    _pool[0] = c_function(_run_job, parallel=True)
    return _pool.ctypes.data


def can_use_openmp() -> bool:
    """Tell whether numba has started on OpenMP, in this process and not before a fork."""
    return not _is_inherited and running_layer() == "omp"


def running_layer() -> str | None:
    """Return numba's threading layer, or None if its pool has not been started."""
    try:
        return numba.threading_layer()
    except ValueError:
        return None


def _run_job(pool: int, task: int, frame: int, parts: int) -> None:
    for part in numba.prange(parts):
        call_task(task, frame, part)


def openmp_library() -> ctypes.CDLL:
    """Open numba's OpenMP layer, which must be loaded, to call the OpenMP that it links to."""
    return ctypes.CDLL(sys.modules["numba.np.ufunc.omppool"].__file__)


def was_forked() -> bool:
    """Tell whether this process is a fork that has run no new program. Only Linux says."""
    try:
        flags = Path("/proc/self/stat").read_text().rpartition(")")[2].split()[6]
    except OSError:
        return False
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


def _after_fork() -> None:
    global _is_inherited, _workqueue
    _is_inherited, _workqueue = running_layer() is not None, threading.Lock()


_pool = np.zeros(1, np.int64)
_workqueue = threading.Lock()
# A pool does not survive a fork: GNU OpenMP kills the child that uses it.
_is_inherited = running_layer() is not None and was_forked()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
