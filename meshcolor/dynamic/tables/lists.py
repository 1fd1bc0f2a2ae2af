"""Lists of numbers that can be edited in place, such as the cells around each vertex."""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import integer_array, whole_number
from meshcolor.arrays import BoolArray, Index, Int32Array, Int64Array, IntArray, UInt32Array
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.dynamic.tables.growth import grown, room_for
from meshcolor.errors import InputError
from meshcolor.graph.rows import Rows, offsets_of, ragged_rows
from meshcolor.mesh.indexing.lookup import Numbers, Table
from meshcolor.pickling.state import State
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import (
    LANES,
    lanes_between,
    prefetch,
    trailing_zeros,
)

_AHEAD = 4
_MOST_ENTRIES = 2**40


class _Pool(NamedTuple):
    """List `i` is `entries[starts[i]:stops[i]]`, in no order, and may grow up to `limits[i]`."""

    entries: UInt32Array
    starts: Int64Array
    stops: Int64Array
    limits: Int64Array


class Lists:
    """A list that outgrows its room moves to the end of the pool. A full pool is packed anew."""

    _pool: _Pool
    _end: int  # where the pool's unused part starts

    def __init__(self, indptr: Int64Array, indices: Int32Array) -> None:
        self._pack(ragged_rows(indices, indptr[:-1], indptr[1:]), room_for(len(indptr) - 1))

    @property
    def rows(self) -> Rows:
        """A view that holds until the next edit."""
        return ragged_rows(*self._pool[:3])

    def layout(self) -> State:
        """Describe the spare room, from which the deterministic schedule estimates its work."""
        pool = self._pool
        return {"room": pool.limits - pool.starts, "used": self._end, "size": len(pool.entries)}

    def restore_layout(self, layout: State, count: int) -> None:
        """Give the lists, of which there are `count`, the spare room that `layout` described."""
        room, rows = integer_array("room", layout["room"], 1).astype(np.int64), self.rows
        used = whole_number("used", layout["used"], most=_MOST_ENTRIES)
        size = whole_number("size", layout["size"], least=used, most=_MOST_ENTRIES)
        lengths = grown((rows.stops - rows.starts)[:count], max(count, len(room)))
        if len(room) < count or (room < lengths).any() or room.sum(dtype=float) > used:
            raise InputError("its lists do not fit their room")
        self._move(rows._replace(height=count), lengths, room, max(size, used + LANES))
        self._end = used

    def reserve(self, count: int) -> None:
        """Make sure that there are `count` lists."""
        if count > len(self._pool.starts):
            capacity = room_for(count)
            self._pool = _Pool(self._pool.entries, *(grown(a, capacity) for a in self._pool[1:]))

    def add(self, values: Numbers, owners: Table) -> None:
        """Add each value to the lists that its row of `owners` names."""
        done = 0
        while True:
            done, self._end = _add(self._pool, self._end, values, owners, done)
            if done == owners.size:
                return
            self._pack(self.rows, len(self._pool.starts))

    def remove(self, values: Numbers, owners: Table) -> None:
        """Undo `add`. Each value must be there."""
        _remove(self._pool, values, owners)

    def lengths(self, owners: IntArray) -> Int64Array:
        return self._pool.stops.take(owners) - self._pool.starts.take(owners)

    def empty_among(self, owners: Table) -> Numbers:
        """Return the owners whose lists are empty, ascending and once each."""
        found = np.empty(owners.size, np.int32)
        count = _list_empty(self._pool, owners, found)
        return distinct(found[:count]) if count else found[:0]

    def longest(self, count: int) -> IntArray:
        """Return the owners of the `count` longest lists."""
        lengths = self._pool.stops - self._pool.starts
        count = min(count, len(lengths))
        return np.argpartition(lengths, -count)[-count:].copy()

    def are_joined(self, pairs: Table) -> BoolArray:
        """Tell which pairs are edges, when the lists are those of each vertex's neighbors."""
        joined = np.zeros(len(pairs), np.bool_)
        _are_joined(self._pool, pairs, joined)
        return joined

    def _pack(self, rows: Rows, capacity: int) -> None:
        lengths = grown(rows.stops - rows.starts, capacity)
        room = lengths + lengths // 4 + 2
        end = int(room.sum())
        self._move(rows, lengths, room, end + end // 2 + LANES)
        self._end = end

    def _move(self, rows: Rows, lengths: Int64Array, room: Int64Array, size: int) -> None:
        """Copy the lists to the start of a new pool with `size` entries."""
        offsets = offsets_of(room)
        starts = offsets[:-1].copy()
        pool = _Pool(np.zeros(size, np.uint32), starts, starts + lengths, offsets[1:])
        _copy_lists(rows, pool)
        self._pool = pool


@inlined
def _copy(source: UInt32Array, start: int, stop: int, target: UInt32Array, to: int) -> None:
    for step in range(stop - start):
        target[np.uint64(to + step)] = source[np.uint64(start + step)]


@kernel
def _copy_lists(rows: Rows, pool: _Pool) -> None:
    for row in range(rows.height):
        _copy(rows.indices, rows.starts[row], rows.stops[row], pool.entries, pool.starts[row])


@inlined
def _look_ahead(pool: _Pool, owners: Table, row: int) -> None:
    far, near = min(row + 2 * _AHEAD, len(owners) - 1), min(row + _AHEAD, len(owners) - 1)
    for column in range(owners.shape[1]):
        prefetch(pool.starts, owners[far, column])
        prefetch(pool.stops, owners[far, column])
        prefetch(pool.entries, pool.starts[np.uint32(owners[near, column])])


@kernel
def _add(pool: _Pool, end: int, values: Numbers, owners: Table, done: int) -> tuple[int, int]:
    """Go on after `done` entries of `owners`. Return how many are done, and the pool's new end."""
    width = owners.shape[1]
    for row in range(done // width, len(owners)):
        _look_ahead(pool, owners, row)
        for column in range(done - row * width, width):
            owner = np.uint32(owners[row, column])
            start, stop = pool.starts[owner], pool.stops[owner]
            if stop == pool.limits[owner]:
                limit = end + 2 * (stop - start) + 2
                if limit + LANES > len(pool.entries):  # searches read that far ahead
                    return done, end
                _copy(pool.entries, start, stop, pool.entries, end)
                pool.starts[owner], pool.limits[owner] = end, limit
                stop, end = end + stop - start, limit
            pool.entries[np.uint64(stop)], pool.stops[owner] = values[row], stop + 1
            done += 1
    return done, end


@kernel
def _remove(pool: _Pool, values: Numbers, owners: Table) -> None:
    for row in range(len(owners)):
        _look_ahead(pool, owners, row)
        for column in range(owners.shape[1]):
            owner = np.uint32(owners[row, column])
            at = _position(pool, owner, values[row])
            pool.stops[owner] -= 1
            pool.entries[np.uint64(at)] = pool.entries[np.uint64(pool.stops[owner])]


@inlined
def _position(pool: _Pool, owner: Index, value: Index) -> Index:
    """Return where a list holds a value, or else a place past its last entry."""
    at, stop, low = pool.starts[owner], pool.stops[owner], np.int64(value)
    while at < stop:
        hits = lanes_between(pool.entries, at, low, low + 1)
        if hits:
            return at + trailing_zeros(hits)
        at += LANES
    return at


@kernel
def _list_empty(pool: _Pool, owners: Table, found: Numbers) -> int:
    count = 0
    for row in range(len(owners)):
        for column in range(owners.shape[1]):
            owner = found[count] = np.uint32(owners[row, column])
            count += pool.starts[owner] == pool.stops[owner]
    return count


@kernel
def _are_joined(pool: _Pool, pairs: Table, joined: BoolArray) -> None:
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        if max(u, v) < len(pool.starts):
            if pool.stops[u] - pool.starts[u] > pool.stops[v] - pool.starts[v]:
                u, v = v, u
            joined[row] = _position(pool, u, v) < pool.stops[u]
