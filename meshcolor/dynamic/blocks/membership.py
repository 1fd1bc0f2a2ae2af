"""Which block each item is in, and all that follows from it: sizes, runs and conflicts."""

import numpy as np

from meshcolor.arguments import MAX_ITEMS
from meshcolor.arrays import NONE, Int32Array, Int64Array, IntArray
from meshcolor.blocks.partition import items_in
from meshcolor.dynamic.blocks.rows import num_entries
from meshcolor.dynamic.blocks.sums import SparseSums, column_of, term
from meshcolor.dynamic.blocks.uses import Uses, add_uses
from meshcolor.dynamic.tables.growth import grown
from meshcolor.graph.rows import Rows, offsets_of
from meshcolor.runtime.jit import inlined, kernel


class Membership:
    """Blocks go by number, and one with no items is free for another use.

    Attributes
    ----------
    block_of : for each item and for spare room, a block or NONE
    run_ends : a row for each block, with 1 at the first item of a run and -1 after the last
    shared : a row for each block, with the number of resources that it shares with each other
    """

    def __init__(
        self, rows: Rows, num_resources: int, block_of: Int32Array, num_blocks: int
    ) -> None:
        self.block_of = np.zeros(0, np.int32)
        self.sizes = np.zeros(num_blocks, np.int64)
        self.uses, self.run_ends, self.shared = Uses.blank(), SparseSums(), SparseSums()
        items = np.arange(len(block_of), dtype=np.int32)
        self.reserve(len(items), num_resources, num_entries(rows, items))
        add_uses(self.uses, rows, items, block_of)
        self.move(items, block_of)
        self.report_sharing()

    def reserve(self, count: int, num_resources: int, entries: int) -> None:
        """Make room for so many items and resources, and for counting so many more uses."""
        if count > len(self.block_of):
            self.block_of = grown(self.block_of, min(count + count // 2, MAX_ITEMS), NONE)
        self.uses = self.uses.with_room(num_resources, entries)

    def move(self, items: Int32Array, blocks: Int32Array) -> None:
        """Put distinct items into other blocks, or none. The caller sees to their uses."""
        terms = np.empty(4 * len(items), np.int64)
        self.run_ends.add(terms[: _move(self.block_of, self.sizes, items, blocks, terms)])

    def report_sharing(self) -> None:
        """Bring `shared` up to date with the uses."""
        for terms in self.uses.report_sharing():
            self.shared.add(terms)

    def free_blocks(self, count: int) -> Int32Array:
        """Return the numbers of so many blocks that have no items."""
        if (lacking := count - int((self.sizes == 0).sum())) > 0:
            self.sizes = grown(self.sizes, len(self.sizes) + lacking)
        return np.flatnonzero(self.sizes == 0)[:count].astype(np.int32)

    def runs_of(self, blocks: IntArray) -> tuple[Int64Array, Int32Array]:
        """Return where the runs of each of some blocks start, and those runs."""
        ends = self.run_ends.nonzeros()
        offsets = ends.offsets(len(self.sizes))
        firsts, stops = offsets[blocks], offsets[1:][blocks]
        first_runs = offsets_of(stops - firsts) >> 1
        runs = np.empty((first_runs[-1], 2), np.int32)
        _copy_ends(ends.keys, firsts, stops, runs.reshape(-1))
        return first_runs, runs

    def members_of(self, blocks: IntArray) -> Int32Array:
        """List the items of some blocks, block after block."""
        return items_in(self.runs_of(blocks)[1])


@kernel
def _move(
    block_of: Int32Array,
    sizes: Int64Array,
    items: Int32Array,
    blocks: Int32Array,
    terms: Int64Array,
) -> int:
    """Move a run of items at a time, and return the number of terms for `run_ends`."""
    place = count = 0
    while place < len(items):
        first = stop = items[place]
        old, new = block_of[first], blocks[place]
        while place < len(items) and (items[place], blocks[place]) == (stop, new):
            if block_of[np.uint64(stop)] != old:
                break
            block_of[np.uint64(stop)], place, stop = new, place + 1, stop + 1
        if old != new:
            count = _note_run(sizes, old, first, stop, False, terms, count)
            count = _note_run(sizes, new, first, stop, True, terms, count)
    return count


@inlined
def _note_run(
    sizes: Int64Array, block: int, first: int, stop: int, comes: bool, terms: Int64Array, count: int
) -> int:
    if block == NONE:
        return count
    sizes[block] += stop - first if comes else first - stop
    terms[count], terms[count + 1] = term(block, first, comes), term(block, stop, not comes)
    return count + 2


@kernel
def _copy_ends(keys: Int64Array, firsts: Int64Array, stops: Int64Array, ends: Int32Array) -> None:
    end = 0
    for block in range(len(firsts)):
        source, target = keys[firsts[block] : stops[block]], ends[end:]
        for at in range(len(source)):
            target[at] = column_of(source[at])
        end += len(source)
