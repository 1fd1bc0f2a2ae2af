"""Tentative coloring: first-fit on all threads at once, heedless of races."""

import numpy as np

from meshcolor.coloring.conflicts.claims import Claims
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, assign, first_fit
from meshcolor.coloring.speculation.chunks import color_in_chunks
from meshcolor.graph.rows import Rows
from meshcolor.runtime.threads import parallel, parts_for, share

# An atomic claim costs about three times a lone thread's plain store, so fewer threads cannot gain.
FEWEST_CLAIMING_THREADS = 4


def parts_for_items(conflicts: Conflicts, count: int, threads: int | None) -> int:
    parts = parts_for(count * conflicts.entries_per_item, threads)
    return 1 if isinstance(conflicts, Claims) and parts < FEWEST_CLAIMING_THREADS else parts


def color_tentatively(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> Items:
    """Color the items, and return those that may have to give way. One thread leaves none.

    None for `items` means all, of which none has a color yet. `Rows` must then be a `Graph`'s.
    """
    if items is None and isinstance(conflicts, Rows):
        return color_in_chunks(conflicts, colors, threads)
    count = len(colors if items is None else items)
    parts = parts_for_items(conflicts, count, threads)
    _color_items(parts, conflicts, colors, items, count)
    if parts == 1:
        return np.zeros(0, np.uint32)
    return np.arange(count, dtype=np.uint32) if items is None else items


@parallel
def _color_items(
    part: int, parts: int, conflicts: Conflicts, colors: Colors, items: Items | None, count: int
) -> None:
    first, last = share(count, part, parts)
    for at in range(first, last):
        item = at if items is None else items[at]
        assign(conflicts, colors, item, first_fit(conflicts, colors, item), parts == 1)
