"""Keeping the number of colors down.

Repair alone lets it creep up: an item that once needed a high color rarely clashes again, and
would keep it for good. So each edit also moves some members of the highest class to lower ones.
"""

from typing import Any

import numpy as np

from meshcolor.coloring.first_fit import Colors, first_fit
from meshcolor.coloring.two_hop import TwoHop
from meshcolor.dynamic.classes import Classes, join, leave
from meshcolor.graph.rows import span
from meshcolor.runtime.jit import generic, helper, inlined, kernel

_LEAST_BUDGET = 64  # first-fit searches that even the smallest edit may spend
_MOST_TRIES = 32  # neighbors that one item may ask to step aside
_NOBODY, _SEVERAL = -1, -2


@kernel
def drain_highest(
    classes: Classes, conflicts: Any, colors: Colors, highest: int, tolerated: int, edit_size: int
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
            color = _make_way(classes, conflicts, colors, item)
            budget -= min(highest - color, _MOST_TRIES)
        if color == highest:
            break
        _move(classes, item, color)
        budget -= 1
    return highest + 1


@inlined
def _make_way(classes: Classes, conflicts: Any, colors: Colors, item: Any) -> int:
    """Free a lower color for an item by moving the one neighbor that has it, and return it."""
    own = int(classes.colors[item])
    for color in range(own - 1, max(own - 1 - _MOST_TRIES, -1), -1):
        holder = _holder(conflicts, colors, item, color)
        if holder >= 0:
            colors[item] = color  # so that the holder looks for another
            refuge = _lowest(conflicts, colors, np.uint32(holder))
            colors[item] = own
            if refuge < own:
                _move(classes, np.uint32(holder), refuge)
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


@generic
def _holder(conflicts: Any, colors: Colors, item: Any, color: int) -> int:
    """Return the neighbor that has a color, or a negative number unless there is just one."""
    holder = _NOBODY
    for at in span(conflicts, item):
        holder = _note(holder, colors, conflicts.indices[at], color)
    return holder


@_holder.register(TwoHop)
def _holder_two_hops_away(hops: TwoHop, colors: Colors, item: Any, color: int) -> int:
    holder = _NOBODY
    for at in span(hops.footprints, item):
        for use in span(hops.users, hops.footprints.indices[at]):
            other = hops.users.indices[use]
            holder = _note(holder, colors, other, color)
    return holder


@inlined
def _note(holder: int, colors: Colors, neighbor: Any, color: int) -> Any:
    if colors[neighbor] != color or holder == neighbor:
        return holder
    return np.int64(neighbor) if holder == _NOBODY else _SEVERAL
