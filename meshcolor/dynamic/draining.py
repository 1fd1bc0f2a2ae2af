"""Keeping the number of colors down.

Repair alone lets it creep up: an item that once needed a high color rarely clashes again, and
would keep it for good. So each edit also moves some members of the highest class to lower ones.
"""

from typing import Any

import numpy as np

from meshcolor.coloring.first_fit import Colors, first_fit
from meshcolor.coloring.neighbors import Listing, list_neighbors
from meshcolor.dynamic.classes import Classes, join, leave
from meshcolor.runtime.jit import helper, inlined, kernel

_LEAST_BUDGET = 64  # first-fit searches that even the smallest edit may spend
_MOST_TRIES = 32  # neighbors that one item may ask to step aside


@kernel
def drain_highest(
    classes: Classes,
    conflicts: Any,
    colors: Colors,
    listing: Listing,
    highest: int,
    tolerated: int,
    edit_size: int,
) -> int:
    """Lower members of the highest class until one is stuck, and return the number of colors.

    `colors` is the unsigned view of `classes.colors`. While there are more than `tolerated`, a
    stuck member may push a neighbor aside. The work is in proportion to `edit_size`, unless a lower
    class is empty: that gap must close.
    """
    budget = _LEAST_BUDGET + 2 * edit_size
    while highest >= 0:
        if classes.sizes[highest] == 0:
            highest -= 1
            continue
        if budget <= 0 and classes.in_use[0] > highest:
            break
        item = np.uint32(classes.heads[highest])
        color = _lowest(conflicts, colors, item)
        if color == highest and highest >= tolerated:
            color = _make_way(classes, conflicts, colors, listing, item)
            budget -= min(highest - color, _MOST_TRIES)
        if color == highest:
            break
        _move(classes, item, color)
        budget -= 1
    return highest + 1


@inlined
def _make_way(classes: Classes, conflicts: Any, colors: Colors, listing: Listing, item: Any) -> int:
    """Free a lower color for an item by moving the one neighbor that has it, and return it."""
    own = int(classes.colors[item])
    neighbors = listing.found[: list_neighbors(conflicts, item, listing)]
    for color in range(own - 1, max(own - 1 - _MOST_TRIES, -1), -1):
        holder, count = item, 0
        for neighbor in neighbors:
            if colors[neighbor] == color:
                holder, count = neighbor, count + 1
        if count == 1:
            colors[item] = color  # so that the holder looks for another
            refuge = _lowest(conflicts, colors, holder)
            colors[item] = own
            if refuge < own:
                _move(classes, holder, refuge)
                return color
    return own


@helper
def _lowest(conflicts: Any, colors: Colors, item: Any) -> int:
    return first_fit(conflicts, colors, item)


@helper
def _move(classes: Classes, item: Any, color: int) -> None:
    leave(classes, item)
    classes.colors[item] = color
    join(classes, item)
