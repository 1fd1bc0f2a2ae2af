"""Parallel first-fit whose colors depend on neither timing nor the number of threads.

Items are cut into the fixed chunks of `Supersteps`. An item that borders on a later chunk of its
superstep is put off, so chunks that run at once never meet, and nothing is left to chance or to
repair. What was put off is then colored in the same way.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import BoolArray, Index, Int64Array
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, assign, first_fit
from meshcolor.coloring.greedy import greedy
from meshcolor.coloring.repeatable.borders import ChunkMarks, borders_later_chunk, mark_chunks
from meshcolor.coloring.repeatable.graph_pass import LINE, color_inner_vertices
from meshcolor.coloring.repeatable.supersteps import (
    LEAST_WORK,
    SAMPLES,
    Supersteps,
    are_borders_thick,
    chunk_bounds,
    count_threads,
    sample,
    take_chunks,
)
from meshcolor.coloring.statistics import Statistics
from meshcolor.graph.rows import Rows, bounds
from meshcolor.runtime.jit import generic, helper, kernel
from meshcolor.runtime.numba_internals.fan_out import fan_out
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import pool_for

_AHEAD = np.uint64(8)  # items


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
    items: Items
    supersteps: Supersteps
    marks: ChunkMarks
    put_off: BoolArray
    handed_out: Int64Array  # the shares of each superstep that threads have taken


def _color_inner_items(
    conflicts: Conflicts, colors: Colors, items: Items, threads: int | None
) -> tuple[Items, int]:
    """Color the items that border on no later chunk of their superstep.

    Return the others, and how many threads took part.
    """
    count, work = len(items), len(items) * conflicts.entries_per_item

    def plan(supersteps: Supersteps) -> _Job:
        marks = mark_chunks(conflicts, colors, items, supersteps, supersteps.parts(work, threads))
        handed_out = np.zeros(supersteps.num_supersteps, np.int64)
        return _Job(items, supersteps, marks, np.zeros(count, np.bool_), handed_out)

    extent = min(count, len(conflicts.masks)) if isinstance(conflicts, ResourceMasks) else count
    job = plan(Supersteps.wide(count, extent))
    if are_borders_thick(_count_bordering(conflicts, job)):
        if isinstance(conflicts, ResourceMasks):
            return items, 1  # threads that write to scattered masks are slower than one
        job = plan(Supersteps.narrow(count, work))
    parts = job.supersteps.parts(work, threads)
    results = np.zeros(parts, np.int64)
    threads_used = _run_supersteps(pool_for(parts), results, conflicts, colors, job)
    return items[job.put_off], threads_used


@kernel
def _count_bordering(conflicts: Conflicts, job: _Job) -> int:
    count = 0
    for number in range(SAMPLES):
        chunk, at = sample(job.supersteps, number)
        later = job.supersteps.width - 1 - chunk
        count += bool(borders_later_chunk(conflicts, job.marks, job.items[at], chunk, later))
    return count


@kernel
def _run_supersteps(
    pool: int, results: Int64Array, conflicts: Conflicts, colors: Colors, job: _Job
) -> int:
    most_threads = 1
    for superstep in range(job.supersteps.num_supersteps):
        _color_chunks(pool, results, (conflicts, colors, job, superstep))
        most_threads = max(most_threads, count_threads(results))
    return most_threads


@fan_out
def _color_chunks(
    part: int, parts: int, conflicts: Conflicts, colors: Colors, job: _Job, superstep: int
) -> int:
    start, stop = take_chunks(job.supersteps, superstep, job.handed_out, parts)
    got_chunks = int(start < stop)
    while start < stop:
        for chunk in range(start, stop):
            _color_chunk(conflicts, colors, job, superstep, chunk)
        start, stop = take_chunks(job.supersteps, superstep, job.handed_out, parts)
    return got_chunks


@helper
def _color_chunk(
    conflicts: Conflicts, colors: Colors, job: _Job, superstep: int, chunk: int
) -> None:
    first, last = chunk_bounds(job.supersteps, chunk)
    later = (superstep + 1) * job.supersteps.width - 1 - chunk
    for at in range(first, last):
        _look_ahead(conflicts, job.items[min(at + _AHEAD, last - np.uint64(1))])
        item = job.items[at]
        if borders_later_chunk(conflicts, job.marks, item, chunk, later):
            job.put_off[at] = True
        else:
            assign(conflicts, colors, item, first_fit(conflicts, colors, item), True)


@generic
def _look_ahead(conflicts: Conflicts, item: Index) -> None:
    """Start to load what coloring an item will read: those put off lie far apart."""


@_look_ahead.register(Rows)
def _load_row(rows: Rows, item: Index) -> None:
    for line in range(4):
        prefetch(rows.indices, np.int64(bounds(rows, item)[0]) + line * LINE)
