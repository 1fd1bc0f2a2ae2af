"""Listing the marks that plans or moves would change, so that the wall can judge them first."""

import numpy as np

from meshcolor.adaptation.constraints.wall.gauges import spanning, squared_span
from meshcolor.adaptation.engine.moving import Balls
from meshcolor.adaptation.engine.plans import HEADER, ROW, end_of, new_rows_at
from meshcolor.adaptation.engine.rewiring import Batch
from meshcolor.adaptation.engine.store import FROZEN, Store, is_cell
from meshcolor.arrays import NONE, BoolArray, FloatArray, Index, Int32Array, Int64Array, UInt32Array
from meshcolor.metrics.geometry.vectors import dot
from meshcolor.runtime.jit import inlined, kernel

_SPARE = 4096  # rows to start with, beyond one for each plan


def three_corners(rows: Int32Array) -> Int32Array:
    """Have each segment among marks repeat its first vertex, as a `Wall` wants."""
    return np.where(rows == NONE, rows[:, :1], rows)


def points_of(store: Store, rows: Int32Array) -> FloatArray:
    return store.vertices.table.take(three_corners(rows), axis=0)[..., : store.space_dim].copy()


def marks_in_plans(
    store: Store, batch: Batch, wanted: BoolArray
) -> tuple[Int32Array, BoolArray, Int32Array, Int32Array]:
    """List the old and new `wanted` marks of each plan that makes such a mark.

    Return for each its plan, whether it is new, its row and its parent.
    """
    found = np.empty((len(batch.plans) + _SPARE, 6), np.int32)
    while (count := _list_marks(store, batch.words, batch.plans, wanted, found)) > len(found):
        found = np.empty((count, 6), np.int32)
    found = found[:count]
    return found[:, 0], found[:, 1] == 1, found[:, 2:5], found[:, 5]


@inlined
def _note(
    found: Int32Array, count: int, plan: int, is_new: int, row: Int32Array, parent: int
) -> int:
    if count < len(found):
        found[count, 0], found[count, 1], found[count, 5] = plan, is_new, parent
        for place in range(3):
            found[count, 2 + place] = row[place]
    return count + 1


@kernel
def _list_marks(
    store: Store, words: Int32Array, plans: Int64Array, wanted: BoolArray, found: Int32Array
) -> int:
    """Fill `found` as far as it goes, and return how many rows it needs."""
    count = 0
    for at in range(len(plans)):
        rows, before = new_rows_at(words, plans[at]), count
        for row in range(rows, end_of(words, plans[at]), ROW):
            if words[row + len(store.vertices.cell_axes)] == NONE and wanted[words[row + 4]]:
                count = _note(found, count, at, 1, words[row:], words[row + 4])
        if count == before:
            continue
        for old in words[plans[at] + HEADER : rows]:
            if not is_cell(store, old) and wanted[store.parent[old]]:
                count = _note(found, count, at, 0, store.simplices[old], store.parent[old])
    return count


def large_marks_after_moves(
    store: Store, balls: Balls, members: UInt32Array, targets: FloatArray, safe_spans: FloatArray
) -> tuple[Int32Array, Int32Array, FloatArray]:
    """List the marks that moves leave large enough to stray: movers, slots and new corners.

    Also refuse the moves that would turn a mark over, which its cell does not prevent.
    """
    on_marks = members[balls.marks.take(members) != NONE]
    room = int((balls.stops.take(on_marks) - balls.starts.take(on_marks)).sum())
    found, corners = np.empty((2, room), np.int32), np.empty((room, 3, store.space_dim))
    count = _list_large(store, balls, members, targets, safe_spans, found, corners)
    return found[0, :count], found[1, :count], corners[:count]


@inlined
def _put_corners(
    store: Store, simplex: Index, corners: FloatArray, row: int, mover: Index, target: FloatArray
) -> None:
    for place in range(3):
        vertex = store.simplices[simplex, place]
        vertex = store.simplices[simplex, 0] if vertex == NONE else vertex
        for axis in range(corners.shape[2]):
            old = store.vertices.table[vertex, axis]
            corners[row, place, axis] = target[axis] if vertex == mover else old


@kernel
def _list_large(
    store: Store,
    balls: Balls,
    members: UInt32Array,
    targets: FloatArray,
    safe_spans: FloatArray,
    found: Int32Array,
    corners: FloatArray,
) -> int:
    count = 0
    for at in range(len(members)):
        item = members[at]
        if balls.marks[item] == NONE or np.isnan(targets[at, 0]):
            continue
        for simplex in balls.simplices[balls.starts[item] : balls.stops[item]]:
            if is_cell(store, simplex) or store.parent[simplex] == FROZEN:
                continue
            _put_corners(store, simplex, corners, count, np.int32(NONE), targets[at])
            before = spanning(corners, count)
            _put_corners(store, simplex, corners, count, balls.vertices[item], targets[at])
            if dot(before, spanning(corners, count)) <= 0:
                targets[at, 0] = np.nan
                break
            found[0, count], found[1, count] = at, simplex
            count += squared_span(corners, count) > safe_spans[store.parent[simplex]]
    return count
