"""Swap: other cells on the same vertices fill a cavity, if that raises its worst quality.

Triangles are flipped. Among tetrahedra an edge is removed, or two cells become three. An edge is
looked at from its lower end `a`. The tetrahedra on the edge `a b` are `a b p q`, and their far
edges `p q` form its *ring*.
"""

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshcolor.adaptation.engine.plans import (
    Rewiring,
    WorkArrays,
    begin_plan,
    insert,
    is_planned,
    planner,
    remove,
    remove_around,
    replaced,
    submit_plan,
)
from meshcolor.adaptation.engine.star import (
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
from meshcolor.adaptation.engine.store import Store, dimension, holds, is_cell, opposite, row_of
from meshcolor.adaptation.steps.step import Pass, Step
from meshcolor.adaptation.tuning import SWAP_GAIN
from meshcolor.arrays import NONE, Index, Int32Array
from meshcolor.metrics.geometry.measures import (
    LEAST_SCORE,
    exceeds,
    length,
    score,
    score_of_quality,
)
from meshcolor.runtime.jit import inlined

if TYPE_CHECKING:
    from meshcolor.adaptation.engine.engine import Engine

# The most cells on an edge that a swap removes. `WorkArrays.reals` has a square table for each
# of two arcs of so many sides, and `_insert_arc` packs a place on an arc into three bits.
_LARGEST_RING = 7
_SECOND_ARC = _LARGEST_RING + 1  # the row at which its table starts
_FROM, _TO, _CELL = range(3)  # the columns of a ring, which is kept in `WorkArrays.integers`

# For the places of `a` and `b` in a cell, those of `p` and `q`.
_FAR_EDGE = np.zeros((4, 4, 2), np.uint8)
for _places in itertools.permutations(range(4)):
    if sum(i > j for i, j in itertools.combinations(_places, 2)) % 2 == 0:
        _FAR_EDGE[_places[:2]] = _places[2:]


class SwapRules(NamedTuple):
    """What swapping aims for."""

    good: float = np.inf  # a cavity whose cells all have this score is left alone
    longest: float = np.inf  # a new edge may exceed this metric length only if the old one did
    gain: float = SWAP_GAIN  # a swap must multiply its cavity's worst score by more


def _swap(engine: "Engine", rules: SwapRules, rounds: float) -> None:
    plan = _plan_flips if engine.mesh.store.cell_dim == 2 else _plan_swaps
    engine.change_held(lambda holder, at: holder.swap_held(engine.mesh, at, *rules), rounds)
    engine.rewire(Rewiring("swap", plan), rules, rounds)


def _in_pass(engine: "Engine", this: Pass) -> None:
    good = score_of_quality(this.stage.swap_below, engine.mesh.store.cell_dim)
    # A long edge would only be split again. Where the mesh is being resized, a pass follows soon.
    longest = this.longest if "split" in this.steps else np.inf
    rules = SwapRules(good, longest, max(this.stage.gain, SWAP_GAIN))
    _swap(engine, rules, 1 if {"split", "collapse"} <= this.steps else np.inf)


def _alone(engine: "Engine") -> None:
    _swap(engine, SwapRules(), np.inf)


SWAP = Step("swap", _in_pass, _alone, needs_sizes=False)


@inlined
def _score_to_beat(rules: SwapRules, worst: float) -> float:
    return max(worst * rules.gain, LEAST_SCORE)


@planner
def _plan_flips(
    store: Store, work: WorkArrays, rules: SwapRules, a: Index, num_corners: int
) -> None:
    """Replace the triangles `a b p` and `a q b` with `a q p` and `b p q`, where that pays."""
    star, vertices = work.star, store.vertices
    for spoke in range(gather_spokes(store, star, a, num_corners, a)):
        if spoke_dimension(store, star, a, spoke) < 2:
            continue
        b, entry = star.spokes[spoke, END], star.spokes[spoke, FIRST]
        one, other = corner_of(star, entry), corner_of(star, next_entry(star, entry))
        worst = min(store.scores[np.uint32(one >> 2)], store.scores[np.uint32(other >> 2)])
        if worst >= rules.good or is_planned(work, one >> 2) | is_planned(work, other >> 2):
            continue
        left = one if opposite(store, one)[0] == b else other
        right = one ^ other ^ left
        p, q = opposite(store, left)[1], opposite(store, right)[0]
        floor = _score_to_beat(rules, worst)
        if score(vertices, a, q, p, p) <= floor or score(vertices, b, p, q, q) <= floor:
            continue
        if _is_overlong(store, rules, a, b, p, q):
            continue
        plan = begin_plan(work)
        remove_around(work, plan, spoke)
        insert(work, plan, (a, q, p, np.int32(NONE)), store.parent[one >> 2])
        insert(work, plan, (b, p, q, np.int32(NONE)), store.parent[other >> 2])
        submit_plan(store, work, plan)


@inlined
def _is_overlong(store: Store, rules: SwapRules, a: Index, b: Index, p: Index, q: Index) -> bool:
    """Tell whether a new edge `p q` is too long, and longer than the edge `a b` too."""
    vertices = store.vertices
    return exceeds(vertices, p, q, rules.longest) and exceeds(
        vertices, p, q, length(vertices, a, b)
    )


@planner
def _plan_swaps(
    store: Store, work: WorkArrays, rules: SwapRules, a: Index, num_corners: int
) -> None:
    star, ring = work.star, work.integers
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
                is_free &= not is_planned(work, cell)
            entry = next_entry(star, entry)
        if worst >= rules.good or not is_free:
            continue
        if not _plan_removal(store, work, rules, a, spoke, size, _score_to_beat(rules, worst)):
            _plan_face_swap(store, work, rules, a, spoke, size)


@inlined
def _find(ring: Int32Array, first: int, size: int, vertex: Index) -> int:
    """Return the row from `first` on whose far edge leaves a vertex, or NONE."""
    found = NONE
    for row in range(first, size):
        found = row if ring[row, _FROM] == vertex else found
    return found


@inlined
def _facet_apexes(store: Store, work: WorkArrays, a: Index, spoke: int) -> tuple[Index, Index]:
    """Return the third vertices of the two facets on an edge of a patch."""
    one = other = NONE
    entry = work.star.spokes[spoke, FIRST]
    while entry != NONE:
        if dimension(store, simplex_of(work.star, entry)) == 2:
            u, v, w, _ = row_of(store, simplex_of(work.star, entry))
            third = u ^ v ^ w ^ a ^ work.star.spokes[spoke, END]
            one, other = (third, other) if one in (NONE, third) else (one, third)
        entry = next_entry(work.star, entry)
    return one, other


@inlined
def _plan_removal(
    store: Store, work: WorkArrays, rules: SwapRules, a: Index, spoke: int, size: int, floor: float
) -> bool:
    """Remove an edge, by triangulating its ring.

    On a patch, the facets cut the ring into one arc or two. Each is closed by the new edge
    between the facets' third vertices. On a curved patch, an arc may be one cell, which just goes.
    """
    ring, b, rank = (
        work.integers,
        work.star.spokes[spoke, END],
        spoke_dimension(store, work.star, a, spoke),
    )
    if rank < 2 or size > _LARGEST_RING:
        return False
    start: Index = np.int64(ring[0, _FROM])
    stop: Index = np.int64(NONE)
    if rank == 2:
        start, stop = _facet_apexes(store, work, a, spoke)
        if _find(ring, 0, size, start) == NONE:
            start, stop = stop, start
        if _is_overlong(store, rules, a, b, start, stop):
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
        if sides and not _triangulate(store, work, rules, a, b, first, sides, at, floor):
            return False
    plan = begin_plan(work)
    remove_around(work, plan, spoke)
    for first, sides, at in arcs:
        _insert_arc(store, work, plan, a, b, first, sides, at)
    entry = work.star.spokes[spoke, FIRST]
    while entry != NONE:
        facet, entry = simplex_of(work.star, entry), next_entry(work.star, entry)
        if not is_cell(store, facet):
            old, new = (b, stop) if holds(store, facet, start) else (a, start)
            insert(work, plan, replaced(store, facet, old, new), store.parent[facet])
    submit_plan(store, work, plan)
    return True


@inlined
def _on_arc(ring: Int32Array, first: int, index: Index) -> int:
    return ring[first + index - 1, _TO] if index else ring[first, _FROM]


@inlined
def _triangulate(
    store: Store,
    work: WorkArrays,
    rules: SwapRules,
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
    best, ring, vertices = work.reals[at:], work.integers, store.vertices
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
            if top > floor and gap < sides and _is_overlong(store, rules, a, b, p, r):
                top = floor
            best[i, j] = top
    return best[0, sides] > floor


@inlined
def _insert_arc(
    store: Store,
    work: WorkArrays,
    plan: int,
    a: Index,
    b: Index,
    first: int,
    sides: int,
    at: int,
) -> None:
    ring, chords = work.integers, sides  # a stack, with six bits for each chord
    while chords:
        i, j, chords = chords >> 3 & 7, chords & 7, chords >> 6
        if j - i > 1:
            k = int(work.reals[at + j, i])
            p, q, r = _on_arc(ring, first, i), _on_arc(ring, first, k), _on_arc(ring, first, j)
            parent = store.parent[ring[first + i, _CELL]]
            insert(work, plan, (a, p, q, r), parent)
            insert(work, plan, (b, r, q, p), parent)
            chords = chords << 12 | i << 9 | k << 6 | k << 3 | j


@inlined
def _plan_face_swap(
    store: Store, work: WorkArrays, rules: SwapRules, a: Index, spoke: int, size: int
) -> None:
    """Replace the two cells on a face `a b q` with three around the edge `p r` through it."""
    ring, b, vertices = work.integers, work.star.spokes[spoke, END], store.vertices
    last_seen, now = work.star.last_seen, advance_clock(work.star.last_seen, size)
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
            pays = pays and score(vertices, u, v, p, r) > _score_to_beat(rules, worst)
        if (
            not pays
            or exceeds(vertices, p, r, rules.longest)
            or _is_kept_facet(store, work, spoke, q)
        ):
            continue
        plan = begin_plan(work)
        remove(work, plan, one)
        remove(work, plan, other)
        for new in rows:
            insert(work, plan, new, store.parent[one])
        submit_plan(store, work, plan)
        return


@inlined
def _is_kept_facet(store: Store, work: WorkArrays, spoke: int, third: Index) -> bool:
    entry = work.star.spokes[spoke, FIRST]
    while entry != NONE:
        simplex, entry = simplex_of(work.star, entry), next_entry(work.star, entry)
        if not is_cell(store, simplex) and holds(store, simplex, third):
            return True
    return False
