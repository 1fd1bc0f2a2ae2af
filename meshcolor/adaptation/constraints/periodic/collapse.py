"""Collapsing a short edge on all periodic sides at once."""

import numpy as np

from meshcolor.adaptation.constraints.periodic.seam import (
    NO_EDGE,
    Seam,
    edge_rank,
    gather_neighbors,
    gather_paths,
    substitute,
    worst_in_orbit,
)
from meshcolor.adaptation.engine.store import (
    ACTIVE,
    Store,
    first_corner,
    is_cell,
    next_corner,
    row_of,
)
from meshcolor.arrays import NONE, Index, Int64Array
from meshcolor.metrics.geometry.measures import LEAST_SCORE, SHORTEST, exceeds, score
from meshcolor.runtime.jit import helper, kernel


@kernel
def collapse_orbits(
    store: Store, seam: Seam, vertices: Int64Array, longest: float, tolerable: float
) -> int:
    """Merge each vertex and its images into the neighbors that leave the best cells.

    The rules are those of the collapse step, and must hold on every side. Count the vertices gone.
    """
    removed = 0
    for a in vertices:
        chosen, best = NONE, LEAST_SCORE
        for at in range(gather_neighbors(store, seam, a, np.int64(seam.freedom[a]))):
            count = gather_paths(store, seam, a, seam.neighbors[at])
            if count and _are_short(store, seam, count):
                worst = _worst_after(store, seam, count, longest)
                if max(best, min(tolerable, worst_in_orbit(store, seam, count))) < worst:
                    chosen, best = seam.neighbors[at], worst
        if chosen != NONE:
            for at in range(gather_paths(store, seam, a, chosen)):
                _merge(store, seam.orbit[at, 0], seam.orbit[at, 3])
                removed += 1
    return removed


@helper
def _are_short(store: Store, seam: Seam, count: int) -> bool:
    """Tell whether all edges of the orbit are short, and none leads to a vertex that goes."""
    for at in range(count):
        a, b = seam.orbit[at, 0], seam.orbit[at, 3]
        if exceeds(store.vertices, a, b, SHORTEST) or _merged(seam, count, b) != b:
            return False
    return True


@helper
def _merged(seam: Seam, count: int, vertex: Index) -> Index:
    """Return what a vertex becomes. A cell may reach from one side to another."""
    for at in range(count):
        if seam.orbit[at, 0] == vertex:
            return seam.orbit[at, 3]
    return vertex


@helper
def _worst_after(store: Store, seam: Seam, count: int, longest: float) -> float:
    """Return the worst score after the collapses, or 0 if they make a long edge or leave none."""
    worst = np.inf
    for at in range(count):
        b, corner, has_cells = seam.orbit[at, 3], first_corner(store, seam.orbit[at, 0]), False
        while corner >= 0:
            simplex, corner = corner >> 2, next_corner(store, corner)
            row = row_of(store, simplex)
            p, q = _merged(seam, count, np.int64(row[0])), _merged(seam, count, np.int64(row[1]))
            r, s = _merged(seam, count, np.int64(row[2])), _merged(seam, count, np.int64(row[3]))
            if not is_cell(store, simplex) or p in (q, r, s) or q in (r, s) or r == s:
                continue
            worst, has_cells = min(worst, score(store.vertices, p, q, r, s)), True
            for end in p, q, r, s:
                is_long = end != NONE and exceeds(store.vertices, b, end, longest)
                if is_long and edge_rank(store, b, end) == NO_EDGE:
                    return 0.0
        if not has_cells:
            return 0.0
    return worst


@helper
def _merge(store: Store, a: Index, b: Index) -> None:
    corner = first_corner(store, a)
    while corner >= 0:
        simplex, corner = np.int64(corner >> 2), next_corner(store, corner)
        for vertex in row_of(store, simplex):
            store.activity[b if vertex == NONE else vertex] = ACTIVE
        substitute(store, simplex, a, b)
