"""Coloring batch after batch of footprints, at a cost that follows the batch and not the mesh."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import Int64Array, UInt64Array, written_zeros
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.first_fit import WINDOW, Colors, Items
from meshcolor.graph.rows import Rows, length, span
from meshcolor.runtime.jit import kernel
from meshcolor.runtime.threads import parts_for

# Threads set mask bits atomically, which costs a few times as much as one thread's plain stores.
_ATOMIC_COST = 8
_MASKS_PER_ITEM = 128  # below this, clearing all masks is quicker than finding those in use


class SortedClasses(NamedTuple):
    """Class `c` is `order[offsets[c]:offsets[c + 1]]`, ascending."""

    order: Items
    offsets: Int64Array


class BatchColorer:
    """Colors footprints, and keeps its mask per resource blank between batches."""

    def __init__(self, threads: int | None, deterministic: bool) -> None:
        self._threads = 1 if deterministic else threads  # one thread cannot race itself
        self._blank_masks: list[UInt64Array] = []

    def classes(self, footprints: Rows, num_resources: int) -> SortedClasses:
        """Sort the items into at most `WINDOW` classes, leaving out any that fit in none.

        Items with an empty footprint have nothing to do, and are left out too.
        """
        # The masks are put back only when blank again, so an interrupt leaves no stale bits.
        room = self._blank_masks.pop() if self._blank_masks else np.zeros(0, np.uint64)
        if len(room) < num_resources:
            room = written_zeros(num_resources + num_resources // 2, np.uint64)
        masks, count = room[:num_resources], footprints.height
        items, colors = np.arange(count, dtype=np.uint32), np.empty(count, np.uint8)
        entries = int((footprints.stops - footprints.starts).sum()) + count * footprints.width
        threads = parts_for(entries // _ATOMIC_COST, self._threads)
        conflicts = ResourceMasks(footprints, masks, np.empty(count, np.bool_))
        rsoc_where_it_pays(conflicts, colors, items, threads)
        offsets = np.zeros(WINDOW + 2, np.int64)
        used = _sort_by_color(footprints, colors, items, offsets)
        _clear_masks(footprints, masks)
        self._blank_masks.append(room)
        return SortedClasses(items[: offsets[used]], offsets[: used + 1])


@kernel
def _sort_by_color(footprints: Rows, colors: Colors, order: Items, offsets: Int64Array) -> int:
    """Sort the items by counting, and return the number of classes."""
    used = 0
    for item in range(len(colors)):
        if colors[item] < WINDOW and length(footprints, item):
            offsets[colors[item] + 2] += 1
            used = max(used, colors[item] + 1)
    for color in range(used):
        offsets[color + 2] += offsets[color + 1]
    for item in range(len(colors)):
        if colors[item] < WINDOW and length(footprints, item):
            order[offsets[colors[item] + 1]] = item
            offsets[colors[item] + 1] += 1
    return used


@kernel
def _clear_masks(footprints: Rows, masks: UInt64Array) -> None:
    if len(masks) < _MASKS_PER_ITEM * footprints.height:
        for resource in range(len(masks)):
            masks[resource] = 0
    else:
        for item in range(footprints.height):
            for at in span(footprints, item):
                masks[footprints.indices[at]] = 0
