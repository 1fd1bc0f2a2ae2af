"""What colors when no algorithm is named: RSOC where threads pay, and else serial first-fit."""

from meshcolor.coloring.conflicts.claims import Claims
from meshcolor.coloring.first_fit import Colors, Conflicts, Items
from meshcolor.coloring.rsoc import rsoc
from meshcolor.coloring.speculation.tentative import parts_for_items
from meshcolor.coloring.statistics import Statistics

# An atomic claim costs about three times a lone thread's plain store, so fewer threads cannot gain.
FEWEST_CLAIMING_THREADS = 4


def rsoc_where_it_pays(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> Statistics:
    """Color `items` like `rsoc`, but on one thread if several would be slower."""
    if isinstance(conflicts, Claims):
        count = len(colors if items is None else items)
        if parts_for_items(conflicts, count, threads) < FEWEST_CLAIMING_THREADS:
            threads = 1
    return rsoc(conflicts, colors, items, threads)
