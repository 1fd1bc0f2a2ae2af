"""Arrays with room to grow."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from meshcolor.arguments import MAX_ITEMS, whole_number

Element = TypeVar("Element", bound=np.generic)


def room_for(count: int) -> int:
    """Return a capacity for `count` items. Growing by a share keeps the mean cost constant."""
    return min(whole_number("the number of items", count) + count // 4 + 16, MAX_ITEMS)


def grown(array: NDArray[Element], capacity: int, fill: int = 0) -> NDArray[Element]:
    """Return a copy of an array with `capacity` rows."""
    larger = np.zeros((capacity, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    return larger


def with_spare_rows(array: NDArray[Element], capacity: int) -> NDArray[Element]:
    """Like `grown`, but leave the new rows unwritten: until then they are only address space."""
    larger = np.empty((capacity, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
