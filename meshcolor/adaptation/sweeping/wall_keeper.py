"""Keeping a mesh on its curved wall.

The steps know nothing of the wall. Between their kernels, new vertices are snapped onto it, plans
that would leave it are cancelled, and the metric is capped where facets stray from it.
"""

import numpy as np

from meshcolor.adaptation.boundary.features import mask_of
from meshcolor.adaptation.boundary.fitting import SIDES
from meshcolor.adaptation.boundary.hinges import maxima_by, norms, number_rows, row_maxima
from meshcolor.adaptation.boundary.size_limits import LimitedMetric
from meshcolor.adaptation.boundary.wall import Wall
from meshcolor.adaptation.steps.bisect import bisect
from meshcolor.adaptation.steps.snap import find_marks, snap
from meshcolor.adaptation.store.store import EVERY_STEP, Store, rescore
from meshcolor.adaptation.sweeping.cell_limit import CellLimit
from meshcolor.adaptation.sweeping.rewire import Batch
from meshcolor.adaptation.sweeping.springs import give_way
from meshcolor.adaptation.sweeping.veto import cancel, marks_in_plans
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.measures import LONGEST

_PUSHES = 3  # rounds in which vertices make way for each other
_DEEP = 0.25  # of the thickness of cells, for an edge's middle to be hard to bring to the wall
_ON_WALL = 5e-3  # of a vertex's least size: what projecting twice may change
_TOO_LONG = 1.5  # a metric length that is sure to be split


class WallKeeper:
    """What a `Sweeper` does for a curved wall. `lagging` counts the vertices not yet on it."""

    def __init__(self, wall: Wall, metric: LimitedMetric, limit: CellLimit) -> None:
        self.wall, self._metric, self._limit = wall, metric, limit
        self.lagging, self._has_lagged = 0, False

    def start(self, store: Store, is_frozen: BoolArray, has_sizes: bool) -> None:
        """Put the input on the user's geometry, learn the wall's curvature, and cap the metric."""
        points = store.vertices.table[: store.used[0], : store.dim].copy()
        if not self.wall.is_fitted:
            vertices, points[vertices] = self._goals(store, store.live_vertices())
            self.lagging = self._snap(store, vertices, points[vertices])
        rows, marks = self._facets(store, is_frozen[store.source[: store.used[0]]])
        corners = points.take(rows, axis=0)
        gaps, lengths = self.wall.gaps(corners, marks), _side_lengths(corners)
        curvatures = _curvatures(gaps - self.wall.noise, lengths)
        self.wall.note_curvatures(marks, row_maxima(curvatures))
        if has_sizes:
            # The input's own edges are round enough, or the tip of a cone would never be.
            round_enough = np.maximum(self.wall.most_turn / curvatures, lengths) / LONGEST
            self._cap(store, rows, np.minimum(self._sizes(curvatures), round_enough))

    def snap(self, store: Store, vertices: IntArray) -> None:
        """Move those of the vertices that belong on the wall toward it."""
        vertices, goals = self._goals(store, vertices)
        self.lagging += self._snap(store, vertices, goals)
        self._has_lagged |= self.lagging > 0

    def catch_up(self, store: Store) -> None:
        """Snap again the vertices that thin cells have held back."""
        if not self.lagging:
            return
        vertices, goals = self._behind(store)
        if len(vertices):
            loose, places = self._make_way(store, vertices, goals)
            table, movers = store.vertices.table, np.concatenate([loose, vertices])
            for _ in range(_PUSHES):
                rows = table[movers]
                rows[:, : store.dim] = np.concatenate([places, goals])
                snap(store, movers, rows, np.empty(len(movers)))
            self._snap(store, loose, table[loose, : store.dim])  # for the metric there
        self.lagging = self._snap(store, vertices, goals)

    def stuck(self, store: Store) -> BoolArray:
        """Tell which vertices are off the wall."""
        return mask_of(self._behind(store)[0], int(store.used[0]))

    def cut_chords(self, store: Store, is_held: BoolArray, longest: float) -> tuple[Store, int]:
        """Split the long edges that lie deeper below the wall than the cells will be thick.

        Once a layer has grown on such an edge, it is in the way of the edge's middle.
        """
        if not self._has_lagged:
            return store, 0
        rows, marks = self._facets(store, is_held)
        edges, marks = rows[:, SIDES].reshape(-1, 2), marks.repeat(3)
        ends = store.vertices.table[edges]
        vectors = ends[:, 1, : store.dim] - ends[:, 0, : store.dim]
        lengths = np.minimum(*(self._metric.lengths(ends[:, k], vectors) for k in (0, 1)))
        long = np.flatnonzero(lengths > LONGEST)
        long = long[number_rows(edges[long])[1]]
        middles = ends[long, :, : store.dim].mean(axis=1)
        bulges = self.wall.project(middles, marks[long]) - middles
        is_deep = self._metric.lengths(ends[long, 0], bulges) > _DEEP * longest
        if not is_deep.any():
            return store, 0
        order = np.flatnonzero(is_deep)[np.argsort(-lengths[long[is_deep]], kind="stable")]
        edges, ridges = edges[long[order]], store.simplices[store.live_marks(1), :2]
        store, new = bisect(store, edges, self._metric.at(middles[order], store.host[edges[:, 0]]))
        store.freedom[new] = np.where(listed_at(ridges, edges) == NONE, 2, 1)
        self.snap(store, new)
        return store, len(new)

    def tighten(self, store: Store, is_held: BoolArray, thorough: bool) -> int:
        """Cap the metric at the facets that miss the tolerance, and return their number."""
        if self.lagging:
            is_held = is_held | self.stuck(store)
        rows, marks = self._facets(store, is_held, 1 if self.lagging else 2)
        corners = points_of(store, rows)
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
            forced = lengths.max(axis=1, keepdims=True) / _TOO_LONG
            is_culprit = gaps[strays, :3] > 0.7 * self.wall.tolerance
            sizes = np.minimum(self._sizes(curvatures), np.where(is_culprit, forced, np.inf))
            self._cap(store, rows[strays], sizes)
        return int(strays.sum())

    def veto(self, store: Store, batch: Batch) -> int:
        """Cancel the plans that take facets too far from the wall, or fold them. Count them."""
        plans, is_new, rows, marks = marks_in_plans(store, batch, self.wall.is_curved)

        def worst(chosen: BoolArray) -> FloatArray:
            facets = points_of(store, rows.compress(chosen, 0)), marks[chosen]
            faults = np.maximum(self.wall.strays(*facets), self.wall.tilts(*facets))
            return maxima_by(plans[chosen], faults, len(batch.plans))

        if len(plans) == 0 or not (suspect := (after := worst(is_new)) > 1).any():
            return 0
        harmful = suspect & (after > worst(~is_new & suspect[plans]))
        cancel(store, batch.words, batch.plans[harmful])
        return int(harmful.sum())

    def _goals(self, store: Store, vertices: IntArray) -> tuple[Int32Array, FloatArray]:
        """Pick the vertices that may move on a curved wall, and find their places on it."""
        freedom = store.freedom.take(vertices)
        movers = vertices[(freedom > 0) & (freedom < store.dim)].astype(np.int32)
        if len(movers) == 0:
            return movers, np.zeros((0, store.dim))
        marks = np.empty_like(movers)
        find_marks(store, movers, marks)
        is_curved = (marks != NONE) & self.wall.is_curved.take(marks)
        movers, marks = movers[is_curved], marks[is_curved]
        points = store.vertices.table.take(movers, axis=0)[:, : store.dim]
        return movers, self.wall.project(points, marks)

    def _behind(self, store: Store) -> tuple[Int32Array, FloatArray]:
        """Return the vertices that are off the wall, and their places on it."""
        vertices, goals = self._goals(store, store.live_vertices())
        rows = store.vertices.table[vertices]
        away = goals - rows[:, : store.dim]
        is_off = self._metric.lengths(rows, away) > _ON_WALL
        if not self.wall.is_fitted:
            is_off = norms(away) > 1e-9 * self.wall.tolerance
        return vertices[is_off], goals[is_off]

    def _make_way(
        self, store: Store, vertices: Int32Array, goals: FloatArray
    ) -> tuple[Int32Array, FloatArray]:
        """Find new places for the vertices around some that lag: inside, and on flat walls."""
        count, points = int(store.used[0]), store.vertices.table[:, : store.dim]
        marks = np.empty(count, np.int32)
        find_marks(store, np.arange(count, dtype=np.int32), marks)
        is_loose = (store.freedom[:count] > 0) & ((marks == NONE) | ~self.wall.is_curved[marks])
        loose, shifts = give_way(store, vertices, goals - points[vertices], is_loose)
        slides = marks[loose] != NONE
        shifts[slides] = self.wall.along_flats(shifts[slides], marks[loose[slides]])
        return loose, points[loose] + shifts

    def _snap(self, store: Store, vertices: Int32Array, goals: FloatArray) -> int:
        if len(vertices) == 0:
            return 0
        shares = np.empty(len(vertices))
        snap(store, vertices, self._metric.at(goals, store.host[vertices]), shares)
        return int(np.count_nonzero(shares < 1))

    def _facets(
        self, store: Store, is_held: BoolArray, fewest: int = 2
    ) -> tuple[Int32Array, Int32Array]:
        """List the curved marks and their origins, but for those with some held vertices."""
        slots = store.live_marks()
        slots = slots[self.wall.is_curved.take(store.origin[slots])]
        rows = store.simplices.take(slots, axis=0)[:, :3]
        if is_held.any():
            is_free = (is_held[rows] & (rows != NONE)).sum(axis=1) < fewest
            rows, slots = rows[is_free], slots[is_free]
        return three_corners(rows), store.origin[slots]

    def _sizes(self, curvatures: FloatArray) -> FloatArray:
        """Return the sizes at which the longest unit edge just meets the tolerance."""
        tolerance = self.wall.tolerance  # which smaller facets meet even at a kink
        return np.maximum(np.sqrt(8 * tolerance / curvatures) / LONGEST, tolerance)

    def _cap(self, store: Store, rows: Int32Array, sizes: FloatArray) -> None:
        """Cap the metric along those sides of facets where it allows more than `sizes`."""
        edges, sizes = rows[:, SIDES].reshape(-1, 2), sizes.ravel()
        ends = store.vertices.table.take(edges, axis=0)
        points = ends[..., : store.dim]
        vectors = points[:, 1] - points[:, 0]
        lengths = np.minimum(*(self._metric.lengths(ends[:, k], vectors) for k in (0, 1)))
        binds = lengths * sizes < 0.98 * norms(vectors)
        if not binds.any():
            return
        points, sizes = points[binds], sizes[binds]
        self._limit.check_wall(((norms(vectors[binds]) / sizes) ** (store.dim - 1)).sum() / 3)
        places = np.concatenate([points[:, 0], points[:, 1], points.mean(axis=1)])
        self._metric.cap(places, np.tile(sizes, 3))
        apply_limits(store, self._metric)


def apply_limits(store: Store, metric: LimitedMetric) -> None:
    """Bring the metric at all vertices within limits that have changed."""
    live, table = store.live_vertices(), store.vertices.table
    rows = metric.limited(table[live])
    store.awake[live[rows[:, -1] != table[live, -1]]] = EVERY_STEP
    table[live] = rows
    rescore(store)


def three_corners(rows: Int32Array) -> Int32Array:
    """Have each segment among marks repeat its first vertex, as a `Wall` wants."""
    return np.where(rows == NONE, rows[:, :1], rows)


def points_of(store: Store, rows: Int32Array) -> FloatArray:
    return store.vertices.table.take(three_corners(rows), axis=0)[..., : store.dim].copy()


def _side_lengths(corners: FloatArray) -> FloatArray:
    return norms(corners.take(SIDES[:, 0], axis=1) - corners.take(SIDES[:, 1], axis=1))


def _curvatures(gaps: FloatArray, lengths: FloatArray) -> FloatArray:
    """Return the curvature along each side of a facet, from the gap at its middle."""
    curvatures = np.divide(
        8 * gaps[:, :3], lengths**2, out=np.zeros_like(lengths), where=lengths > 0
    )
    return np.maximum(curvatures, 1e-30)
