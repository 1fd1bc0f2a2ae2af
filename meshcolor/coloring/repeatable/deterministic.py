"""Parallel first-fit whose colors depend on neither timing nor the number of threads.

Items are cut into the fixed chunks of `Supersteps`. An item that borders on a later chunk of its
superstep is put off, so chunks that run at once never meet, and nothing is left to chance or to
repair. What was put off is then colored in the same way.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import BoolArray, Index
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, assign, first_fit, taken
from meshcolor.coloring.greedy import greedy
from meshcolor.coloring.repeatable.graph_pass import LINE, color_inner_vertices
from meshcolor.coloring.repeatable.supersteps import (
    LEAST_WORK,
    SAMPLES,
    Supersteps,
    are_borders_thick,
    chunk_bounds,
    color_chunk,
    run_supersteps,
    sample,
)
from meshcolor.coloring.statistics import Statistics
from meshcolor.graph.rows import Rows, bounds, span
from meshcolor.runtime.jit import generic, kernel
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel

_AHEAD = np.uint64(8)  # items
ChunkMarks: TypeAlias = NDArray[np.unsignedinteger]


def deterministic(
    conflicts: Conflicts, colors: Colors, items: Items | None, threads: int | None
) -> Statistics:
    """Color `items`, which have no color yet, in place. All other items keep theirs.

    Except for `ResourceMasks`, `colors` must be all that `assign` writes and `taken` reads.
    """
    most_threads = 1
    if items is None and isinstance(conflicts, Rows):
        if len(conflicts.indices) < LEAST_WORK:
            return greedy(conflicts, colors, None, threads)
        items, most_threads = color_inner_vertices(conflicts, colors, threads)
    elif items is None:
        items = np.arange(len(colors), dtype=np.uint32)
    while len(items) * conflicts.entries_per_item >= LEAST_WORK:
        count = len(items)
        items, threads_used = _color_inner_items(conflicts, colors, items, threads)
        most_threads = max(most_threads, threads_used)
        if 2 * len(items) > count:
            break  # too dense to be worth another try
    greedy(conflicts, colors, items, threads)
    return Statistics(threads=most_threads)


class _Job(NamedTuple):
    conflicts: Conflicts
    colors: Colors
    items: Items
    marks: ChunkMarks
    put_off: BoolArray


def _color_inner_items(
    conflicts: Conflicts, colors: Colors, items: Items, threads: int | None
) -> tuple[Items, int]:
    """Color the items that border on no later chunk of their superstep.

    Return the others, and how many threads took part.
    """
    count, work = len(items), len(items) * conflicts.entries_per_item

    def plan(supersteps: Supersteps) -> _Job:
        marks = _mark_chunks(conflicts, colors, items, supersteps, supersteps.parts(work, threads))
        return _Job(conflicts, colors, items, marks, np.zeros(count, np.bool_))

    extent = min(count, len(conflicts.masks)) if isinstance(conflicts, ResourceMasks) else count
    job = plan(supersteps := Supersteps.wide(count, extent))
    if are_borders_thick(_count_bordering(job, supersteps)):
        if isinstance(conflicts, ResourceMasks):
            return items, 1  # threads that write to scattered masks are slower than one
        job = plan(supersteps := Supersteps.narrow(count, work))
    threads_used = run_supersteps(job, supersteps, supersteps.parts(work, threads))
    return items[job.put_off], threads_used


@kernel
def _count_bordering(job: _Job, supersteps: Supersteps) -> int:
    count = 0
    for number in range(SAMPLES):
        chunk, at = sample(supersteps, number)
        later = supersteps.width - 1 - chunk
        count += bool(_borders_later_chunk(job.conflicts, job.marks, job.items[at], chunk, later))
    return count


@color_chunk.register(_Job)
def _color_chunk(job: _Job, supersteps: Supersteps, superstep: int, chunk: int) -> None:
    conflicts, colors, items, marks, put_off = job
    first, last = chunk_bounds(supersteps, chunk)
    later = (superstep + 1) * supersteps.width - 1 - chunk
    for at in range(first, last):
        _look_ahead(conflicts, items[min(at + _AHEAD, last - np.uint64(1))])
        item = items[at]
        if _borders_later_chunk(conflicts, marks, item, chunk, later):
            put_off[at] = True
        else:
            assign(conflicts, colors, item, first_fit(conflicts, colors, item), True)


@generic
def _look_ahead(conflicts: Conflicts, item: Index) -> None:
    """Prefetch what coloring an item will read. Items that were put off lie far apart in memory."""


@_look_ahead.register(Rows)
def _load_row(rows: Rows, item: Index) -> None:
    for line in range(4):
        prefetch(rows.indices, np.int64(bounds(rows, item)[0]) + line * LINE)


def _mark_chunks(
    conflicts: Conflicts, colors: Colors, items: Items, supersteps: Supersteps, parts: int
) -> ChunkMarks:
    """Mark each item with the number of its chunk, by which to find those on a border.

    With `ResourceMasks`, which take a single superstep only, each resource gets the highest number
    among its items instead.
    """
    if isinstance(conflicts, ResourceMasks):
        tables: ChunkMarks = np.zeros((parts, len(conflicts.masks)), np.uint8)
    else:
        tables = np.zeros((1, len(colors)), np.uint32)  # no two chunks mark one place
    _mark_in_parts(parts, conflicts, tables, items, supersteps)
    return tables.max(axis=0) if len(tables) > 1 else tables[0]


@parallel
def _mark_in_parts(
    part: int,
    parts: int,
    conflicts: Conflicts,
    tables: ChunkMarks,
    items: Items,
    supersteps: Supersteps,
) -> None:
    table, chunks = tables[part % len(tables)], supersteps.num_supersteps * supersteps.width
    for chunk in range(chunks * part // parts, chunks * (part + 1) // parts):
        first, last = chunk_bounds(supersteps, chunk)
        for at in range(first, last):
            _mark(conflicts, table, items[at], chunk)


@generic
def _mark(conflicts: Conflicts, table: ChunkMarks, item: Index, chunk: int) -> None:
    table[item] = chunk


@generic
def _borders_later_chunk(
    conflicts: Conflicts, marks: ChunkMarks, item: Index, chunk: int, later: int
) -> bool:
    """Tell whether one of the `later` chunks that follow has a neighbor of the item."""
    chunks = taken(conflicts, marks, item, chunk + 1)  # the neighbors' marks, read as colors
    return chunks & ((np.uint64(1) << np.uint64(later)) - np.uint64(1)) != 0


@_mark.register(ResourceMasks)
def _mark_resources(conflicts: ResourceMasks, table: ChunkMarks, item: Index, chunk: int) -> None:
    for at in span(conflicts.footprints, item):
        table[conflicts.footprints.indices[at]] = chunk


@_borders_later_chunk.register(ResourceMasks)
def _has_later_resource(
    conflicts: ResourceMasks, marks: ChunkMarks, item: Index, chunk: int, later: int
) -> bool:
    borders = False
    for at in span(conflicts.footprints, item):
        borders |= marks[conflicts.footprints.indices[at]] > chunk
    return borders
