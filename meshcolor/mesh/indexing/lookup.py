"""Finding an edge, facet or cell by its vertices, given in any order.

This matches any rows, and follows edits. For all sides of a mesh at once, `matching/` is quicker.
"""

from typing import NamedTuple, Self, TypeAlias

import numpy as np

from meshcolor.arrays import Index, Int32Array, Int64Array, IntArray
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import prefetch

Table: TypeAlias = Int32Array  # a row of vertices each: contiguous and writable, as from `as_table`
Numbers: TypeAlias = Int32Array

ABSENT = -1
_LOW_HALF = 2**32 - 1
_AHEAD = 16


class Lookup(NamedTuple):
    """A hash table over some of the rows of a table, with linear probing.

    A bucket holds a row's hash in its high half and the row's number plus one in its low half, or
    zero. At least half of the buckets stay empty.
    """

    rows: Table
    buckets: Int64Array

    @classmethod
    def blank(cls, rows: Table) -> Self:
        return cls(rows, np.zeros(1 << (2 * len(rows)).bit_length(), np.int64))

    def find(self, wanted: Table) -> Numbers:
        """Return the number of each wanted row, or `ABSENT`."""
        found = np.empty(len(wanted), np.int32)
        _find(self, wanted, found)
        return found

    def enter(self, numbers: Numbers) -> None:
        _enter(self, numbers, np.empty_like(numbers))

    def strike(self, numbers: Numbers) -> None:
        """Take out rows that were entered, and have not changed since."""
        _strike(self, numbers, np.empty_like(numbers))


def as_table(rows: IntArray) -> Table:
    """Copy rows into the one array type that the kernels are compiled for."""
    return np.array(rows, np.int32, order="C")


def first_occurrences(rows: Table) -> Numbers:
    """Return, for each row, the number of the first row with the same vertices."""
    firsts = np.empty(len(rows), np.int32)
    _find_or_enter(Lookup.blank(rows), firsts)
    return firsts


def listed_at(listed: IntArray, wanted: IntArray) -> Numbers:
    """Return where each wanted row is listed, with its vertices in any order, or `ABSENT`."""
    rows = np.full((len(listed) + len(wanted), max(listed.shape[1], wanted.shape[1])), -1, np.int32)
    rows[: len(listed), : listed.shape[1]], rows[len(listed) :, : wanted.shape[1]] = listed, wanted
    firsts = first_occurrences(rows)[len(listed) :]
    return np.where(firsts < len(listed), firsts, ABSENT)


@inlined
def _hash(rows: Table, row: Index) -> Index:
    # Given a constant width, the compiler unrolls the loop.
    if rows.shape[1] == 3:
        return _hash_of_width(rows, row, 3)
    if rows.shape[1] == 4:
        return _hash_of_width(rows, row, 4)
    return _hash_of_width(rows, row, rows.shape[1])


@inlined
def _hash_of_width(rows: Table, row: Index, width: int) -> Index:
    """Sum the scrambled vertices, so that their order does not matter."""
    total = np.int64(0)
    for column in range(width):
        bits = np.int64(rows[row, column]) * 0x61C88647 & _LOW_HALF
        bits = (bits ^ bits >> 15) * 0x2C1B3C6D & _LOW_HALF
        total += bits ^ bits >> 14
    return total & _LOW_HALF >> 1


@inlined
def _same_vertices(rows: Table, row: Index, others: Table, other: Index) -> bool:
    if rows.shape[1] == 3:
        return _same_of_width(rows, row, others, other, 3)
    if rows.shape[1] == 4:
        return _same_of_width(rows, row, others, other, 4)
    return _same_of_width(rows, row, others, other, rows.shape[1])


@inlined
def _same_of_width(rows: Table, row: Index, others: Table, other: Index, width: int) -> bool:
    is_same = True
    for column in range(width):
        is_shared = False
        for place in range(width):
            is_shared |= rows[row, column] == others[other, place]
        is_same &= is_shared
    return is_same


@inlined
def _bucket(lookup: Lookup, position: Index) -> np.uint64:
    return np.uint64(position & (len(lookup.buckets) - 1))


@inlined
def _number(entry: Index) -> Index:
    return (entry & _LOW_HALF) - 1


@inlined
def _entry(hashed: Index, number: Index) -> Index:
    return np.int64(hashed) << 32 | np.int64(number) + 1


@inlined
def _probe(lookup: Lookup, wanted: Table, row: Index, hashed: Index) -> np.uint64:
    """Return the bucket that holds a row, or else the empty one where it belongs."""
    at = np.int64(hashed)
    while lookup.buckets[_bucket(lookup, at)]:
        entry = lookup.buckets[_bucket(lookup, at)]
        if entry >> 32 == hashed and _same_vertices(wanted, row, lookup.rows, _number(entry)):
            break
        at += 1
    return _bucket(lookup, at)


@inlined
def _upcoming(lookup: Lookup, hashes: Numbers, at: int) -> np.uint64:
    return _bucket(lookup, np.int64(hashes[min(at, len(hashes) - 1)]))


@kernel
def _find(lookup: Lookup, wanted: Table, found: Numbers) -> None:
    for row in range(len(wanted)):
        found[row] = _hash(wanted, row)
    for row in range(len(wanted)):
        prefetch(lookup.buckets, _upcoming(lookup, found, row + 2 * _AHEAD))
        likely = _number(lookup.buckets[_upcoming(lookup, found, row + _AHEAD)])
        prefetch(lookup.rows, likely * wanted.shape[1])
        found[row] = _number(lookup.buckets[_probe(lookup, wanted, row, found[row])])


@kernel
def _find_or_enter(lookup: Lookup, firsts: Numbers) -> None:
    for row in range(len(firsts)):
        firsts[row] = _hash(lookup.rows, row)
    for row in range(len(firsts)):
        prefetch(lookup.buckets, _upcoming(lookup, firsts, row + _AHEAD))
        bucket = _probe(lookup, lookup.rows, row, firsts[row])
        if not lookup.buckets[bucket]:
            lookup.buckets[bucket] = _entry(firsts[row], row)
        firsts[row] = _number(lookup.buckets[bucket])


@kernel
def _enter(lookup: Lookup, numbers: Numbers, hashes: Numbers) -> None:
    for at in range(len(numbers)):
        hashes[at] = _hash(lookup.rows, numbers[at])
    for at in range(len(numbers)):
        prefetch(lookup.buckets, _upcoming(lookup, hashes, at + _AHEAD))
        position = np.int64(hashes[at])
        while lookup.buckets[_bucket(lookup, position)]:
            position += 1
        lookup.buckets[_bucket(lookup, position)] = _entry(hashes[at], numbers[at])


@kernel
def _strike(lookup: Lookup, numbers: Numbers, hashes: Numbers) -> None:
    for at in range(len(numbers)):
        hashes[at] = _hash(lookup.rows, numbers[at])
    for at in range(len(numbers)):
        prefetch(lookup.buckets, _upcoming(lookup, hashes, at + _AHEAD))
        position = np.int64(hashes[at])
        while _number(lookup.buckets[_bucket(lookup, position)]) != numbers[at]:
            position += 1
        _close_hole(lookup, position)


@inlined
def _close_hole(lookup: Lookup, hole: Index) -> None:
    """Empty a bucket, and move up the entries that had probed past it. No tombstones pile up."""
    at = hole + 1
    while lookup.buckets[_bucket(lookup, at)]:
        entry = lookup.buckets[_bucket(lookup, at)]
        if np.int64(_bucket(lookup, at - (entry >> 32))) >= at - hole:
            lookup.buckets[_bucket(lookup, hole)], hole = entry, at
        at += 1
    lookup.buckets[_bucket(lookup, hole)] = 0
