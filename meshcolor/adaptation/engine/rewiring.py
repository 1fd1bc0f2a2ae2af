"""Selecting plans and carrying them out. docs/morph-safety.md says why this needs no lock."""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.engine.plans import (
    FOOTPRINT_START,
    FOOTPRINT_STOP,
    HEADER,
    NEW_VERTEX,
    NUM_NEW,
    NUM_OLD,
    ROW,
    end_of,
    new_rows_at,
)
from meshcolor.adaptation.engine.store import (
    ACTIVE,
    EVERY_STEP,
    Store,
    dimension,
    first_corner,
    holds,
    link,
    next_corner,
    score_now,
    unlink,
)
from meshcolor.arrays import NONE, BoolArray, Index, Int32Array, Int64Array, UInt8Array, UInt32Array
from meshcolor.runtime.jit import helper, inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel, share


class Batch(NamedTuple):
    """Plans whose cavities have no simplex in common."""

    words: Int32Array
    plans: Int64Array  # where each starts in `words`
    spare: Int64Array  # the running total of the slots needed beyond the cavities' own
    firsts: Int64Array  # group `g` has the plans `firsts[g]:firsts[g + 1]`
    starts: Int64Array  # where its footprint starts in `words`
    stops: Int64Array


def select_independent(store: Store, words: Int32Array, planned: Int64Array) -> Batch:
    """Gather the chunks' plans, less those whose cavity an earlier one would change.

    The vertices of a plan that is left out are woken, so that the next round plans there again.
    """
    # Every plan has a header, and the totals one more entry.
    most = int((planned[:, 2] - planned[:, 1]).sum()) // HEADER + 1
    flat, (plans, spare, firsts, starts, stops) = words.reshape(-1), np.empty((5, most), np.int64)
    batch = Batch(flat, plans, spare, firsts, starts, stops)
    taken = np.zeros(store.used[1], np.bool_)
    count, groups = _select_independent(
        batch, words.shape[1], planned, taken, store.simplices, store.awake
    )
    by_group = firsts[: groups + 1], starts[:groups], stops[:groups]
    return Batch(flat, plans[:count], spare[: count + 1], *by_group)


@kernel
def _select_independent(
    batch: Batch,
    room: int,
    planned: Int64Array,
    taken: BoolArray,
    simplices: Int32Array,
    awake: UInt8Array,
) -> tuple[int, int]:
    words, count, groups, spare, latest = batch.words, 0, 0, 0, NONE
    for chunk in range(len(planned)):
        base = planned[chunk, 0] * room
        plan = base + planned[chunk, 1]
        while plan < base + planned[chunk, 2]:
            prefetch(words, plan + 512)
            prefetch(words, plan + 528)
            is_late = False
            cavity = range(np.uint64(plan + HEADER), np.uint64(new_rows_at(words, plan)))
            for old in cavity:
                is_late |= taken[np.uint32(words[old])]
            for old in cavity:
                if is_late:
                    _wake(simplices, awake, words[old])
                else:
                    taken[np.uint32(words[old])] = True
            if not is_late:
                start = base + words[plan + FOOTPRINT_START]
                if start != latest:
                    batch.firsts[groups], batch.starts[groups] = count, start
                    groups, latest = groups + 1, start
                batch.stops[groups - 1] = base + words[plan + FOOTPRINT_STOP]
                batch.plans[count], batch.spare[count], count = plan, spare, count + 1
                spare += max(words[plan + NUM_NEW] - words[plan + NUM_OLD], 0)
            plan = end_of(words, plan)
    batch.spare[count], batch.firsts[groups] = spare, count
    return count, groups


@inlined
def _wake(simplices: Int32Array, awake: UInt8Array, simplex: Index) -> None:
    for place in range(4):
        vertex = simplices[np.uint32(simplex), place]
        if vertex >= 0:
            awake[vertex] = EVERY_STEP


@parallel
def rewire_class(
    part: int,
    parts: int,
    store: Store,
    batch: Batch,
    members: UInt32Array,
    bases: tuple[int, int],
    resizes: bool,
) -> int:
    """Carry out the plans of some groups, and return how many changed the mesh.

    Plan `p` owns vertex `bases[0] + p`, if it adds one, and slots from `bases[1] + spare[p]` on.
    `resizes` says that the plans add or remove a vertex, which makes their cavities active.
    """
    first, last = share(len(members), part, parts)
    done = 0
    for at in range(first, last):
        group = np.int64(members[at])
        for number in range(batch.firsts[group], batch.firsts[group + 1]):
            plan, spare = batch.plans[number], bases[1] + batch.spare[number]
            if batch.words[plan + NUM_OLD] and _meets_link_condition(store, batch.words, plan):
                _replace(store, batch.words, plan, bases[0] + number, spare)
                if resizes:
                    _activate(store, batch.words, plan)
                done += 1
    return done


@inlined
def _activate(store: Store, words: Int32Array, plan: int) -> None:
    for row in range(new_rows_at(words, plan), end_of(words, plan), ROW):
        for place in range(len(store.vertices.cell_axes) + 1):
            if NONE < words[row + place] < NEW_VERTEX:
                store.activity[np.uint32(words[row + place])] = ACTIVE


@inlined
def _replace(store: Store, words: Int32Array, plan: int, new_vertex: int, spare: int) -> None:
    """Take a cavity out and put the new simplices in, in the cavity's own slots first."""
    num_old, rows = words[plan + NUM_OLD], new_rows_at(words, plan)
    for at in range(plan + HEADER, rows):
        slot = np.int64(np.uint32(words[at]))
        _wake(store.simplices, store.awake, slot)
        unlink(store.simplices, store.links, slot)
        store.parent[slot], store.scores[slot] = NONE, np.inf
    for new in range(words[plan + NUM_NEW]):
        free = words[plan + HEADER + new] if new < num_old else spare + new - num_old
        slot, row = np.int64(np.uint32(free)), rows + ROW * new
        for place in range(4):
            vertex = words[row + place]
            store.simplices[slot, place] = new_vertex if vertex == NEW_VERTEX else vertex
        link(store.simplices, store.links, slot)
        store.parent[slot], store.scores[slot] = words[row + 4], score_now(store, slot)


@inlined
def _meets_link_condition(store: Store, words: Int32Array, plan: int) -> bool:
    """Tell whether no edge or facet to be made exists already.

    Positive cells that fill the cavity cannot overlap anything outside it, so only a new mark can
    exist already: on the other face of a slit, or where a curved wall would touch another.
    """
    for row in range(new_rows_at(words, plan), end_of(words, plan), ROW):
        if words[row + len(store.vertices.cell_axes)] == NONE:
            return not _makes_twin(store, words, plan)
    return True


@helper
def _makes_twin(store: Store, words: Int32Array, plan: int) -> bool:
    cavity, found = words[plan + HEADER : new_rows_at(words, plan)], False
    for old in cavity:
        store.parent[old] = ~store.parent[old]  # for now, a negative parent marks the cavity
    for row in range(new_rows_at(words, plan), end_of(words, plan), ROW):
        a, b, c = words[row], words[row + 1], words[row + 2]
        if words[row + len(store.vertices.cell_axes)] == NONE and max(a, b, c) != NEW_VERTEX:
            c, rank = (b, 1) if c == NONE else (c, 2)
            for u, v, w in (a, b, b), (a, c, c), (b, c, c), (a, b, c):
                found |= u != v and _is_only_outside(store, u, v, w, rank)
    for old in cavity:
        store.parent[old] = ~store.parent[old]
    return found


@inlined
def _is_only_outside(store: Store, u: Index, v: Index, w: Index, rank: int) -> bool:
    """Tell whether the edge or face `u v w` exists outside the cavity, and not inside.

    This is asked of all simplices, and again of the marks of at most `rank` dimensions. The walk
    alternates between the lists of `u` and `v`, so that the shorter one sets the cost.
    """
    inside = outside = 0  # a bit for any simplex, and one for such a mark
    corner, other = first_corner(store, u), first_corner(store, v)
    while corner >= 0:
        simplex = corner >> 2
        if holds(store, simplex, u) & holds(store, simplex, v) & holds(store, simplex, w):
            kinds = 3 if dimension(store, simplex) <= rank else 1
            if store.parent[simplex] < 0:
                inside |= kinds
            else:
                outside |= kinds
        corner, other = other, next_corner(store, corner)
    return outside & ~inside != 0


@kernel
def cancel(store: Store, words: Int32Array, plans: Int64Array) -> None:
    """Cancel some plans, and wake their cavities' vertices so that they can try other plans.

    A vertex that lies in every simplex of the cavity is not woken: it would make the same plan.
    """
    for plan in plans:
        cavity = words[plan + HEADER : new_rows_at(words, plan)]
        for old in cavity:
            for vertex in store.simplices[old]:
                for other in cavity:
                    if vertex != NONE and not holds(store, other, vertex):
                        store.awake[vertex] = EVERY_STEP
                        break
        words[plan + NUM_OLD] = words[plan + NUM_NEW] = 0
