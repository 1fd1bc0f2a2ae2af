"""How many threads to use by default, and on which cores workers may run."""

import contextlib
import functools
import os
import re
import sys
from collections.abc import Iterator

from numba import config

from meshcolor.runtime.cpu_quota import cpu_quota
from meshcolor.runtime.numba_internals.thread_count import numba_thread_count
from meshcolor.runtime.pinning import cores_before_pinning


def default_threads() -> int:
    """Return numba's count if the user has set it, else as many threads as the process is allowed.

    It neither starts numba's threads nor takes their lock.
    """
    count = numba_thread_count()
    # `numba.set_num_threads` leaves no other trace than a count that differs from the limit.
    return _limits(count)[0] if count == config.NUMBA_NUM_THREADS else count


def most_threads() -> int:
    """Return the most threads that a user may ask for."""
    return _limits(config.NUMBA_NUM_THREADS)[1]


@functools.cache
def _limits(numba_limit: int) -> tuple[int, int]:
    """Return the default and the most threads. The system is asked once in each process."""
    if "NUMBA_NUM_THREADS" in os.environ or numba_limit != config.NUMBA_DEFAULT_NUM_THREADS:
        return numba_limit, numba_limit
    # numba counts too few cores if OpenMP pinned the thread before numba was imported.
    cores = len(process_cores())
    return min(cores, _openmp_threads() or cores, cpu_quota() or cores), max(cores, numba_limit)


def _openmp_threads() -> int | None:
    """Return the first count in `OMP_NUM_THREADS`. Any others are for nested loops."""
    count = re.match(r"\s*\+?([0-9]{1,9})\s*(,|$)", os.environ.get("OMP_NUM_THREADS", ""))
    return int(count[1]) if count else None


def process_cores() -> set[int]:
    """Return the cores that the process was given, even if OpenMP has pinned its threads since."""
    every_core = set(range(os.cpu_count() or 1))
    if sys.platform != "linux":
        return every_core
    cores = os.sched_getaffinity(os.getpid())
    return cores if cores == every_core else cores_before_pinning(cores)


@contextlib.contextmanager
def on_process_cores() -> Iterator[None]:
    """Unpin this thread for now, since the threads that it starts inherit its cores."""
    if sys.platform != "linux":
        yield
        return
    own = os.sched_getaffinity(0)
    try:
        _move_to(process_cores())
        yield
    finally:
        _move_to(own)


def _move_to(cores: set[int]) -> None:
    if cores != os.sched_getaffinity(0):
        with contextlib.suppress(OSError):  # a sandbox may forbid it
            os.sched_setaffinity(0, cores)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_limits.cache_clear)
