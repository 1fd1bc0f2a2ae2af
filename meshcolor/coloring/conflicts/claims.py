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


class Claims(NamedTuple):
    """An item claims its color on each of its resources, and loses if a bit was set already.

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


@taken.register(Claims)
def _taken(claims: Claims, colors: Colors, item: Index, base: int) -> Mask:
    mask = np.uint64(0)
    if base == 0:
        for at in span(claims.footprints, item):
            prefetch(claims.masks, entry_ahead(claims.footprints, at))
            mask |= claims.masks[claims.footprints.indices[at]]
    return mask


@assign.register(Claims)
def _assign(claims: Claims, colors: Colors, item: Index, color: int, alone: bool) -> None:
    bit = np.uint64(color < WINDOW) << np.uint64(color % WINDOW)
    colors[item], claims.lost[item] = color if bit else no_color(colors), False
    for at in span(claims.footprints, item):
        resource = claims.footprints.indices[at]
        if alone:
            claims.masks[resource] |= bit
        elif atomic_or(claims.masks, resource, bit) & bit and _withdraw(claims, item, at, bit):
            claims.lost[item] = True
            return


@must_give_way.register(Claims)
def _must_give_way(claims: Claims, colors: Colors, item: Index) -> np.bool_:
    return claims.lost[item]


@helper
def _withdraw(claims: Claims, item: Index, failed_at: Index, bit: Mask) -> bool:
    """Take back an item's claims so far, unless it only met its own: a resource listed twice."""
    resources, start = claims.footprints.indices, bounds(claims.footprints, item)[0]
    for back in range(failed_at - start):  # in a hub's long row, repeats stand side by side
        if resources[failed_at - back - np.uint64(1)] == resources[failed_at]:
            return False
    if failed_at - start > _MOST_WITHDRAWN:
        return True  # a claim left standing only keeps others off this color
    for at in range(start, failed_at):
        # Clearing a bit twice could erase a claim that another thread made in between.
        is_repeat = False
        for earlier in range(start, at):
            is_repeat |= resources[earlier] == resources[at]
        if not is_repeat:
            atomic_and(claims.masks, resources[at], ~bit)
    return True
