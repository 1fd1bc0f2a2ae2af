"""The cells that two meshes have in common: *twins* have their corners at the very same places."""

import numpy as np

from meshcolor.arrays import NONE, BoolArray, FloatArray, Index, Int32Array, UInt64Array
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.transferring.simplices import Simplices
from meshcolor.runtime.jit import inlined, kernel

_MIXER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


def number_sites(old: FloatArray, new: FloatArray) -> tuple[Int32Array, Int32Array]:
    """Give equal numbers to the points, of either mesh, that have the same coordinates."""
    bits = (np.concatenate([old, new]) + 0.0).view(np.uint64)  # the sum turns -0.0 into 0.0
    sites = np.empty(len(bits), np.int32)
    _find_first_equal_rows(bits, np.full(2 << len(bits).bit_length(), NONE, np.int32), sites)
    return sites[: len(old)], sites[len(old) :]


def find_twins(
    old: Simplices, new: Simplices, old_sites: Int32Array, new_sites: Int32Array
) -> tuple[Int32Array, Int32Array]:
    """Return the old twin of each new cell, and the old vertex at each twin's corner, or NONE."""
    rows, twins = new_sites[new.cells], np.full(len(new.cells), NONE, np.int32)
    candidates = np.flatnonzero(rows.T.copy().max(axis=0) < len(old.points))
    twins[candidates] = listed_at(old_sites[old.cells], rows.take(candidates, 0))
    # A quadratic cell's volume does not follow from its corners.
    differs = abs(old.volumes[twins] - new.volumes) > 1e-9 * new.volumes
    twins[differs | (old.regions[twins] != new.regions)] = NONE
    origins = np.full(len(new.points), NONE, np.int32)
    is_taken = np.zeros(len(old.cells), np.bool_)
    _match_corners(old.cells, old_sites, new.cells, new_sites, twins, origins, is_taken)
    return twins, origins


@kernel
def _find_first_equal_rows(rows: UInt64Array, table: Int32Array, firsts: Int32Array) -> None:
    """Use a hash table, whose length is a power of two and more than the number of rows."""
    for row in range(len(rows)):
        slot = _hash(rows, row) & len(table) - 1
        while table[slot] != NONE and not _are_equal(rows, table[slot], row):
            slot = slot + 1 & len(table) - 1
        if table[slot] == NONE:
            table[slot] = row
        firsts[row] = table[slot]


@inlined
def _hash(rows: UInt64Array, row: int) -> np.int64:
    mixed = np.uint64(0)
    for word in rows[row]:
        mixed = (mixed ^ word ^ word >> _HALF) * _MIXER
        mixed ^= mixed >> _HALF
    return np.int64(mixed >> np.uint64(1))


@inlined
def _are_equal(rows: UInt64Array, a: Index, b: Index) -> bool:
    last = rows.shape[1] - 1
    return bool(
        rows[a, 0] == rows[b, 0] and rows[a, 1] == rows[b, 1] and rows[a, last] == rows[b, last]
    )


@kernel
def _match_corners(
    old_cells: Int32Array,
    old_sites: Int32Array,
    new_cells: Int32Array,
    new_sites: Int32Array,
    twins: Int32Array,
    origins: Int32Array,
    is_taken: BoolArray,
) -> None:
    """Fill in `origins`. Where the new mesh has closed a slit, only one side keeps its twins."""
    for cell in range(len(twins)):
        twin = twins[cell]
        if twin == NONE:
            continue
        agrees, is_taken[twin] = not is_taken[twin], True
        for vertex in new_cells[cell]:
            for origin in old_cells[twin]:
                if old_sites[origin] == new_sites[vertex]:
                    origins[vertex] = origin if origins[vertex] == NONE else origins[vertex]
                    agrees &= origins[vertex] == origin
        twins[cell] = twin if agrees else NONE
