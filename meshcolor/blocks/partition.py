"""Items, cut into blocks."""

from typing import NamedTuple, Self

import numpy as np

from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.graph.rows import Rows, csr_rows, offsets_of, table_rows, transpose


class Partition(NamedTuple):
    """Block `b` is `order[starts[b]:starts[b + 1]]`."""

    order: Int32Array
    starts: Int64Array
    consecutive: bool  # whether `order` is 0, 1, 2 and so on

    @classmethod
    def cut(cls, order: Int32Array, size: int, consecutive: bool = False) -> Self:
        """Cut a list of all items into blocks of one size. The last may be smaller."""
        starts = np.append(np.arange(0, len(order), size, dtype=np.int64), len(order))
        return cls(order, starts, consecutive)

    @classmethod
    def of_items(cls, block_of: Int32Array, count: int, threads: int | None) -> Self:
        """List the items of each of `count` blocks, ascending."""
        starts, order = transpose(table_rows(block_of[:, None]), count, threads)
        return cls(order, starts, bool((block_of[1:] >= block_of[:-1]).all()))

    @property
    def members(self) -> Rows:
        """The items of each block."""
        return csr_rows(self.starts, self.order)

    def ascending(self, threads: int | None) -> Self:
        """Sort each block's items, so that a sweep reads their data in one direction."""
        if self.consecutive:
            return self
        order = self.of_items(self.block_of(), len(self.starts) - 1, threads).order
        return self._replace(order=order)

    def block_of(self) -> Int32Array:
        """Find each item's block."""
        blocks = np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))
        if not self.consecutive:
            blocks[self.order] = blocks.copy()
        return blocks


def items_in(runs: IntArray) -> Int32Array:
    """List the items of runs, which are rows of a first item and the item after the last."""
    firsts, stops = runs.T
    offsets = offsets_of(stops - firsts)
    return (np.arange(offsets[-1]) + np.repeat(firsts - offsets[:-1], stops - firsts)).astype(
        np.int32
    )
