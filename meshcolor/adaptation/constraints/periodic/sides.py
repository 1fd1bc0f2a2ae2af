"""The constraint that changes periodic sides alike."""

import numpy as np

from meshcolor.adaptation.constraints.periodic.collapse import collapse_orbits
from meshcolor.adaptation.constraints.periodic.flip import flip_orbits
from meshcolor.adaptation.constraints.periodic.links import Periodicity
from meshcolor.adaptation.constraints.periodic.seam import Seam, new_seam
from meshcolor.adaptation.constraints.periodic.slide import make_slides, propose_slides
from meshcolor.adaptation.constraints.size_caps import SizeCaps
from meshcolor.adaptation.constraints.wall.snapping import find_marks, snap
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.engine.constraint import NO_ITEMS, Constraint
from meshcolor.adaptation.engine.store import Store, rescore, with_room
from meshcolor.adaptation.engine.working_mesh import Held, WorkingMesh
from meshcolor.adaptation.features.features import Features
from meshcolor.adaptation.features.groups import components, mask_of, number_rows
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.adaptation.tuning import SHORT_TWIN
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, Int64Array, IntArray
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.vector_arrays import norms
from meshcolor.metrics.metric import lengths_in

_SLOTS_PER_VERTEX = 32  # for the flips of a round. Those that find none wait for the next


class PeriodicSides(Constraint):
    """Splits, collapses, flips and slides on all sides at once. The steps leave them alone.

    A vertex is known by its `Store.source`.
    """

    def __init__(
        self,
        periodicity: Periodicity,
        features: Features,
        frozen: Held,
        caps: SizeCaps,
        wall: Wall | None,
    ) -> None:
        self._periodicity, self._features, self._frozen = periodicity, features, frozen
        self._caps, self._wall = caps, wall
        self._off_wall: IntArray = NO_ITEMS  # new vertices that are not yet on a curved wall

    def split_edges(self, mesh: WorkingMesh, longest: float) -> int:
        new = self._bisect(mesh, longest)
        if self._wall:
            self._off_wall = np.concatenate([self._off_wall, new])
            if len(self._off_wall):
                self._settle(mesh, self._wall)
            self.lagging = len(self._off_wall)
        return len(new)

    def collapse_held(
        self, mesh: WorkingMesh, among: BoolArray, longest: float, tolerable: float
    ) -> int:
        seam, leaders = self._seam(mesh.store, among)
        leaders = leaders[seam.freedom[leaders] > 0]
        removed = collapse_orbits(mesh.store, seam, leaders, longest, tolerable)
        mesh.turnover += removed
        return removed

    def swap_held(
        self, mesh: WorkingMesh, among: BoolArray, good: float, longest: float, gain: float
    ) -> int:
        if mesh.store.cell_dim == 2:
            return 0
        seam, leaders = self._seam(mesh.store, among)
        mesh.store = with_room(mesh.store, 0, _SLOTS_PER_VERTEX * len(leaders))
        return flip_orbits(mesh.store, seam, leaders, good, longest, gain)

    def move_held(self, mesh: WorkingMesh, among: BoolArray, good: float, gain: float) -> int:
        store, (seam, leaders) = mesh.store, self._seam(mesh.store, among)
        leaders = leaders[seam.freedom[leaders] > 0]
        targets = np.full((store.used[0], store.space_dim), np.nan)
        propose_slides(store, seam, leaders, good, gain, targets)
        is_mover = np.isfinite(targets[:, 0])
        if not is_mover.any():
            return 0
        rows = np.empty((len(targets), store.vertices.table.shape[1]))
        rows[is_mover] = mesh.metric_at(targets[is_mover], store.host[: len(rows)][is_mover])
        return make_slides(store, seam, leaders[is_mover[leaders]], gain, rows)

    def _seam(self, store: Store, among: BoolArray) -> tuple[Seam, Int64Array]:
        """Describe the sides as they are now, and list one vertex of each orbit `among` some."""
        features, source = self._features, store.source[: store.used[0]]
        images = self._periodicity.images(self._slots(store), len(source))
        old = np.flatnonzero((source != NONE) & (source < len(features.freedom)))
        most = np.full(len(source), store.cell_dim, np.int8)
        most[old] = features.freedom[source[old]]
        is_frozen = mask_of(old[self._frozen.vertices[source[old]]], len(source))
        is_curved = self._wall.is_curved if self._wall else mask_of([], len(features.marks))
        linked = np.flatnonzero(among & (images[: len(among)] != NONE).any(axis=1))
        firsts = np.unique(self._periodicity.orbits(source[linked]), return_index=True)[1]
        return new_seam(store, images, most, is_frozen, is_curved), linked[np.sort(firsts)]

    def _slots(self, store: Store) -> Int32Array:
        """Return the slot of each vertex, or NONE."""
        live = store.live_vertices()
        slots = np.full(self._periodicity.count + 1, NONE, np.int32)  # and one for NONE
        slots[store.source[live]] = live
        return slots

    def _bisect(self, mesh: WorkingMesh, longest: float) -> IntArray:
        """Bisect the orbits that have a long edge, longest first. Return the new vertices."""
        store = mesh.store
        edges = np.concatenate([parts_of(rows, 2) for rows in store.frozen_simplices()])
        edges = edges[number_rows(edges)[1]]
        ends, sources = store.vertices.table[edges], store.source[edges]
        vectors = ends[:, 1, : store.space_dim] - ends[:, 0, : store.space_dim]
        own = _logarithmic_mean(*(lengths_in(ends[:, k], vectors) for k in (0, 1)))
        orbits = components(self._periodicity.twins(sources), len(edges))
        lengths = np.zeros(len(edges))
        np.maximum.at(lengths, orbits, own)
        lengths[orbits[listed_at(self._frozen.edges, sources) != NONE]] = 0
        chosen = np.flatnonzero(lengths[orbits] > longest)
        if len(chosen) == 0:
            return NO_ITEMS
        chosen = chosen[np.lexsort((orbits[chosen], -lengths[orbits[chosen]]))]
        middles = ends[chosen, :, : store.space_dim].mean(axis=1)
        rows = mesh.metric_at(middles, store.host[edges[chosen, 0]])
        new = mesh.bisect(edges[chosen], rows)
        mesh.store.source[new] = numbers = self._periodicity.add_middles(sources[chosen])
        if (is_short := own[chosen] < SHORT_TWIN).any():
            self._caps.add(mesh, middles[is_short], norms(vectors[chosen[is_short]]) / 2)
        return numbers

    def _settle(self, mesh: WorkingMesh, wall: Wall) -> None:
        """Put new vertices on a curved wall: each orbit as a whole, or not at all."""
        store = mesh.store
        vertices, marks = (
            self._slots(store)[self._off_wall],
            np.empty(len(self._off_wall), np.int32),
        )
        find_marks(store, vertices, marks)
        goals, is_curved = store.vertices.table[vertices, : store.space_dim], wall.is_curved[marks]
        goals[is_curved] = wall.project(goals[is_curved], marks[is_curved])
        goals = self._periodicity.matched(self._off_wall, goals)
        orbits = self._periodicity.orbits(self._off_wall)
        wanted = np.isin(orbits, orbits[is_curved])
        wanted &= ~np.isin(orbits, orbits[np.isnan(goals[:, 0])])
        if wanted.any():
            rows = mesh.metric_at(goals[wanted], store.host[vertices[wanted]])
            wanted[wanted] = ~_snap_together(store, vertices[wanted], rows, orbits[wanted])
        self._off_wall = self._off_wall[wanted]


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
