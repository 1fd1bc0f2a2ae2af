"""Flipping an edge between two facets on all periodic sides at once, in 3D.

The facets `a b c` and `a b d` become `a c d` and `b c d`. The cells on the edge are filled anew as
a fan from `c` or from `d`, which may differ from side to side.
"""

import numpy as np

from meshcolor.adaptation.constraints.periodic.seam import (
    NO_EDGE,
    Seam,
    edge_rank,
    gather_neighbors,
    gather_orbit,
    substitute,
    worst_in_orbit,
)
from meshcolor.adaptation.engine.plans import replaced
from meshcolor.adaptation.engine.store import (
    FROZEN,
    Store,
    dimension,
    first_corner,
    holds,
    is_cell,
    link,
    next_corner,
    row_of,
)
from meshcolor.arrays import NONE, Index, Int64Array
from meshcolor.metrics.geometry.measures import LEAST_SCORE, exceeds, length, score
from meshcolor.runtime.jit import helper, kernel


@kernel
def flip_orbits(
    store: Store, seam: Seam, vertices: Int64Array, good: float, longest: float, gain: float
) -> int:
    """Flip the edges at some vertices where that raises the worst score of all sides together.

    The rules are those of the swap step. Count the flips, which end when the slots do.
    """
    flipped, orbit = 0, seam.orbit
    for a in vertices:
        for neighbor in range(gather_neighbors(store, seam, a, np.int64(2))):
            b = seam.neighbors[neighbor]
            c, d = _far_corners(store, seam, a, b)
            count = 0 if d == NONE else gather_orbit(seam, a, b, c, d)
            worst = worst_in_orbit(store, seam, count)
            if count < 2 or worst >= good or not _may_flip(store, seam, count, longest):
                continue
            pays = True
            for at in range(count):
                pays = pays and _best_fan(store, seam, at)[0] > max(gain * worst, LEAST_SCORE)
            if pays:
                for at in range(count):
                    _flip(store, orbit[at, 0], orbit[at, 1], _best_fan(store, seam, at)[1])
                flipped += count
    return flipped


@helper
def _far_corners(store: Store, seam: Seam, a: Index, b: Index) -> tuple[int, int]:
    """Return `c` and `d` for an edge within a flat patch that is not frozen, or else NONE."""
    c, d, corner = NONE, NONE, first_corner(store, a)
    if edge_rank(store, a, b) != 2 or (seam.is_frozen[a] and seam.is_frozen[b]):
        return NONE, NONE
    while corner >= 0:
        mark, corner = corner >> 2, next_corner(store, corner)
        if dimension(store, mark) == 2 and store.parent[mark] != FROZEN and holds(store, mark, b):
            if seam.is_curved[store.parent[mark]]:
                return NONE, NONE
            p, q, r, _ = row_of(store, mark)
            far = int(np.int64(p) + q + r - a - b)
            c, d = (far, d) if c < 0 or c == far else (c, far)
    return c, d


@helper
def _may_flip(store: Store, seam: Seam, count: int, longest: float) -> bool:
    """Tell whether all sides have such an edge, share no cell on it, and find slots enough."""
    orbit, slots = seam.orbit, store.used[1]
    for at in range(count):
        a, b, c, d = orbit[at, 0], orbit[at, 1], orbit[at, 2], orbit[at, 3]
        p, q = _far_corners(store, seam, a, b)
        if min(p, q) != min(c, d) or max(p, q) != max(c, d):
            return False
        limit = max(longest, length(store.vertices, a, b))
        if exceeds(store.vertices, c, d, limit) or edge_rank(store, c, d) != NO_EDGE:
            return False
        corner = first_corner(store, a)
        while corner >= 0:
            simplex, corner = corner >> 2, next_corner(store, corner)
            if holds(store, simplex, b):
                slots += 1
                for other in range(count):
                    has_end = other != at and holds(store, simplex, orbit[other, 0])
                    if has_end and holds(store, simplex, orbit[other, 1]):
                        return False
    return slots <= len(store.parent)


@helper
def _best_fan(store: Store, seam: Seam, at: int) -> tuple[float, Index]:
    """Return the worst score of the better fan on one side, and its apex."""
    a, b, best, chosen = seam.orbit[at, 0], seam.orbit[at, 1], 0.0, seam.orbit[at, 2]
    for apex in seam.orbit[at, 2], seam.orbit[at, 3]:
        worst, corner = np.inf, first_corner(store, a)
        while corner >= 0:
            cell, corner = corner >> 2, next_corner(store, corner)
            if is_cell(store, cell) and holds(store, cell, b) and not holds(store, cell, apex):
                for end in a, b:
                    p, q, r, s = replaced(store, cell, end, apex)
                    worst = min(worst, score(store.vertices, p, q, r, s))
        if best < worst < np.inf:
            best, chosen = worst, apex
    return best, chosen


@helper
def _flip(store: Store, a: Index, b: Index, apex: Index) -> None:
    """Replace each simplex on an edge with two, which have the apex in the place of either end."""
    corner = first_corner(store, a)
    while corner >= 0:
        old, corner = np.int64(corner >> 2), next_corner(store, corner)
        if not holds(store, old, b):
            continue
        if not holds(store, old, apex):
            new, store.used[1] = store.used[1], store.used[1] + 1
            store.parent[new] = store.parent[old]
            for place in range(4):
                store.simplices[new, place] = store.simplices[old, place]
            link(store.simplices, store.links, new)
            substitute(store, new, a, apex)
        substitute(store, old, b, apex)
