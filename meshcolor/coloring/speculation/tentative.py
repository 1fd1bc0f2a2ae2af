"""Tentative coloring: first-fit on all threads at once, heedless of races."""

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, assign, first_fit
from meshcolor.coloring.speculation.chunks import color_in_chunks
from meshcolor.graph.rows import Rows
from meshcolor.runtime.numba_internals.intrinsics import atomic_add
from meshcolor.runtime.threads import parallel, parts_for, share


def parts_for_items(conflicts: Conflicts, count: int, threads: int | None) -> int:
    return parts_for(count * conflicts.entries_per_item, threads)


def color_tentatively(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> tuple[Items, int]:
    """Color the items. Return those that may have to give way, and how many threads took part.

    None for `items` means all, of which none has a color yet. `Rows` must then be a `Graph`'s.
    """
    if items is None and isinstance(conflicts, Rows):
        return color_in_chunks(conflicts, colors, threads)
    count = len(colors if items is None else items)
    parts = parts_for_items(conflicts, count, threads)
    colored = _color_items(parts, conflicts, colors, items, count, np.zeros(1, np.int64))
    if parts == 1:
        return np.zeros(0, np.uint32), 1  # one thread cannot race itself
    inspect = np.arange(count, dtype=np.uint32) if items is None else items
    return inspect, int(np.count_nonzero(colored))


@parallel
def _color_items(
    part: int,
    parts: int,
    conflicts: Conflicts,
    colors: Colors,
    items: Items | None,
    count: int,
    handed_out: Int64Array,
) -> int:
    """Color shares of the items until none is left, and return how many items that was.

    A thread that runs a second part finds no share left. So each part that colors is one thread.
    """
    colored, number = 0, atomic_add(handed_out, 0, 1)
    while number < parts:
        first, last = share(count, number, parts)
        for at in range(first, last):
            item = at if items is None else items[at]
            assign(conflicts, colors, item, first_fit(conflicts, colors, item), parts == 1)
        colored += int(np.int64(last - first))
        number = atomic_add(handed_out, 0, 1)
    return colored
