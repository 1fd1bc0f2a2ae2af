"""First-fit: the smallest color that no neighbor has. Every algorithm here is built on it.

A *conflict structure* is a named tuple that implements `taken`, `assign` and `must_give_way`.
The defaults below serve `Rows` of neighbors. Working colors are unsigned, of any width, and the
largest value of their type means "no color".
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.graph.rows import span
from meshcolor.runtime.intrinsics import trailing_zeros
from meshcolor.runtime.jit import generic, inlined

Colors = NDArray[Any]
Items = NDArray[np.uint32]

WINDOW = 64  # colors in one mask
_BYTE = 256
_BITS = np.pad(np.uint64(1) << np.arange(WINDOW, dtype=np.uint64), (_BYTE, _BYTE - WINDOW))


@inlined
def first_fit(conflicts: Any, colors: Colors, item: Any) -> int:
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
def bit_of(colors: Colors, item: Any, base: int) -> Any:
    """Return the bit of an item's color in the window from `base`: none if it lies outside."""
    place = np.int64(colors[item]) - base
    if no_color(colors) < _BYTE:
        return _BITS[np.uint64(place + _BYTE)]
    return np.uint64((place >= 0) & (place < WINDOW)) << np.uint64(place & (WINDOW - 1))


@generic
def taken(conflicts: Any, colors: Colors, item: Any, base: int) -> Any:
    """Return the mask of the colors from `base` up that the item's neighbors have."""
    mask = np.uint64(0)
    for at in span(conflicts, item):
        mask |= bit_of(colors, conflicts.indices[at], base)
    return mask


@generic
def assign(conflicts: Any, colors: Colors, item: Any, color: int, alone: bool) -> None:
    """Give an item a color. `alone` says that no other thread is coloring."""
    colors[item] = color


@generic
def must_give_way(conflicts: Any, colors: Colors, item: Any) -> bool:
    """Tell whether the item is the end of a clash that has to change: the lower-numbered one."""
    color, clashes = colors[item], False
    for at in span(conflicts, item):
        neighbor = conflicts.indices[at]
        clashes |= (colors[neighbor] == color) & (neighbor > item)
    return clashes and color != no_color(colors)
