"""Dealing sides into buckets that fit the cache, by their lowest vertex, so that equals meet."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import Index, Int64Array, IntArray, UInt32Array
from meshcolor.graph.rows import offsets_of
from meshcolor.mesh.matching.sides import Sides, ascending, cell_and_side, is_collapsed
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.threads import parallel, parts_for

_BUCKET = 4096  # sides, on average
_MOST_BUCKETS = 4096  # dealing writes to all of them at once


class Buckets(NamedTuple):
    """Bucket `b`, `slots[starts[b]:starts[b + 1]]`, has the sides with `lowest >> shift == b`."""

    slots: IntArray  # ascending within a bucket; collapsed sides are left out
    starts: Int64Array
    firsts: Int64Array  # the first bucket of each thread, and the end of the last thread's
    shift: int

    @property
    def parts(self) -> int:
        return len(self.firsts) - 1

    @property
    def largest(self) -> int:
        return int(np.diff(self.starts).max())


def deal(sides: Sides, num_points: int, threads: int | None) -> Buckets:
    """Deal the sides into buckets, and the buckets to threads."""
    parts = parts_for(sides.total, threads)
    shift = (num_points // min(sides.total // _BUCKET + 1, _MOST_BUCKETS)).bit_length()
    is_small = sides.cells.height << int(sides.bits) < 2**32
    slots: IntArray = np.empty(sides.total, np.uint32 if is_small else np.uint64)
    counts = np.zeros((parts, (num_points >> shift) + 1), np.int64)
    _count_or_deal(parts, sides, shift, counts, slots[:0])
    offsets = offsets_of(counts.T.reshape(-1))
    _count_or_deal(parts, sides, shift, offsets[:-1].reshape(-1, parts).T.copy(), slots)
    starts, total = offsets[::parts].copy(), offsets[-1]
    firsts = starts.searchsorted(np.arange(parts + 1) * total // parts)
    return Buckets(slots[:total], starts, firsts, shift)


@parallel
def _count_or_deal(
    part: int, parts: int, sides: Sides, shift: int, cursors: Int64Array, slots: IntArray
) -> None:
    """Move each bucket's cursor past its sides. Note their slots too, if there is room."""
    own, count, per_cell = cursors[part], sides.cells.height, np.uint64(sides.corners.shape[1])
    for cell in range(np.uint64(count * part // parts), np.uint64(count * (part + 1) // parts)):
        for side in range(per_cell):
            vertices = ascending(sides, cell, side)
            if not is_collapsed(sides, vertices):
                bucket = np.uint64(vertices[0]) >> np.uint64(shift)
                at = own[bucket]
                own[bucket] = at + 1
                if len(slots):
                    slots[np.uint64(at)] = cell << sides.bits | side


@inlined
def load_keys(sides: Sides, slots: IntArray, keys: UInt32Array) -> None:
    """Put the `ascending` vertices of each of a bucket's sides in a column of `keys`."""
    for at in range(np.uint64(len(slots))):
        cell, side = cell_and_side(sides, slots, at)
        a, b, c, d = ascending(sides, cell, side)
        keys[0, at], keys[1, at] = a, b
        if sides.width > 2:
            keys[2, at], keys[3, at] = c, d


@inlined
def differ(keys: UInt32Array, width: int, one: Index, other: Index) -> bool:
    """Compare two columns of `keys`."""
    bits = keys[0, one] ^ keys[0, other] | keys[1, one] ^ keys[1, other]
    if width > 2:
        bits |= keys[2, one] ^ keys[2, other] | keys[3, one] ^ keys[3, other]
    return bool(bits)
