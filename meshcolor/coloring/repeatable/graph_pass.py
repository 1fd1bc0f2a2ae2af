"""The first pass of the deterministic coloring of a whole graph, where most of the time goes.

Chunks are ranges of vertices and rows are sorted, so no marks are needed, and half of each
row stays unread. Here it is the vertex that borders on an *earlier* chunk that is put off.
With this pass, `color` of a Gmsh mesh's graph is 1.9 to 2.3 times as fast as with the general one.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import Index, UInt32Array
from meshcolor.coloring.first_fit import Colors, Items, no_color
from meshcolor.coloring.repeatable.supersteps import (
    SAMPLES,
    Supersteps,
    are_borders_thick,
    chunk_bounds,
    color_chunk,
    finish_superstep,
    run_supersteps,
    sample,
)
from meshcolor.coloring.speculation.chunks import color_vertex, maybe_between
from meshcolor.graph.rows import Rows, bounds
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import LANES, prefetch
from meshcolor.runtime.threads import share

LINE = 16  # entries in a cache line
_AHEAD = 512  # entries


class _GraphJob(NamedTuple):
    graph: Rows
    colors: Colors


def color_inner_vertices(graph: Rows, colors: Colors, threads: int | None) -> tuple[Items, int]:
    """Color most of a blank `Graph`. Return the vertices left, and how many threads took part."""
    work = len(graph.indices)
    # Long rows make for thick borders, and so call for fewer chunks.
    supersteps = Supersteps.wide(
        graph.height, graph.height * LINE // max(graph.entries_per_item, LINE)
    )
    if are_borders_thick(_count_bordering(graph, supersteps)):
        supersteps = Supersteps.narrow(graph.height, work)
    threads_used = run_supersteps(
        _GraphJob(graph, colors), supersteps, supersteps.parts(work, threads)
    )
    return np.flatnonzero(colors == no_color(colors)).astype(np.uint32), threads_used


@kernel
def _count_bordering(graph: Rows, supersteps: Supersteps) -> int:
    count = 0
    for number in range(SAMPLES):
        chunk, vertex = sample(supersteps, number)
        start, stop = bounds(graph, vertex)
        if start < stop and graph.indices[start] < chunk_bounds(supersteps, chunk)[0]:
            count += 1
    return count


@finish_superstep.register(_GraphJob)
def _finish_superstep(job: _GraphJob, supersteps: Supersteps, superstep: int) -> None:
    """Color the few vertices that a narrow superstep put off, while their rows are in the cache."""
    if supersteps.num_supersteps == 1:
        return
    graph, colors = job
    first, last = share(supersteps.size, superstep, supersteps.num_supersteps)
    for vertex in range(first, last):
        if colors[vertex] == no_color(colors):
            color_vertex(graph, colors, vertex, last)


@color_chunk.register(_GraphJob)
def _color_chunk(job: _GraphJob, supersteps: Supersteps, superstep: int, chunk: int) -> None:
    graph, colors = job
    low = chunk_bounds(supersteps, superstep * supersteps.width)[0]
    lines = min((len(graph.indices) // graph.height + LINE // 2) // LINE, 4)  # in a row
    first, last = chunk_bounds(supersteps, chunk)
    for vertex in range(first, last):
        start, stop = np.uint64(graph.starts[vertex]), np.uint64(graph.stops[vertex])
        # With half of each row skipped, the processor would not foresee these reads.
        for line in range(lines):
            prefetch(graph.indices, np.int64(start) + _AHEAD + line * LINE)
        if start == stop or not _holds_any(graph.indices, start, stop, low, first):
            color_vertex(graph, colors, vertex, vertex)


@inlined
def _holds_any(indices: UInt32Array, start: Index, stop: Index, low: Index, high: Index) -> bool:
    """Tell whether a sorted row may have an entry in `low:high`."""
    if low == 0:
        return indices[start] < high
    hits = np.uint64(0)
    for at in range(np.int64(start), np.int64(stop), LANES):
        hits |= maybe_between(indices, at, np.int64(stop), low, high)
    return hits != 0
