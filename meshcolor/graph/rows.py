"""Lists of lists of numbers, in the one layout that all kernels take."""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import read_only, whole_number
from meshcolor.arrays import Index, Int32Array, Int64Array, IntArray, UInt32Array
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import parallel, parts_for, share

_AHEAD = np.uint64(40)
_NO_OFFSETS = read_only(np.zeros(0, np.int64))


class Rows(NamedTuple):
    """Row `i` is `indices[starts[i]:stops[i]]`, or, given a `width`, the `i`-th `width` entries.

    Rows may leave gaps between them, for padding or for room to grow. Make them with the
    functions below, which keep to one numba type so that each kernel is compiled once.
    """

    indices: UInt32Array
    starts: Int64Array
    stops: Int64Array
    width: int
    height: int

    @property
    def entries_per_item(self) -> int:
        """About how many entries a row has."""
        return self.width or len(self.indices) // max(self.height, 1) + 1


def ragged_rows(indices: IntArray, starts: IntArray, stops: IntArray) -> Rows:
    """View the given stretches of `indices` as rows."""
    starts, stops = (read_only(np.ascontiguousarray(ends, np.int64)) for ends in (starts, stops))
    return Rows(_unsigned(indices), starts, stops, 0, len(starts))


def csr_rows(indptr: IntArray, indices: IntArray) -> Rows:
    """View the two index arrays of a compressed sparse row matrix as rows."""
    indptr = indptr.astype(np.int64, copy=False)
    return ragged_rows(indices, indptr[:-1], indptr[1:])


def table_rows(table: IntArray) -> Rows:
    """View a 2D array with no padding as rows."""
    height, width = table.shape
    if width == 0:
        return csr_rows(np.zeros(height + 1, np.int64), table)
    return Rows(_unsigned(table), _NO_OFFSETS, _NO_OFFSETS, width, height)


def padded_rows(table: IntArray) -> Rows:
    """View a 2D array as rows, leaving out its negative entries."""
    if table.min(initial=0) >= 0:
        return table_rows(table)
    is_entry = table >= 0
    return csr_rows(offsets_of(is_entry.sum(axis=1)), table[is_entry])


def offsets_of(lengths: IntArray) -> Int64Array:
    """Return where rows of these lengths start when laid end to end, and where the last stops."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def indptr_of(rows: Rows) -> Int64Array:
    """Return the offsets of rows that have no gaps between them."""
    starts = np.arange(rows.height) * rows.width if rows.width else rows.starts
    return np.append(starts, len(rows.indices))


def _unsigned(indices: IntArray) -> UInt32Array:
    if indices.dtype != np.int32:
        indices = indices.astype(np.uint32, order="C", copy=False)
    if not (indices.flags.c_contiguous and indices.flags.aligned):
        indices = indices.copy()
    return read_only(indices.reshape(-1).view(np.uint32))


@inlined
def bounds(rows: Rows, row: Index) -> tuple[np.uint64, np.uint64]:
    """Return where a row starts and stops in `rows.indices`."""
    row = np.uint64(row)
    if rows.width:
        start = row * np.uint64(rows.width)
        return start, start + np.uint64(rows.width)
    return np.uint64(rows.starts[row]), np.uint64(rows.stops[row])


@inlined
def span(rows: Rows, row: Index) -> range:
    """Return the positions of a row's entries in `rows.indices`."""
    start, stop = bounds(rows, row)
    return range(start, stop)


@inlined
def length(rows: Rows, row: Index) -> int:
    start, stop = bounds(rows, row)
    return int(np.int64(stop - start))


@inlined
def entry_ahead(rows: Rows, at: Index) -> np.uint32:
    """Return an entry soon after position `at`, to prefetch for. In a gap it is garbage."""
    return np.uint32(rows.indices[min(at + _AHEAD, np.uint64(len(rows.indices) - 1))])


@inlined
def column_ahead(rows: Rows, at: Index, num_columns: int) -> np.uint32:
    """Like `entry_ahead`, but safe to look up in an array."""
    return min(entry_ahead(rows, at), np.uint32(num_columns - 1))


def transpose(
    rows: Rows, num_columns: int, threads: int | None = None
) -> tuple[Int64Array, Int32Array]:
    """List, for each column, the rows that hold it in ascending order: `(indptr, indices)`.

    This is a counting sort in which each thread has its own counters, and so needs no atomics.
    """
    whole_number("the number of rows to sort", rows.height)
    cursors = blank_counts(len(rows.indices), num_columns, threads)
    _count_columns(len(cursors), rows, cursors)
    indptr = counts_to_cursors(cursors)
    indices = np.empty(indptr[-1], np.int32)
    _scatter_rows(len(cursors), rows, cursors, indices)
    return indptr, indices


def blank_counts(entries: int, num_columns: int, threads: int | None) -> IntArray:
    """Make the counters for a counting sort: a row for each thread that is worth its while."""
    # More threads than this would spend longer on their counters than on the entries.
    parts = min(parts_for(entries, threads), max(2, entries // max(num_columns, 1)))
    return np.zeros((parts, num_columns), _offset_type(entries))


def counts_to_cursors(counts: IntArray) -> Int64Array:
    """Turn each thread's counts into the places where it writes, and return the `indptr`."""
    parts, num_columns = counts.shape
    firsts = offsets_of(_sum_counts(parts, counts)) if parts > 1 else np.zeros(1, np.int64)
    indptr = np.empty(num_columns + 1, np.int64)
    indptr[-1] = _turn_counts_into_cursors(parts, counts, firsts, indptr)[-1]
    return indptr


def _offset_type(entries: int) -> type[np.integer]:
    return np.uint32 if entries < 2**31 else np.uint64


@parallel
def _count_columns(part: int, parts: int, rows: Rows, counts: IntArray) -> None:
    first, last = share(rows.height, part, parts)
    own = counts[part]
    for row in range(first, last):
        for at in span(rows, row):
            own[rows.indices[at]] += 1


@parallel
def _sum_counts(part: int, parts: int, counts: IntArray) -> np.int64:
    first, last = share(counts.shape[1], part, parts)
    total = np.int64(0)
    for counter in range(parts):
        for column in range(first, last):
            total += np.int64(counts[counter, column])
    return total


@parallel
def _turn_counts_into_cursors(
    part: int, parts: int, counts: IntArray, firsts: Int64Array, indptr: Int64Array
) -> np.int64:
    first, last = share(counts.shape[1], part, parts)
    offset = firsts[part]
    for column in range(first, last):
        indptr[column] = offset
        for counter in range(parts):
            count = np.int64(counts[counter, column])
            counts[counter, column] = offset
            offset += count
    return offset


@parallel
def _scatter_rows(
    part: int, parts: int, rows: Rows, cursors: IntArray, indices: Int32Array
) -> None:
    first, last = share(rows.height, part, parts)
    own = cursors[part]
    for row in range(first, last):
        for at in span(rows, row):
            prefetch(indices, own[column_ahead(rows, at, len(own))])
            column = rows.indices[at]
            indices[own[column]] = row
            own[column] += 1
