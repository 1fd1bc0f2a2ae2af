"""Bisecting given edges one after another, for constraints that must choose the order."""

import numpy as np

from meshcolor.adaptation.engine.store import (
    EVERY_STEP,
    Store,
    first_corner,
    holds,
    link,
    next_corner,
    score_now,
    unlink,
    with_room,
)
from meshcolor.arrays import NONE, FloatArray, Int32Array
from meshcolor.runtime.jit import kernel

_SLOTS_PER_EDGE = 16  # to start with


def bisect(store: Store, edges: Int32Array, rows: FloatArray) -> tuple[Store, Int32Array]:
    """Cut edges at the points of `rows`. Return the store, and the new vertices, of freedom 0."""
    store, first = with_room(store, len(edges), 0), int(store.used[0])
    new = np.arange(first, first + len(edges), dtype=np.int32)
    store.vertices.table[new], store.host[new] = rows, store.host[edges[:, 0]]
    store.freedom[new], store.used[0] = 0, first + len(edges)
    waiting, room = np.column_stack([edges, new]), _SLOTS_PER_EDGE * len(edges)
    while len(waiting):
        store, room = with_room(store, 0, room), 2 * room
        waiting = waiting[_bisect(store, waiting) :]
    return store, new


@kernel
def _bisect(store: Store, edges: Int32Array) -> int:
    """Cut rows of two ends and a middle, while slots last. Return how many are done."""
    simplices, links = store.simplices, store.links
    for at in range(len(edges)):
        a, b, middle = edges[at, 0], edges[at, 1], edges[at, 2]
        count, corner = 0, first_corner(store, a)
        while corner >= 0:
            count, corner = count + 1, next_corner(store, corner)
        if store.used[1] + count > len(simplices):
            return at
        corner = first_corner(store, a)
        while corner >= 0:
            old, corner = np.int64(corner >> 2), next_corner(store, corner)
            if not holds(store, old, b):
                continue
            new, store.used[1] = store.used[1], store.used[1] + 1
            unlink(simplices, links, old)
            store.parent[new] = store.parent[old]
            for place in range(4):
                vertex = simplices[old, place]
                simplices[old, place] = middle if vertex == a else vertex
                simplices[new, place] = middle if vertex == b else vertex
                store.awake[middle if vertex == NONE else vertex] = EVERY_STEP
            for half in old, new:
                link(simplices, links, half)
                store.scores[half] = score_now(store, half)
    return len(edges)
