"""First-fit: the smallest color that no neighbor has. Every algorithm here is built on it.

Working colors are unsigned, of any width, and the largest value of their type means "no color".
"""

from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import Index, UInt32Array
from meshcolor.graph.rows import Rows, span
from meshcolor.runtime.jit import generic, inlined
from meshcolor.runtime.numba_internals.intrinsics import trailing_zeros

Colors: TypeAlias = NDArray[np.unsignedinteger]
Items: TypeAlias = UInt32Array
Mask: TypeAlias = np.uint64  # a bit for each color of a window

WINDOW = 64  # colors in one mask
_BYTE = 256
_BITS = np.pad(np.uint64(1) << np.arange(WINDOW, dtype=np.uint64), (_BYTE, _BYTE - WINDOW))


class Conflicts(Protocol):
    """A conflict structure: a named tuple of arrays that tells who conflicts with whom.

    Each kind registers its own `taken`, `assign` and `must_give_way`. The defaults below serve
    `Rows` of neighbors, and the folder `conflicts` has the other kinds.
    """

    @property
    def entries_per_item(self) -> int:
        """About how many array entries it takes to color one item."""


@inlined
def first_fit(conflicts: Conflicts, colors: Colors, item: Index) -> int:
    """Return the smallest color that no neighbor has, or `no_color` if the type has none left."""
    color = trailing_zeros(~taken(conflicts, colors, item, 0))
    base = WINDOW
    while color == base < no_color(colors):
        color += trailing_zeros(~taken(conflicts, colors, item, base))
        base += WINDOW
    return min(color, no_color(colors))


@inlined
def no_color(colors: Colors) -> int:
    return int(np.iinfo(colors.dtype).max)


@inlined
def bit_of(colors: Colors, item: Index, base: int) -> Mask:
    """Return the bit of an item's color in the window from `base`: none if it lies outside."""
    place = np.int64(colors[item]) - base
    if no_color(colors) < _BYTE:
        return _BITS[np.uint64(place + _BYTE)]
    return np.uint64((place >= 0) & (place < WINDOW)) << np.uint64(place & (WINDOW - 1))


@generic
def taken(graph: Rows, colors: Colors, item: Index, base: int) -> Mask:
    """Return the mask of the colors from `base` up that the item's neighbors have."""
    mask = np.uint64(0)
    for at in span(graph, item):
        mask |= bit_of(colors, graph.indices[at], base)
    return mask


@generic
def assign(graph: Rows, colors: Colors, item: Index, color: int, alone: bool) -> None:
    """Give an item a color. `alone` says that no other thread is coloring."""
    colors[item] = color


@generic
def must_give_way(graph: Rows, colors: Colors, item: Index) -> bool:
    """Tell whether the item must be recolored: it clashes with a higher-numbered one."""
    color, clashes = colors[item], False
    for at in span(graph, item):
        neighbor = graph.indices[at]
        clashes |= (colors[neighbor] == color) & (neighbor > item)
    return clashes and color != no_color(colors)
