"""Color classes as linked lists, so that the members of one are at hand without a search."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.result import NO_COLOR
from meshcolor.dynamic.growth import grown
from meshcolor.mesh.lookup import Numbers, Table
from meshcolor.runtime.jit import helper, kernel

_NEXT, _PREVIOUS = 0, 1
_LISTED = -2  # the color, within `uncolor_clashes`, of an item that it has listed


class Classes(NamedTuple):
    """Each class is a ring of its members. There is room for as many colors as items."""

    colors: NDArray[np.int32]
    links: NDArray[np.int32]  # each item's next and previous
    heads: NDArray[np.int32]
    sizes: NDArray[np.int32]
    in_use: NDArray[np.int64]  # one number: how many classes have members

    @classmethod
    def blank(cls) -> Self:
        colors, heads, sizes = np.zeros((3, 0), np.int32)
        return cls(colors, np.zeros((0, 2), np.int32), heads, sizes, np.zeros(1, np.int64))

    def with_capacity(self, capacity: int) -> "Classes":
        links, heads, sizes = (grown(array, capacity) for array in self[1:4])
        return Classes(grown(self.colors, capacity, NO_COLOR), links, heads, sizes, self.in_use)


@helper
def join(classes: Classes, item: Any) -> None:
    """Put an item into the class of its color."""
    color, links = classes.colors[item], classes.links
    if classes.sizes[color] == 0:
        classes.heads[color] = links[item, _PREVIOUS] = item
        classes.in_use[0] += 1
    following = classes.heads[color]
    previous = links[following, _PREVIOUS]
    links[item, _NEXT], links[item, _PREVIOUS] = following, previous
    links[previous, _NEXT] = links[following, _PREVIOUS] = item
    classes.sizes[color] += 1


@helper
def leave(classes: Classes, item: Any) -> None:
    """Take an item's color, if it has one."""
    color, links = classes.colors[item], classes.links
    if color >= 0:
        following, previous = links[item, _NEXT], links[item, _PREVIOUS]
        links[previous, _NEXT], links[following, _PREVIOUS] = following, previous
        if classes.heads[color] == item:
            classes.heads[color] = following
        classes.sizes[color] -= 1
        classes.in_use[0] -= classes.sizes[color] == 0
        classes.colors[item] = NO_COLOR


@helper
def rotate(classes: Classes, color: int) -> None:
    """Make the next member of a class its head."""
    classes.heads[color] = classes.links[classes.heads[color], _NEXT]


@kernel
def enroll(classes: Classes, items: Numbers) -> int:
    """Put items that have just been colored into their classes, and return the highest color."""
    highest = NO_COLOR
    for item in items:
        join(classes, item)
        highest = max(highest, int(classes.colors[item]))
    return highest


@kernel
def uncolor(classes: Classes, items: Numbers) -> None:
    for item in items:
        leave(classes, item)


@kernel
def uncolor_clashes(classes: Classes, cliques: Table, waiting: Numbers) -> int:
    """Uncolor one end of each clash within a row. List all that lack a color, and say how many."""
    colors, count = classes.colors, 0
    for row in range(len(cliques)):
        for column in range(cliques.shape[1]):
            item = np.uint32(cliques[row, column])
            clashes = False
            for earlier in range(column):
                clashes |= colors[np.uint32(cliques[row, earlier])] == colors[item]
            if colors[item] == NO_COLOR or (clashes and colors[item] != _LISTED):
                leave(classes, item)
                colors[item], waiting[count] = _LISTED, item
                count += 1
    for item in waiting[:count]:
        colors[item] = NO_COLOR
    return count
