"""A conflict structure that finds an item's neighbors when asked: through its resources."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import Index
from meshcolor.coloring.first_fit import Colors, Mask, bit_of, must_give_way, no_color, taken
from meshcolor.graph.rows import Rows, bounds, span
from meshcolor.runtime.numba_internals.intrinsics import prefetch


class TwoHop(NamedTuple):
    """Items conflict with the other users of their resources. Rows may have gaps and repeats."""

    footprints: Rows  # the resources of each item
    users: Rows  # the items of each resource

    @property
    def entries_per_item(self) -> int:
        return self.footprints.entries_per_item * self.users.entries_per_item


@taken.register(TwoHop)
def _taken(hops: TwoHop, colors: Colors, item: Index, base: int) -> Mask:
    for at in span(hops.footprints, item):  # so that their cache misses overlap
        prefetch(hops.users.indices, bounds(hops.users, hops.footprints.indices[at])[0])
    mask = np.uint64(0)
    for at in span(hops.footprints, item):
        for use in span(hops.users, hops.footprints.indices[at]):
            other = hops.users.indices[use]
            mask |= bit_of(colors, other, base) * np.uint64(other != item)
    return mask


@must_give_way.register(TwoHop)
def _must_give_way(hops: TwoHop, colors: Colors, item: Index) -> bool:
    color, clashes = colors[item], False
    for at in span(hops.footprints, item):
        for use in span(hops.users, hops.footprints.indices[at]):
            other = hops.users.indices[use]
            clashes |= (colors[other] == color) & (other > item)
    return clashes and color != no_color(colors)
