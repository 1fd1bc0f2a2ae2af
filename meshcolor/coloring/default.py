"""The default algorithm: RSOC where several threads are faster than one, else first-fit."""

from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.first_fit import Colors, Conflicts, Items
from meshcolor.coloring.rsoc import rsoc
from meshcolor.coloring.speculation.tentative import parts_for_items
from meshcolor.coloring.statistics import Statistics

# Threads set the bits of `ResourceMasks` atomically, at about three times the cost of one thread's
# plain store. So fewer threads than this cannot gain.
FEWEST_ATOMIC_THREADS = 4


def rsoc_where_it_pays(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> Statistics:
    """Color `items` like `rsoc`, but on one thread if several would be slower."""
    if isinstance(conflicts, ResourceMasks):
        count = len(colors if items is None else items)
        if parts_for_items(conflicts, count, threads) < FEWEST_ATOMIC_THREADS:
            threads = 1
    return rsoc(conflicts, colors, items, threads)
