"""A sparse table of whole numbers, to which kernels add 1 or -1 at a time."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import Index, Int32Array, Int64Array
from meshcolor.runtime.jit import inlined, kernel

_COLUMN_BITS = 31
_LEAST_BACKLOG = 1024  # terms that may wait, however small the table is


class Nonzeros(NamedTuple):
    """The entries that are not 0, sorted by row and column."""

    keys: Int64Array  # each holds a row and a column
    sums: Int32Array

    def offsets(self, height: int) -> Int64Array:
        """Return where each row starts, and where the last one stops."""
        return np.searchsorted(self.keys, np.arange(height + 1) << _COLUMN_BITS)


class SparseSums:
    """Terms wait until the table is read, so that adding some costs no pass over it."""

    def __init__(self) -> None:
        self._settled = Nonzeros(np.zeros(0, np.int64), np.zeros(0, np.int32))
        self._backlog: list[Int64Array] = []
        self._num_waiting = 0

    def add(self, terms: Int64Array) -> None:
        """Add terms that `term` made."""
        if len(terms):
            self._backlog.append(terms.copy())
            self._num_waiting += len(terms)
            if self._num_waiting > len(self._settled.keys) + _LEAST_BACKLOG:
                self.nonzeros()

    def nonzeros(self) -> Nonzeros:
        """Return the current entries, which later terms leave alone."""
        if self._backlog:
            terms = np.concatenate(self._backlog)
            terms.sort()
            room = len(self._settled.keys) + len(terms)
            keys, sums = np.empty(room, np.int64), np.empty(room, np.int32)
            count = _merge(*self._settled, terms, keys, sums)
            self._settled, self._backlog = Nonzeros(keys[:count], sums[:count]), []
            self._num_waiting = 0
        return self._settled


@inlined
def term(row: Index, column: Index, is_positive: bool) -> np.int64:
    """Encode 1 or -1 for an entry, in such a way that terms sort as their entries do."""
    return (np.int64(row) << _COLUMN_BITS | np.int64(column)) << 1 | np.int64(is_positive)


@inlined
def row_of(keys: Int64Array) -> Int64Array:
    return keys >> _COLUMN_BITS


@inlined
def column_of(keys: Int64Array) -> Int64Array:
    return keys & (1 << _COLUMN_BITS) - 1


@kernel
def _merge(
    old_keys: Int64Array,
    old_sums: Int32Array,
    terms: Int64Array,
    keys: Int64Array,
    sums: Int32Array,
) -> int:
    """Add sorted terms to the old entries, and return how many new ones there are."""
    old = at = count = 0
    while at < len(terms):
        key, total = terms[at] >> 1, 0
        while old < len(old_keys) and old_keys[old] < key:
            keys[count], sums[count] = old_keys[old], old_sums[old]
            old, count = old + 1, count + 1
        if old < len(old_keys) and old_keys[old] == key:
            old, total = old + 1, old_sums[old]
        while at < len(terms) and terms[at] >> 1 == key:
            at, total = at + 1, total + 2 * (terms[at] & 1) - 1
        keys[count], sums[count] = key, total
        count += total != 0
    for rest in range(old, len(old_keys)):
        keys[count], sums[count] = old_keys[rest], old_sums[rest]
        count += 1
    return count
