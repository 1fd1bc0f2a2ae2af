"""The iterative coloring of Çatalyürek et al.: Algorithm 2 of the RSOC paper.

Each round has two phases, and so two barriers: color tentatively, then detect the defects.
"""

import numpy as np

from meshcolor.arrays import BoolArray
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, must_give_way
from meshcolor.coloring.speculation.tentative import color_tentatively, parts_for_items
from meshcolor.coloring.statistics import Statistics
from meshcolor.runtime.threads import parallel, share


def catalyurek(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> Statistics:
    """Color `items`, which have no color yet, in place. All other items keep theirs."""
    rounds, defects, most_threads = 0, 0, 1
    while items is None or len(items):
        inspect, threads_used = color_tentatively(conflicts, colors, items, threads)  # phase 1
        defective = np.zeros(len(inspect), np.bool_)
        parts = parts_for_items(conflicts, len(inspect), threads)
        _detect(parts, conflicts, colors, inspect, defective)  # phase 2
        if rounds > 0 and defective.all():
            threads = 1  # the round made no progress, and one thread alone has no races
        items = inspect[defective]
        rounds, defects = rounds + 1, defects + len(items)
        most_threads = max(most_threads, threads_used)
    return Statistics(max(rounds, 1), defects, most_threads)


@parallel
def _detect(
    part: int,
    parts: int,
    conflicts: Conflicts,
    colors: Colors,
    inspect: Items,
    defective: BoolArray,
) -> None:
    first, last = share(len(inspect), part, parts)
    for at in range(first, last):
        defective[at] = must_give_way(conflicts, colors, inspect[at])
