"""Carrying out plans, class by class. docs/morph-safety.md says why this needs no lock."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.batches import Classes
from meshcolor.morph.plans import (
    HEADER,
    NEW_VERTEX,
    NUM_NEW,
    NUM_OLD,
    NUM_VERTICES,
    ROW,
    footprint_at,
    new_rows_at,
)
from meshcolor.morph.store import (
    EVERY_STEP,
    NONE,
    Store,
    first_corner,
    holds,
    link,
    next_corner,
    score_now,
    unlink,
)
from meshcolor.runtime.fan_out import NO_POOL, fan_out
from meshcolor.runtime.intrinsics import prefetch
from meshcolor.runtime.jit import helper, inlined, kernel
from meshcolor.runtime.threads import parts_for, share, thread_pool

_WORK_PER_WORD = 16  # in the array entries that `parts_for` counts
_AHEAD = 3  # plans by which loading runs ahead
_FEWEST_SHARED = 32  # plans in a class that is worth a thread's while


class Batch(NamedTuple):
    """Plans whose cavities have no simplex in common."""

    words: NDArray[np.int32]
    plans: NDArray[np.int64]  # where each starts in `words`
    starts: NDArray[np.int64]  # and where its footprint starts and stops
    stops: NDArray[np.int64]
    spare: NDArray[np.int64]  # the running total of the slots needed beyond the cavities' own


def settle(
    words: NDArray[np.int32], ends: NDArray[np.int64], taken: NDArray[np.bool_], awake: NDArray[Any]
) -> tuple[Batch, int]:
    """Gather the parts' plans, less those whose cavity an earlier one would change.

    Those are handed back, by waking their vertices. `taken` is a blank flag for each simplex.
    Return the batch, and the total length of its footprints.
    """
    most = int(ends.sum()) // (HEADER + 2 * ROW) + 1
    batch = Batch(words.reshape(-1), *np.empty((4, most), np.int64))
    count, entries = _settle(batch, words.shape[1], ends, taken, awake)
    _, plans, starts, stops, spare = batch
    return Batch(
        batch.words, plans[:count], starts[:count], stops[:count], spare[: count + 1]
    ), entries


@kernel
def _settle(batch: Batch, room: int, ends: Any, taken: Any, awake: Any) -> tuple[int, int]:
    words, count, entries, spare = batch.words, 0, 0, 0
    for part in range(len(ends)):
        plan = part * room + 1
        while plan < part * room + ends[part]:
            prefetch(words, plan + 512)
            prefetch(words, plan + 528)
            start = footprint_at(words, plan)
            stop, is_late = start + words[plan + NUM_VERTICES], False
            for at in range(plan + HEADER, new_rows_at(words, plan)):
                is_late |= taken[np.uint32(words[np.uint64(at)])]
            if is_late:
                for at in range(start, stop):
                    awake[words[at]] = EVERY_STEP
            else:
                for at in range(plan + HEADER, new_rows_at(words, plan)):
                    taken[np.uint32(words[np.uint64(at)])] = True
                batch.plans[count], batch.starts[count], batch.stops[count] = plan, start, stop
                batch.spare[count] = spare
                spare += max(words[plan + NUM_NEW] - words[plan + NUM_OLD], 0)
                count, entries = count + 1, entries + stop - start
            plan = stop
    batch.spare[count] = spare
    return count, entries


def run_classes(
    store: Store, batch: Batch, classes: Classes, bases: tuple[int, int], threads: int | None
) -> int:
    """Carry out the plans, and return how many changed the mesh.

    Plan `p` owns vertex `bases[0] + p`, if it adds one, and slots from `bases[1] + spare[p]` on.
    """
    parts = parts_for(_WORK_PER_WORD * (HEADER + 4 * ROW) * len(classes.order), threads)
    with thread_pool(parts) as pool:
        return _run_classes(pool, np.zeros(parts, np.int64), store, batch, classes, bases)


@fan_out
def _run_class(part: int, parts: int, store: Store, batch: Batch, members: Any, bases: Any) -> int:
    first, last = share(len(members), part, parts)
    done = 0
    for at in range(first, last):
        if at + np.uint64(2 * _AHEAD) < last:
            prefetch(batch.words, batch.plans[members[at + np.uint64(2 * _AHEAD)]] + HEADER)
            _prefetch_cavity(store, batch.words, batch.plans[members[at + np.uint64(_AHEAD)]])
        member = np.int64(members[at])
        plan = batch.plans[member]
        if _keeps_slits_open(store, batch.words, plan):
            _replace(store, batch.words, plan, bases[0] + member, bases[1] + batch.spare[member])
            done += 1
    return done


@inlined
def _prefetch_cavity(store: Store, words: NDArray[Any], plan: int) -> None:
    for at in range(plan + HEADER, new_rows_at(words, plan)):
        slot = np.int64(words[np.uint64(at)])
        prefetch(store.simplices, 4 * slot)
        prefetch(store.links, 8 * slot)
        prefetch(store.origin, slot)
        prefetch(store.scores, slot)


@kernel
def _run_classes(
    pool: int, results: Any, store: Store, batch: Batch, classes: Classes, bases: Any
) -> int:
    done = 0
    for color in range(len(classes.offsets) - 1):
        members = classes.order[classes.offsets[color] : classes.offsets[color + 1]]
        parts = min(len(results), len(members) // _FEWEST_SHARED + 1)
        arguments = store, batch, members, bases
        _run_class(pool if parts > 1 else NO_POOL, results[:parts], arguments)
        for part in range(parts):
            done += results[part]
    return done


@inlined
def _replace(store: Store, words: NDArray[Any], plan: int, new_vertex: int, spare: int) -> None:
    """Take a cavity out and put the new simplices in, in the cavity's own slots first."""
    num_old, rows = words[plan + NUM_OLD], new_rows_at(words, plan)
    for at in range(plan + HEADER, rows):
        slot = np.int64(np.uint32(words[at]))
        unlink(store.simplices, store.links, slot)
        store.origin[slot], store.scores[slot] = NONE, np.inf
    for new in range(words[plan + NUM_NEW]):
        slot = words[plan + HEADER + new] if new < num_old else spare + new - num_old
        slot, row = np.int64(np.uint32(slot)), rows + ROW * new
        for place in range(4):
            vertex = words[row + place]
            store.simplices[slot, place] = new_vertex if vertex == NEW_VERTEX else vertex
        link(store.simplices, store.links, slot)
        store.origin[slot], store.scores[slot] = words[row + 4], score_now(store, slot)
    start = footprint_at(words, plan)
    for at in range(start, start + words[plan + NUM_VERTICES]):
        store.awake[np.uint32(words[at])] = EVERY_STEP


@inlined
def _keeps_slits_open(store: Store, words: NDArray[Any], plan: int) -> bool:
    """Test the link condition: that no edge or facet to be made exists already.

    Positive cells that fill the cavity cannot overlap anything outside it, so only a new mark can
    have a twin, on the far lip of a slit.
    """
    for row in range(new_rows_at(words, plan), footprint_at(words, plan), ROW):
        if words[row + len(store.vertices.axes)] == NONE and _has_twin(store, words, plan, row):
            return False
    return True


@helper
def _has_twin(store: Store, words: NDArray[Any], plan: int, row: int) -> bool:
    a, b, c = words[row], words[row + 1], words[row + 2]
    if max(a, b, c) == NEW_VERTEX:
        return False
    c = b if c == NONE else c
    for u, v, w in (a, b, b), (a, c, c), (b, c, c), (a, b, c):
        is_new = True
        for at in range(plan + HEADER, new_rows_at(words, plan)):
            old = words[at]
            is_new &= not (holds(store, old, u) & holds(store, old, v) & holds(store, old, w))
        corner = first_corner(store, u)
        while is_new and corner >= 0:
            if holds(store, corner >> 2, v) & holds(store, corner >> 2, w):
                return True
            corner = next_corner(store, corner)
    return False
