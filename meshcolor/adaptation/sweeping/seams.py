"""Refining periodic sides alike. They are frozen to the steps, and only bisected here, in pairs."""

import numpy as np

from meshcolor.adaptation.boundary.frozen import Frozen, parts_of
from meshcolor.adaptation.boundary.hinges import components, norms, number_rows
from meshcolor.adaptation.boundary.periodic import Periodicity
from meshcolor.adaptation.boundary.size_limits import LimitedMetric
from meshcolor.adaptation.boundary.wall import Wall
from meshcolor.adaptation.steps.bisect import bisect
from meshcolor.adaptation.steps.snap import find_marks, snap
from meshcolor.adaptation.store.store import Store, rescore
from meshcolor.adaptation.sweeping.wall_keeper import apply_limits
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.mesh.indexing.lookup import listed_at

_SHORT = 1.0  # an edge that is cut for its twin's sake makes the metric around it finer


class Seams:
    """The periodic sides of a store. Vertices are known by their `Store.source`."""

    def __init__(
        self, periodicity: Periodicity, frozen: Frozen, metric: LimitedMetric, wall: Wall | None
    ) -> None:
        self._periodicity, self._kept, self._metric, self._wall = (
            periodicity,
            frozen.edges,
            metric,
            wall,
        )
        self.lagging: IntArray = np.zeros(0, np.intp)  # new vertices not yet on a curved wall

    def split(self, store: Store, longest: float) -> tuple[Store, int]:
        """Bisect the edges that are too long on any of their sides, the longest first."""
        edges = np.concatenate([parts_of(rows, 2) for rows in store.frozen_simplices()])
        edges = edges[number_rows(edges)[1]]
        ends, sources = store.vertices.table[edges], store.source[edges]
        vectors = ends[:, 1, : store.dim] - ends[:, 0, : store.dim]
        own = _logarithmic_mean(*(self._metric.lengths(ends[:, k], vectors) for k in (0, 1)))
        orbits = components(self._periodicity.twins(sources), len(edges))
        lengths = np.zeros(len(edges))
        np.maximum.at(lengths, orbits, own)
        lengths[orbits[listed_at(self._kept, sources) != NONE]] = 0
        chosen = np.flatnonzero(lengths[orbits] > longest)
        if len(chosen) == 0:
            return store, 0
        chosen = chosen[np.lexsort((orbits[chosen], -lengths[orbits[chosen]]))]
        middles = ends[chosen, :, : store.dim].mean(axis=1)
        rows = self._metric.at(middles, store.host[edges[chosen, 0]])
        store, new = bisect(store, edges[chosen], rows)
        store.source[new] = self._periodicity.add_middles(sources[chosen])
        self.lagging = np.concatenate([self.lagging, store.source[new]])
        if (is_short := own[chosen] < _SHORT).any():
            self._metric.cap(middles[is_short], norms(vectors[chosen[is_short]]) / 2)
            apply_limits(store, self._metric)
        return store, len(chosen)

    def settle(self, store: Store) -> None:
        """Put new vertices on a curved wall: all that repeat each other, or none of them."""
        if self._wall is None or len(self.lagging) == 0:
            return
        live = store.live_vertices()
        slots = np.full(self._periodicity.count + 1, NONE, np.int32)
        slots[store.source[live]] = live
        vertices, marks = slots[self.lagging], np.empty(len(self.lagging), np.int32)
        find_marks(store, vertices, marks)
        goals, is_curved = store.vertices.table[vertices, : store.dim], self._wall.is_curved[marks]
        goals[is_curved] = self._wall.project(goals[is_curved], marks[is_curved])
        goals = self._periodicity.matched(self.lagging, goals)
        orbits = self._periodicity.orbits(self.lagging)
        wanted = np.isin(orbits, orbits[is_curved])
        wanted &= ~np.isin(orbits, orbits[np.isnan(goals[:, 0])])
        if wanted.any():
            rows = self._metric.at(goals[wanted], store.host[vertices[wanted]])
            wanted[wanted] = ~_snap_together(store, vertices[wanted], rows, orbits[wanted])
        self.lagging = self.lagging[wanted]


def _snap_together(
    store: Store, vertices: Int32Array, rows: FloatArray, orbits: IntArray
) -> BoolArray:
    """Move the orbits whose vertices can all go the whole way, and tell which vertices did."""
    before, goes = store.vertices.table[vertices], np.ones(len(vertices), np.bool_)
    while goes.any():
        shares = np.empty(np.count_nonzero(goes))
        snap(store, vertices[goes], rows[goes], shares)
        if (shares == 1).all():
            break
        store.vertices.table[vertices] = before
        rescore(store)
        goes &= ~np.isin(orbits, orbits[goes][shares < 1])
    return goes


def _logarithmic_mean(a: FloatArray, b: FloatArray) -> FloatArray:
    ratios = np.log(a / b)
    return np.divide(a - b, ratios, out=(a + b) / 2, where=np.abs(ratios) > 1e-5)
