"""Which cells or facets are of one kind, such as one material."""

from collections.abc import Iterable

import numpy as np

from meshcolor.arrays import BoolArray, IntArray


def kinds_of(tags: IntArray, sets: Iterable[IntArray | BoolArray]) -> IntArray:
    """Give equal numbers to the items that have the same tag and belong to the same sets."""
    kinds = np.zeros(len(tags), np.intp)
    if len(tags) and tags.min() != tags.max():
        kinds = np.unique(tags, return_inverse=True)[1]
    for members in sets:
        kinds = 2 * kinds
        kinds[members] |= 1
        kinds = np.cumsum(np.bincount(kinds) > 0)[kinds] - 1
    return kinds
