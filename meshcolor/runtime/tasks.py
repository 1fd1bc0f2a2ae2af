"""Dynamic scheduling: each thread takes the next task when it is free.

A thread starts on its own share of the tasks, whose data may still be in its cache from the last
time, and then helps with the others' shares.
"""

import numpy as np

from meshcolor.arrays import NONE, Int64Array
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import atomic_add, atomic_read

# The tasks in each thread's share of a loop: items differ in cost, and cores in speed.
STRETCHES = 32
_APART = 16  # words between two counters, so that each has its own cache line


def new_counters(parts: int) -> Int64Array:
    """Make the counters of the tasks that have been taken from each share."""
    return np.zeros(count_counter_words(parts), np.int64)


@inlined
def count_counter_words(parts: int) -> int:
    return parts * _APART


@inlined
def reset(taken: Int64Array) -> None:
    for at in range(0, len(taken), _APART):
        taken[at] = 0


@helper
def next_task(taken: Int64Array, count: int, part: int, parts: int) -> int:
    """Return one of `count` tasks that no thread has taken, or NONE."""
    for step in range(parts):
        owner = (part + step) % parts
        first, last = count * owner // parts, count * (owner + 1) // parts
        if first + atomic_read(taken, owner * _APART) < last:
            task = first + atomic_add(taken, owner * _APART, 1)
            if task < last:
                return task
    return NONE
