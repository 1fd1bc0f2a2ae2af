"""Telling which sides of cells are the same facet, by hashing. The facets come in no order.

With this in place of the sort in `faces.py`, coloring Gmsh's tetrahedra via facet is 1.3 times as
fast, and its triangles up to 1.1 times. With the one large table of `lookup.py`, which outgrows the
cache, the call would take 1.4 to 2.4 times as long.
"""

import numpy as np

from meshcolor.arrays import Index, Int32Array, UInt32Array
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import padded_rows
from meshcolor.mesh.matching.buckets import Buckets, deal, differ, load_keys
from meshcolor.mesh.matching.sides import MOST_CORNERS, Sides, place_of
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.threads import parallel

_MIX = np.uint64(0x61C88647)
_ONE = np.uint64(1)


def first_twins(sides: Sides, num_points: int, threads: int | None) -> Overlaps:
    """List the faces of each cell, each numbered by the place of its first side."""
    buckets = deal(sides, num_points, threads)
    keys = np.empty((buckets.parts, MOST_CORNERS, buckets.largest), np.uint32)
    tables = np.empty((buckets.parts, 8 * buckets.largest + 2), np.uint32)
    places = sides.blank_table(has_gaps=len(buckets.slots) < sides.total)
    _match_buckets(buckets.parts, sides, buckets, keys, tables, places.reshape(-1))
    return Overlaps(padded_rows(places), sides.total)


@parallel
def _match_buckets(
    part: int,
    parts: int,
    sides: Sides,
    buckets: Buckets,
    all_keys: UInt32Array,
    tables: UInt32Array,
    places: Int32Array,
) -> None:
    keys = all_keys[part]
    for bucket in range(buckets.firsts[part], buckets.firsts[part + 1]):
        slots = buckets.slots[buckets.starts[bucket] : buckets.starts[bucket + 1]]
        load_keys(sides, slots, keys)
        bits = 1
        while 1 << bits < 4 * len(slots):
            bits += 1
        table = tables[part, : 1 << bits]
        for entry in range(len(table)):
            table[entry] = 0
        for at in range(np.uint64(len(slots))):
            twin = _find_or_enter(table, bits, keys, sides.width, at)
            places[place_of(sides, slots[at])] = place_of(sides, slots[twin])


@inlined
def _find_or_enter(
    table: UInt32Array, bits: int, keys: UInt32Array, width: int, side: Index
) -> np.uint64:
    """Return the first side with the same keys. The table holds sides plus one, or zero."""
    hashed = _mix(_mix(np.uint64(0), keys[0, side]), keys[1, side])
    if width > 2:
        hashed = _mix(_mix(hashed, keys[2, side]), keys[3, side])
    at = hashed << np.uint64(bits) >> np.uint64(32)
    while True:
        # An empty entry counts as the side itself, so that only a collision takes a branch.
        found = np.uint64(table[at]) + np.uint64(table[at] == 0) * (np.uint64(side) + _ONE)
        if not differ(keys, width, found - _ONE, side):
            table[at] = found
            return found - _ONE
        at = (at + _ONE) & np.uint64(len(table) - 1)


@inlined
def _mix(hashed: np.uint64, vertex: Index) -> np.uint64:
    return (hashed ^ np.uint64(vertex)) * _MIX & np.uint64(2**32 - 1)
