"""The guard that keeps a wall from passing through another, or through itself.

It judges many changes at once. Each is tested against the mesh as it is and against all the others,
so those that pass may be carried out in any selection.
"""

import numpy as np

from meshcolor.adaptation.constraints.wall.changed_marks import (
    marks_in_plans,
    points_of,
    three_corners,
)
from meshcolor.adaptation.constraints.wall.clearance import Clearance
from meshcolor.adaptation.constraints.wall.crossing import crossing_pairs
from meshcolor.adaptation.constraints.wall.snapping import snap
from meshcolor.adaptation.engine.constraint import NO_ITEMS
from meshcolor.adaptation.engine.rewiring import Batch
from meshcolor.adaptation.engine.store import Store
from meshcolor.arrays import NONE, FloatArray, Int32Array, IntArray
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.vector_arrays import in_space


class Guard:
    """Watches the sheets that are exposed to each other. Without any, it costs nothing."""

    def __init__(self, clearance: Clearance) -> None:
        self._clearance, self._is_idle = clearance, not clearance.is_exposed.any()

    def crossing_plans(self, store: Store, batch: Batch) -> IntArray:
        """Return the places in `batch.plans` of those whose new facets would cross others."""
        if self._is_idle:
            return NO_ITEMS
        plans, is_new, rows, marks = marks_in_plans(store, batch, self._clearance.is_exposed)
        if len(plans) == 0:
            return NO_ITEMS
        present, parents = self._facets(store)
        removed = listed_at(rows[~is_new], present)
        owners = np.where(removed == NONE, NONE, plans[~is_new][removed])
        new = plans[is_new], points_of(store, rows[is_new]), marks[is_new]
        return self._crossing(*new, owners, points_of(store, present), parents)

    def crossing_moves(self, store: Store, vertices: IntArray, targets: FloatArray) -> IntArray:
        """Pick the vertices, which share no facet, whose moves would make facets cross."""
        if self._is_idle or len(vertices) == 0:
            return NO_ITEMS
        rows, marks = self._facets(store)
        movers, corners = _places_in(store, vertices, rows), points_of(store, rows)
        owners = movers.max(axis=1)
        after, moves = np.where(movers[..., None] == NONE, corners, targets[movers]), owners != NONE
        return self._crossing(owners[moves], after[moves], marks[moves], owners, corners, marks)

    def snap(self, store: Store, vertices: Int32Array, rows: FloatArray) -> FloatArray:
        """Like `snap`, but hold back vertices that would make facets cross. Return the shares."""
        table, shares = store.vertices.table, np.empty(len(vertices))
        before, is_barred = table[vertices], np.zeros(len(vertices), np.bool_)
        while True:
            snap(store, vertices, np.where(is_barred[:, None], before, rows), shares)
            culprits = self._culprits(store, vertices)
            if is_barred[culprits].all():
                return np.where(is_barred, 0.0, shares)
            # Each has moved into the room that others left, so all must start again.
            is_barred[culprits], table[vertices] = True, before
            snap(store, vertices, before, shares)

    def _culprits(self, store: Store, vertices: Int32Array) -> IntArray:
        """Pick those of some vertices that are corners of crossing facets."""
        if self._is_idle:
            return NO_ITEMS
        rows, marks = self._facets(store)
        movers, corners = _places_in(store, vertices, rows), points_of(store, rows)
        moved = np.flatnonzero(movers.max(axis=1) != NONE)
        ones = self._pairs(corners[moved], marks[moved], corners, marks)[0]
        culprits = movers[moved[ones]]
        return np.asarray(culprits[culprits != NONE])

    def _crossing(
        self,
        changes: IntArray,
        corners: FloatArray,
        marks: IntArray,
        owners: IntArray,
        old_corners: FloatArray,
        old_marks: IntArray,
    ) -> IntArray:
        """Pick the changes whose facets cross a new one, or an old one that they do not own."""
        every = np.concatenate([corners, old_corners]), np.concatenate([marks, old_marks])
        ones, others = self._pairs(corners, marks, *every)
        owners = np.concatenate([np.full(len(changes), NONE), owners])
        return np.unique(changes[ones][changes[ones] != owners[others]])

    def _pairs(
        self, corners: FloatArray, marks: IntArray, others: FloatArray, other_marks: IntArray
    ) -> IntArray:
        if len(corners) == 0:
            return np.zeros((2, 0), np.intp)
        pairs = crossing_pairs(in_space(corners), in_space(others))
        return pairs[:, ~self._clearance.in_contact(marks[pairs[0]], other_marks[pairs[1]])]

    def _facets(self, store: Store) -> tuple[Int32Array, Int32Array]:
        """List the facets of the exposed sheets, and their parents."""
        slots = store.live_marks()
        slots = slots[self._clearance.is_exposed.take(store.parent[slots])]
        return store.simplices.take(slots, axis=0)[:, :3], store.parent[slots]


def _places_in(store: Store, vertices: IntArray, rows: Int32Array) -> IntArray:
    """Return where each corner of some facets is listed among `vertices`, or NONE."""
    places = np.full(store.used[0], NONE)
    places[vertices] = np.arange(len(vertices))
    return places.take(three_corners(rows))
