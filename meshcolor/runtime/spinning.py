"""Borrowing OpenMP's threads while they spin.

After each of the user's `prange` loops they hold their cores for some milliseconds, and our workers
get none. Threads that are running need not be waited for, so a sweep can use them in place of ours.
"""

import ctypes
import functools
import operator
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import numba

from meshcolor.runtime.numba_pool import can_use_openmp, numba_pool_address, was_forked

_THREADS = Path("/proc/self/task")  # has a link for each
_PAUSE_SOFTLY = 1  # OpenMP's `omp_pause_soft`
_SEARCH_INTERVAL = 0.02  # seconds
_LEAST_SHARE = 0.8  # of a job's time; a thread that ran for less has a rival for its core
_BACK_OFF = 20  # times the job's time, without borrowing, after meeting a rival


class _Team:
    """The threads that join the main one in a `prange` loop, known by their CPU clocks."""

    def __init__(self) -> None:
        self._clocks: list[int] = []
        self._resume_at = 0.0

    def run_if_spinning(self, job: Callable[[int], object], parts: int) -> bool:
        """Call `job(pool)` if each part has a thread that is running, and tell whether so."""
        if time.perf_counter() < self._resume_at or not self._is_at_hand(parts):
            return False
        before = self._cpu_times()
        if self._least_progress(before) <= 0:
            return False
        pool, start = numba_pool_address(), time.perf_counter()
        job(pool)
        elapsed = time.perf_counter() - start
        if self._least_progress(before) < _LEAST_SHARE * elapsed:
            self._resume_at = start + _BACK_OFF * elapsed
        return True

    def _is_at_hand(self, parts: int) -> bool:
        if threading.current_thread() is not threading.main_thread() or not can_use_openmp():
            return False
        size = numba.get_num_threads()
        if len(self._clocks) != size - 1 and sys.platform == "linux" and _THREADS.exists():
            self._clocks = _find_clocks(size, _THREADS.stat().st_nlink)
        if not self._clocks:
            self._resume_at = time.perf_counter() + _SEARCH_INTERVAL
        return parts <= size == len(self._clocks) + 1

    def _cpu_times(self) -> list[float]:
        try:
            return list(map(time.clock_gettime, self._clocks))
        except OSError:  # OpenMP has replaced a thread
            self._clocks = []
            _find_clocks.cache_clear()
            return []

    def _least_progress(self, before: list[float]) -> float:
        return min(map(operator.sub, self._cpu_times(), before), default=0.0)


@functools.lru_cache(1)
def _find_clocks(size: int, census: int) -> list[int]:
    """Ask each thread of the team for its clock, anew whenever the `census` of threads changes."""
    openmp = ctypes.CDLL(sys.modules["numba.np.ufunc.omppool"].__file__)
    # A fork lacks its parent's team, which may be another library's, and would wait for it forever.
    if was_forked() or not hasattr(openmp, "omp_pause_resource_all"):
        return []
    known, clocks = {int(thread.name) for thread in _THREADS.iterdir()}, {}

    @ctypes.CFUNCTYPE(None, ctypes.c_void_p)
    def report(_: int | None) -> None:
        clocks[threading.get_native_id()] = time.pthread_getcpuclockid(threading.get_ident())

    openmp.GOMP_parallel(report, None, size, 0)
    clocks.pop(threading.get_native_id(), None)
    if known.isdisjoint(clocks):
        # Asking made the team. Left alive, it would hang OpenMP in a forked process.
        openmp.omp_pause_resource_all(_PAUSE_SOFTLY)
        return []
    return list(clocks.values())


run_if_spinning = _Team().run_if_spinning
