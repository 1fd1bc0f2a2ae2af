"""Two blocks conflict when any of their items do: a block's footprint is the union of theirs."""

from typing import NamedTuple, Self

import numpy as np

from meshcolor.arrays import Index, Int32Array, Int64Array, UInt32Array, written_zeros
from meshcolor.blocks.partition import Partition
from meshcolor.graph.graph import Graph, graph_from_sorted
from meshcolor.graph.relation import Overlaps, Relation, rows_of, spell_out
from meshcolor.graph.rows import (
    Rows,
    bounds,
    csr_rows,
    length,
    offsets_of,
    ragged_rows,
    span,
    table_rows,
)
from meshcolor.graph.sharing import sort_symmetric
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import trailing_zeros
from meshcolor.runtime.threads import parallel, parts_for, share

# A graph of few blocks is far smaller than their footprints. One of many may be far larger.
_MOST_SPELLED_OUT = 4096
_WORD = np.uint64(64)  # bits
_ONE = np.uint64(1)


class _Unions(NamedTuple):
    """Room for a set of numbers for each block, which each thread fills in its own stretch."""

    firsts: Int64Array  # where each thread's stretch of `found` starts
    found: UInt32Array
    starts: Int64Array
    stops: Int64Array
    last_seen_by: UInt32Array  # for each thread and number, a block plus 1

    @classmethod
    def blank(cls, rows: Rows, members: Rows, distinct: int, threads: int | None) -> Self:
        # More threads would spend longer on their `last_seen_by` tables than on the entries.
        entries = len(rows.indices)
        parts = min(parts_for(entries, threads), max(2, entries // max(distinct, 1)))
        # Room for the worst case is only address space: pages that stay unwritten cost nothing.
        firsts = offsets_of(_count_entries(parts, rows, members))
        starts, stops = np.empty((2, members.height), np.int64)
        stamps = written_zeros((parts, distinct), np.uint32)
        return cls(firsts, np.empty(firsts[-1], np.uint32), starts, stops, stamps)

    @property
    def parts(self) -> int:
        return len(self.last_seen_by)

    @property
    def rows(self) -> Rows:
        return ragged_rows(self.found, self.starts, self.stops)


def conflicts_among(blocks: Partition, relation: Relation, threads: int | None) -> Relation:
    """Return the relation among blocks that follows from the one among their items."""
    rows, members = rows_of(relation), blocks.members
    if isinstance(relation, Graph):
        unions = _Unions.blank(rows, members, members.height, threads)
        _unite_neighbors(unions.parts, rows, members, blocks.block_of(), blocks.consecutive, unions)
        return graph_from_sorted(*sort_symmetric(unions.rows, threads))
    if blocks.consecutive and rows.width:  # then a block's rows can be read as one
        rows = csr_rows(blocks.starts * rows.width, rows.indices)
        members = table_rows(np.arange(members.height)[:, None])
    unions = _Unions.blank(rows, members, relation.num_resources, threads)
    _unite_footprints(unions.parts, rows, members, unions)
    borders = _shared_only(unions)
    return spell_out(borders, threads) if members.height <= _MOST_SPELLED_OUT else borders


def _shared_only(unions: _Unions) -> Overlaps:
    """Drop the resources that lie within one block, which are most, and renumber the rest."""
    indptr = offsets_of(unions.stops - unions.starts)
    kept, marks = np.empty(indptr[-1], np.uint32), unions.last_seen_by.max(axis=0)
    count = _keep_shared(unions.rows, marks, indptr, kept)
    return Overlaps(csr_rows(indptr, kept[: indptr[-1]]), count)


@parallel
def _count_entries(part: int, parts: int, rows: Rows, members: Rows) -> int:
    first, last = share(members.height, part, parts)
    total = 0
    for block in range(first, last):
        for place in span(members, block):
            total += length(rows, members.indices[place])
    return total


@parallel
def _unite_footprints(part: int, parts: int, rows: Rows, members: Rows, unions: _Unions) -> None:
    first, last = share(members.height, part, parts)
    seen, end = unions.last_seen_by[part], np.uint64(unions.firsts[part])
    for block in range(first, last):
        stamp, unions.starts[block] = np.uint32(block + _ONE), end
        for place in span(members, block):
            start, stop = bounds(rows, members.indices[place])
            for at in range(start, stop, _WORD):
                new = _stamp_all(rows.indices, at, min(stop - np.uint64(at), _WORD), seen, stamp)
                while new:
                    unions.found[end] = rows.indices[np.uint64(at) + np.uint64(trailing_zeros(new))]
                    end, new = end + _ONE, new & (new - _ONE)
        unions.stops[block] = end


@inlined
def _stamp_all(
    resources: UInt32Array, start: Index, count: Index, seen: UInt32Array, stamp: np.uint32
) -> np.uint64:
    """Stamp some entries as seen, and return a bit for each that was new.

    A branch per entry would be mispredicted, and a store per entry would wait for the last one.
    """
    new = np.uint64(0)
    for step in range(count):
        resource = resources[np.uint64(start) + np.uint64(step)]
        new |= np.uint64(seen[resource] != stamp) << np.uint64(step)
        seen[resource] = stamp
    return new


@parallel
def _unite_neighbors(
    part: int,
    parts: int,
    graph: Rows,
    members: Rows,
    block_of: Int32Array,
    consecutive: bool,
    unions: _Unions,
) -> None:
    first, last = share(members.height, part, parts)
    seen, end = unions.last_seen_by[part], np.uint64(unions.firsts[part])
    for block in range(first, last):
        stamp, unions.starts[block] = np.uint32(block + _ONE), end
        seen[block] = stamp
        low, high = bounds(members, block)
        for place in range(low, high):
            if consecutive and _all_between(graph, place, low, high):
                continue
            for at in span(graph, members.indices[place]):
                other = np.uint32(block_of[graph.indices[at]])
                if seen[other] != stamp:
                    seen[other], unions.found[end] = stamp, other
                    end += _ONE
        unions.stops[block] = end


@inlined
def _all_between(graph: Rows, vertex: Index, low: Index, high: Index) -> bool:
    """Tell whether a vertex's neighbors, which are sorted, all lie in `low:high`."""
    start, stop = bounds(graph, vertex)
    return start == stop or (graph.indices[start] >= low and graph.indices[stop - _ONE] < high)


@kernel
def _keep_shared(
    footprints: Rows, marks: UInt32Array, indptr: Int64Array, kept: UInt32Array
) -> int:
    """Keep the resources that several blocks use, renumber them, and return their count.

    A resource's entry in `marks` starts as the last block that uses it, plus 1. Once it is found
    to be shared, the entry holds its new number plus `first_number`.
    """
    first_number = next_number = footprints.height + 1
    end = np.uint64(0)
    for block in range(footprints.height):
        for at in span(footprints, block):
            resource = footprints.indices[at]
            mark = int(np.int64(marks[resource]))
            is_shared = mark != block + 1
            is_new = is_shared & (mark < first_number)
            # Always write, and advance only if it is shared: a branch would be mispredicted.
            mark = marks[resource] = next_number if is_new else mark
            kept[end] = max(mark - first_number, 0)
            next_number, end = next_number + is_new, end + np.uint64(is_shared)
        indptr[block + 1] = end
    return next_number - first_number
