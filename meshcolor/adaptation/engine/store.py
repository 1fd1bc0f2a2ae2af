"""The mesh while it changes.

Cells, boundary and interface facets, and ridges are all rows of one table of *simplices*, so a
split or a collapse treats them alike. Rows that are not cells are called *marks*. The only
adjacency is a circular list for each vertex, through the corners at which it appears.

Kernels pass simplices and corners to the helpers here as 64-bit integers, since each further type
would compile those again.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import (
    NONE,
    FloatArray,
    Index,
    Int32Array,
    Int64Array,
    IntArray,
    UInt8Array,
    ValueArray,
)
from meshcolor.metrics.geometry.measures import Vertices, quality_of_score, score
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.tasks import STRETCHES, new_counters, next_task
from meshcolor.runtime.threads import parallel, parts_for, share

NEXT, PREVIOUS = 0, 1
EVERY_STEP = 255  # in `Store.awake`, where the engine gives each step a bit
# A vertex's `Store.activity`. No step starts from a settled vertex. The edges of a suspect one may
# be split or collapsed. That makes the cavity's vertices active, and all steps work on those.
SETTLED, SUSPECT, ACTIVE = range(3)
FROZEN = 2**31 - 2  # the parent of a mark that keeps every step off an edge or a face
MOST_SIMPLICES = 2**29  # so that corners can be numbered in 32 bits

# For the corner at each place of a row, the other places, in an order that keeps the orientation.
_OTHERS = np.array(
    [[(1, 2, 3), (2, 0, 3), (0, 1, 3), (0, 0, 0)], [(1, 2, 3), (0, 3, 2), (3, 0, 1), (2, 1, 0)]],
    np.uint8,
)

Row: TypeAlias = tuple[Index, Index, Index, Index]  # a simplex's vertices, padded with NONE


class Store(NamedTuple):
    """Arrays with room to grow. `used` counts the slots given out: vertices, then simplices.

    Corner `4 * s + k` is place `k` of simplex `s`. The list of vertex `v` starts and ends at
    the head `~v`, and is empty once the vertex is gone. `links` has the heads, then the corners.
    """

    vertices: Vertices
    freedom: NDArray[np.int8]  # the dimension a vertex may move in: 0 for a corner, 1 on a ridge
    awake: UInt8Array  # the steps that have yet to look at a vertex's surroundings
    activity: UInt8Array  # SETTLED, SUSPECT or ACTIVE
    source: Int32Array  # a vertex's input number; past the input's if new on a held edge; or NONE
    host: Int32Array  # an input cell near a vertex, where searches start
    simplices: Int32Array  # four columns, padded with NONE
    parent: Int32Array  # the input cell or mark whose tags it inherits; NONE in a free slot
    scores: FloatArray  # infinite for marks and free slots
    links: Int32Array
    used: Int64Array

    @property
    def cell_dim(self) -> int:
        return len(self.vertices.cell_axes)

    @property
    def space_dim(self) -> int:
        return len(self.vertices.axes)

    def live_vertices(self) -> IntArray:
        return np.flatnonzero(self.links[: len(self.freedom)][::-1][: self.used[0], NEXT] >= 0)

    def worst_quality(self) -> float:
        return float(quality_of_score(self.scores[: self.used[1]].min(), self.cell_dim))

    def num_cells(self) -> int:
        return int(np.count_nonzero(self.scores[: self.used[1]] < np.inf))

    def live_marks(self, rank: int | None = None) -> IntArray:
        """List the marks that stem from the input's: all, or those of one dimension."""
        count = self.used[1]
        marks = np.flatnonzero((self.scores[:count] == np.inf) & (self.parent[:count] != NONE))
        marks = marks[self.parent[marks] != FROZEN]
        if rank is None:
            return marks
        return marks[(self.simplices[marks] != NONE).sum(axis=1) == rank + 1]

    def frozen_simplices(self) -> tuple[Int32Array, Int32Array]:
        """Return the vertices of the frozen edges, and of the frozen faces."""
        rows = self.simplices[np.flatnonzero(self.parent[: self.used[1]] == FROZEN)]
        return rows[rows[:, 2] == NONE, :2], rows[rows[:, 2] != NONE, :3]

    def live_cells(self) -> IntArray:
        return np.flatnonzero(self.scores[: self.used[1]] < np.inf)


@inlined
def _links_row(simplices: Int32Array, links: Int32Array, corner: Index) -> Index:
    """Return the row of `links` for a corner or a head."""
    return np.uint64(len(links) - 4 * len(simplices) + corner)


@inlined
def first_corner(store: Store, vertex: Index) -> int:
    """Start a walk around a vertex. It is over when the corner is negative."""
    return next_corner(store, ~np.int64(vertex))


@inlined
def next_corner(store: Store, corner: Index) -> int:
    return store.links[_links_row(store.simplices, store.links, corner), NEXT]


@inlined
def row_of(store: Store, simplex: Index) -> tuple[int, int, int, int]:
    rows, at = store.simplices, np.uint32(simplex)
    return rows[at, 0], rows[at, 1], rows[at, 2], rows[at, 3]


@inlined
def opposite(store: Store, corner: Index) -> tuple[int, int, int]:
    """Return the vertices that follow a cell's corner in a positively oriented row."""
    rows, at, kind = store.simplices, np.uint32(corner >> 2), len(store.vertices.cell_axes) - 2
    b, c = _OTHERS[kind, corner & 3, 0], _OTHERS[kind, corner & 3, 1]
    return rows[at, b], rows[at, c], rows[at, _OTHERS[kind, corner & 3, 2]]


@inlined
def dimension(store: Store, simplex: Index) -> int:
    _, _, c, d = row_of(store, simplex)
    return 1 + (c >= 0) + (d >= 0)


@inlined
def is_cell(store: Store, simplex: Index) -> bool:
    return store.simplices[np.uint32(simplex), len(store.vertices.cell_axes)] >= 0


@inlined
def holds(store: Store, simplex: Index, vertex: Index) -> bool:
    a, b, c, d = row_of(store, simplex)
    return (a == vertex) | (b == vertex) | (c == vertex) | (d == vertex)


@inlined
def score_now(store: Store, simplex: Index) -> float:
    """Work out what belongs in `scores`."""
    a, b, c, d = row_of(store, simplex)
    return score(store.vertices, a, b, c, d) if is_cell(store, simplex) else np.inf


@inlined
def link(simplices: Int32Array, links: Int32Array, simplex: Index) -> None:
    """Put a simplex's corners first in the lists of their vertices."""
    for place in range(4):
        vertex, corner = simplices[simplex, place], 4 * simplex + place
        if vertex >= 0:
            head, own = _links_row(simplices, links, ~vertex), _links_row(simplices, links, corner)
            following = links[head, NEXT]
            links[own, NEXT], links[own, PREVIOUS] = following, ~vertex
            links[head, NEXT] = links[_links_row(simplices, links, following), PREVIOUS] = corner


@inlined
def unlink(simplices: Int32Array, links: Int32Array, simplex: Index) -> None:
    for place in range(4):
        if simplices[simplex, place] >= 0:
            own = _links_row(simplices, links, 4 * simplex + place)
            following, preceding = links[own, NEXT], links[own, PREVIOUS]
            links[_links_row(simplices, links, preceding), NEXT] = following
            links[_links_row(simplices, links, following), PREVIOUS] = preceding


def new_store(like: Vertices, vertex_room: int, simplex_room: int) -> Store:
    """Make an empty store for vertices of the same dimensions as `like`."""
    if simplex_room >= MOST_SIMPLICES:
        raise MemoryError(f"a mesh that is being adapted cannot have {simplex_room:,} cells")
    links = np.empty((4 * simplex_room + vertex_room, 2), np.int32)
    for side in NEXT, PREVIOUS:
        links[:vertex_room, side] = np.arange(-vertex_room, 0, dtype=np.int32)
    return Store(
        like._replace(table=np.empty((vertex_room, like.table.shape[1]))),
        freedom=np.zeros(vertex_room, np.int8),
        awake=np.zeros(vertex_room, np.uint8),
        activity=np.full(vertex_room, ACTIVE, np.uint8),
        source=np.full(vertex_room, NONE, np.int32),
        host=np.zeros(vertex_room, np.int32),
        simplices=np.empty((simplex_room, 4), np.int32),
        parent=np.empty(simplex_room, np.int32),
        scores=np.empty(simplex_room),
        links=links,
        used=np.zeros(2, np.int64),
    )


def vertex_arrays(store: Store) -> tuple[ValueArray, ...]:
    return (
        store.vertices.table,
        store.freedom,
        store.awake,
        store.activity,
        store.source,
        store.host,
    )


def to_spare(simplices: int, factor: int = 2) -> int:
    """Return room for a multiple of so many simplices, as far as a store can have that."""
    return max(simplices, min(factor * simplices, MOST_SIMPLICES - 1))


def with_room(store: Store, more_vertices: int, more_simplices: int) -> Store:
    """Return the store, or a larger copy with the same numbering, with that many slots spare."""
    vertices, simplices = store.used.tolist()
    vertex_room, simplex_room = vertices + more_vertices, simplices + more_simplices
    if vertex_room <= len(store.freedom) and simplex_room <= len(store.parent):
        return store
    larger = unlinked_copy(store, 2 * vertex_room, to_spare(simplex_room))
    larger.scores[:simplices] = store.scores[:simplices]
    in_use = store.links[len(store.freedom) - vertices :][: vertices + 4 * simplices]
    larger.links[len(larger.freedom) - vertices :][: len(in_use)] = in_use
    return larger


def unlinked_copy(store: Store, vertex_room: int, simplex_room: int) -> Store:
    """Copy a store with its numbering, but without its links and scores."""
    vertices, simplices = store.used.tolist()
    copy = new_store(store.vertices, vertex_room, simplex_room)
    for new, old in zip(vertex_arrays(copy), vertex_arrays(store), strict=True):
        new[:vertices] = old[:vertices]
    for name in "simplices", "parent":
        getattr(copy, name)[:simplices] = getattr(store, name)[:simplices]
    copy.used[:] = store.used
    return copy


def link_and_score(store: Store, threads: int | None) -> None:
    """Complete a store whose vertices and simplices have just been filled in."""
    parts = parts_for(8 * store.used[1], threads)
    _link_and_score(parts, new_counters(parts), store, int(store.used[1]))


def rescore(store: Store) -> None:
    """Work out all scores anew."""
    _link_and_score(1, new_counters(1), store, 0)


@parallel
def _link_and_score(part: int, parts: int, taken: Int64Array, store: Store, unlinked: int) -> None:
    """Part 0 links the simplices, which is serial. All parts then share the scoring."""
    if part == 0:
        for simplex in range(unlinked):
            link(store.simplices, store.links, simplex)
    while True:
        turn = next_task(taken, STRETCHES * parts, part, parts)
        if turn == NONE:
            return
        first, last = share(store.used[1], turn, STRETCHES * parts)
        for slot in range(first, last):
            is_free = store.parent[slot] == NONE
            store.scores[slot] = np.inf if is_free else score_now(store, np.int64(slot))
