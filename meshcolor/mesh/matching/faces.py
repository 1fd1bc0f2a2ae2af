"""Numbering a mesh's edges or facets, its *faces*, by sorting the sides of its cells.

Equal sides then stand together, and each such run is a face. Each bucket is sorted by radix, so no
step has a branch to guess, and the time is linear whatever the numbering or the degrees.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.arrays import BoolArray, Int32Array, Int64Array, IntArray, UInt32Array
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import Rows, csr_rows, offsets_of, padded_rows
from meshcolor.mesh.matching.buckets import Buckets, deal, differ, load_keys
from meshcolor.mesh.matching.sides import MOST_CORNERS, Sides, place_of
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel

_DIGIT = 11  # bits, at most
_ONE = np.uint64(1)


class MatchedSides(NamedTuple):
    """The faces of a mesh, in the order of their ascending vertices."""

    sides: Sides
    slots: IntArray  # those that are not collapsed, sorted by face and then by cell
    is_first: BoolArray  # whether each of `slots` starts a face
    cuts: Int64Array  # where each thread's share of `slots` starts, and where the last stops
    numbers: Int64Array  # how many faces come before each cut

    def vertices(self) -> Int32Array:
        """List the vertices of each face."""
        picked = np.empty(self.numbers[-1], self.slots.dtype)
        _pick_slots(self._parts, self, picked)
        return self.sides.vertices(picked, self._parts)

    def cells(self) -> Rows:
        """List the cells that have each face, ascending."""
        indptr, cells = np.empty(self.numbers[-1] + 1, np.int64), np.empty_like(self.slots)
        indptr[0] = 0
        _list_cells(self._parts, self, indptr, cells)
        return csr_rows(indptr, cells)

    def faces_of_cells(self) -> Overlaps:
        """List the faces of each cell, in the order of its sides."""
        table = self.sides.blank_table(has_gaps=len(self.slots) < self.sides.total)
        _number_slots(self._parts, self, table.reshape(-1))
        return Overlaps(padded_rows(table), int(self.numbers[-1]))

    @property
    def _parts(self) -> int:
        return len(self.cuts) - 1


def match_sides(sides: Sides, num_points: int, threads: int | None) -> MatchedSides:
    """Match the sides of all cells."""
    buckets = deal(sides, num_points, threads)
    parts, slots = buckets.parts, buckets.slots
    room = np.empty((parts, MOST_CORNERS + 2, buckets.largest), np.uint32)
    spare = np.empty((parts, buckets.largest), slots.dtype)
    counts, is_first = np.empty((parts, 1 << _DIGIT), np.uint32), np.empty(len(slots), np.bool_)
    bits = num_points.bit_length()
    numbers = offsets_of(_sort_buckets(parts, sides, buckets, bits, room, spare, counts, is_first))
    whole_number("the number of edges or facets", numbers[-1])
    return MatchedSides(sides, slots, is_first, buckets.starts[buckets.firsts], numbers)


@parallel
def _sort_buckets(
    part: int,
    parts: int,
    sides: Sides,
    buckets: Buckets,
    vertex_bits: int,
    room: UInt32Array,
    spare: IntArray,
    counts: UInt32Array,
    is_first: BoolArray,
) -> int:
    """Sort the slots of each bucket, mark where faces start, and count those."""
    keys, unsorted, num_faces = room[part], spare[part], 0
    for bucket in range(buckets.firsts[part], buckets.firsts[part + 1]):
        start, stop = buckets.starts[bucket], buckets.starts[bucket + 1]
        slots = buckets.slots[start:stop]
        order, other = keys[MOST_CORNERS, : len(slots)], keys[MOST_CORNERS + 1, : len(slots)]
        load_keys(sides, slots, keys)
        for at in range(np.uint64(len(slots))):
            order[at], unsorted[at] = at, slots[at]
        for column in range(sides.width - 1, -1, -1):
            bits = vertex_bits if column else buckets.shift
            digits = (bits + _DIGIT - 1) // _DIGIT
            for digit in range(digits):
                low, high = bits * digit // digits, bits * (digit + 1) // digits
                _sort_by_digit(keys[column], low, counts[part, : 1 << (high - low)], order, other)
                order, other = other, order
        marks, previous = is_first[start:stop], np.uint32(0)
        for at in range(np.uint64(len(slots))):
            is_new = (at == 0) | differ(keys, sides.width, order[at], previous)
            slots[at], marks[at], previous = unsorted[order[at]], is_new, order[at]
            num_faces += is_new
    return num_faces


@helper
def _sort_by_digit(
    keys: UInt32Array, shift: int, counts: UInt32Array, order: UInt32Array, result: UInt32Array
) -> None:
    """Sort `order` stably, by as many bits of the keys as `counts` has room for."""
    low, mask = np.uint64(shift), np.uint64(len(counts) - 1)
    for digit in range(len(counts)):
        counts[digit] = 0
    for at in range(len(order)):
        counts[keys[at] >> low & mask] += 1
    total = 0
    for digit in range(len(counts)):
        counts[digit], total = total, total + counts[digit]
    for item in order:
        digit = keys[item] >> low & mask
        place = counts[digit]
        result[place], counts[digit] = item, place + 1


@inlined
def _share(faces: MatchedSides, part: int) -> range:
    return range(np.uint64(faces.cuts[part]), np.uint64(faces.cuts[part + 1]))


@parallel
def _pick_slots(part: int, parts: int, faces: MatchedSides, picked: IntArray) -> None:
    face = faces.numbers[part] - 1
    for at in _share(faces, part):
        face += faces.is_first[at]
        picked[np.uint64(face)] = faces.slots[at]


@parallel
def _list_cells(
    part: int, parts: int, faces: MatchedSides, indptr: Int64Array, cells: IntArray
) -> None:
    face = faces.numbers[part]
    for at in _share(faces, part):
        face += faces.is_first[at]
        indptr[np.uint64(face)], cells[at] = at + _ONE, faces.slots[at] >> faces.sides.bits


@parallel
def _number_slots(part: int, parts: int, faces: MatchedSides, numbers: Int32Array) -> None:
    face = faces.numbers[part] - 1
    for at in _share(faces, part):
        face += faces.is_first[at]
        numbers[place_of(faces.sides, faces.slots[at])] = face
