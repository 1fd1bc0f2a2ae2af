"""The compiled loop around a user's step."""

import functools
from collections.abc import Callable

import numba
import numpy as np

from meshcolor.arrays import NONE, Int32Array, Int64Array
from meshcolor.runtime.numba_internals.calls import borrow, inline_the_call
from meshcolor.runtime.numba_internals.compilers import USER_OPTIONS
from meshcolor.runtime.numba_internals.fan_out import fan_out
from meshcolor.runtime.numba_internals.intrinsics import milliseconds
from meshcolor.runtime.tasks import next_task
from meshcolor.sweeps.kernels import KEPT, Arguments
from meshcolor.sweeps.morphing.block import DONE, NO_ITEM, next_item, put_back
from meshcolor.sweeps.morphing.work import WORK, Work
from meshcolor.sweeps.pauses import look_at_clock, next_pause
from meshcolor.sweeps.records import Records
from meshcolor.sweeps.runner import Runner
from meshcolor.sweeps.scratch import own_scratch

_LONGEST_STRIDE = 16  # attempts between two looks at the clock


@functools.lru_cache(KEPT)
def runner_for(step: Callable[..., object]) -> Runner:
    return Runner(step, _loop_around, given=(WORK,))


def _loop_around(step: Callable[..., object]) -> Callable[..., None]:
    """Make `loop(pool, parts, blocks, members, taken, attempts, args)`, which runs one class.

    It pauses when a thread has made so many `attempts` at steps, or when it is time to let Python
    notice Ctrl-C. To call it again goes on as if it had not.
    """

    def run_blocks(
        part: int,
        parts: int,
        blocks: Records,
        members: Int32Array,
        taken: Int64Array,
        attempts: int,
        deadline: int,
        args: Arguments,
    ) -> None:
        borrowed, stride, now = borrow(own_scratch(args, part)), 1, milliseconds()
        turn = next_task(taken, len(members), part, parts)
        while turn != NONE:
            block = blocks[members[turn]]
            for _ in range(min(stride, attempts)):
                item = next_item(block)
                if item == NO_ITEM:
                    block.is_finished = True
                    break
                stack_length, attempts = block.stack.length, attempts - 1
                # By way of unsigned, so that the compiler drops its tests for a negative index.
                step(np.int64(np.uint32(item)), Work(block), *borrowed)
                inline_the_call()
                if block.outcome == DONE:
                    block.steps += 1
                elif not put_back(block, item, stack_length):
                    block.is_finished = True
                    break
            stride, now = look_at_clock(stride, now, _LONGEST_STRIDE)
            if attempts == 0 or now >= deadline:
                return
            if block.is_finished:
                turn = next_task(taken, len(members), part, parts)

    run_class = fan_out(run_blocks, USER_OPTIONS)

    def loop(
        pool: int,
        parts: int,
        blocks: Records,
        members: Int32Array,
        taken: Int64Array,
        attempts: int,
        given: Arguments,
    ) -> None:
        args, results = borrow(given), np.empty(parts, np.int64)
        deadline = next_pause()
        run_class(pool, results, (blocks, members, taken, attempts, deadline, args))

    return numba.njit(nogil=True, **USER_OPTIONS)(loop)
