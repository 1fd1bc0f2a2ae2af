"""The simplices around one vertex, grouped by the edges that leave it: its *spokes*."""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.engine.store import FROZEN, Store, dimension, first_corner, next_corner
from meshcolor.arrays import NONE, Index, Int32Array, Int64Array
from meshcolor.runtime.jit import inlined

# The columns of `Star.spokes`: the far end, and the first entry of the spoke's chain.
END, FIRST = range(2)
# `Star.last_seen` starts with the clock, and an entry for the padding, NONE.
_CLOCK, SEEN_EXTRAS = 0, 2
# Makes `gather_spokes` list all spokes. A plain 0 would compile that function a second time.
LOWEST_VERTEX = np.int32(0)


class Star(NamedTuple):
    """One thread's work arrays for the star of a vertex.

    Entry `4 * i + k` stands for place `k` of the simplex of `corners[i]`.
    """

    corners: Int32Array
    spokes: Int32Array
    chain: Int32Array  # the next entry with the same vertex, or NONE
    last_seen: Int64Array  # when each vertex was last met, so that nothing has to be cleared


@inlined
def seen_at(vertex: Index) -> Index:
    """Return the place of a vertex, or of NONE, in `Star.last_seen`."""
    return np.uint64(vertex + SEEN_EXTRAS)


@inlined
def advance_clock(last_seen: Int64Array, ticks: int) -> int:
    """Return a time later than all in `last_seen`, and reserve so many ticks from there on."""
    now = last_seen[_CLOCK] + 1
    last_seen[_CLOCK] = now + ticks
    return now


@inlined
def gather_corners(store: Store, star: Star, vertex: Index) -> tuple[int, float]:
    """List the corners at a vertex as far as they fit. Return their number and the worst score."""
    count, worst, corner = 0, np.inf, first_corner(store, vertex)
    while corner >= 0:
        star.corners[np.uint32(min(count, len(star.corners) - 1))] = corner
        count, worst = count + 1, min(worst, store.scores[corner >> 2])
        corner = next_corner(store, corner)
    return count, worst


@inlined
def gather_spokes(store: Store, star: Star, center: Index, num_corners: int, lowest: Index) -> int:
    """List the spokes to the vertices numbered `lowest` and up, and return how many there are."""
    spokes, last_seen, count = star.spokes, star.last_seen, 0
    now = advance_clock(last_seen, 4 * num_corners)
    last_seen[seen_at(center)] = now
    for at in range(num_corners):
        simplex = np.uint32(star.corners[at] >> 2)
        for place in range(len(store.vertices.cell_axes) + 1):
            end, entry = seen_at(store.simplices[simplex, place]), 4 * at + place
            star.chain[entry], last_seen[end] = max(last_seen[end] - now, NONE), now + entry
    # A second loop, since stores whose address depends on `last_seen` would stall the first.
    for at in range(num_corners):
        simplex = np.uint32(star.corners[at] >> 2)
        for place in range(len(store.vertices.cell_axes) + 1):
            spokes[np.uint32(count), END] = end = store.simplices[simplex, place]
            count += (star.chain[4 * at + place] == NONE) & (end >= lowest)
    for spoke in range(count):
        spokes[spoke, FIRST] = last_seen[seen_at(spokes[spoke, END])] - now
    return count


@inlined
def corner_of(star: Star, entry: Index) -> np.int64:
    """Return the corner at the center, in an entry's simplex."""
    return np.int64(star.corners[np.uint32(entry) >> 2])


@inlined
def simplex_of(star: Star, entry: Index) -> np.int64:
    return corner_of(star, entry) >> 2


@inlined
def next_entry(star: Star, entry: Index) -> int:
    return star.chain[np.uint32(entry)]


@inlined
def spoke_dimension(store: Store, star: Star, center: Index, spoke: int) -> int:
    """Return the least dimension of a simplex on a spoke: 1 on a ridge, 2 on a facet in 3D.

    A frozen spoke has 0.
    """
    rank, entry = len(store.vertices.cell_axes), star.spokes[spoke, FIRST]
    if store.freedom[np.uint32(center)] < rank:
        while entry != NONE:
            simplex, entry = simplex_of(star, entry), next_entry(star, entry)
            rank = 0 if store.parent[simplex] == FROZEN else min(rank, dimension(store, simplex))
    return rank
