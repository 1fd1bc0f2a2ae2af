"""Planning swaps in 3D, each of which raises the worst quality of its cavity.

An edge is looked at from its lower end `a`. The cells on the edge `a b` are `a b p q`, and
their far edges `p q` form its *ring*.
"""

import itertools

import numpy as np

from meshcolor.adaptation.steps.flip import is_overlong, score_to_beat
from meshcolor.adaptation.store.star import (
    END,
    FIRST,
    advance_clock,
    corner_of,
    gather_spokes,
    next_entry,
    seen_at,
    simplex_of,
    spoke_dimension,
)
from meshcolor.adaptation.store.store import Store, dimension, holds, is_cell, row_of
from meshcolor.adaptation.sweeping.plans import (
    LARGEST_RING,
    Rules,
    WorkArrays,
    begin_plan,
    insert,
    is_claimed,
    planner,
    remove,
    remove_around,
    replaced,
    submit_plan,
)
from meshcolor.arrays import NONE, Index, Int32Array
from meshcolor.metrics.geometry.measures import exceeds, score
from meshcolor.runtime.jit import inlined

_FROM, _TO, _CELL = range(3)  # the columns of `WorkArrays.ring`
_SECOND_ARC = LARGEST_RING + 1  # its corner of `WorkArrays.best`

# For the places of `a` and `b` in a cell, those of `p` and `q`.
_FAR_EDGE = np.zeros((4, 4, 2), np.uint8)
for _places in itertools.permutations(range(4)):
    if sum(i > j for i, j in itertools.combinations(_places, 2)) % 2 == 0:
        _FAR_EDGE[_places[:2]] = _places[2:]


@planner
def plan_swaps(store: Store, scratch: WorkArrays, rules: Rules, a: Index, num_corners: int) -> None:
    star, ring = scratch.star, scratch.ring
    for spoke in range(gather_spokes(store, star, a, num_corners, a)):
        size, worst, is_free, entry = 0, np.inf, True, star.spokes[spoke, FIRST]
        while entry != NONE:
            cell = np.uint32(simplex_of(star, entry))
            if is_cell(store, cell):
                here, there = corner_of(star, entry) & 3, entry & 3
                ring[size, _FROM] = store.simplices[cell, _FAR_EDGE[here, there, 0]]
                ring[size, _TO] = store.simplices[cell, _FAR_EDGE[here, there, 1]]
                ring[size, _CELL], size = cell, size + 1
                worst = min(worst, store.scores[cell])
                is_free &= not is_claimed(scratch, cell)
            entry = next_entry(star, entry)
        if worst >= rules.good or not is_free:
            continue
        if not _plan_removal(store, scratch, rules, a, spoke, size, score_to_beat(worst)):
            _plan_face_swap(store, scratch, rules, a, spoke, size)


@inlined
def _find(ring: Int32Array, first: int, size: int, vertex: Index) -> int:
    """Return the row from `first` on whose far edge leaves a vertex, or NONE."""
    found = NONE
    for row in range(first, size):
        found = row if ring[row, _FROM] == vertex else found
    return found


@inlined
def _facet_apexes(store: Store, scratch: WorkArrays, a: Index, spoke: int) -> tuple[Index, Index]:
    """Return the third vertices of the two facets on an edge of a patch."""
    one = other = NONE
    entry = scratch.star.spokes[spoke, FIRST]
    while entry != NONE:
        if dimension(store, simplex_of(scratch.star, entry)) == 2:
            u, v, w, _ = row_of(store, simplex_of(scratch.star, entry))
            third = u ^ v ^ w ^ a ^ scratch.star.spokes[spoke, END]
            one, other = (third, other) if one in (NONE, third) else (one, third)
        entry = next_entry(scratch.star, entry)
    return one, other


@inlined
def _plan_removal(
    store: Store, scratch: WorkArrays, rules: Rules, a: Index, spoke: int, size: int, floor: float
) -> bool:
    """Remove an edge, by triangulating its ring.

    On a patch, the facets cut the ring into one arc or two. Each is closed by the new edge
    between the facets' third vertices. On a curved patch, an arc may be one cell, which just goes.
    """
    ring, b, rank = (
        scratch.ring,
        scratch.star.spokes[spoke, END],
        spoke_dimension(store, scratch.star, a, spoke),
    )
    if rank < 2 or size > LARGEST_RING:
        return False
    start: Index = np.int64(ring[0, _FROM])
    stop: Index = np.int64(NONE)
    if rank == 2:
        start, stop = _facet_apexes(store, scratch, a, spoke)
        if _find(ring, 0, size, start) == NONE:
            start, stop = stop, start
        if is_overlong(store, rules, a, b, start, stop):
            return False
    cut, vertex = size - 1, start
    for row in range(size):
        found = _find(ring, row, size, vertex)
        for column in range(3):
            ring[row, column], ring[found, column] = ring[found, column], ring[row, column]
        vertex = np.int64(ring[row, _TO])
        cut = row + 1 if vertex == stop else cut
    arcs = (0, cut, 0), (cut, size - cut if rank == 2 else 0, _SECOND_ARC)
    for first, sides, at in arcs:
        if sides and not _triangulate(store, scratch, rules, a, b, first, sides, at, floor):
            return False
    plan = begin_plan(scratch)
    remove_around(scratch, plan, spoke)
    for first, sides, at in arcs:
        _insert_arc(store, scratch, plan, a, b, first, sides, at)
    entry = scratch.star.spokes[spoke, FIRST]
    while entry != NONE:
        facet, entry = simplex_of(scratch.star, entry), next_entry(scratch.star, entry)
        if not is_cell(store, facet):
            old, new = (b, stop) if holds(store, facet, start) else (a, start)
            insert(scratch, plan, replaced(store, facet, old, new), store.origin[facet])
    submit_plan(store, scratch, plan)
    return True


@inlined
def _on_arc(ring: Int32Array, first: int, index: Index) -> int:
    return ring[first + index - 1, _TO] if index else ring[first, _FROM]


@inlined
def _triangulate(
    store: Store,
    scratch: WorkArrays,
    rules: Rules,
    a: Index,
    b: Index,
    first: int,
    sides: int,
    at: int,
    floor: float,
) -> bool:
    """Find the best triangulation of an arc by Klincsek's recurrence. Tell if it beats `floor`.

    For `i < j`, `best[i, j]` is the worst score under the chord `i j`, and `best[j, i]` the apex.
    """
    best, ring, vertices = scratch.best[at:], scratch.ring, store.vertices
    for i in range(sides):
        best[i, i + 1] = np.inf
    for gap in range(2, sides + 1):
        for i in range(sides + 1 - gap):
            j, top = i + gap, floor
            p, r = _on_arc(ring, first, i), _on_arc(ring, first, j)
            for k in range(i + 1, j):
                worst, q = min(best[i, k], best[k, j]), _on_arc(ring, first, k)
                if worst > top:
                    worst = min(worst, score(vertices, a, p, q, r))
                if worst > top:
                    worst = min(worst, score(vertices, b, r, q, p))
                if worst > top:
                    top, best[j, i] = worst, k
            if top > floor and gap < sides and is_overlong(store, rules, a, b, p, r):
                top = floor
            best[i, j] = top
    return best[0, sides] > floor


@inlined
def _insert_arc(
    store: Store,
    scratch: WorkArrays,
    plan: int,
    a: Index,
    b: Index,
    first: int,
    sides: int,
    at: int,
) -> None:
    ring, chords = scratch.ring, sides  # a stack, with six bits for each chord
    while chords:
        i, j, chords = chords >> 3 & 7, chords & 7, chords >> 6
        if j - i > 1:
            k = int(scratch.best[at + j, i])
            p, q, r = _on_arc(ring, first, i), _on_arc(ring, first, k), _on_arc(ring, first, j)
            origin = store.origin[ring[first + i, _CELL]]
            insert(scratch, plan, (a, p, q, r), origin)
            insert(scratch, plan, (b, r, q, p), origin)
            chords = chords << 12 | i << 9 | k << 6 | k << 3 | j


@inlined
def _plan_face_swap(
    store: Store, scratch: WorkArrays, rules: Rules, a: Index, spoke: int, size: int
) -> None:
    """Replace the two cells on a face `a b q` with three around the edge `p r` through it."""
    ring, b, vertices = scratch.ring, scratch.star.spokes[spoke, END], store.vertices
    last_seen, now = scratch.star.last_seen, advance_clock(scratch.star.last_seen, size)
    for row in range(size):
        last_seen[seen_at(ring[row, _FROM])] = now + row
    for row in range(size):
        p, q, one = ring[row, _FROM], ring[row, _TO], ring[row, _CELL]
        following = last_seen[seen_at(q)] - now
        if q < b or following < 0:
            continue
        r, other = ring[following, _TO], ring[following, _CELL]
        worst = min(store.scores[one], store.scores[other])
        rows, pays = ((a, b, p, r), (b, q, p, r), (q, a, p, r)), worst < rules.good
        for u, v, _, _ in rows:
            pays = pays and score(vertices, u, v, p, r) > score_to_beat(worst)
        if (
            not pays
            or exceeds(vertices, p, r, rules.longest)
            or _is_kept_facet(store, scratch, spoke, q)
        ):
            continue
        plan = begin_plan(scratch)
        remove(scratch, plan, one)
        remove(scratch, plan, other)
        for new in rows:
            insert(scratch, plan, new, store.origin[one])
        submit_plan(store, scratch, plan)
        return


@inlined
def _is_kept_facet(store: Store, scratch: WorkArrays, spoke: int, third: Index) -> bool:
    entry = scratch.star.spokes[spoke, FIRST]
    while entry != NONE:
        simplex, entry = simplex_of(scratch.star, entry), next_entry(scratch.star, entry)
        if not is_cell(store, simplex) and holds(store, simplex, third):
            return True
    return False
