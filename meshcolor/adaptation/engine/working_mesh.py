"""The mesh under adaptation, with the metric at any point of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.adaptation.engine.bisection import bisect
from meshcolor.adaptation.engine.packing import is_scattered, packed
from meshcolor.adaptation.engine.store import (
    ACTIVE,
    EVERY_STEP,
    FROZEN,
    SUSPECT,
    Store,
    link_and_score,
    new_store,
    rescore,
    unlinked_copy,
)
from meshcolor.adaptation.tuning import FEWEST_PACKED, GROWING_SHARE, PACKING_TURNOVER
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.measures import Vertices
from meshcolor.metrics.metric import Metric, Table


class Held(NamedTuple):
    """Vertices, edges and, in 3D, faces that no step may change, in the input's numbering.

    A cell whose faces are all held stays too.
    """

    vertices: BoolArray
    edges: Int32Array
    faces: Int32Array

    def joined(self, other: "Held") -> "Held":
        edges, faces = (np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True))
        return Held(self.vertices | other.vertices, edges, faces)

    def among(self, store: Store) -> BoolArray:
        """Tell which vertices of a store are held, counting those added on held edges."""
        source = store.source[: store.used[0]]
        if not self.vertices.any():
            return np.zeros(len(source), np.bool_)
        is_held = (source != NONE) & self.vertices.take(source, mode="clip")
        return is_held | (source >= len(self.vertices))


class WorkingMesh:
    """A store, and the user's metric within some `limits`.

    `store` is replaced whenever it grows or is packed. `turnover` counts the vertices that have
    come or gone since it was packed.
    """

    def __init__(
        self, store: Store, metric: Metric, limits: Sequence[Callable[[Table], None]], threads: int
    ) -> None:
        self.store, self.metric, self._limits, self.threads = store, metric, limits, threads
        self.turnover = 0

    def metric_at(self, points: FloatArray, near: Int32Array) -> Table:
        """Like `Metric.at`, within the limits."""
        return self.limited(self.metric.at(points, near))

    def limited(self, rows: Table) -> Table:
        """Bring rows of `Vertices` within the limits, in place."""
        if len(rows):
            for limit in self._limits:
                limit(rows)
        return rows

    def apply_limits(self) -> None:
        """Bring the metric at all vertices within limits that have changed."""
        live, table = self.store.live_vertices(), self.store.vertices.table
        rows = self.limited(table[live])
        changed, activity = live[rows[:, -1] != table[live, -1]], self.store.activity
        self.store.awake[changed] = EVERY_STEP
        activity[changed] = np.maximum(activity[changed], SUSPECT)
        table[live] = rows
        rescore(self.store)

    def bisect(self, edges: Int32Array, rows: Table) -> Int32Array:
        """Cut edges in turn, at the points of `rows`. Return the new vertices, of freedom 0."""
        self.store, new = bisect(self.store, edges, rows)
        self.store.activity[edges] = self.store.activity[new] = ACTIVE
        self.turnover += len(new)
        return new

    def pack_if_scattered(self) -> None:
        """Renumber the store if its order is poor, which pays only before much work."""
        store, live = self.store, self.store.live_vertices()
        if is_scattered(store, len(live)):
            self.store, self.turnover = packed(store, live, self.threads), 0

    def save(self) -> Callable[[], None]:
        """Return a function that brings back the mesh as it is now."""
        saved = unlinked_copy(self.store, *self.store.used.tolist())

        def restore() -> None:
            saved.simplices[saved.parent == NONE] = NONE  # or free slots would be linked too
            link_and_score(saved, self.threads)
            self.store = saved

        return restore

    def pack_if_due(self) -> None:
        """Renumber the store if many vertices have come or gone."""
        slots = self.store.used[0]
        if slots > FEWEST_PACKED and self.turnover > PACKING_TURNOVER * slots:
            live = self.store.live_vertices()
            # A growing mesh more than doubles before it is packed again.
            room = 3 if len(live) > GROWING_SHARE * slots else 2
            self.store, self.turnover = packed(self.store, live, self.threads, room), 0


def load(
    domain: Domain, metric: Metric, marks: Int32Array, freedom: NDArray[np.int8], held: Held
) -> Store:
    """Make a store of the input's cells, and of the marks that they must keep to."""
    cells, count = domain.oriented, len(domain.points)
    tables = cells, marks, held.edges, held.faces
    *firsts, total = np.cumsum([0, *map(len, tables)]).tolist()
    vertices = Vertices(metric.table, domain.axes, domain.cell_axes)
    store = new_store(vertices, count + count // 4, total + total // 2)
    store.used[:] = count, total
    store.vertices.table[:count], store.freedom[:count] = metric.table, freedom
    store.awake[:count], store.source[:count] = EVERY_STEP, np.arange(count)
    for rows, first in zip(tables, firsts, strict=True):
        slots = slice(first, first + len(rows))
        store.parent[slots], store.simplices[slots] = np.arange(len(rows), dtype=np.int32), NONE
        for place in range(rows.shape[1]):
            store.simplices[slots, place] = rows[:, place]
    store.parent[firsts[2] : total], store.freedom[:count][held.vertices] = FROZEN, 0
    if not metric.is_uniform:
        store.host[cells] = store.parent[: len(cells), None]
    link_and_score(store, domain.threads)
    return store
