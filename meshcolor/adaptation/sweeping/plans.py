"""Plans: changes that are worked out in full, on a mesh that nobody is writing to.

A plan is a stretch of words: a header, the simplices to remove (its *cavity*), and the rows to put
in their place with their origins. The plans of a few consecutive vertices form a *group*, which is
one item to the coloring. Its *footprint* is the vertices of their cavities.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from meshcolor.adaptation.store.star import (
    FIRST,
    SEEN_EXTRAS,
    Star,
    advance_clock,
    gather_corners,
    next_entry,
    seen_at,
    simplex_of,
)
from meshcolor.adaptation.store.store import Row, Store, row_of
from meshcolor.arrays import NONE, FloatArray, Index, Int32Array, Int64Array
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.bounds import CHECKED
from meshcolor.runtime.tasks import new_counters, next_task
from meshcolor.runtime.threads import parallel

# The header, with the bounds of the group's footprint as far as this plan. A split also notes the
# ends of its edge, and the freedom of the new vertex.
NUM_OLD, NUM_NEW, FOOTPRINT_START, FOOTPRINT_STOP, ONE_END, OTHER_END, FREEDOM, HEADER = range(8)
ROW = 5  # words for each new simplex
NEW_VERTEX = 2**31 - 1  # stands for the vertex that a split adds
OUT_OF_WORDS, OUT_OF_STAR = -1, -2
LARGEST_RING = 7  # cells on an edge that a swap may remove

_RECENT = 4096  # entries in a table of the cells that a chunk's plans have claimed
# A vertex has one plan for each spoke at most, and a simplex lies on three. A plan puts no more
# than two rows in a simplex's place, and its footprint is shorter than those.
_WORDS_PER_CORNER = 3 * (HEADER + 1 + 2 * ROW)
_GROUPS_PER_CHUNK = 32
# A part's words hold plans in their first half and footprints in the second. They start with
# where the next plan goes, and the bounds of the footprint being written.
_CURSOR, _START, _STOP, _FIRST_PLAN = range(4)


class Rules(NamedTuple):
    """What a step aims for. Lengths are metric, and the others are scores."""

    good: float = np.inf  # cells this good are left alone
    shortest: float = 0.0
    longest: float = np.inf
    tolerable: float = 0.0  # a collapse may make cells worse, down to this
    sliver: float = 0.0  # a cell below this is split only across its widest edges


class WorkArrays(NamedTuple):
    """WorkArrays space for planning: one thread's, or with one more axis, every thread's."""

    words: Int32Array
    star: Star
    recent: Int32Array
    listed: Int64Array  # like `Star.last_seen`: the last group to list each vertex
    ring: Int32Array
    best: FloatArray  # a square for each of a ring's two arcs


def new_scratch(parts: int, words: int, corners: int, vertices: int) -> WorkArrays:
    def table(*shape: int) -> Int32Array:
        return np.zeros((parts, *shape), np.int32)

    last_seen, listed = np.zeros((2, parts, SEEN_EXTRAS + vertices), np.int64)
    star = Star(table(corners), table(3 * corners + 1, 2), table(4 * corners), last_seen)
    ring, best = table(corners, 3), np.zeros((parts, 2 * (LARGEST_RING + 1), LARGEST_RING + 1))
    return WorkArrays(np.empty((parts, words), np.int32), star, table(_RECENT), listed, ring, best)


class Chunks(NamedTuple):
    """Vertices to plan for, in the chunks that threads take.

    Plans within a chunk avoid each other's cells. The chunks are the same on any number of threads,
    and so are the plans.
    """

    vertices: Int32Array
    size: int
    taken: Int64Array
    planned: Int64Array  # for each chunk its part, and where in that part's words its plans lie

    @classmethod
    def of(cls, vertices: Int32Array, parts: int) -> Self:
        size = min(max(len(vertices) // 32, 64), 512)
        planned = np.empty((-(-len(vertices) // size), 3), np.int64)
        return cls(vertices, size, new_counters(parts), planned)


def planner(plan_at: Callable[..., None]) -> Callable[..., Int64Array]:
    """Turn `plan_at(store, scratch, rules, vertex, num_corners)` into a parallel kernel.

    That is called as `f(parts, store, all_scratch, rules, chunks)`. Each part returns how many
    words its plans take, or which scratch space was too small.
    """
    plan_at = inlined(plan_at)

    def plan_part(
        part: int, parts: int, store: Store, all_scratch: WorkArrays, rules: Rules, chunks: Chunks
    ) -> int:
        scratch = _empty_scratch(all_scratch, part)
        while True:
            chunk = next_task(chunks.taken, len(chunks.planned), part, parts)
            if chunk == NONE:
                return scratch.words[_CURSOR] - _FIRST_PLAN
            _begin_chunk(scratch, chunks, chunk, part)
            left_in_group = 0
            for vertex in chunks.vertices[chunk * chunks.size : (chunk + 1) * chunks.size]:
                if left_in_group == 0:
                    left_in_group = _begin_group(scratch, chunks)
                left_in_group -= 1
                count, worst = gather_corners(store, scratch.star, vertex)
                if count > len(scratch.star.corners):
                    return OUT_OF_STAR
                least_left = _words_left(scratch) - count * _WORDS_PER_CORNER
                if least_left < 0:
                    return OUT_OF_WORDS
                if count and worst < rules.good:
                    plan_at(store, scratch, rules, vertex, count)
                if CHECKED and _words_left(scratch) < least_left:
                    raise IndexError("a vertex's plans take more words than were set aside")
            chunks.planned[chunk, 2] = scratch.words[_CURSOR]

    # Machine code is linked by name, so each planner needs its own.
    plan_part.__qualname__ = f"{plan_at.__name__}.plan_part"
    return parallel(plan_part, named_after=plan_at)


@inlined
def _empty_scratch(all_scratch: WorkArrays, part: int) -> WorkArrays:
    """Return one part's scratch space, with no plans in it."""
    words, (corners, spokes, chain, last_seen), recent, listed, ring, best = all_scratch
    star = Star(corners[part], spokes[part], chain[part], last_seen[part])
    words[part, _CURSOR], words[part, _STOP] = _FIRST_PLAN, words.shape[1] // 2
    return WorkArrays(words[part], star, recent[part], listed[part], ring[part], best[part])


@inlined
def _begin_chunk(scratch: WorkArrays, chunks: Chunks, chunk: int, part: int) -> None:
    """Note where a chunk's plans will lie, and forget the claims of the last."""
    chunks.planned[chunk, 0], chunks.planned[chunk, 1] = part, scratch.words[_CURSOR]
    for entry in range(_RECENT):
        scratch.recent[entry] = NONE


@inlined
def _begin_group(scratch: WorkArrays, chunks: Chunks) -> int:
    """Start a footprint, and return for how many vertices' plans it serves."""
    scratch.words[_START] = scratch.words[_STOP]
    scratch.listed[seen_at(NONE)] = advance_clock(scratch.listed, 0)
    return chunks.size // _GROUPS_PER_CHUNK


@inlined
def _words_left(scratch: WorkArrays) -> Index:
    """Return the room in the fuller half of the words."""
    half = len(scratch.words) // 2
    return half - max(np.int64(scratch.words[_CURSOR]), scratch.words[_STOP] - half)


@inlined
def is_claimed(scratch: WorkArrays, simplex: Index) -> bool:
    """Tell whether an earlier plan is known to remove a simplex. This only saves wasted work."""
    return scratch.recent[simplex & (_RECENT - 1)] == simplex


@inlined
def _unsigned(word: Index) -> int:
    """Read a word so that the compiler knows that it is not negative."""
    return int(word) & 0xFFFFFFFF


@inlined
def begin_plan(scratch: WorkArrays) -> int:
    """Start a plan, and return where its header is. It counts only once it is submitted."""
    plan = _unsigned(scratch.words[_CURSOR])
    scratch.words[plan + NUM_OLD] = scratch.words[plan + NUM_NEW] = 0
    return plan


@inlined
def new_rows_at(words: Int32Array, plan: int) -> int:
    return plan + HEADER + _unsigned(words[plan + NUM_OLD])


@inlined
def end_of(words: Int32Array, plan: int) -> int:
    return new_rows_at(words, plan) + ROW * _unsigned(words[plan + NUM_NEW])


@inlined
def remove(scratch: WorkArrays, plan: int, simplex: Index) -> None:
    """Add to the cavity, which must be complete before the first `insert`."""
    scratch.words[new_rows_at(scratch.words, plan)] = simplex
    scratch.words[plan + NUM_OLD] += 1


@inlined
def remove_around(scratch: WorkArrays, plan: int, spoke: int) -> None:
    """Remove all the simplices on an edge of the star."""
    entry = scratch.star.spokes[spoke, FIRST]
    while entry != NONE:
        remove(scratch, plan, simplex_of(scratch.star, entry))
        entry = next_entry(scratch.star, entry)


@inlined
def insert(scratch: WorkArrays, plan: int, row: Row, origin: Index) -> None:
    at = end_of(scratch.words, plan)
    for place in range(4):
        scratch.words[at + place] = row[place]
    scratch.words[at + 4] = origin
    scratch.words[plan + NUM_NEW] += 1


@inlined
def replaced(store: Store, simplex: Index, old: Index, new: Index) -> Row:
    """Return a simplex's row with one vertex in place of another."""
    a, b, c, d = row_of(store, simplex)
    new = np.int32(new)
    return (
        new if a == old else a,
        new if b == old else b,
        new if c == old else c,
        new if d == old else d,
    )


@inlined
def submit_plan(store: Store, scratch: WorkArrays, plan: int) -> None:
    """Finish a plan, and add its cavity's vertices to the group's footprint."""
    words, listed, stop = scratch.words, scratch.listed, np.int64(scratch.words[_STOP])
    group = listed[seen_at(NONE)]
    for at in range(plan + HEADER, new_rows_at(words, plan)):
        simplex = words[at]
        scratch.recent[simplex & (_RECENT - 1)] = simplex
        for place in range(len(store.vertices.axes) + 1):
            words[np.uint64(stop)] = vertex = store.simplices[np.uint32(simplex), place]
            stop, listed[seen_at(vertex)] = stop + (listed[seen_at(vertex)] != group), group
    words[plan + FOOTPRINT_START] = words[_START]
    words[plan + FOOTPRINT_STOP] = words[_STOP] = stop
    words[_CURSOR] = end_of(words, plan)
