"""Repairing a coloring: take the color from one end of each clash, and color those again.

Handing the touched items to Algorithm 3 as they are would not do. It makes only the lower-numbered
end of a clash give way, and that end may be untouched. Among items that start with no color,
both ends of any clash are inspected.
"""

import numpy as np

from meshcolor.arrays import Index, Int32Array, UInt32Array, UInt64Array
from meshcolor.coloring.conflicts.neighbors import Listable
from meshcolor.coloring.conflicts.two_hop import TwoHop
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.first_fit import (
    WINDOW,
    Colors,
    Conflicts,
    Items,
    bit_of,
    first_fit,
    no_color,
    taken,
)
from meshcolor.coloring.repeatable.deterministic import deterministic as color_repeatably
from meshcolor.coloring.speculation.tentative import parts_for_items
from meshcolor.coloring.statistics import Statistics
from meshcolor.graph.rows import bounds, span
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel, share

_AHEAD = 8


def color_waiting(
    conflicts: Conflicts,
    colors: Int32Array,
    waiting: Int32Array,
    threads: int | None,
    deterministic: bool,
) -> Statistics:
    """Color, in place, the `waiting` items: distinct ones, whose color is -1."""
    algorithm = color_repeatably if deterministic else rsoc_where_it_pays
    return algorithm(conflicts, colors.view(np.uint32), waiting.view(np.uint32), threads)


def uncolor_suspects(
    conflicts: Listable, colors: Int32Array, suspects: Items, threads: int | None
) -> None:
    """Take the color from enough of the suspects that none is left in a clash."""
    unsigned, way_out = colors.view(np.uint32), np.empty(len(suspects), np.int32)
    parts = parts_for_items(conflicts, len(suspects), threads)
    _find_ways_out(parts, conflicts, unsigned, suspects, way_out)
    clashing = np.flatnonzero(way_out >= 0)
    # Of two clashing items, recolor the one with the lower free color: that keeps the count low.
    clashing = clashing[np.argsort(way_out[clashing], kind="stable")]
    _give_way(conflicts, unsigned, suspects[clashing])


def restore_masks(hops: TwoHop, colors: Colors, items: Items, masks: UInt64Array) -> None:
    """Work out the `ResourceMasks` of the items' resources. The footprints must have a width."""
    resources = np.empty(len(items) * hops.footprints.width, np.uint32)
    _restore_masks(hops, colors, items, masks, resources)


@kernel
def _restore_masks(
    hops: TwoHop, colors: Colors, items: Items, masks: UInt64Array, resources: UInt32Array
) -> None:
    """List each resource once, using its mask as a flag. Then fill the masks from the users."""
    footprints, users = hops
    count = 0
    for item in items:
        for at in span(footprints, item):
            masks[footprints.indices[at]] = 0
    for item in items:
        for at in span(footprints, item):
            resource = resources[count] = footprints.indices[at]
            count += masks[resource] == 0
            masks[resource] = 1
    for place in range(count):
        prefetch(users.indices, bounds(users, resources[min(place + _AHEAD, count - 1)])[0])
        masks[resources[place]] = taken(users, colors, resources[place], 0)


@inlined
def _clashes(conflicts: Listable, colors: Colors, item: Index) -> bool:
    if colors[item] == no_color(colors):
        return False
    base = int(np.int64(colors[item])) & -WINDOW
    return taken(conflicts, colors, item, base) & bit_of(colors, item, base) != 0


@parallel
def _find_ways_out(
    part: int,
    parts: int,
    conflicts: Listable,
    colors: Colors,
    suspects: Items,
    way_out: Int32Array,
) -> None:
    """Note the lowest free color of each suspect that clashes, and -1 for the others."""
    first, last = share(len(suspects), part, parts)
    for at in range(first, last):
        item = suspects[at]
        way_out[at] = (
            first_fit(conflicts, colors, item) if _clashes(conflicts, colors, item) else -1
        )


@kernel
def _give_way(conflicts: Listable, colors: Colors, items: Items) -> None:
    for item in items:
        if _clashes(conflicts, colors, item):
            colors[item] = no_color(colors)
