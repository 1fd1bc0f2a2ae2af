"""The compiled loop around a user's step."""

from collections.abc import Callable

import numba
import numpy as np

from meshcolor.arrays import Int32Array, Int64Array
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.calls import borrow, inline_the_call
from meshcolor.runtime.numba_internals.fan_out import fan_out
from meshcolor.runtime.numba_internals.intrinsics import atomic_add
from meshcolor.sweeps.kernels import Arguments
from meshcolor.sweeps.morphing.block import DONE, NO_ITEM, next_item, put_back
from meshcolor.sweeps.morphing.memory import Records
from meshcolor.sweeps.morphing.work import Work
from meshcolor.sweeps.runner import USER_OPTIONS

# The counters that the threads of one launch share.
NEXT_BLOCK, ATTEMPTS_LEFT = range(2)
_MOST_AT_ONCE = 1024  # attempts that a thread draws from the counter


def loop_around(step: Callable[..., object]) -> Callable[..., None]:
    """Make `loop(pool, results, blocks, members, counters, args)`, which runs one color class.

    It pauses when the attempts are used up. To call it again goes on as if it had not.
    """

    def run_blocks(
        part: int,
        parts: int,
        blocks: Records,
        members: Int32Array,
        counters: Int64Array,
        args: Arguments,
    ) -> None:
        borrowed = borrow(args)
        at = atomic_add(counters, NEXT_BLOCK, 1)
        while at < len(members):
            block = blocks[members[at]]
            attempts = _draw_attempts(counters, parts)
            if attempts == 0:
                return
            for _ in range(attempts):
                item = next_item(block)
                if item == NO_ITEM:
                    block.is_finished = True
                    break
                stack_length = block.stack.length
                # By way of unsigned, so that the compiler drops its tests for a negative index.
                step(np.int64(np.uint32(item)), Work(block), *borrowed)
                inline_the_call()
                if block.outcome == DONE:
                    block.steps += 1
                elif not put_back(block, item, stack_length):
                    block.is_finished = True
                    break
            if block.is_finished:
                at = atomic_add(counters, NEXT_BLOCK, 1)

    run_class = fan_out(run_blocks, USER_OPTIONS)

    def loop(
        pool: int,
        results: Int64Array,
        blocks: Records,
        members: Int32Array,
        counters: Int64Array,
        args: Arguments,
    ) -> None:
        run_class(pool, results, (blocks, members, counters, args))

    return numba.njit(nogil=True, **USER_OPTIONS)(loop)


@inlined
def _draw_attempts(counters: Int64Array, parts: int) -> int:
    """Draw few at a time near the end, so that all threads pause together."""
    wanted = min(max(atomic_add(counters, ATTEMPTS_LEFT, 0) // (4 * parts), 1), _MOST_AT_ONCE)
    return min(max(atomic_add(counters, ATTEMPTS_LEFT, -wanted), 0), wanted)
