"""The one kernel behind every graph: two items are neighbors when they share a resource."""

import numpy as np

from meshcolor.arrays import Int32Array, Int64Array, UInt32Array, written_zeros
from meshcolor.graph.rows import (
    Rows,
    bounds,
    column_ahead,
    length,
    offsets_of,
    ragged_rows,
    span,
    transpose,
)
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel, parts_for, share


def sharers(footprints: Rows, users: Rows, threads: int | None = None) -> Rows:
    """List for each item, once each and in no order, the other users of its resources.

    `footprints` holds the resources of each item, and `users` the items of each resource.
    """
    count = footprints.height
    parts = parts_for(len(footprints.indices) + len(users.indices), threads)
    # Room for the worst case is only address space: pages that stay unwritten cost nothing.
    firsts = offsets_of(_most_sharers(parts, footprints, users) + 1)
    found = np.empty(firsts[-1], np.uint32)
    starts, stops = np.empty((2, count), np.int64)
    last_seen_by = written_zeros((parts, count), np.uint32)
    _list_sharers(parts, footprints, users, last_seen_by, firsts, found, starts, stops)
    return ragged_rows(found, starts, stops)


def sort_symmetric(neighbors: Rows, threads: int | None = None) -> tuple[Int64Array, Int32Array]:
    """Sort and pack the rows of a symmetric relation, which is its own transpose."""
    return transpose(neighbors, neighbors.height, threads)


@parallel
def _most_sharers(part: int, parts: int, footprints: Rows, users: Rows) -> int:
    first, last = share(footprints.height, part, parts)
    total = 0
    for item in range(first, last):
        most = 0
        for at in span(footprints, item):
            most += length(users, footprints.indices[at])
        total += min(most, footprints.height)
    return total


@parallel
def _list_sharers(
    part: int,
    parts: int,
    footprints: Rows,
    users: Rows,
    last_seen_by: UInt32Array,
    firsts: Int64Array,
    found: UInt32Array,
    starts: Int64Array,
    stops: Int64Array,
) -> None:
    first, last = share(footprints.height, part, parts)
    seen, end = last_seen_by[part], np.uint64(firsts[part])
    for item in range(first, last):
        stamp = np.uint32(item + np.uint64(1))
        seen[item], starts[item] = stamp, end
        for at in span(footprints, item):
            prefetch(users.indices, bounds(users, column_ahead(footprints, at, users.height))[0])
            start, stop = bounds(users, footprints.indices[at])
            if users.width == 3:  # a loop of known length is unrolled, which saves a fifth
                for use in range(np.uint64(3)):
                    end = _keep_if_new(users.indices[start + use], seen, stamp, found, end)
            else:
                for use in range(start, stop):
                    end = _keep_if_new(users.indices[use], seen, stamp, found, end)
        stops[item] = end


@inlined
def _keep_if_new(
    other: np.uint32, seen: UInt32Array, stamp: np.uint32, found: UInt32Array, end: np.uint64
) -> np.uint64:
    # Always write, and advance only if it is new: a branch would be mispredicted.
    found[end], is_new = other, seen[other] != stamp
    seen[other] = stamp
    return end + np.uint64(is_new)
