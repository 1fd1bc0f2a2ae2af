"""The edges of triangles or tetrahedra, in half the time that `faces.py` takes for any sides.

Every pair of a cell's corners is an edge, so each vertex gets a list of the higher-numbered corners
of its cells. A list has few distinct entries, and only those are sorted.

On Gmsh's meshes, that makes coloring edges 1.4 to 2.0 times as fast via vertex, and 1.2 to 1.4
times via cell.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshcolor.arguments import whole_number
from meshcolor.arrays import Index, Int32Array, Int64Array, IntArray, UInt32Array, written_zeros
from meshcolor.graph.rows import (
    Rows,
    blank_counts,
    bounds,
    counts_to_cursors,
    csr_rows,
    offsets_of,
    table_rows,
)
from meshcolor.mesh.matching.sides import Vertices, ordered
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel, share

# An upper end in the low 32 bits. Where cells are wanted, 32 more hold a number that goes with it.
Ends: TypeAlias = NDArray[np.unsignedinteger]
Tally: TypeAlias = NDArray[np.uint16]  # for each vertex; all zero between two lists

_LONGEST = 1024  # sides in one list, since sorting it takes quadratic time
_AHEAD = np.uint64(12)  # cells
_ONE, _HALF = np.uint64(1), np.uint64(32)


class _Lists(NamedTuple):
    """A list at each vertex: first of its sides with their cells, then of its edges.

    The edges take the place of the sides. They ascend, each with the count of sides up to its last.
    """

    ends: Ends
    starts: Int64Array
    degrees: UInt32Array  # how many edges each list has
    firsts: Int64Array  # the first vertex of each thread's share, and the end of the last's


def simplex_edges(
    corners: Int32Array, num_points: int, threads: int | None, *, with_cells: bool
) -> tuple[Int32Array, Rows] | None:
    """Return the ends of each edge, and its cells in ascending order, or no rows if not wanted.

    If a cell names a vertex twice, or a vertex is a hub, return None.
    """
    lists = _deal(corners, num_points, threads, np.uint64 if with_cells else np.uint32)
    if lists is None:
        return None
    parts = len(lists.firsts) - 1
    cells = np.empty(len(lists.ends) if with_cells else 0, np.uint32)
    tallies = written_zeros((parts, num_points), np.uint16)
    room = np.empty((parts, _LONGEST), np.uint32)
    numbers = offsets_of(_merge_sides(parts, lists, tallies, room, cells))
    edges = np.empty((whole_number("the number of edges", numbers[-1]), 2), np.int32)
    indptr = np.empty(len(edges) + 1 if with_cells else 1, np.int64)
    indptr[0] = 0
    _list_edges(parts, lists, numbers, edges, indptr[1:])
    return edges, csr_rows(indptr, cells)


def _deal(
    corners: Int32Array, num_points: int, threads: int | None, kind: type[np.unsignedinteger]
) -> _Lists | None:
    cells, num_sides = table_rows(corners), len(corners) * math.comb(corners.shape[1], 2)
    cursors = blank_counts(num_sides, num_points, threads)
    parts = len(cursors)
    collapsed = _count_sides(parts, cells, cursors)
    starts = counts_to_cursors(cursors)
    if collapsed.any() or np.diff(starts).max(initial=0) > _LONGEST:
        return None
    ends = np.empty(num_sides, kind)
    _deal_sides(parts, cells, cursors, ends)
    firsts = starts.searchsorted(np.arange(parts + 1) * num_sides // parts)
    return _Lists(ends, starts, np.empty(num_points, np.uint32), firsts)


@inlined
def _as_listed(cells: Rows, cell: Index) -> Vertices:
    """Return a cell's corners. A triangle repeats its last."""
    at, stop = bounds(cells, cell)
    corners = cells.indices
    return corners[at], corners[at + _ONE], corners[at + np.uint64(2)], corners[stop - _ONE]


@inlined
def _ascending(cells: Rows, cell: Index) -> Vertices:
    """Return a cell's corners in order. Of a triangle's, ignore the first."""
    d, c, b, a = _as_listed(cells, cell)
    if cells.width == 4:
        a, b = ordered(a, b)
        a, c = ordered(a, c)
        a, d = ordered(a, d)
    b, c = ordered(b, c)
    c, d = ordered(c, d)
    b, c = ordered(b, c)
    return a, b, c, d


@parallel
def _count_sides(part: int, parts: int, cells: Rows, counts: IntArray) -> int:
    """Count the sides at their lower ends, and return how many cells name a vertex twice."""
    first, last = share(cells.height, part, parts)
    own, collapsed = counts[part], 0
    for cell in range(first, last):
        a, b, c, d = _ascending(cells, cell)
        if cells.width == 4:
            own[a] += 3
        own[b] += 2
        own[c] += 1
        collapsed += (cells.width == 4) & (a == b) | (b == c) | (c == d)
    return collapsed


@parallel
def _deal_sides(part: int, parts: int, cells: Rows, cursors: IntArray, ends: Ends) -> None:
    first, last = share(cells.height, part, parts)
    own = cursors[part]
    for cell in range(first, last):
        a, b, c, _ = _ascending(cells, min(cell + _AHEAD, last - _ONE))
        prefetch(ends, own[a])
        prefetch(ends, own[b])
        prefetch(ends, own[c])
        a, b, c, d = _ascending(cells, cell)
        if cells.width == 4:
            own[a] = _put(ends, own[a], cell, (b, c, d))
        own[b] = _put(ends, own[b], cell, (c, d))
        own[c] = _put(ends, own[c], cell, (d,))


@inlined
def _put(ends: Ends, start: Index, cell: Index, uppers: tuple[np.uint32, ...]) -> np.uint64:
    at = np.uint64(start)
    for upper in uppers:
        ends[at] = np.uint64(cell) << _HALF | upper
        at += _ONE
    return at


@parallel
def _merge_sides(
    part: int, parts: int, lists: _Lists, tallies: Tally, room: UInt32Array, cells: UInt32Array
) -> int:
    """Turn lists of sides into lists of edges, and count those. Fill `cells` if it has room."""
    ends, tally, uppers, num_edges = lists.ends, tallies[part], room[part], 0
    for lower in _share(lists, part):
        start, stop = np.uint64(lists.starts[lower]), np.uint64(lists.starts[lower + _ONE])
        degree = _tally_uppers(ends, start, stop, tally, uppers)
        _insertion_sort(uppers, degree)
        if len(cells):
            _tally_to_cursors(tally, uppers, degree)
            _sort_cells(ends, start, stop, tally, cells)
        for edge in range(degree):
            upper = uppers[edge]
            ends[start + edge], tally[upper] = np.uint64(tally[upper]) << _HALF | upper, 0
        lists.degrees[lower] = degree
        num_edges += int(np.int64(degree))
    return num_edges


@inlined
def _tally_uppers(
    ends: Ends, start: np.uint64, stop: np.uint64, tally: Tally, uppers: UInt32Array
) -> np.uint64:
    """Count a list's sides by upper end. Note each of those once, and return their number."""
    count = np.uint64(0)
    for at in range(start, stop):
        # Always write, and move on only if it is new: a branch here would often be mispredicted.
        upper = uppers[count] = np.uint32(ends[at])
        count += np.uint64(tally[upper] == 0)
        tally[upper] += 1
    return count


@inlined
def _tally_to_cursors(tally: Tally, uppers: UInt32Array, count: np.uint64) -> None:
    offset = 0
    for at in range(count):
        upper = uppers[at]
        tally[upper], offset = offset, offset + tally[upper]


@inlined
def _sort_cells(
    ends: Ends, start: np.uint64, stop: np.uint64, cursors: Tally, cells: UInt32Array
) -> None:
    for at in range(start, stop):
        upper = np.uint32(ends[at])
        place = cursors[upper]
        cells[start + place], cursors[upper] = ends[at] >> _HALF, place + 1


@inlined
def _insertion_sort(values: UInt32Array, count: np.uint64) -> None:
    """Compare each value with all before it: a branch to stop early would be mispredicted."""
    for at in range(count):
        value = values[at]
        for earlier in range(at):
            values[earlier], value = ordered(values[earlier], value)
        values[at] = value


@inlined
def _share(lists: _Lists, part: int) -> range:
    return range(np.uint64(lists.firsts[part]), np.uint64(lists.firsts[part + 1]))


@parallel
def _list_edges(
    part: int, parts: int, lists: _Lists, numbers: Int64Array, edges: Int32Array, stops: Int64Array
) -> None:
    edge = np.uint64(numbers[part])
    for lower in _share(lists, part):
        start = np.uint64(lists.starts[lower])
        for at in range(start, start + lists.degrees[lower]):
            edges[edge, 0], edges[edge, 1] = lower, np.uint32(lists.ends[at])
            if len(stops):
                stops[edge] = start + (lists.ends[at] >> _HALF)
            edge += _ONE
