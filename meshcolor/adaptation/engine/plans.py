"""Plans: changes that are worked out in full, on a mesh that nobody is writing to.

A plan is a stretch of words: a header, the simplices to remove (its *cavity*), and the rows to put
in their place with their parents. The plans of a few consecutive vertices form a *group*, which is
one item to the coloring. Its *footprint* is the vertices of their cavities.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np

from meshcolor.adaptation.engine.star import (
    FIRST,
    SEEN_EXTRAS,
    Star,
    advance_clock,
    gather_corners,
    next_entry,
    seen_at,
    simplex_of,
)
from meshcolor.adaptation.engine.store import Row, Store, row_of
from meshcolor.arrays import NONE, FloatArray, Index, Int32Array, Int64Array
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.bounds import CHECKED
from meshcolor.runtime.tasks import new_counters, next_task
from meshcolor.runtime.threads import parallel

# The header, with the bounds of the group's footprint as far as this plan. A plan that adds a
# vertex also notes the ends of the edge that it cuts, and the freedom of the new vertex.
NUM_OLD, NUM_NEW, FOOTPRINT_START, FOOTPRINT_STOP, ONE_END, OTHER_END, FREEDOM, HEADER = range(8)
ROW = 5  # words for each new simplex
NEW_VERTEX = 2**31 - 1  # stands for the vertex that a plan adds
OUT_OF_WORDS, OUT_OF_STAR = -1, -2

_RECENT = 4096  # entries in a table of the cells that a chunk's plans remove
# A vertex has one plan for each spoke at most, and a simplex lies on three. A plan puts no more
# than two rows in a simplex's place, and its footprint is shorter than those.
_WORDS_PER_CORNER = 3 * (HEADER + 1 + 2 * ROW)
_GROUPS_PER_CHUNK = 32
# A part's words hold plans in their first half and footprints in the second. They start with
# where the next plan goes, and the bounds of the footprint being written.
_CURSOR, _START, _STOP, _FIRST_PLAN = range(4)


class Rules(Protocol):
    """What a step aims for, as a named tuple of its own. The engine reads one field."""

    @property
    def good(self) -> float:
        """A vertex whose cells all have this score is left alone."""


class Rewiring(NamedTuple):
    """How a step changes the connectivity.

    If each plan adds a vertex, `add_vertices(store, words, plans, first_slot)` fills in all but
    the metric of those.
    """

    step: str
    plan: Callable[..., Int64Array]  # made by `planner`
    add_vertices: Callable[[Store, Int32Array, Int64Array, int], None] | None = None
    removes_vertices: bool = False

    @property
    def resizes(self) -> bool:
        return self.add_vertices is not None or self.removes_vertices


class WorkArrays(NamedTuple):
    """The arrays that planning writes: one thread's, or with one more axis, every thread's."""

    words: Int32Array
    star: Star
    recent: Int32Array  # a hash table of the simplices that the chunk's plans remove
    listed: Int64Array  # like `Star.last_seen`: the last group to list each vertex
    integers: Int32Array  # for the planner's own use: three for each corner of the star
    reals: FloatArray  # likewise, 16 by 8


def new_work_arrays(parts: int, words: int, corners: int, vertices: int) -> WorkArrays:
    def table(*shape: int) -> Int32Array:
        return np.zeros((parts, *shape), np.int32)

    last_seen, listed = np.zeros((2, parts, SEEN_EXTRAS + vertices), np.int64)
    star = Star(table(corners), table(3 * corners + 1, 2), table(4 * corners), last_seen)
    own = table(corners, 3), np.zeros((parts, 16, 8))
    return WorkArrays(np.empty((parts, words), np.int32), star, table(_RECENT), listed, *own)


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
    """Turn `plan_at(store, work, rules, vertex, num_corners)` into a parallel kernel.

    That is called as `f(parts, store, all_work, rules, chunks)`. Each part returns how many
    words its plans take, or which work array was too small.
    """
    plan_at = inlined(plan_at)

    def plan_part(
        part: int, parts: int, store: Store, all_work: WorkArrays, rules: Rules, chunks: Chunks
    ) -> int:
        work = _work_of_part(all_work, part)
        while True:
            chunk = next_task(chunks.taken, len(chunks.planned), part, parts)
            if chunk == NONE:
                return work.words[_CURSOR] - _FIRST_PLAN
            _begin_chunk(work, chunks, chunk, part)
            left_in_group = 0
            for vertex in chunks.vertices[chunk * chunks.size : (chunk + 1) * chunks.size]:
                if left_in_group == 0:
                    left_in_group = _begin_group(work, chunks)
                left_in_group -= 1
                count, worst = gather_corners(store, work.star, vertex)
                if count > len(work.star.corners):
                    return OUT_OF_STAR
                least_left = _words_left(work) - count * _WORDS_PER_CORNER
                if least_left < 0:
                    return OUT_OF_WORDS
                if count and worst < rules.good:
                    plan_at(store, work, rules, vertex, count)
                if CHECKED and _words_left(work) < least_left:
                    raise IndexError("a vertex's plans take more words than were set aside")
            chunks.planned[chunk, 2] = work.words[_CURSOR]

    # Machine code is linked by name, so each planner needs its own.
    plan_part.__qualname__ = f"{plan_at.__name__}.plan_part"
    return parallel(plan_part, named_after=plan_at)


@inlined
def _work_of_part(all_work: WorkArrays, part: int) -> WorkArrays:
    """Return one part's work arrays, with no plans in them."""
    words, (corners, spokes, chain, last_seen), recent, listed, integers, reals = all_work
    star = Star(corners[part], spokes[part], chain[part], last_seen[part])
    words[part, _CURSOR], words[part, _STOP] = _FIRST_PLAN, words.shape[1] // 2
    return WorkArrays(words[part], star, recent[part], listed[part], integers[part], reals[part])


@inlined
def _begin_chunk(work: WorkArrays, chunks: Chunks, chunk: int, part: int) -> None:
    """Note where a chunk's plans will lie, and forget the cavities of the last chunk."""
    chunks.planned[chunk, 0], chunks.planned[chunk, 1] = part, work.words[_CURSOR]
    for entry in range(_RECENT):
        work.recent[entry] = NONE


@inlined
def _begin_group(work: WorkArrays, chunks: Chunks) -> int:
    """Start a footprint, and return for how many vertices' plans it serves."""
    work.words[_START] = work.words[_STOP]
    work.listed[seen_at(NONE)] = advance_clock(work.listed, 0)
    return chunks.size // _GROUPS_PER_CHUNK


@inlined
def _words_left(work: WorkArrays) -> Index:
    """Return the room in the fuller half of the words."""
    half = len(work.words) // 2
    return half - max(np.int64(work.words[_CURSOR]), work.words[_STOP] - half)


@inlined
def is_planned(work: WorkArrays, simplex: Index) -> bool:
    """Tell whether an earlier plan of the chunk removes a simplex. A false "no" wastes a plan."""
    return work.recent[simplex & (_RECENT - 1)] == simplex


@inlined
def _unsigned(word: Index) -> int:
    """Read a word so that the compiler knows that it is not negative."""
    return int(word) & 0xFFFFFFFF


@inlined
def begin_plan(work: WorkArrays) -> int:
    """Start a plan, and return where its header is. It counts only once it is submitted."""
    plan = _unsigned(work.words[_CURSOR])
    work.words[plan + NUM_OLD] = work.words[plan + NUM_NEW] = 0
    return plan


@inlined
def new_rows_at(words: Int32Array, plan: int) -> int:
    return plan + HEADER + _unsigned(words[plan + NUM_OLD])


@inlined
def end_of(words: Int32Array, plan: int) -> int:
    return new_rows_at(words, plan) + ROW * _unsigned(words[plan + NUM_NEW])


@inlined
def remove(work: WorkArrays, plan: int, simplex: Index) -> None:
    """Add to the cavity, which must be complete before the first `insert`."""
    work.words[new_rows_at(work.words, plan)] = simplex
    work.words[plan + NUM_OLD] += 1


@inlined
def remove_around(work: WorkArrays, plan: int, spoke: int) -> None:
    """Remove all the simplices on an edge of the star."""
    entry = work.star.spokes[spoke, FIRST]
    while entry != NONE:
        remove(work, plan, simplex_of(work.star, entry))
        entry = next_entry(work.star, entry)


@inlined
def insert(work: WorkArrays, plan: int, row: Row, parent: Index) -> None:
    at = end_of(work.words, plan)
    for place in range(4):
        work.words[at + place] = row[place]
    work.words[at + 4] = parent
    work.words[plan + NUM_NEW] += 1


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
def submit_plan(store: Store, work: WorkArrays, plan: int) -> None:
    """Finish a plan, and add its cavity's vertices to the group's footprint."""
    words, listed, stop = work.words, work.listed, np.int64(work.words[_STOP])
    group = listed[seen_at(NONE)]
    for at in range(plan + HEADER, new_rows_at(words, plan)):
        simplex = words[at]
        work.recent[simplex & (_RECENT - 1)] = simplex
        for place in range(len(store.vertices.cell_axes) + 1):
            words[np.uint64(stop)] = vertex = store.simplices[np.uint32(simplex), place]
            stop, listed[seen_at(vertex)] = stop + (listed[seen_at(vertex)] != group), group
    words[plan + FOOTPRINT_START] = words[_START]
    words[plan + FOOTPRINT_STOP] = words[_STOP] = stop
    words[_CURSOR] = end_of(words, plan)
