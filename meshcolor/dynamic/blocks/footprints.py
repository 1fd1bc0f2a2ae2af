"""The footprints of changing items."""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import MAX_ITEMS, whole_number
from meshcolor.arrays import Int32Array, Int64Array, IntArray, UInt32Array
from meshcolor.dynamic.blocks.rows import lengths_of, taken_rows
from meshcolor.dynamic.tables.growth import grown, room_for, with_spare_rows
from meshcolor.graph.rows import Rows, csr_rows, offsets_of, ragged_rows, span, table_rows
from meshcolor.runtime.jit import kernel

_FEW_RESOURCES = 2**16  # arrays of this length cost nothing to speak of


class ResourceNumbers(NamedTuple):
    """Numbers for a user's resources that are small enough to index arrays.

    They are the user's own, until one is far too high, such as a global id. From then on, those
    past the first `num_plain` are looked up.
    """

    num_plain: int
    looked_up: dict[int, int]

    @property
    def bound(self) -> int:
        return self.num_plain + len(self.looked_up)

    def numbered(
        self, indptr: Int64Array | None, resources: IntArray, held: int
    ) -> tuple["ResourceNumbers", Rows]:
        """Number what `read_footprints` returned. The items have about `held` entries so far."""
        numbers, highest = self, int(resources.max()) if resources.size else -1
        dense = min(4 * (held + resources.size) + _FEW_RESOURCES, MAX_ITEMS)
        if highest >= self.num_plain and (self.looked_up or highest >= dense):
            resources = self._look_up(resources)
        elif highest >= self.num_plain:
            numbers = ResourceNumbers(highest + 1, {})
        return numbers, table_rows(resources) if indptr is None else csr_rows(indptr, resources)

    def originals(self, numbers: IntArray) -> IntArray:
        """Return the user's numbers of some resources."""
        if not self.looked_up:
            return numbers.astype(np.int32)
        others = np.fromiter(self.looked_up, np.uint64, len(self.looked_up))
        known = np.concatenate([np.arange(self.num_plain, dtype=np.uint64), others])
        return (known.astype(np.int64) if known.max() < 2**63 else known)[numbers]

    def _look_up(self, resources: IntArray) -> IntArray:
        names, places = np.unique(resources, return_inverse=True)
        known, plain = self.looked_up, self.num_plain
        whole_number("the number of resources", self.bound + len(names))
        numbers = [
            name if name < plain else known.setdefault(name, plain + len(known))
            for name in names.tolist()
        ]
        return np.array(numbers, np.uint32)[places].reshape(resources.shape)


class FootprintTable:
    """A row of resources for each item. What the row of a dead item holds means nothing.

    While all rows have one length, they lie at fixed places. Otherwise a new row goes to the end
    of a pool, and a full pool is packed anew.
    """

    def __init__(self) -> None:
        self.rows = table_rows(np.zeros((0, 0), np.uint32))
        self._entries = np.zeros(0, np.uint32)
        self._starts, self._stops = np.zeros((2, 0), np.int64)
        self._end = 0  # where the pool's unused part starts

    def reserve(self, count: int, coming: Rows) -> None:
        """Make room for `count` items and for the `coming` rows."""
        width = self.rows.width if self.rows.height else _common_length(coming)
        if width and _have_length(coming, width):
            if count > self.rows.height:
                capacity = min(2 * count, MAX_ITEMS)
                table = with_spare_rows(self._entries.reshape(-1, width), capacity)
                self._entries, self.rows = table.reshape(-1), table_rows(table)
        elif (
            width
            or count > self.rows.height
            or self._end + len(coming.indices) > len(self._entries)
        ):
            self._pack(max(room_for(count), self.rows.height), len(coming.indices))

    def fill(self, rows: Rows) -> None:
        """Give the first items their rows, in a table that is still empty."""
        self.reserve(rows.height, rows)
        if rows.width:
            self._entries[: len(rows.indices)] = rows.indices
        else:
            self.put(np.arange(rows.height, dtype=np.int32), rows)

    def put(self, items: Int32Array, rows: Rows) -> None:
        """Give the items new rows, for which there must be room. They lie end to end."""
        if self.rows.width:
            _put_in_place(rows, items, self._entries.reshape(-1, self.rows.width))
            return
        offsets, stop = self._end + offsets_of(lengths_of(rows)), self._end + len(rows.indices)
        self._entries[self._end : stop] = rows.indices
        self._starts[items], self._stops[items], self._end = offsets[:-1], offsets[1:], stop

    def _pack(self, capacity: int, spare: int) -> None:
        kept = taken_rows(self.rows, np.arange(self.rows.height, dtype=np.int32))
        offsets, end = offsets_of(lengths_of(kept)), len(kept.indices)
        entries = with_spare_rows(kept.indices, 2 * (end + spare) + capacity)
        starts, stops = grown(offsets[:-1], capacity), grown(offsets[1:], capacity)
        self.rows, self._end = ragged_rows(entries, starts, stops), end
        self._entries, self._starts, self._stops = entries, starts, stops


def _common_length(rows: Rows) -> int:
    """Return the one length of all rows that are not empty, or else 0."""
    width = rows.width or int(lengths_of(rows).max(initial=0))
    return width if _have_length(rows, width) else 0


def _have_length(rows: Rows, width: int) -> bool:
    """Tell whether all rows that are not empty have this length."""
    if rows.width:
        return rows.width == width or rows.height == 0
    lengths = lengths_of(rows)
    return bool(((lengths == width) | (lengths == 0)).all())


@kernel
def _put_in_place(rows: Rows, items: Int32Array, table: UInt32Array) -> None:
    for row in range(len(items)):
        for column, at in enumerate(span(rows, row)):
            table[np.uint32(items[row]), np.uint64(column)] = rows.indices[at]
