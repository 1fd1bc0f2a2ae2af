"""The two kinds of changes that the engine runs: rewiring cavities, and moving vertices."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.moving import Balls, MoveRules, gather_balls, make_moves
from meshcolor.adaptation.engine.plans import (
    HEADER,
    OUT_OF_STAR,
    ROW,
    Chunks,
    Rewiring,
    Rules,
    WorkArrays,
    new_work_arrays,
)
from meshcolor.adaptation.engine.rewiring import cancel, rewire_class, select_independent
from meshcolor.adaptation.engine.star import SEEN_EXTRAS
from meshcolor.adaptation.engine.store import ACTIVE, EVERY_STEP, with_room
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.arrays import NONE, FloatArray, Int32Array, Int64Array, UInt32Array
from meshcolor.graph.rows import Rows, ragged_rows
from meshcolor.runtime.tasks import new_counters
from meshcolor.runtime.threads import parts_for

# In the array entries that `parts_for` counts:
_WORK_PER_VERTEX = {2: 200, 3: 1500}
_WORK_PER_PLAN = 16 * (HEADER + 4 * ROW)
_FEWEST_SHARED = 16  # groups in a class that is worth a thread's while


class PendingChanges(Protocol):
    """What a step wants to do at a batch of vertices. The engine calls the methods in order."""

    def select(self) -> tuple[Rows, int]:
        """Return the footprints of the items that go ahead, and the number of resources."""

    def prepare(self) -> None:
        """Do what must be done on one thread before any class runs."""

    def run_class(self, members: UInt32Array) -> int:
        """Run items with disjoint footprints on all threads, and count the changes."""

    def finish(self) -> None:
        """Do what must be done on one thread after all classes."""


class Workspace:
    """All threads' work arrays, which are kept from batch to batch and grow as needed."""

    def __init__(self, mesh: WorkingMesh) -> None:
        self._mesh, self._arrays = mesh, new_work_arrays(0, 1 << 19, 256, 0)

    def parts(self, vertices: int) -> int:
        """Return among how many threads to share the work on so many vertices."""
        work = vertices * _WORK_PER_VERTEX[self._mesh.store.cell_dim]
        return parts_for(work, self._mesh.threads)

    def arrays(self, parts: int, more_words: int = 1, more_corners: int = 1) -> WorkArrays:
        """Return work arrays for so many threads and all vertices, larger by the factors."""
        old, store = self._arrays, self._mesh.store
        (rows, words), corners = old.words.shape, old.star.corners.shape[1]
        vertices = old.star.last_seen.shape[1] - SEEN_EXTRAS
        if rows < parts or vertices < store.used[0] or more_words * more_corners > 1:
            sizes = words * more_words, corners * more_corners, len(store.freedom)
            self._arrays = new_work_arrays(max(rows, parts), *sizes)
            if old.words.shape == self._arrays.words.shape:  # fresh pages would each fault
                self._arrays = self._arrays._replace(words=old.words)
        return self._arrays


class PlannedChanges(PendingChanges):
    """The plans that a step makes at some vertices. An item is a group of plans."""

    def __init__(
        self,
        mesh: WorkingMesh,
        constraints: list[Constraint],
        space: Workspace,
        rewiring: Rewiring,
        rules: Rules,
        vertices: Int32Array,
    ) -> None:
        self._mesh, self._constraints, self._add_vertices = mesh, constraints, rewiring.add_vertices
        self._resizes, parts = rewiring.resizes, space.parts(len(vertices))
        work = space.arrays(parts)
        while True:
            chunks = Chunks.of(vertices, parts)
            lengths = rewiring.plan(parts, mesh.store, work, rules, chunks).tolist()
            if min(lengths) >= 0:
                break
            work = space.arrays(parts, *((1, 4) if OUT_OF_STAR in lengths else (4, 1)))
        self._words, self._planned, self.is_empty = work.words, chunks.planned, not any(lengths)

    def select(self) -> tuple[Rows, int]:
        store = self._mesh.store
        self.batch = batch = select_independent(store, self._words, self._planned)
        return ragged_rows(batch.words, batch.starts, batch.stops), int(store.used[0])

    def prepare(self) -> None:
        mesh, batch = self._mesh, self.batch
        for constraint in self._constraints:
            if len(vetoed := constraint.veto_plans(mesh, batch, bool(self._add_vertices))):
                cancel(mesh.store, batch.words, batch.plans[vetoed])
        self._reserve()
        self._parts = parts_for(_WORK_PER_PLAN * len(batch.plans), mesh.threads)

    def run_class(self, members: UInt32Array) -> int:
        parts = min(self._parts, len(members) // _FEWEST_SHARED + 1)
        done = rewire_class(
            parts, self._mesh.store, self.batch, members, self._bases, self._resizes
        )
        return sum(done.tolist())

    def finish(self) -> None:
        if self._add_vertices:
            new = np.arange(self._bases[0], self._mesh.store.used[0])
            for constraint in self._constraints:
                constraint.place_vertices(self._mesh, new)

    def _reserve(self) -> None:
        """Set slots aside for the new vertices and simplices, and note the first of each."""
        mesh, batch = self._mesh, self.batch
        added, spare = len(batch.plans) if self._add_vertices else 0, int(batch.spare[-1])
        mesh.store = store = with_room(mesh.store, added, spare)
        self._bases = vertex, simplex = int(store.used[0]), int(store.used[1])
        if self._add_vertices:
            self._add_vertices(store, batch.words, batch.plans, vertex)
            new, table = slice(vertex, vertex + added), store.vertices.table
            table[new] = mesh.metric_at(table[new, : store.space_dim], store.host[new])
            store.awake[new], store.activity[new] = EVERY_STEP, ACTIVE
        store.parent[simplex : simplex + spare] = NONE
        store.scores[simplex : simplex + spare] = np.inf
        store.used[0], store.used[1] = vertex + added, simplex + spare


class Moves(PendingChanges):
    """Moves of some vertices, each of which is an item.

    A target depends on where the neighbors have gone, so it is proposed only when its class runs,
    by `propose(parts, counters, store, balls, members, rules, last_seen, targets)`.
    """

    def __init__(
        self,
        mesh: WorkingMesh,
        constraints: list[Constraint],
        space: Workspace,
        propose: Callable[..., Int64Array],
        rules: MoveRules,
        vertices: Int32Array,
        tangents: FloatArray,
    ) -> None:
        self._mesh, self._constraints, self._space = mesh, constraints, space
        self._propose, self._rules = propose, rules
        self._vertices, self._tangents = vertices, tangents

    def select(self) -> tuple[Rows, int]:
        store, space, vertices = self._mesh.store, self._space, self._vertices
        parts, marks = space.parts(len(vertices) // 4), np.empty_like(vertices)
        starts, stops = np.empty((2, len(vertices)), np.int64)
        words = space.arrays(parts).words.reshape(-1)
        balls = Balls(vertices, words, starts, stops, marks, self._tangents, marks)
        while gather_balls(parts, store, balls, self._rules.good).any():
            balls = balls._replace(simplices=space.arrays(parts, 4).words.reshape(-1))
        self._balls = balls
        return ragged_rows(balls.simplices, starts, stops), int(store.used[1])

    def prepare(self) -> None:
        for constraint in self._constraints:
            self._balls = constraint.add_tangents(self._mesh, self._balls)

    def run_class(self, members: UInt32Array) -> int:
        store, balls, targets = self._mesh.store, self._balls, self._targets(members)
        willing = np.isfinite(targets[:, 0]).nonzero()[0]
        if len(willing) == 0:
            return 0
        members, targets = members.take(willing), targets.take(willing, axis=0)
        vertices = balls.vertices.take(members)
        hosts = store.host.take(vertices)
        rows = self._mesh.metric_at(targets, hosts)
        store.host.put(vertices, hosts)
        parts = self._space.parts(len(members) // 2)
        moved = make_moves(
            parts, new_counters(parts), store, balls, members, rows, self._rules.gain
        )
        return sum(moved.tolist())

    def finish(self) -> None:
        pass

    def _targets(self, members: UInt32Array) -> FloatArray:
        """Return where each member is to go, or NaN if it stays."""
        store, balls, parts = self._mesh.store, self._balls, self._space.parts(len(members))
        targets, taken = np.empty((len(members), store.space_dim)), new_counters(parts)
        last_seen = self._space.arrays(parts).star.last_seen
        self._propose(parts, taken, store, balls, members, self._rules, last_seen, targets)
        for constraint in self._constraints:
            constraint.place_moves(self._mesh, balls, members, targets)
        return targets
