"""A conflict structure for footprints that needs no graph: a mask of used colors per resource."""

from typing import NamedTuple, Self

import numpy as np

from meshcolor.arrays import BoolArray, Index, UInt64Array, written_zeros
from meshcolor.coloring.first_fit import (
    WINDOW,
    Colors,
    Mask,
    assign,
    must_give_way,
    no_color,
    taken,
)
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import Rows, bounds, entry_ahead, span
from meshcolor.runtime.jit import helper
from meshcolor.runtime.numba_internals.intrinsics import atomic_and, atomic_or, prefetch

_MOST_WITHDRAWN = 256  # withdrawing takes quadratic time


class ResourceMasks(NamedTuple):
    """A bit mask for each resource, of the colors of the items that touch it.

    An item sets its color's bit on each of its resources. If another thread has just set one of
    those bits, the item has `lost` the race, and must be colored again.

    One mask holds `WINDOW` colors. An item that finds them all taken gets no color.
    """

    footprints: Rows
    masks: UInt64Array
    lost: BoolArray

    @classmethod
    def blank(cls, footprints: Overlaps) -> Self:
        masks = written_zeros(footprints.num_resources, np.uint64)
        return cls(footprints.rows, masks, np.zeros(footprints.rows.height, np.bool_))

    @property
    def entries_per_item(self) -> int:
        return self.footprints.entries_per_item


@taken.register(ResourceMasks)
def _taken(conflicts: ResourceMasks, colors: Colors, item: Index, base: int) -> Mask:
    mask = np.uint64(0)
    if base == 0:
        for at in span(conflicts.footprints, item):
            prefetch(conflicts.masks, entry_ahead(conflicts.footprints, at))
            mask |= conflicts.masks[conflicts.footprints.indices[at]]
    return mask


@assign.register(ResourceMasks)
def _assign(conflicts: ResourceMasks, colors: Colors, item: Index, color: int, alone: bool) -> None:
    bit = np.uint64(color < WINDOW) << np.uint64(color % WINDOW)
    colors[item], conflicts.lost[item] = color if bit else no_color(colors), False
    for at in span(conflicts.footprints, item):
        resource = conflicts.footprints.indices[at]
        if alone:
            conflicts.masks[resource] |= bit
        elif atomic_or(conflicts.masks, resource, bit) & bit and _withdraw(
            conflicts, item, at, bit
        ):
            conflicts.lost[item] = True
            return


@must_give_way.register(ResourceMasks)
def _must_give_way(conflicts: ResourceMasks, colors: Colors, item: Index) -> np.bool_:
    return conflicts.lost[item]


@helper
def _withdraw(conflicts: ResourceMasks, item: Index, failed_at: Index, bit: Mask) -> bool:
    """Clear the bits that an item has set so far, and return True.

    If the item itself set the bit that it met, since its row lists a resource twice, return False.
    """
    resources, start = conflicts.footprints.indices, bounds(conflicts.footprints, item)[0]
    for back in range(failed_at - start):  # in a hub's long row, repeats stand side by side
        if resources[failed_at - back - np.uint64(1)] == resources[failed_at]:
            return False
    if failed_at - start > _MOST_WITHDRAWN:
        return True  # a bit that stays set only keeps other items off this color
    for at in range(start, failed_at):
        # Clearing a bit twice could erase what another thread has set in between.
        is_repeat = False
        for earlier in range(start, at):
            is_repeat |= resources[earlier] == resources[at]
        if not is_repeat:
            atomic_and(conflicts.masks, resources[at], ~bit)
    return True
