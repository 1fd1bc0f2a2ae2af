"""The constraint that keeps a mesh on its curved wall.

New and moved vertices are projected onto the wall, changes that would take facets away from it are
vetoed, and the metric is capped where facets miss the tolerance.
"""

import numpy as np

from meshcolor.adaptation.constraints.cell_limit import CellLimit
from meshcolor.adaptation.constraints.size_caps import SizeCaps
from meshcolor.adaptation.constraints.wall.changed_marks import (
    large_marks_after_moves,
    marks_in_plans,
)
from meshcolor.adaptation.constraints.wall.snapping import find_marks, give_way, snap
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.engine.constraint import NO_ITEMS, Constraint
from meshcolor.adaptation.engine.moving import Balls
from meshcolor.adaptation.engine.rewiring import Batch
from meshcolor.adaptation.engine.store import Store
from meshcolor.adaptation.engine.working_mesh import Held, WorkingMesh
from meshcolor.adaptation.features.groups import maxima_by, number_rows, row_maxima
from meshcolor.adaptation.features.hinges import SIDES
from meshcolor.adaptation.tuning import (
    BINDING_CAP,
    CULPRIT_GAP,
    DEEP_CHORD,
    ON_WALL,
    PUSHES,
    SURELY_SPLIT,
)
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray, UInt32Array
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.measures import LONGEST
from meshcolor.metrics.geometry.vector_arrays import norms
from meshcolor.metrics.metric import lengths_in


class WallKeeper(Constraint):
    """Keeps the vertices on a curved wall, and the facets within its tolerance.

    `held` is all that no step may change, and `frozen` the part that no constraint refines either.
    """

    def __init__(
        self, wall: Wall, held: Held, frozen: Held, caps: SizeCaps, limit: CellLimit
    ) -> None:
        self.wall, self._held, self._frozen = wall, held, frozen
        self._caps, self._limit, self._has_lagged = caps, limit, False

    def start(self, mesh: WorkingMesh) -> None:
        """Put the input on the user's geometry, learn the wall's curvature, and cap the metric."""
        store = mesh.store
        points = store.vertices.table[: store.used[0], : store.space_dim].copy()
        if not self.wall.is_fitted:
            vertices, points[vertices] = self._behind(store)
            self.lagging = self._snap(mesh, vertices, points[vertices])
        rows, marks = self._facets(store, self._frozen.among(store))
        corners = points.take(rows, axis=0)
        gaps, lengths = self.wall.gaps(corners, marks), _side_lengths(corners)
        curvatures = _curvatures(gaps - self.wall.noise, lengths)
        self.wall.note_curvatures(marks, row_maxima(curvatures))
        if mesh.metric.has_sizes:
            # No edge need be shorter than the input's, or a cone's tip would be refined forever.
            round_enough = np.maximum(self.wall.most_turn / curvatures, lengths) / LONGEST
            self._cap(mesh, rows, np.minimum(self._sizes(curvatures), round_enough))

    def place_vertices(self, mesh: WorkingMesh, vertices: IntArray) -> None:
        """Move those of the vertices that belong on the wall toward it."""
        vertices, goals = self._goals(mesh.store, vertices)
        self.lagging += self._snap(mesh, vertices, goals)
        self._has_lagged |= self.lagging > 0

    def catch_up(self, mesh: WorkingMesh) -> None:
        """Snap again the vertices that thin cells have held back."""
        if not self.lagging:
            return
        store = mesh.store
        vertices, goals = self._behind(store)
        if len(vertices):
            loose, places = self._make_way(store, vertices, goals)
            table, movers = store.vertices.table, np.concatenate([loose, vertices])
            for _ in range(PUSHES):
                rows = table[movers]
                rows[:, : store.space_dim] = np.concatenate([places, goals])
                snap(store, movers, rows, np.empty(len(movers)))
            self._snap(mesh, loose, table[loose, : store.space_dim])  # for the metric there
        self.lagging = self._snap(mesh, vertices, goals)

    def stuck(self, mesh: WorkingMesh) -> IntArray:
        return self._behind(mesh.store)[0] if self.lagging else NO_ITEMS

    def split_edges(self, mesh: WorkingMesh, longest: float) -> int:
        """Split the long edges that lie deeper below the wall than the cells will be thick.

        Once a layer has grown on such an edge, it is in the way of the edge's middle.
        """
        if not self._has_lagged:
            return 0
        store = mesh.store
        rows, marks = self._facets(store, self._held.among(store))
        edges, marks = rows[:, SIDES].reshape(-1, 2), marks.repeat(3)
        ends = store.vertices.table[edges]
        vectors = ends[:, 1, : store.space_dim] - ends[:, 0, : store.space_dim]
        lengths = np.minimum(*(lengths_in(ends[:, k], vectors) for k in (0, 1)))
        long = np.flatnonzero(lengths > LONGEST)
        long = long[number_rows(edges[long])[1]]
        middles = ends[long, :, : store.space_dim].mean(axis=1)
        bulges = self.wall.project(middles, marks[long]) - middles
        is_deep = lengths_in(ends[long, 0], bulges) > DEEP_CHORD * longest
        if not is_deep.any():
            return 0
        order = np.flatnonzero(is_deep)[np.argsort(-lengths[long[is_deep]], kind="stable")]
        edges, ridges = edges[long[order]], store.simplices[store.live_marks(1), :2]
        new = mesh.bisect(edges, mesh.metric_at(middles[order], store.host[edges[:, 0]]))
        mesh.store.freedom[new] = np.where(listed_at(ridges, edges) == NONE, 2, 1)
        self.place_vertices(mesh, new)
        return len(new)

    def tighten(self, mesh: WorkingMesh, thorough: bool) -> int:
        """Cap the metric at the facets that miss the tolerance, and return their number."""
        store = mesh.store
        is_held = self._held.among(store)
        is_held[self.stuck(mesh)] = True
        rows, marks = self._facets(store, is_held, 1 if self.lagging else 2)
        corners = _points_of(store, rows)
        if not thorough:
            large = self.wall.may_stray(corners, marks).nonzero()[0]
            rows, marks, corners = rows.take(large, 0), marks.take(large), corners.take(large, 0)
        if len(rows) == 0:
            return 0
        gaps, lengths = self.wall.gaps(corners, marks), _side_lengths(corners)
        # No refinement helps a facet that is farther from the wall than it is long.
        strays = np.minimum(row_maxima(gaps), row_maxima(lengths)) > self.wall.tolerance
        if strays.any():
            lengths, curvatures = lengths[strays], _curvatures(gaps[strays], lengths[strays])
            self.wall.note_curvatures(marks[strays], curvatures.max(axis=1))
            forced = lengths.max(axis=1, keepdims=True) / SURELY_SPLIT
            is_culprit = gaps[strays, :3] > CULPRIT_GAP * self.wall.tolerance
            sizes = np.minimum(self._sizes(curvatures), np.where(is_culprit, forced, np.inf))
            self._cap(mesh, rows[strays], sizes)
        return int(strays.sum())

    def veto_plans(self, mesh: WorkingMesh, batch: Batch, adds_vertices: bool) -> IntArray:
        """Pick the plans that take facets too far from the wall, or fold them."""
        if adds_vertices:  # a vertex is added on an edge, which changes no shape
            return NO_ITEMS
        store = mesh.store
        plans, is_new, rows, marks = marks_in_plans(store, batch, self.wall.is_curved)

        def worst(chosen: BoolArray) -> FloatArray:
            facets = _points_of(store, rows.compress(chosen, 0)), marks[chosen]
            faults = np.maximum(self.wall.strays(*facets), self.wall.tilts(*facets))
            return maxima_by(plans[chosen], faults, len(batch.plans))

        if len(plans) == 0 or not (suspect := (after := worst(is_new)) > 1).any():
            return NO_ITEMS
        return np.flatnonzero(suspect & (after > worst(~is_new & suspect[plans])))

    def add_tangents(self, mesh: WorkingMesh, balls: Balls) -> Balls:
        """Give each vertex on a curved patch or ridge the wall's tangents at its own point."""
        store, on_marks = mesh.store, (balls.marks != NONE).nonzero()[0]
        curved = on_marks[self.wall.is_curved.take(balls.marks[on_marks])]
        points = store.vertices.table.take(balls.vertices[curved], axis=0)[:, : store.space_dim]
        own = self.wall.tangents_at(points, balls.marks[curved]).reshape(-1, store.space_dim)
        pairs = balls.pairs.copy()
        pairs[curved] = len(balls.tangents) // 2 + np.arange(len(curved))
        return balls._replace(tangents=np.concatenate([balls.tangents, own]), pairs=pairs)

    def place_moves(
        self, mesh: WorkingMesh, balls: Balls, members: UInt32Array, targets: FloatArray
    ) -> None:
        """Put the targets on the wall, and refuse those from which a facet would stray."""
        store, wall, marks = mesh.store, self.wall, balls.marks.take(members)
        is_curved = (marks != NONE) & wall.is_curved.take(marks)
        curved = (is_curved & np.isfinite(targets[:, 0])).nonzero()[0]
        if len(curved):
            targets[curved] = wall.project(targets.take(curved, axis=0), marks.take(curved))
        movers, facets, corners = large_marks_after_moves(
            store, balls, members, targets, wall.safe_spans
        )
        if len(movers):
            targets[movers[self._straying(store, facets, corners)]] = np.nan

    def _straying(self, store: Store, facets: Int32Array, corners: FloatArray) -> IntArray:
        """Pick the facets that new corners take beyond the tolerance, or further beyond."""
        wall, marks = self.wall, store.parent.take(facets)
        after = row_maxima(wall.gaps(corners, marks)) / wall.tolerance
        if len(far := (after > 1).nonzero()[0]) == 0:
            return far
        before = wall.strays(_points_of(store, store.simplices[facets[far], :3]), marks[far])
        return far[after[far] > before]

    def _goals(self, store: Store, vertices: IntArray) -> tuple[Int32Array, FloatArray]:
        """Pick the vertices that may move on a curved wall, and find their places on it."""
        freedom = store.freedom.take(vertices)
        movers = vertices[(freedom > 0) & (freedom < store.cell_dim)].astype(np.int32)
        if len(movers) == 0:
            return movers, np.zeros((0, store.space_dim))
        marks = np.empty_like(movers)
        find_marks(store, movers, marks)
        is_curved = (marks != NONE) & self.wall.is_curved.take(marks)
        movers, marks = movers[is_curved], marks[is_curved]
        points = store.vertices.table.take(movers, axis=0)[:, : store.space_dim]
        return movers, self.wall.project(points, marks)

    def _behind(self, store: Store) -> tuple[Int32Array, FloatArray]:
        """Return the vertices that are off the wall, and their places on it."""
        vertices, goals = self._goals(store, store.live_vertices())
        rows = store.vertices.table[vertices]
        away = goals - rows[:, : store.space_dim]
        is_off = lengths_in(rows, away) > ON_WALL
        if not self.wall.is_fitted:
            is_off = norms(away) > 1e-9 * self.wall.tolerance
        return vertices[is_off], goals[is_off]

    def _make_way(
        self, store: Store, vertices: Int32Array, goals: FloatArray
    ) -> tuple[Int32Array, FloatArray]:
        """Find new places for the vertices around some that lag: inside, and on flat walls."""
        count, points = int(store.used[0]), store.vertices.table[:, : store.space_dim]
        marks = np.empty(count, np.int32)
        find_marks(store, np.arange(count, dtype=np.int32), marks)
        is_loose = (store.freedom[:count] > 0) & ((marks == NONE) | ~self.wall.is_curved[marks])
        loose, shifts = give_way(store, vertices, goals - points[vertices], is_loose)
        slides = marks[loose] != NONE
        shifts[slides] = self.wall.along_flats(shifts[slides], marks[loose[slides]])
        return loose, points[loose] + shifts

    def _snap(self, mesh: WorkingMesh, vertices: Int32Array, goals: FloatArray) -> int:
        if len(vertices) == 0:
            return 0
        store, shares = mesh.store, np.empty(len(vertices))
        snap(store, vertices, mesh.metric_at(goals, store.host[vertices]), shares)
        return int(np.count_nonzero(shares < 1))

    def _facets(
        self, store: Store, is_held: BoolArray, fewest: int = 2
    ) -> tuple[Int32Array, Int32Array]:
        """List the curved marks that have under `fewest` held vertices, and their parents."""
        slots = store.live_marks()
        slots = slots[self.wall.is_curved.take(store.parent[slots])]
        rows = store.simplices.take(slots, axis=0)[:, :3]
        if is_held.any():
            is_free = (is_held[rows] & (rows != NONE)).sum(axis=1) < fewest
            rows, slots = rows[is_free], slots[is_free]
        return _three_corners(rows), store.parent[slots]

    def _sizes(self, curvatures: FloatArray) -> FloatArray:
        """Return the sizes at which the longest unit edge just meets the tolerance."""
        tolerance = self.wall.tolerance  # a facet of this size meets it even at a kink
        return np.maximum(np.sqrt(8 * tolerance / curvatures) / LONGEST, tolerance)

    def _cap(self, mesh: WorkingMesh, rows: Int32Array, sizes: FloatArray) -> None:
        """Cap the metric along those sides of facets where it allows more than `sizes`."""
        store, edges, sizes = mesh.store, rows[:, SIDES].reshape(-1, 2), sizes.ravel()
        ends = store.vertices.table.take(edges, axis=0)
        points = ends[..., : store.space_dim]
        vectors = points[:, 1] - points[:, 0]
        lengths = np.minimum(*(lengths_in(ends[:, k], vectors) for k in (0, 1)))
        binds = lengths * sizes < BINDING_CAP * norms(vectors)
        if not binds.any():
            return
        points, sizes = points[binds], sizes[binds]
        self._limit.check_wall(((norms(vectors[binds]) / sizes) ** (store.cell_dim - 1)).sum() / 3)
        places = np.concatenate([points[:, 0], points[:, 1], points.mean(axis=1)])
        self._caps.add(mesh, places, np.tile(sizes, 3))


def _three_corners(rows: Int32Array) -> Int32Array:
    """Have each segment among marks repeat its first vertex, as a `Wall` wants."""
    return np.where(rows == NONE, rows[:, :1], rows)


def _points_of(store: Store, rows: Int32Array) -> FloatArray:
    return store.vertices.table.take(_three_corners(rows), axis=0)[..., : store.space_dim].copy()


def _side_lengths(corners: FloatArray) -> FloatArray:
    return norms(corners.take(SIDES[:, 0], axis=1) - corners.take(SIDES[:, 1], axis=1))


def _curvatures(gaps: FloatArray, lengths: FloatArray) -> FloatArray:
    """Return the curvature along each side of a facet, from the gap at its middle."""
    curvatures = np.divide(
        8 * gaps[:, :3], lengths**2, out=np.zeros_like(lengths), where=lengths > 0
    )
    return np.maximum(curvatures, 1e-30)
