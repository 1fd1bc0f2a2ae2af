"""What a sweep visits, and in which order, as arrays that compiled code can walk."""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import read_only
from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.coloring.result import Coloring


class Schedule(NamedTuple):
    """Color classes of blocks, where a block is a series of runs, and a run is a range of places.

    A place stands for the item `members[place]`, or with no `members` for the item of its own
    number. With no `first_runs` there are no blocks, and a class is itself a range of places.

    All arrays are read-only and contiguous, so that one compiled loop serves every schedule.
    """

    offsets: Int64Array  # class `c` has the blocks, or the places, `offsets[c]:offsets[c + 1]`
    first_runs: Int64Array  # block `b` is `runs[first_runs[b]:first_runs[b + 1]]`
    runs: Int32Array  # rows of a first place and the place after the last
    members: Int32Array


class Blocks:
    """Colored blocks that `sweep` can run: `BlockColoring` and `DynamicBlocks`."""

    def _current_schedule(self) -> Schedule:
        """Return the schedule. Each sweep asks, so it must be at hand unless the blocks changed."""
        raise NotImplementedError


def schedule_of(blocks: Blocks) -> Schedule:
    return blocks._current_schedule()


NO_BLOCKS = read_only(np.zeros(0, np.int64)), read_only(np.zeros((0, 2), np.int32))
NO_MEMBERS = read_only(np.zeros(0, np.int32))


def schedule_items(offsets: IntArray, members: IntArray = NO_MEMBERS) -> Schedule:
    """Schedule classes of single items."""
    return Schedule(_fixed(offsets, np.int64), *NO_BLOCKS, _fixed(members, np.int32))


def schedule_runs(
    offsets: IntArray, first_runs: IntArray, runs: IntArray, members: IntArray = NO_MEMBERS
) -> Schedule:
    """Schedule blocks that are already listed class after class. Nothing may change the arrays."""
    tables = _fixed(offsets, np.int64), _fixed(first_runs, np.int64), _fixed(runs, np.int32)
    return Schedule(*tables, _fixed(members, np.int32))


def schedule_blocks(
    coloring: Coloring, starts: IntArray, members: IntArray = NO_MEMBERS
) -> Schedule:
    """Schedule colored blocks, of which block `b` has the places `starts[b]:starts[b + 1]`."""
    runs = np.column_stack([starts[:-1], starts[1:]])[coloring.order]
    return schedule_runs(coloring.offsets, np.arange(len(runs) + 1), runs, members)


def _fixed(array: IntArray, element: type[np.integer]) -> np.ndarray:
    return read_only(np.ascontiguousarray(array, element))
