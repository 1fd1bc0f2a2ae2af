"""From what a user passes to `sweep`, to the schedule of its visits."""

import functools
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import WHOLE_NUMBER, whole_number
from meshcolor.blocks.result import BlockColoring
from meshcolor.blocks.schedule import Blocks, Schedule, schedule_blocks, schedule_items, schedule_of
from meshcolor.coloring.conflicts.subsets import chosen_items
from meshcolor.coloring.result import Coloring, statistics_of, trusted_coloring
from meshcolor.errors import InputError


class _Live(Protocol):
    blocks: BlockColoring


def schedule_for(coloring: object, active: ArrayLike | None = None) -> Schedule:
    if isinstance(coloring, WHOLE_NUMBER):
        schedule = _of_count(coloring)
        if active is None:
            return schedule
        items = chosen_items("active", active, int(coloring))
        return schedule_items(np.array([0, len(items)]), items)
    if isinstance(coloring, Blocks):
        if active is None:
            return schedule_of(coloring)
        return _of_blocks(
            coloring if isinstance(coloring, BlockColoring) else cast(_Live, coloring).blocks,
            active,
        )
    if isinstance(coloring, Coloring):
        return _of_items(coloring, active)
    raise InputError(
        f"sweep needs a Coloring, blocks or a count, not {type(coloring).__name__}: "
        "pass live.coloring, or Coloring(colors) for plain colors"
    )


@functools.lru_cache(64, typed=True)
def _of_count(count: int) -> Schedule:
    return schedule_items(np.array([0, whole_number("the count of a sweep", count)]))


def _of_items(coloring: Coloring, active: ArrayLike | None) -> Schedule:
    if active is None:
        return schedule_items(coloring.offsets, coloring.order)
    items = chosen_items("active", active, len(coloring)).astype(np.int32)
    subset = trusted_coloring(coloring.colors[items], coloring.num_colors, statistics_of(coloring))
    return schedule_items(subset.offsets, items[subset.order])


def _of_blocks(blocks: BlockColoring, active: ArrayLike) -> Schedule:
    places = chosen_items("active", active, len(blocks))
    if not blocks.consecutive:
        is_active = np.zeros(len(blocks), np.bool_)
        is_active[places] = True
        places = np.flatnonzero(is_active[blocks.order])
    starts = np.searchsorted(places, blocks.starts)
    return schedule_blocks(blocks.coloring, starts, blocks.order[places])
