"""The compiled loops around a kernel: one launch from Python, and a barrier after each class."""

from collections.abc import Callable

import numba
import numpy as np

from meshcolor.arrays import NONE, Index, Int32Array, Int64Array
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.calls import assume, borrow, inline_the_call
from meshcolor.runtime.numba_internals.fan_out import NO_POOL, fan_out
from meshcolor.runtime.tasks import new_counters, next_task, reset
from meshcolor.runtime.threads import share
from meshcolor.sweeps.kernels import Arguments, Kernel
from meshcolor.sweeps.runner import USER_OPTIONS, parts_for_tasks, runner_for
from meshcolor.sweeps.visit_order import VisitOrder

_STRETCHES_PER_THREAD = 4


def run(kernel: Kernel, visits: VisitOrder, args: Arguments, threads: int | None) -> None:
    """Call a compiled kernel for all that is to be visited."""
    if visits.starts is None:
        runner = runner_for(kernel, loop_over_items)
    else:
        runner = runner_for(kernel, loop_over_blocks, visits.reverse)
    parts = parts_for_tasks(len(visits.tasks), threads)
    runner.run(parts, (new_counters(parts), *visits), args)


def loop_over_items(kernel: Kernel) -> Callable[..., None]:
    """Make the loop in which threads take stretches of a class's items as they come free."""

    def run_stretches(
        part: int,
        parts: int,
        items: Int32Array,
        taken: Int64Array,
        starts: None,
        members: None,
        args: Arguments,
    ) -> None:
        borrowed, stretches = borrow(args), _STRETCHES_PER_THREAD * parts
        while True:
            turn = next_task(taken, stretches, part, parts)
            if turn == NONE:
                return
            first, last = share(len(items), turn, stretches)
            for at in range(first, last):
                kernel(_never_negative(items[at]), *borrowed)
                inline_the_call()

    return _loop_over_classes(run_stretches)


def loop_over_blocks(kernel: Kernel, backward: bool) -> Callable[..., None]:
    """Make the loop in which each thread takes a class's next block whenever it is free.

    The direction is compiled in: a step that varies slows a light kernel by a quarter.
    """

    def run_blocks(
        part: int,
        parts: int,
        blocks: Int32Array,
        taken: Int64Array,
        starts: Int64Array,
        members: Int32Array | None,
        args: Arguments,
    ) -> None:
        borrowed = borrow(args)
        while True:
            turn = next_task(taken, len(blocks), part, parts)
            if turn == NONE:
                return
            block = blocks[len(blocks) - 1 - turn if backward else turn]
            first, last = _never_negative(starts[block]), _never_negative(starts[block + 1])
            for done in range(first, last):
                at = _never_negative(first + last - 1 - done) if backward else done
                assume(at >= 0)  # or each index by the item is tested for a negative one
                kernel(at if members is None else _never_negative(members[at]), *borrowed)
                inline_the_call()

    return _loop_over_classes(run_blocks)


@inlined
def _never_negative(number: Index) -> int:
    """Go by way of unsigned, so that the compiler drops its tests for a negative index."""
    return int(np.int64(np.uint32(number)))


def _loop_over_classes(run_part: Callable[..., None]) -> Callable[..., None]:
    run_class = fan_out(run_part, USER_OPTIONS)

    def loop(
        pool: int,
        results: Int64Array,
        taken: Int64Array,
        tasks: Int32Array,
        offsets: Int64Array,
        reverse: bool,
        starts: Int64Array | None,
        members: Int32Array | None,
        args: Arguments,
    ) -> None:
        count = len(offsets) - 1
        for step in range(count):
            color = count - 1 - step if reverse else step
            chosen = tasks[offsets[color] : offsets[color + 1]]
            reset(taken)
            work = chosen, taken, starts, members, args
            run_class(pool if len(chosen) > 1 else NO_POOL, results, work)

    return numba.njit(nogil=True, **USER_OPTIONS)(loop)
