"""The compiled loop around a kernel: class after class, and the tasks of a class in parallel.

A task is a block, or else a stretch of a class's items. Threads take tasks as they come free.
"""

import functools
from collections.abc import Callable

import numba
import numpy as np

from meshcolor.arrays import NONE, Index, Int32Array, Int64Array
from meshcolor.blocks.schedule import Schedule
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.calls import assume, borrow, inline_the_call
from meshcolor.runtime.numba_internals.compilers import USER_OPTIONS
from meshcolor.runtime.numba_internals.fan_out import NO_POOL, fan_out
from meshcolor.runtime.numba_internals.intrinsics import handle_signals, milliseconds
from meshcolor.runtime.tasks import count_counter_words, next_task, reset
from meshcolor.runtime.threads import share
from meshcolor.sweeps.kernels import KEPT, Arguments, Kernel
from meshcolor.sweeps.pauses import look_at_clock, next_pause
from meshcolor.sweeps.reductions import Operations, Total, identity_in_python, reduction
from meshcolor.sweeps.runner import Runner, parts_for_tasks
from meshcolor.sweeps.scratch import own_scratch

_STRETCHES_PER_THREAD = 4
_STRETCHES_TO_REDUCE = 64  # whatever the threads, since the rounding of a sum depends on them
_LONG_STRETCH, _MOST_STRETCHES = 4096, 1024  # a large class has more, of about so many items
_LONGEST_STRIDE = 256  # items between two looks at the clock

# How far a task has come: its finished runs, the items done in the next, and their total.
_Progress = tuple[int, int, Total]


@functools.lru_cache(KEPT)
def sweeper_for(kernel: Kernel, operations: Operations | None, backward: bool) -> Runner:
    make_loop = functools.partial(_loop_around, operations=operations, backward=backward)
    return Runner(kernel, make_loop, operations=operations)


def run_sweep(
    sweeper: Runner,
    operations: Operations | None,
    schedule: Schedule,
    reverse: bool,
    args: Arguments,
    threads: int | None,
) -> Total | None:
    parts = parts_for_tasks(schedule.offsets.item(-1), threads)
    total = sweeper.run(parts, (schedule, reverse), args)
    if operations is None:
        return None
    return identity_in_python(operations) if total is None else total


def _loop_around(
    kernel: Kernel, operations: Operations | None, backward: bool
) -> Callable[..., Total]:
    """Make the loop. Its direction is compiled in: a step that varies slows light kernels."""
    identity, combine = reduction(kernel, operations)
    reduces = operations is not None

    def run_tasks(
        part: int,
        parts: int,
        schedule: Schedule,
        color: int,
        num_tasks: int,
        taken: Int64Array,
        progress: list[_Progress],
        deadline: int,
        args: Arguments,
    ) -> bool:
        """Run tasks until none is left, or until it is time to pause. Tell whether paused."""
        own, members = borrow(own_scratch(args, part)), schedule.members
        stride, until_look, now = 1, 1, milliseconds()
        while True:
            turn = next_task(taken, num_tasks, part, parts)
            if turn == NONE:
                return False
            task = num_tasks - 1 - turn if backward else turn
            runs_done, done, total = progress[task]
            num_runs = _count_runs(schedule, color, task)
            while runs_done < num_runs:
                run = num_runs - 1 - runs_done if backward else runs_done
                first, last = _places(schedule, color, task, num_tasks, run)
                batch = min(last - first - done, until_look)
                for step in range(first + done, first + done + batch):
                    place = _never_negative(first + last - 1 - step) if backward else step
                    result = kernel(_item_at(members, place), *own)
                    inline_the_call()
                    total = combine(total, result)
                done, until_look = done + batch, until_look - batch
                if done == last - first:
                    runs_done, done = runs_done + 1, 0
                if until_look == 0:
                    stride, now = look_at_clock(stride, now, _LONGEST_STRIDE)
                    until_look = stride
                    if now >= deadline:
                        progress[task] = runs_done, done, total
                        return True
            progress[task] = runs_done, done, total

    run_class = fan_out(run_tasks, USER_OPTIONS)

    def loop(pool: int, parts: int, schedule: Schedule, reverse: bool, given: Arguments) -> Total:
        total = nothing = identity(given)
        # Not reference-counted, since numba would leak a reference if the kernel raised.
        args, paused = borrow(given), np.empty(parts, np.int64)
        taken = np.empty(count_counter_words(parts), np.int64)
        num_colors, deadline = len(schedule.offsets) - 1, next_pause()
        for step in range(num_colors):
            color = num_colors - 1 - step if reverse else step
            num_tasks = _count_tasks(schedule, color, parts, reduces)
            progress, is_unfinished = [(0, 0, nothing)] * num_tasks, True
            while is_unfinished:
                reset(taken)
                work = schedule, color, num_tasks, taken, progress, deadline, args
                run_class(pool if num_tasks > 1 else NO_POOL, paused, work)
                is_unfinished = _any(paused)
                if milliseconds() >= deadline:
                    handle_signals()
                    deadline = next_pause()
            for task in range(num_tasks if reduces else 0):
                total = combine(total, progress[task][2])
        return total

    return numba.njit(nogil=True, **USER_OPTIONS)(loop)


@inlined
def _count_tasks(schedule: Schedule, color: int, parts: int, reduces: bool) -> int:
    size = schedule.offsets[color + 1] - schedule.offsets[color]
    if len(schedule.first_runs):
        return size
    fewest = _STRETCHES_TO_REDUCE if reduces else _STRETCHES_PER_THREAD * parts
    return min(size, max(fewest, min(size // _LONG_STRETCH, _MOST_STRETCHES)))


@inlined
def _count_runs(schedule: Schedule, color: int, task: int) -> int:
    if len(schedule.first_runs) == 0:
        return 1
    block = schedule.offsets[color] + task
    return schedule.first_runs[block + 1] - schedule.first_runs[block]


@inlined
def _places(schedule: Schedule, color: int, task: int, num_tasks: int, run: int) -> tuple[int, int]:
    """Return the bounds of one of a task's runs."""
    start, stop = schedule.offsets[color], schedule.offsets[color + 1]
    if len(schedule.first_runs) == 0:
        first, last = share(stop - start, task, num_tasks)
        return _never_negative(start + np.int64(first)), _never_negative(start + np.int64(last))
    row = np.uint64(schedule.first_runs[np.uint64(start + task)] + run)
    return _never_negative(schedule.runs[row, 0]), _never_negative(schedule.runs[row, 1])


@inlined
def _item_at(members: Int32Array, place: int) -> int:
    assume(place >= 0)  # or each index by the item is tested for a negative one
    return _never_negative(members[place]) if len(members) else place


@inlined
def _never_negative(number: Index) -> int:
    """Go by way of unsigned, so that the compiler drops its tests for a negative index."""
    return int(np.int64(np.uint32(number)))


@inlined
def _any(flags: Int64Array) -> bool:
    count = 0
    for flag in flags:
        count += flag
    return count > 0
