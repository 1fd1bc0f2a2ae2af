"""The constraint that keeps a mesh on its curved wall.

New and moved vertices are projected onto the wall, changes that would take facets away from it are
vetoed, and the metric is capped where facets miss the tolerance. Near another wall, the tolerance
is a share of the clearance.
"""

import numpy as np

from meshcolor.adaptation.constraints.cell_limit import CellLimit
from meshcolor.adaptation.constraints.size_caps import SizeCaps
from meshcolor.adaptation.constraints.wall.changed_marks import (
    large_marks_after_moves,
    marks_in_plans,
    points_of,
    three_corners,
)
from meshcolor.adaptation.constraints.wall.clearance import Clearance
from meshcolor.adaptation.constraints.wall.guard import Guard
from meshcolor.adaptation.constraints.wall.sizing import Chords, measure_chords
from meshcolor.adaptation.constraints.wall.snapping import find_marks, give_way
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.engine.constraint import NO_ITEMS, Constraint
from meshcolor.adaptation.engine.moving import Balls
from meshcolor.adaptation.engine.rewiring import Batch
from meshcolor.adaptation.engine.store import ACTIVE, Store
from meshcolor.adaptation.engine.working_mesh import Held, WorkingMesh
from meshcolor.adaptation.features.groups import maxima_by, number_rows, row_maxima
from meshcolor.adaptation.features.hinges import SIDES
from meshcolor.adaptation.tuning import (
    BINDING_CAP,
    CLEARANCE_KEPT,
    CLEARANCE_NEEDED,
    DEEP_CHORD,
    FAIR_QUALITY,
    FINISHED_SHARE,
    NEARLY_CAPPED,
    ON_WALL,
    PUSHES,
    REFITTING_SLACK,
)
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray, UInt32Array
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.measures import LONGEST, score_of_quality
from meshcolor.metrics.geometry.vector_arrays import norms
from meshcolor.metrics.metric import lengths_in


class WallKeeper(Constraint):
    """Keeps the vertices on a curved wall, and the facets within its tolerance.

    `held` is all that no step may change, and `frozen` the part that no constraint refines either.
    """

    def __init__(
        self,
        wall: Wall,
        clearance: Clearance,
        held: Held,
        frozen: Held,
        caps: SizeCaps,
        limit: CellLimit,
    ) -> None:
        self.wall, self._held, self._frozen = wall, held, frozen
        self._caps, self._limit, self._has_lagged = caps, limit, False
        self._clearance, self._guard = clearance, Guard(clearance)
        self._strictest = np.minimum(wall.tolerances, CLEARANCE_KEPT * clearance.least)

    def start(self, mesh: WorkingMesh) -> None:
        """Put the input on the user's geometry, learn the wall's curvature, and cap the metric."""
        store = mesh.store
        points = store.vertices.table[: store.used[0], : store.space_dim].copy()
        if not self.wall.is_fitted:
            vertices, points[vertices] = self._behind(store)
            self.lagging = self._snap(mesh, vertices, points[vertices])
        rows, marks = self._facets(store, self._frozen.among(store))
        corners = points.take(rows, axis=0)
        chords = measure_chords(corners, self.wall.gaps(corners, marks, beyond_noise=True))
        self.wall.note_curvatures(marks, row_maxima(chords.curvatures), self._strictest)
        if not mesh.metric.has_sizes:
            return
        needed, kept = self._tolerances(corners, marks, chords.gaps)
        is_met = chords.gaps <= needed
        sizes = chords.sizes_for(np.where(is_met, kept, needed))
        sizes = np.minimum(sizes, chords.sizes_for_turn(self.wall.most_turns[marks]))
        # Where the input is near enough to the wall, it is held from coarsening but not refined.
        present = np.where(is_met, chords.present_sizes(rows), 0)[:, None]
        directed = np.maximum(sizes, is_met[:, None] * chords.lengths)
        allowed, sizes = sizes.min(axis=1), np.maximum(sizes, present)
        if _looks_finished(store):
            # An earlier call's caps are gone, but the facets that they shaped must still fit.
            usual, is_even = chords.usual_sizes(rows)
            is_shaped = is_even & (allowed < NEARLY_CAPPED * usual)
            is_shaped &= chords.gaps <= REFITTING_SLACK * needed
            sizes[is_shaped] = usual[is_shaped, None]
        self._cap(mesh, rows, chords, sizes, directed)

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
                self._guard.snap(store, movers, rows)
            self._snap(mesh, loose, table[loose, : store.space_dim])  # for the metric there
        self.lagging = self._snap(mesh, vertices, goals)

    def stuck(self, mesh: WorkingMesh) -> IntArray:
        return self._behind(mesh.store)[0] if self.lagging else NO_ITEMS

    def split_edges(self, mesh: WorkingMesh, longest: float) -> int:
        """Split the long edges that lie deeper below the wall than the cells will be thick.

        Once thin cells have formed on such an edge, they keep its midpoint from reaching the wall.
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
        corners = points_of(store, rows)
        if not thorough:
            large = self.wall.may_stray(corners, marks).nonzero()[0]
            rows, marks, corners = rows.take(large, 0), marks.take(large), corners.take(large, 0)
        if len(rows) == 0:
            return 0
        chords = measure_chords(corners, self.wall.gaps(corners, marks))
        needed = self._tolerances(corners, marks, chords.gaps)[0]
        if self.wall.is_fitted:
            is_settled = (store.activity[rows] != ACTIVE).all(axis=1)
            needed = np.where(is_settled, REFITTING_SLACK * needed, needed)
        # No refinement helps a facet that is farther from the wall than it is long.
        strays = np.minimum(chords.gaps, row_maxima(chords.lengths)) > needed
        if strays.any():
            chords = chords.only(strays)
            self.wall.note_curvatures(marks[strays], row_maxima(chords.curvatures), self._strictest)
            sizes = chords.sizes_to_split(needed[strays])
            self._cap(mesh, rows[strays], chords, sizes, sizes)
        return int(strays.sum())

    def veto_plans(self, mesh: WorkingMesh, batch: Batch, adds_vertices: bool) -> IntArray:
        """Pick the plans that take facets too far from the wall, fold them or cross them."""
        if adds_vertices:  # a vertex is added on an edge, which changes no shape
            return NO_ITEMS
        straying = self._straying_plans(mesh.store, batch)
        return np.union1d(straying, self._guard.crossing_plans(mesh.store, batch))

    def _straying_plans(self, store: Store, batch: Batch) -> IntArray:
        plans, is_new, rows, marks = marks_in_plans(store, batch, self.wall.is_curved)

        def worst(chosen: BoolArray) -> FloatArray:
            facets = points_of(store, rows.compress(chosen, 0)), marks[chosen]
            faults = np.maximum(self._strays(*facets), self.wall.tilts(*facets))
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
        """Put the targets on the wall, and refuse those from which a facet would stray or cross."""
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
        movers = curved[np.isfinite(targets[curved, 0])]
        crossing = self._guard.crossing_moves(
            store, balls.vertices[members[movers]], targets[movers]
        )
        targets[movers[crossing]] = np.nan

    def _straying(self, store: Store, facets: Int32Array, corners: FloatArray) -> IntArray:
        """Pick the facets that new corners take beyond the tolerance, or further beyond."""
        marks = store.parent.take(facets)
        after = self._strays(corners, marks)
        if len(far := (after > 1).nonzero()[0]) == 0:
            return far
        before = self._strays(points_of(store, store.simplices[facets[far], :3]), marks[far])
        return far[after[far] > before]

    def _strays(self, corners: FloatArray, marks: IntArray) -> FloatArray:
        """Return how far facets lie from the wall, in tolerances; or 0, if surely less than 1."""
        strays, large = np.zeros(len(marks)), self.wall.may_stray(corners, marks).nonzero()[0]
        if len(large):
            corners, marks = corners.take(large, axis=0), marks.take(large)
            gaps = row_maxima(np.abs(self.wall.gaps(corners, marks)))
            strays[large] = gaps / self._tolerances(corners, marks, gaps)[1]
        return strays

    def _tolerances(
        self, corners: FloatArray, marks: IntArray, gaps: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the gap beyond which each facet is refined, and the one that changes keep to."""
        asked, widths = self.wall.tolerances.take(marks), self._clearance.near(corners, marks, gaps)
        needed = np.minimum(asked, CLEARANCE_NEEDED * widths)
        return needed, np.minimum(asked, CLEARANCE_KEPT * widths)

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
            is_off = norms(away) > 1e-9 * self._strictest.min()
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
        rows = mesh.metric_at(goals, mesh.store.host[vertices])
        shares = self._guard.snap(mesh.store, vertices, rows)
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
        return three_corners(rows), store.parent[slots]

    def _cap(
        self,
        mesh: WorkingMesh,
        rows: Int32Array,
        chords: Chords,
        sizes: FloatArray,
        directed: FloatArray,
    ) -> None:
        """Cap the metric along those sides of facets where it allows more than `sizes`.

        An anisotropic metric is capped only across the curvature, and by the sizes in `directed`.
        """
        dim, table = mesh.store.space_dim, mesh.store.vertices.table
        ends, vectors = (
            table.take(rows[:, SIDES].reshape(-1, 2), 0),
            chords.vectors.reshape(-1, dim),
        )
        lengths = np.minimum(*(lengths_in(ends[:, k], vectors) for k in (0, 1))).reshape(-1, 3)
        binds = lengths * directed < BINDING_CAP * chords.lengths
        if not binds.any():
            return
        counts = (chords.lengths[binds] / sizes[binds]) ** (mesh.store.cell_dim - 1)
        self._limit.check_wall(counts.sum() / 3)
        ends, capped = ends[binds.ravel()], np.asarray(binds.any(axis=1))
        tensors = chords.only(capped).tensors_for(directed[capped])[np.nonzero(binds[capped])[0]]
        self._caps.add_along(mesh, ends, sizes[binds], tensors)


def _looks_finished(store: Store) -> bool:
    """Tell whether nearly all cells are fair, as `adapt` leaves them."""
    fair = score_of_quality(FAIR_QUALITY[store.cell_dim], store.cell_dim)
    poor = np.count_nonzero(store.scores[: store.used[1]] < fair)
    return bool(poor <= (1 - FINISHED_SHARE) * store.num_cells())
