"""The simplices around one vertex, grouped by the edges that leave it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.morph.store import NONE, Store, dimension, first_corner, next_corner
from meshcolor.runtime.jit import inlined

# The columns of `Star.spokes`: the far end of an edge, the first of its entries, and the least
# dimension of a simplex on it, which is 1 on a ridge and 2 on a facet in 3D.
END, FIRST, RANK = range(3)
# The columns of `Star.entries`: a corner at the center, the far end's place in that simplex, and
# the edge's next entry.
CORNER, PLACE, MORE = range(3)


class Star(NamedTuple):
    """One thread's scratch space for the star of a vertex."""

    corners: NDArray[np.int32]
    spokes: NDArray[np.int32]
    entries: NDArray[np.int32]
    spoke_of: NDArray[np.uint32]  # by far end; never cleared, so it counts only if `spokes` agrees


@inlined
def gather_corners(store: Store, star: Star, vertex: Any) -> tuple[int, float]:
    """List the corners at a vertex as far as they fit. Return their number and the worst score."""
    count, worst, corner = 0, np.inf, first_corner(store, vertex)
    while corner >= 0:
        star.corners[min(count, len(star.corners) - 1)] = corner
        count, worst = count + 1, min(worst, store.scores[corner >> 2])
        corner = next_corner(store, corner)
    return count, worst


@inlined
def gather_spokes(store: Store, star: Star, num_corners: int, above: int) -> int:
    """List the edges to the vertices numbered `above` and up, and return how many there are."""
    spokes, entries, count, entry = star.spokes, star.entries, 0, 0
    for at in range(num_corners):
        corner = star.corners[at]
        rank = dimension(store, corner >> 2)
        for turn in range(1, rank + 1):
            place = (corner & 3) + turn
            place = place - rank - 1 if place > rank else place
            end = store.simplices[np.uint32(corner >> 2), np.uint32(place)]
            if end < above:
                continue
            spokes[count, END], spokes[count, FIRST], spokes[count, RANK] = end, NONE, rank
            spoke = min(np.int64(star.spoke_of[np.uint32(end)]), count)
            spoke = spoke if spokes[spoke, END] == end else count
            star.spoke_of[np.uint32(end)], count = spoke, count + (spoke == count)
            entries[entry, CORNER], entries[entry, PLACE] = corner, place
            entries[entry, MORE], spokes[spoke, FIRST] = spokes[spoke, FIRST], entry
            spokes[spoke, RANK], entry = min(spokes[spoke, RANK], rank), entry + 1
    return count


@inlined
def simplex_of(star: Star, entry: Any) -> Any:
    return star.entries[np.uint32(entry), CORNER] >> 2


@inlined
def next_entry(star: Star, entry: Any) -> Any:
    return star.entries[np.uint32(entry), MORE]
