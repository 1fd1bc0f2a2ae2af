"""Looking into plans for the marks that they change, and cancelling some."""

import numpy as np

from meshcolor.adaptation.store.store import EVERY_STEP, Store, holds, is_cell
from meshcolor.adaptation.sweeping.plans import HEADER, NUM_NEW, NUM_OLD, ROW, end_of, new_rows_at
from meshcolor.adaptation.sweeping.rewire import Batch
from meshcolor.arrays import NONE, BoolArray, Int32Array, Int64Array
from meshcolor.runtime.jit import inlined, kernel

_SPARE = 4096  # rows to start with, beyond one for each plan


def marks_in_plans(
    store: Store, batch: Batch, wanted: BoolArray
) -> tuple[Int32Array, BoolArray, Int32Array, Int32Array]:
    """List the `wanted` marks of plans that make some: plans, whether new, rows and origins."""
    found = np.empty((len(batch.plans) + _SPARE, 6), np.int32)
    while (count := _list_marks(store, batch.words, batch.plans, wanted, found)) > len(found):
        found = np.empty((count, 6), np.int32)
    found = found[:count]
    return found[:, 0], found[:, 1] == 1, found[:, 2:5], found[:, 5]


@inlined
def _note(
    found: Int32Array, count: int, plan: int, is_new: int, row: Int32Array, origin: int
) -> int:
    if count < len(found):
        found[count, 0], found[count, 1], found[count, 5] = plan, is_new, origin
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
            if words[row + len(store.vertices.axes)] == NONE and wanted[words[row + 4]]:
                count = _note(found, count, at, 1, words[row:], words[row + 4])
        if count == before:
            continue
        for old in words[plans[at] + HEADER : rows]:
            if not is_cell(store, old) and wanted[store.origin[old]]:
                count = _note(found, count, at, 0, store.simplices[old], store.origin[old])
    return count


@kernel
def cancel(store: Store, words: Int32Array, plans: Int64Array) -> None:
    """Empty some plans, and wake the vertices that may have stood back for them.

    Those that all of a cavity holds stay asleep, or they would make the same plan again.
    """
    for plan in plans:
        cavity = words[plan + HEADER : new_rows_at(words, plan)]
        for old in cavity:
            for vertex in store.simplices[old]:
                for other in cavity:
                    if vertex != NONE and not holds(store, other, vertex):
                        store.awake[vertex] = EVERY_STEP
                        break
        words[plan + NUM_OLD] = words[plan + NUM_NEW] = 0
