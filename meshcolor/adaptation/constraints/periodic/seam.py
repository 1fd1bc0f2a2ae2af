"""The periodic sides as their kernels see them, and the walks that those share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.adaptation.engine.store import (
    EVERY_STEP,
    FROZEN,
    Store,
    dimension,
    first_corner,
    holds,
    link,
    next_corner,
    score_now,
    unlink,
)
from meshcolor.adaptation.tuning import COLLAPSE_TRIES
from meshcolor.arrays import NONE, BoolArray, Index, Int32Array, Int64Array
from meshcolor.runtime.jit import helper

NO_EDGE = 4  # the rank of an edge that is not there
_LARGEST_ORBIT = 48  # as many as a cube has symmetries. A larger one stays as it is


class Seam(NamedTuple):
    """What the kernels know of each vertex slot of a store, and their work arrays."""

    images: Int32Array  # a column for each map and for its inverse: the vertex's image, or NONE
    freedom: NDArray[np.int8]  # as in `Store`, for an orbit that moves as a whole
    is_frozen: BoolArray
    is_curved: BoolArray  # for each input mark
    orbit: Int64Array  # what `gather_orbit` found
    neighbors: Int64Array  # what `gather_neighbors` found


def new_seam(
    store: Store, images: Int32Array, most: NDArray[np.int8], frozen: BoolArray, curved: BoolArray
) -> Seam:
    """Work out how far each vertex is free, within the `most` that the input's features allow."""
    freedom, is_pinned = most.copy(), frozen.copy()
    for rank in range(1, store.cell_dim):
        marks = store.live_marks(rank)
        rows = store.simplices[marks, : rank + 1]
        freedom[rows] = np.minimum(freedom[rows], rank)
        is_pinned[rows[curved[store.parent[marks]]]] = True
        # A vertex cannot slide along a mark that leaves its side.
        is_mapped = images[rows] != NONE
        leaves = (is_mapped & ~is_mapped.all(axis=1, keepdims=True)).any(axis=2)
        is_pinned[rows[leaves & (freedom[rows] == rank)]] = True
    is_own_image = (images == np.arange(len(images))[:, None]).any(axis=1)
    freedom[is_pinned | (is_own_image & (freedom == store.cell_dim - 1))] = 0
    work = np.empty((_LARGEST_ORBIT, 4), np.int64), np.empty(COLLAPSE_TRIES, np.int64)
    return Seam(images, freedom, frozen, curved, *work)


@helper
def gather_orbit(seam: Seam, a: Index, b: Index, c: Index, d: Index) -> int:
    """List the images of four vertices under all maps that hold `a` and `b`, and count them.

    Return 0 if such a map lacks `c` or `d`, or if the maps disagree on them.
    """
    orbit, images, count, done = seam.orbit, seam.images, 1, 0
    orbit[0, 0], orbit[0, 1], orbit[0, 2], orbit[0, 3] = a, b, c, d
    while done < count:
        for way in range(images.shape[1]):
            p, q = images[orbit[done, 0], way], images[orbit[done, 1], way]
            r, s = images[orbit[done, 2], way], images[orbit[done, 3], way]
            if p == NONE or q == NONE:
                continue
            at = 0
            while at < count and (orbit[at, 0] != p or orbit[at, 1] != q):
                at += 1
            if r == NONE or s == NONE or at == len(orbit):
                return 0
            if at < count and (orbit[at, 2] != r or orbit[at, 3] != s):
                return 0
            orbit[at, 0], orbit[at, 1], orbit[at, 2], orbit[at, 3] = p, q, r, s
            count = max(count, at + 1)
        done += 1
    return count


@helper
def gather_paths(store: Store, seam: Seam, a: Index, b: Index) -> int:
    """List the ways from `a` to `b` on all sides, as the first and last column of `seam.orbit`.

    Return their number, or 0 unless each vertex is free to go its way.
    """
    count = gather_orbit(seam, a, a, b, b)
    for at in range(count):
        start, end = seam.orbit[at, 0], seam.orbit[at, 3]
        if not seam.freedom[a] == seam.freedom[start] == edge_rank(store, start, end):
            return 0
    return count


@helper
def gather_neighbors(store: Store, seam: Seam, a: Index, rank: Index) -> int:
    """List the vertices that share a mark of some dimension with `a`, and count them."""
    count, corner = 0, first_corner(store, a)
    while corner >= 0:
        simplex, corner = corner >> 2, next_corner(store, corner)
        if dimension(store, simplex) != rank or store.parent[simplex] == FROZEN:
            continue
        for place in range(rank + 1):
            end = store.simplices[simplex, place]
            is_new = end != a and count < len(seam.neighbors)
            for at in range(count):
                is_new &= seam.neighbors[at] != end
            if is_new:
                seam.neighbors[count], count = end, count + 1
    return count


@helper
def edge_rank(store: Store, a: Index, b: Index) -> int:
    """Return the least dimension of a simplex on an edge, as if nothing were held."""
    rank, corner = NO_EDGE, first_corner(store, a)
    while corner >= 0:
        if holds(store, corner >> 2, b) and store.parent[corner >> 2] != FROZEN:
            rank = min(rank, dimension(store, corner >> 2))
        corner = next_corner(store, corner)
    return rank


@helper
def worst_in_orbit(store: Store, seam: Seam, count: int) -> float:
    """Return the worst score of the cells that hold the first two vertices of a row."""
    worst = np.inf
    for at in range(count):
        corner = first_corner(store, seam.orbit[at, 0])
        while corner >= 0:
            if holds(store, corner >> 2, seam.orbit[at, 1]):
                worst = min(worst, store.scores[corner >> 2])
            corner = next_corner(store, corner)
    return worst


@helper
def substitute(store: Store, simplex: Index, old: Index, new: Index) -> None:
    """Put one vertex in another's place. A simplex that has both goes."""
    simplices, goes = store.simplices, holds(store, simplex, new)
    unlink(simplices, store.links, simplex)
    for place in range(4):
        if simplices[simplex, place] == old:
            simplices[simplex, place] = new
    if goes:
        store.parent[simplex], store.scores[simplex] = NONE, np.inf
    else:
        link(simplices, store.links, simplex)
        refresh(store, simplex)


@helper
def refresh(store: Store, simplex: Index) -> None:
    """Score a simplex that has changed, and have the steps look at its vertices."""
    store.scores[simplex] = score_now(store, simplex)
    for place in range(dimension(store, simplex) + 1):
        store.awake[store.simplices[simplex, place]] = EVERY_STEP
