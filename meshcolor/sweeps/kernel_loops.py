"""The compiled loop around a kernel: class after class, and the tasks of a class in parallel.

A task is a block, or else a stretch of a class's items. Threads take tasks as they come free.
"""

from collections.abc import Callable

import numba
import numpy as np

from meshcolor.arrays import NONE, Index, Int32Array, Int64Array
from meshcolor.blocks.schedule import Schedule
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.calls import assume, borrow, inline_the_call
from meshcolor.runtime.numba_internals.fan_out import NO_POOL, fan_out
from meshcolor.runtime.numba_internals.intrinsics import handle_signals, milliseconds
from meshcolor.runtime.tasks import new_counters, next_task, reset
from meshcolor.sweeps.kernels import Arguments, Kernel
from meshcolor.sweeps.pauses import BETWEEN_PAUSES, look_at_clock
from meshcolor.sweeps.runner import USER_OPTIONS, parts_for_tasks, runner_for

_STRETCHES_PER_THREAD = 4
_LONGEST_STRIDE = 256  # items between two looks at the clock


def run(
    kernel: Kernel, schedule: Schedule, reverse: bool, args: Arguments, threads: int | None
) -> None:
    """Call a compiled kernel for all that is to be visited."""
    runner = runner_for(kernel, loop_around, reverse and len(schedule.first_runs) > 0)
    parts = parts_for_tasks(schedule.offsets[-1], threads)
    cursors = np.zeros((max(len(schedule.first_runs), _STRETCHES_PER_THREAD * parts), 2), np.int64)
    runner.run(parts, (new_counters(parts), cursors, schedule, reverse), args)


def loop_around(kernel: Kernel, backward: bool) -> Callable[..., None]:
    """Make the loop. Its direction is compiled in: a step that varies slows light kernels."""

    def run_tasks(
        part: int,
        parts: int,
        schedule: Schedule,
        color: int,
        taken: Int64Array,
        cursors: Int64Array,
        deadline: int,
        args: Arguments,
    ) -> bool:
        """Run tasks until none is left, or until it is time to pause. Tell whether paused."""
        borrowed, members, num_tasks = borrow(args), schedule.members, len(cursors)
        stride, until_look, now = 1, 1, milliseconds()
        while True:
            turn = next_task(taken, num_tasks, part, parts)
            if turn == NONE:
                return False
            task = num_tasks - 1 - turn if backward else turn
            runs_done, done = cursors[task, 0], cursors[task, 1]
            num_runs = _count_runs(schedule, color, task)
            while runs_done < num_runs:
                run = num_runs - 1 - runs_done if backward else runs_done
                first, last = _places(schedule, color, task, num_tasks, run)
                batch = min(last - first - done, until_look)
                for step in range(first + done, first + done + batch):
                    place = _never_negative(first + last - 1 - step) if backward else step
                    kernel(_item_at(members, place), *borrowed)
                    inline_the_call()
                done, until_look = done + batch, until_look - batch
                if done == last - first:
                    runs_done, done = runs_done + 1, 0
                if until_look == 0:
                    stride, now = look_at_clock(stride, now, _LONGEST_STRIDE)
                    until_look = stride
                    if now >= deadline:
                        break
            cursors[task, 0], cursors[task, 1] = runs_done, done
            if now >= deadline:
                return True

    run_class = fan_out(run_tasks, USER_OPTIONS)

    def loop(
        pool: int,
        paused: Int64Array,
        taken: Int64Array,
        cursors: Int64Array,
        schedule: Schedule,
        reverse: bool,
        args: Arguments,
    ) -> None:
        num_colors, deadline = len(schedule.offsets) - 1, milliseconds() + BETWEEN_PAUSES
        for step in range(num_colors):
            color = num_colors - 1 - step if reverse else step
            tasks = cursors[: _count_tasks(schedule, color, len(paused))]
            _rewind(tasks)
            is_unfinished = True
            while is_unfinished:
                reset(taken)
                work = schedule, color, taken, tasks, deadline, args
                run_class(pool if len(tasks) > 1 else NO_POOL, paused, work)
                is_unfinished = _any(paused)
                if milliseconds() >= deadline:
                    handle_signals()
                    deadline = milliseconds() + BETWEEN_PAUSES

    return numba.njit(nogil=True, **USER_OPTIONS)(loop)


@inlined
def _count_tasks(schedule: Schedule, color: int, parts: int) -> int:
    size = schedule.offsets[color + 1] - schedule.offsets[color]
    return size if len(schedule.first_runs) else min(size, _STRETCHES_PER_THREAD * parts)


@inlined
def _count_runs(schedule: Schedule, color: int, task: int) -> int:
    if len(schedule.first_runs) == 0:
        return 1
    block = schedule.offsets[color] + task
    return schedule.first_runs[block + 1] - schedule.first_runs[block]


@inlined
def _places(schedule: Schedule, color: int, task: int, num_tasks: int, run: int) -> tuple[int, int]:
    """Return the bounds of one of a task's runs."""
    start, size = schedule.offsets[color], schedule.offsets[color + 1] - schedule.offsets[color]
    if len(schedule.first_runs) == 0:
        first, last = start + size * task // num_tasks, start + size * (task + 1) // num_tasks
    else:
        row = schedule.first_runs[start + task] + run
        first, last = schedule.runs[row, 0], schedule.runs[row, 1]
    return _never_negative(first), _never_negative(last)


@inlined
def _item_at(members: Int32Array, place: int) -> int:
    assume(place >= 0)  # or each index by the item is tested for a negative one
    return _never_negative(members[place]) if len(members) else place


@inlined
def _never_negative(number: Index) -> int:
    """Go by way of unsigned, so that the compiler drops its tests for a negative index."""
    return int(np.int64(np.uint32(number)))


@inlined
def _rewind(cursors: Int64Array) -> None:
    for task in range(len(cursors)):
        cursors[task, 0] = cursors[task, 1] = 0


@inlined
def _any(flags: Int64Array) -> bool:
    count = 0
    for flag in flags:
        count += flag
    return count > 0
