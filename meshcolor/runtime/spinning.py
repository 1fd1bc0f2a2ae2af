"""Borrowing OpenMP's threads while they spin.

After each of the user's `prange` loops they hold their cores for some milliseconds, and our workers
get none. Threads that are running need not be waited for, so a sweep can use them in place of ours.
"""

import contextlib
import ctypes
import operator
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from meshcolor.runtime.numba_internals.fan_out import NO_POOL
from meshcolor.runtime.numba_internals.numba_pool import (
    can_use_openmp,
    numba_pool_address,
    openmp_library,
    was_forked,
)
from meshcolor.runtime.numba_internals.shortcuts import BORROWED_THREADS
from meshcolor.runtime.numba_internals.thread_count import numba_thread_count
from meshcolor.runtime.pool import count_awake_workers

_THREADS = Path("/proc/self/task")
_PAUSE_SOFTLY = 1  # OpenMP's `omp_pause_soft`
_LEAST_SHARE = 0.8  # of a job's time; a thread that ran for less has a rival for its core
_BACK_OFF = 50  # after a search for the team or a disturbed job, wait this many times as long
_LONGEST_BACK_OFF = 1.0  # seconds


class _Team:
    """The threads that join the main one in a `prange` loop, known by their CPU clocks."""

    def __init__(self) -> None:
        self._clocks: list[int] = []
        self._resume_at = 0.0

    def spinning_pool(self, parts: int) -> int:
        """Return the team as a pool if each part has a thread that is running, else `NO_POOL`."""
        if BORROWED_THREADS.is_on:
            try:
                return numba_pool_address() if self._is_spinning(parts) else NO_POOL
            except Exception as error:
                BORROWED_THREADS.give_up(error)
        return NO_POOL

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Enclose a job on the team. If another program took its cores, avoid it for a while."""
        start, before = time.perf_counter(), _cpu_times(self._clocks)
        yield
        elapsed = time.perf_counter() - start
        if self._least_progress(before) < _LEAST_SHARE * elapsed:
            self._back_off(start)

    def _is_spinning(self, parts: int) -> bool:
        start = time.perf_counter()
        if start < self._resume_at or not _may_borrow(parts):
            return False
        before = _cpu_times(self._clocks)
        if len(before) != parts - 1:
            self._clocks = _find_clocks(parts)
            self._back_off(start)  # even if found: the search itself has set them spinning
            return False
        return self._least_progress(before) > 0

    def _least_progress(self, before: list[float]) -> float:
        return min(map(operator.sub, _cpu_times(self._clocks), before), default=0.0)

    def _back_off(self, start: float) -> None:
        now = time.perf_counter()
        self._resume_at = now + min(_BACK_OFF * (now - start), _LONGEST_BACK_OFF)


def _may_borrow(parts: int) -> bool:
    # numba takes the GIL around each launch, and so would wait for any other Python thread.
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    return can_use_openmp() and parts == numba_thread_count()


def _cpu_times(clocks: list[int]) -> list[float]:
    """Read the clocks, or return none if OpenMP has ended one of their threads."""
    try:
        return list(map(time.clock_gettime, clocks))
    except OSError:
        return []


def _find_clocks(size: int) -> list[int]:
    """Return the clocks of the team's other threads, if it seems to be spinning."""
    if _count_runnable_threads() - count_awake_workers() < size:
        return []
    # A fork lacks its parent's team, which may be another library's, and would wait for it forever.
    if was_forked():
        return []
    openmp = openmp_library()
    is_gnu = hasattr(openmp, "omp_pause_resource_all") and not hasattr(openmp, "__kmpc_fork_call")
    return list(map(_cpu_clock, _call_roll(openmp, size))) if is_gnu else []


def _cpu_clock(thread: int) -> int:
    """Return the id that Linux gives to a thread's CPU clock."""
    return ~thread << 3 | 6


def _count_runnable_threads() -> int:
    """Count this process's threads that have or want a core."""
    count = 0
    with contextlib.suppress(OSError):
        for thread in _THREADS.iterdir():
            count += (thread / "stat").read_bytes().rpartition(b")")[2].startswith(b" R")
    return count


def _call_roll(openmp: ctypes.CDLL, size: int) -> set[int]:
    """Return the ids of the team's other threads, or none if there was no team."""
    known, team = {int(thread.name) for thread in _THREADS.iterdir()}, set[int]()
    answer = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: team.add(threading.get_native_id()))
    try:
        openmp.GOMP_parallel(answer, None, size, 0)
    finally:
        team.discard(threading.get_native_id())
        if team and known.isdisjoint(team):
            # Our call created the team. Left alive, it would hang OpenMP in a forked process.
            openmp.omp_pause_resource_all(_PAUSE_SOFTLY)
            team.clear()
    return team


OPENMP_TEAM = _Team()
