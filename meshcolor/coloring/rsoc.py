"""Reduced Synchronization Optimistic Coloring: Algorithm 3 of Rokos, Gorman and Kelly.

Color everything at once and hope for the best. Then, round by round, inspect what was colored
last, and recolor each defective item on the spot. docs/algorithms.md shows why this ends.
"""

import numpy as np

from meshcolor.arrays import BoolArray
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, assign, first_fit, must_give_way
from meshcolor.coloring.speculation.tentative import color_tentatively, parts_for_items
from meshcolor.coloring.statistics import Statistics
from meshcolor.runtime.threads import parallel, share


def rsoc(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> Statistics:
    """Color `items`, which have no color yet, in place. All other items keep theirs."""
    inspect, threads_used = color_tentatively(conflicts, colors, items, threads)  # round 0
    rounds, defects = 0, 0
    while len(inspect):
        recolored = np.zeros(len(inspect), np.bool_)
        parts = parts_for_items(conflicts, len(inspect), threads)
        _detect_and_recolor(parts, conflicts, colors, inspect, recolored)  # the one barrier
        if rounds > 0 and recolored.all():
            threads = 1  # the round made no progress, and one thread alone has no races
        inspect = inspect[recolored]
        rounds, defects = rounds + 1, defects + len(inspect)
    return Statistics(max(rounds, 1), defects, threads_used)


@parallel
def _detect_and_recolor(
    part: int,
    parts: int,
    conflicts: Conflicts,
    colors: Colors,
    inspect: Items,
    recolored: BoolArray,
) -> None:
    first, last = share(len(inspect), part, parts)
    for at in range(first, last):
        item = inspect[at]
        if must_give_way(conflicts, colors, item):
            assign(conflicts, colors, item, first_fit(conflicts, colors, item), parts == 1)
            recolored[at] = True
