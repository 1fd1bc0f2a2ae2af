"""How a list turns into the next, as the runs of rows that they have in common."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.arguments import read_only
from meshcolor.arrays import Int64Array, IntArray, ValueArray
from meshcolor.distributed.group import Element
from meshcolor.distributed.partition.numbering import flat_keys
from meshcolor.runtime.jit import helper, inlined, kernel

_REACH = 16  # old rows searched for each new row that has not been found
_ROWS_PER_RUN = 8  # on average at least, or the last runs are not worth the room to list them
_STRIDE = 64  # entries compared without a branch


class Runs(NamedTuple):
    """So many rows from each old start on are found from the new start on. All starts ascend."""

    old_starts: Int64Array
    new_starts: Int64Array
    lengths: Int64Array
    num_new: int

    def removed(self, num_old: int) -> Int64Array:
        """List the old rows that are in no run."""
        return _between(self.old_starts, self.lengths, num_old)

    def added(self) -> Int64Array:
        """List the new rows that are in no run."""
        return _between(self.new_starts, self.lengths, self.num_new)

    def carry(self, old: NDArray[Element], added: NDArray[Element] | int) -> NDArray[Element]:
        """Return a value or a row for each new row, from those of the old and the added ones."""
        new, width = np.empty((self.num_new, *old.shape[1:]), old.dtype), old[:1].size
        _copy_runs(self, read_only(old.reshape(-1)), new.reshape(-1), width)
        new[self.added()] = added
        return new


def copy_and_compare(new: IntArray, old: Int64Array) -> tuple[Int64Array, Runs]:
    """Copy a table, and on the way find its runs in an older one. Some may be missed.

    Both tasks wait for memory, so doing them in one pass takes a third less time.
    """
    copy, width = np.empty(new.shape, np.int64), new.shape[1]
    old = old if old.shape[1] == width else old[:0]
    found = np.empty((len(new) // _ROWS_PER_RUN + 1, 3), np.int64)
    count = _find_runs(old.reshape(-1), flat_keys(new), copy.reshape(-1), width, found)
    old_starts, new_starts, lengths = found[:count].T.copy()
    return copy, Runs(old_starts, new_starts, lengths, len(new))


def _between(starts: Int64Array, lengths: Int64Array, count: int) -> Int64Array:
    rows = np.empty(count - lengths.sum(), np.int64)
    _list_gaps(starts, lengths, rows)
    return rows


@kernel
def _list_gaps(starts: Int64Array, lengths: Int64Array, rows: Int64Array) -> None:
    row, run = 0, 0
    for at in range(len(rows)):
        while run < len(starts) and starts[run] == row:
            row, run = row + lengths[run], run + 1
        rows[at], row = row, row + 1


@kernel
def _find_runs(
    old: Int64Array, new: IntArray, copy: Int64Array, width: int, runs: Int64Array
) -> int:
    """Walk down both tables. When out of step, look ahead in the old one: ever more, but rarely."""
    count, source, target, misses = 0, 0, 0, 0
    while target < len(new):
        for at in range(target, target + width):
            copy[at] = new[at]
        misses += 1
        reach = _REACH * misses if misses & (misses - 1) == 0 else 1
        stop = min(source + reach * width, len(old))
        start = _find_row(old, source, stop, copy[target : target + width])
        if start == stop or count == len(runs):
            target += width
            continue
        length = _copy_while_equal(old[start:], new[target:], copy[target:]) // width
        runs[count, 0], runs[count, 1], runs[count, 2] = start // width, target // width, length
        source, target = start + length * width, target + length * width
        count, misses = count + 1, 0
    return count


@helper
def _find_row(table: Int64Array, start: int, stop: int, row: Int64Array) -> int:
    for at in range(start, stop, len(row)):
        column = 0
        while column < len(row) and table[at + column] == row[column]:
            column += 1
        if column == len(row):
            return at
    return stop


@helper
def _copy_while_equal(old: Int64Array, new: IntArray, copy: Int64Array) -> int:
    """Copy at least the entries before the first that differs, and count those."""
    at, stop = 0, min(len(old), len(new))
    while at + _STRIDE <= stop and _copy_stride(old[at:], new[at:], copy[at:]):
        at += _STRIDE
    while at < stop and old[at] == new[at]:
        copy[at], at = new[at], at + 1
    return at


@inlined
def _copy_stride(old: Int64Array, new: IntArray, copy: Int64Array) -> bool:
    """Copy `_STRIDE` entries, and tell whether they equal the old ones."""
    differences = np.int64(0)
    for at in range(_STRIDE):
        entry = copy[at] = new[at]
        differences |= entry ^ old[at]
    return bool(differences == 0)


@kernel
def _copy_runs(runs: Runs, old: ValueArray, new: ValueArray, width: int) -> None:
    for run, length in enumerate(runs.lengths):
        source, target = old[width * runs.old_starts[run] :], new[width * runs.new_starts[run] :]
        for at in range(width * length):
            target[at] = source[at]
