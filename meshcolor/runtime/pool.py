"""Our thread pool. A job is cut into parts, and no thread waits for one that has not started.

numba's OpenMP and workqueue layers give each thread a fixed share, and wait for all at the end.
When another program holds a core, that wait is a whole time slice. Here the caller posts a job
on a *board* and starts on it. Workers that happen to be running take other parts, and what they
do not take the caller does itself. So it is also harmless to have no workers, as after a fork.
"""

import ctypes
import os
import sys
import threading

import numpy as np
from numba import types

from meshcolor.arrays import Int64Array
from meshcolor.runtime.cores import most_threads, on_process_cores
from meshcolor.runtime.jit import helper
from meshcolor.runtime.numba_internals.compilers import c_function
from meshcolor.runtime.numba_internals.fan_out import NO_POOL, call_task
from meshcolor.runtime.numba_internals.intrinsics import (
    array_at,
    atomic_add,
    atomic_read,
    atomic_swap,
    handle_signals,
    spin_pause,
)

# The words of the board. Those that are written at different times have their own cache line.
_ENTRY, _NUM_WORKERS, _SEATS_TAKEN, _DONE_SIGNAL, _THREADS_ASKED_FOR = range(5)
_IN_USE = 16
_PARTS_LEFT, _PARTS, _TASK, _FRAME = range(32, 36)
_HAS_HELPED = 49
_UNFINISHED = 48  # parts not yet done. The caller's first part counts until the caller waits
_SEATS = 64  # from here on, two words for each worker
_IS_ASLEEP, _WAKE_SIGNAL = range(2)
_MOST_WORKERS = 1023
_SIZE = _SEATS + 2 * _MOST_WORKERS

# A thread polls before it sleeps, since waking takes longer than many a job. Between polls, which
# are a microsecond or two apart, it offers its core to any thread that wants it.
_POLLS_FOR_WORK, _POLLS_FOR_WORKERS = 1000, 200
_PAUSES_PER_POLL = 32

# Python's own threads and locks are portable, and need no GIL. A held lock serves as a signal.
_WORD = ctypes.c_ssize_t
_allocate = ctypes.CFUNCTYPE(_WORD, _WORD, _WORD)(("PyMem_RawCalloc", ctypes.pythonapi))
_new_lock = ctypes.PYFUNCTYPE(_WORD)(("PyThread_allocate_lock", ctypes.pythonapi))
_hold = ctypes.CFUNCTYPE(None, _WORD, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))
_start = ctypes.PYFUNCTYPE(ctypes.c_long, _WORD, _WORD)(
    ("PyThread_start_new_thread", ctypes.pythonapi)
)
_wait_for = types.ExternalFunction("PyThread_acquire_lock", types.intc(types.intp, types.intc))
_signal = types.ExternalFunction("PyThread_release_lock", types.void(types.intp))
_offer_core = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.intc()
)


def _run_job(pool: int, task: int, frame: int, parts: int) -> None:
    """Run all parts of a job, and return when they are done."""
    board = array_at(pool, _SIZE, np.int64)
    if atomic_swap(board, _IN_USE, 1):  # by a caller on another thread
        for part in range(parts):
            call_task(task, frame, part)
        return
    board[_TASK], board[_FRAME], board[_PARTS], board[_UNFINISHED] = task, frame, parts, parts
    atomic_swap(board, _PARTS_LEFT, parts - 1)
    for worker in range(atomic_read(board, _NUM_WORKERS)):
        seat = _SEATS + 2 * worker
        if worker + 1 < parts and atomic_swap(board, seat + _IS_ASLEEP, 0):
            _signal(board[seat + _WAKE_SIGNAL])

    call_task(task, frame, 0)
    _run_parts(board)
    for _ in range(_POLLS_FOR_WORKERS):
        if atomic_read(board, _UNFINISHED) == 1:
            break
        _idle()
    # Sleeping frees this core for a worker that was preempted in the middle of a part.
    if atomic_add(board, _UNFINISHED, -1) > 1:
        _wait_for(board[_DONE_SIGNAL], 1)
    atomic_swap(board, _IN_USE, 0)


def _serve(pool: int) -> None:
    """Be a worker, for as long as the process lives."""
    board = array_at(pool, _SIZE, np.int64)
    seat = _SEATS + 2 * atomic_add(board, _SEATS_TAKEN, 1)
    while True:
        polls = 0
        while polls < _POLLS_FOR_WORK:
            if _run_parts(board):
                polls, board[_HAS_HELPED] = 0, 1
            polls += 1
            _idle()
        atomic_swap(board, seat + _IS_ASLEEP, 1)
        # A job that came just now may have found this worker awake.
        if atomic_read(board, _PARTS_LEFT) <= 0 or not atomic_swap(board, seat + _IS_ASLEEP, 0):
            _wait_for(board[seat + _WAKE_SIGNAL], 1)


@helper
def _run_parts(board: Int64Array) -> bool:
    """Run parts for as long as there are any, and tell whether there were."""
    found = False
    while atomic_read(board, _PARTS_LEFT) > 0:
        left = atomic_add(board, _PARTS_LEFT, -1)
        if left > 0:  # the job cannot end without this part, so the board stays as it is
            found = True
            call_task(board[_TASK], board[_FRAME], board[_PARTS] - left)
            if atomic_add(board, _UNFINISHED, -1) == 1:
                _signal(board[_DONE_SIGNAL])
    return found


@helper
def _idle() -> None:
    for _ in range(_PAUSES_PER_POLL):
        spin_pause()
    _offer_core()


def pool_with(threads: int) -> int:
    """Return the `pool` argument for `fan_out`, with enough workers for so many threads."""
    if _words[_THREADS_ASKED_FOR] < threads and _hiring.acquire(blocking=False):
        try:
            _hire(min(threads - 1, most_threads() - 1, _MOST_WORKERS))
            _words[_THREADS_ASKED_FOR] = threads
        finally:
            _hiring.release()
    return _POOL if _words[_ENTRY] else NO_POOL


_hire_for = ctypes.CFUNCTYPE(None, _WORD)(pool_with)


def pool_in_compiled_code(threads: int) -> int:
    """Like `pool_with`, which it calls only when workers are missing, as after a fork."""
    board = array_at(_POOL, _SIZE, np.int64)
    if board[_THREADS_ASKED_FOR] < threads:
        handle_signals()  # here, since ctypes would swallow a Ctrl-C
        _hire_for(threads)
    return _POOL if atomic_read(board, _ENTRY) else NO_POOL


def have_workers_helped() -> bool:
    """Tell whether a worker has run a part since this was last asked."""
    has_helped, _words[_HAS_HELPED] = _words[_HAS_HELPED], 0
    return has_helped != 0


def count_awake_workers() -> int:
    seats = _words[_SEATS : _SEATS + 2 * _words[_NUM_WORKERS]]
    return seats[_IS_ASLEEP::2].tolist().count(0)


def _new_signal() -> int:
    lock = _new_lock()
    _hold(lock, 1)
    return lock


def _hire(count: int) -> None:
    if not _words[_ENTRY]:
        _words[_DONE_SIGNAL], _words[_ENTRY] = _new_signal(), c_function(_run_job)
    serve = c_function(_serve)
    with on_process_cores():
        while _words[_NUM_WORKERS] < count:
            _words[_SEATS + 2 * _words[_NUM_WORKERS] + _WAKE_SIGNAL] = _new_signal()
            _words[_NUM_WORKERS] += 1  # first, so that an interrupt cannot lead to one too many
            if _start(serve, _POOL) == -1:
                return  # the system has no more threads to give, and fewer will do


def _after_fork() -> None:
    global _hiring
    _hiring = threading.Lock()
    ctypes.memset(_POOL, 0, _words.nbytes)


# The board is never freed: workers may still be polling it while the interpreter shuts down.
_POOL = _allocate(_SIZE, 8)
_words = array_at(_POOL, _SIZE, np.int64).data  # quicker to index from Python than an array
_hiring = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
