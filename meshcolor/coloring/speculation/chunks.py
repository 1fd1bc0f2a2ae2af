"""The tentative coloring of a whole graph, where nearly all of the time goes.

Threads take chunks of vertices from a queue, in ascending order. The colored neighbors of a vertex
are then the start of its sorted row, so half of each row stays unread. And only chunks that ran
at the same time can clash, so few vertices are left to inspect.

Against the plain loop in `tentative.py`, `color` is 1.4 to 1.8 times as fast on the graphs of
Gmsh's tetrahedra, and 1.1 times on those of triangles.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import BoolArray, Index, Int64Array, UInt32Array, UInt64Array
from meshcolor.coloring.first_fit import Colors, Items, Mask, bit_of, first_fit, no_color, taken
from meshcolor.graph.rows import Rows
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import (
    LANES,
    atomic_add,
    atomic_read,
    lanes_between,
    trailing_zeros,
)
from meshcolor.runtime.threads import parallel, parts_for

_CHUNK = 1 << 14  # vertices, on average: smaller chunks have more border, larger ones race more
_UNROLLED = 4  # neighbors read between two tests for the end of a row
_GROUP = np.uint64(8)  # vertices that share a flag in `reaching`
_ONE = np.uint64(1)


class _ChunkQueue(NamedTuple):
    """What the threads share while they work through the chunks."""

    cuts: UInt64Array  # chunk c is cuts[c]:cuts[c + 1]; an empty one follows the last
    handed_out: Int64Array  # how many have been handed out
    reaching: BoolArray  # groups of vertices with a neighbor in a later chunk
    suspect: BoolArray
    got_chunk: BoolArray  # for each part. A thread that runs a second one finds no chunk left


def color_in_chunks(graph: Rows, colors: Colors, threads: int | None) -> tuple[Items, int]:
    """Color all vertices of a `Graph`, and return what `color_tentatively` does."""
    count, entries = graph.height, len(graph.indices)
    parts = parts_for(entries, threads)
    num_chunks = 1 if parts == 1 else parts * max(1, count // (parts * _CHUNK))
    cuts = np.full(num_chunks + 2, count, np.uint64)
    cuts[:-2] = graph.starts.searchsorted(np.arange(num_chunks) * entries // num_chunks)
    reaching, suspect = np.zeros(count // int(_GROUP) + 1, np.bool_), np.zeros(count, np.bool_)
    queue = _ChunkQueue(cuts, np.zeros(1, np.int64), reaching, suspect, np.zeros(parts, np.bool_))
    found = _color_chunks(parts, graph, colors, queue)
    threads_used = int(np.count_nonzero(queue.got_chunk))
    if found.any():
        return suspect.nonzero()[0].astype(np.uint32), threads_used
    # On several threads, return vertex 0 though nothing clashed. That compiles the inspecting
    # kernel now, and not in the middle of some later call.
    return np.zeros(int(parts > 1), np.uint32), threads_used


@parallel
def _color_chunks(part: int, parts: int, graph: Rows, colors: Colors, queue: _ChunkQueue) -> int:
    end, found = len(queue.cuts) - 2, 0
    chunk, previous = min(atomic_add(queue.handed_out, 0, 1), end), end
    queue.got_chunk[part] = chunk < end
    while min(chunk, previous) < end:
        _color_chunk(graph, colors, queue, chunk)
        following = min(atomic_add(queue.handed_out, 0, 1), end)
        # The chunks between the previous one and this one raced with it. Most are done by now;
        # nothing waits for the others, whose vertices with no color yet count as clashes.
        if previous + 1 < chunk:
            found += _mark_suspects(graph, colors, queue, previous, queue.cuts[chunk])
        chunk, previous = following, chunk
    return found


@helper
def _color_chunk(graph: Rows, colors: Colors, queue: _ChunkQueue, chunk: int) -> None:
    last, end = queue.cuts[chunk + 1], len(queue.cuts) - 2
    for vertex in range(queue.cuts[chunk], last):
        start, stop = np.uint64(graph.starts[vertex]), np.uint64(graph.stops[vertex])
        limit = vertex
        if start < stop and graph.indices[stop - _ONE] >= last:
            queue.reaching[vertex // _GROUP] = True
            limit = queue.cuts[np.uint64(min(atomic_read(queue.handed_out, 0), end))]
        color_vertex(graph, colors, vertex, limit)


@inlined
def color_vertex(graph: Rows, colors: Colors, vertex: Index, limit: Index) -> None:
    """Color a vertex of a `Graph` whose neighbors from `limit` up have no color yet."""
    start, stop = np.uint64(graph.starts[vertex]), np.uint64(graph.stops[vertex])
    row = _Below(graph.indices, start, stop, limit)
    colors[vertex] = first_fit(row, colors, vertex) if start < stop else 0


class _Below(NamedTuple):
    """A vertex's sorted neighbors, at least one. Those from `limit` up have no color yet."""

    indices: UInt32Array
    start: np.uint64
    stop: np.uint64
    limit: Index

    @property
    def entries_per_item(self) -> int:
        return int(self.stop - self.start)


@taken.register(_Below)
def _taken(row: _Below, colors: Colors, item: Index, base: int) -> Mask:
    # Unrolled, the loop runs equally often for most rows, so the processor predicts its end.
    mask, at = np.uint64(0), row.start
    while True:
        for step in range(_UNROLLED):
            mask |= bit_of(colors, row.indices[min(at + np.uint64(step), row.stop - _ONE)], base)
        at += np.uint64(_UNROLLED)
        if at >= row.stop or row.indices[at] >= row.limit:
            return mask


@helper
def _mark_suspects(
    graph: Rows, colors: Colors, queue: _ChunkQueue, chunk: int, horizon: Index
) -> int:
    """Mark the vertices of a chunk that may clash with a later one below `horizon`.

    Each vertex is colored once, so a neighbor that has another color can never clash with it.
    """
    first, last, found = queue.cuts[chunk], queue.cuts[chunk + 1], 0
    if first == last:
        return 0
    for group in range(first // _GROUP, (last - _ONE) // _GROUP + _ONE):
        if not queue.reaching[group]:
            continue
        vertex = max(group * _GROUP, first)
        stop = graph.stops[min((group + _ONE) * _GROUP, last) - _ONE]
        for start in range(graph.starts[vertex], stop, LANES):
            hits = maybe_between(graph.indices, start, stop, last, horizon)
            while hits:
                at, hits = start + trailing_zeros(hits), hits & (hits - _ONE)
                while graph.stops[vertex] <= at:
                    vertex += _ONE
                theirs = atomic_read(colors, graph.indices[at])
                if theirs == colors[vertex] or theirs == no_color(colors):
                    queue.suspect[vertex] = True
                    found += 1
    return found


@inlined
def maybe_between(
    indices: UInt32Array, start: int, stop: int | np.int64, low: Index, high: Index
) -> np.uint64:
    """Return a mask of entries from `start` to `stop` that has at least those in `low:high`."""
    mask = (_ONE << np.uint64(min(stop - start, LANES))) - _ONE
    if start + LANES <= len(indices):
        mask &= lanes_between(indices, start, low, high)
    return mask
