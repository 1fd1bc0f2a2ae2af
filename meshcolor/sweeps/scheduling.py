"""From what a user passes to `sweep`, to the schedule of its visits."""

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.blocks.result import BlockColoring
from meshcolor.blocks.schedule import Schedule, schedule_blocks, schedule_items, schedule_of
from meshcolor.coloring.conflicts.subsets import chosen_items
from meshcolor.coloring.result import Coloring, statistics_of, trusted_coloring


def schedule_for(coloring: Coloring | BlockColoring, active: ArrayLike | None) -> Schedule:
    if isinstance(coloring, BlockColoring):
        return _of_blocks(coloring, active)
    return _of_items(coloring, active)


def _of_items(coloring: Coloring, active: ArrayLike | None) -> Schedule:
    if active is None:
        return schedule_items(coloring.offsets, coloring.order)
    items = chosen_items("active", active, len(coloring)).astype(np.int32)
    subset = trusted_coloring(coloring.colors[items], coloring.num_colors, statistics_of(coloring))
    return schedule_items(subset.offsets, items[subset.order])


def _of_blocks(blocks: BlockColoring, active: ArrayLike | None) -> Schedule:
    if active is None:
        return schedule_of(blocks)
    places = chosen_items("active", active, len(blocks))
    if not blocks.consecutive:
        is_active = np.zeros(len(blocks), np.bool_)
        is_active[places] = True
        places = np.flatnonzero(is_active[blocks.order])
    starts = np.searchsorted(places, blocks.starts)
    return schedule_blocks(blocks.coloring, starts, blocks.order[places])
