"""A quick test for a few chosen vertices among many global numbers. It lets some others pass."""

import numpy as np

from meshcolor.arrays import Index, Int64Array, UInt8Array
from meshcolor.runtime.jit import inlined, kernel

_SLOTS_PER_VERTEX = 8
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


class Sieve:
    """A flag for each value of a hash, set for those of the chosen vertices."""

    @np.errstate(over="ignore")  # hashing overflows on purpose
    def __init__(self, chosen: Int64Array, num_vertices: int) -> None:
        self._bits = np.uint64((_SLOTS_PER_VERTEX * (num_vertices + len(chosen)) + 1).bit_length())
        self._flags = np.zeros(1 << int(self._bits), np.uint8)
        self._flags[_slot(chosen, self._bits)] = 1

    @np.errstate(over="ignore")
    def find(self, rows: Int64Array, least: int) -> Int64Array:
        """List the rows that may have at least so many chosen vertices."""
        found = np.empty(len(rows), np.int64)  # room that stays unwritten is free
        return found[: _sift(self._flags, self._bits, rows, least, found)]


@inlined
def _slot(vertex: Index | Int64Array, bits: np.uint64) -> np.uint64:
    """Hash a vertex, or an array of them. Consecutive ones stay close, and do not collide."""
    number, one = np.uint64(vertex), np.uint64(1)
    return number + ((number >> bits) * _GOLDEN >> np.uint64(64) - bits) & (one << bits) - one


@inlined
def _sift_rows(
    flags: UInt8Array, bits: np.uint64, rows: Int64Array, width: int, least: int, found: Int64Array
) -> int:
    count = 0
    for row in range(len(rows)):
        chosen = 0
        for column in range(width):
            chosen += int(flags[_slot(rows[row, column], bits)])
        found[count] = row
        count += chosen >= least
    return count


@kernel
def _sift(
    flags: UInt8Array, bits: np.uint64, rows: Int64Array, least: int, found: Int64Array
) -> int:
    # Given a constant width, the compiler unrolls the loop.
    if rows.shape[1] == 3:
        return _sift_rows(flags, bits, rows, 3, least, found)
    if rows.shape[1] == 4:
        return _sift_rows(flags, bits, rows, 4, least, found)
    return _sift_rows(flags, bits, rows, rows.shape[1], least, found)
