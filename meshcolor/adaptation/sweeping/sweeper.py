"""Sweeps: look at the vertices that are awake, color what is worth doing, and run the classes."""

import itertools
import math
import time

import numpy as np

from meshcolor.adaptation.boundary.features import Features, find_features
from meshcolor.adaptation.boundary.frozen import find_frozen, with_periodic_sides
from meshcolor.adaptation.boundary.options import BoundaryOptions
from meshcolor.adaptation.boundary.periodic import Periodicity
from meshcolor.adaptation.boundary.size_limits import LimitedMetric
from meshcolor.adaptation.boundary.wall import Wall
from meshcolor.adaptation.defaults import ANGLE
from meshcolor.adaptation.report import Report, Step, StepTotals
from meshcolor.adaptation.steps.collapse import plan_collapses
from meshcolor.adaptation.steps.flip import plan_flips
from meshcolor.adaptation.steps.smooth import (
    Balls,
    SmoothingRules,
    gather_balls,
    make_moves,
    propose_moves,
)
from meshcolor.adaptation.steps.split import place_new_vertices, plan_splits
from meshcolor.adaptation.steps.swap import plan_swaps
from meshcolor.adaptation.store.conversion import final_tensors, load, unload
from meshcolor.adaptation.store.packing import packed
from meshcolor.adaptation.store.star import SEEN_EXTRAS
from meshcolor.adaptation.store.store import COLLAPSE, EVERY_STEP, SPLIT, SWAP, with_room
from meshcolor.adaptation.sweeping.cell_limit import CellLimit
from meshcolor.adaptation.sweeping.plans import (
    OUT_OF_STAR,
    Chunks,
    Rules,
    WorkArrays,
    new_scratch,
)
from meshcolor.adaptation.sweeping.rewire import Batch, run_classes, select_independent
from meshcolor.adaptation.sweeping.seams import Seams
from meshcolor.adaptation.sweeping.survey import Survey, survey
from meshcolor.adaptation.sweeping.wall_keeper import WallKeeper, apply_limits
from meshcolor.adaptation.sweeping.wall_moves import WallMoves
from meshcolor.arguments import flag
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, Int64Array, UInt32Array
from meshcolor.coloring.batches import BatchColorer, SortedClasses
from meshcolor.errors import InputError
from meshcolor.graph.rows import ragged_rows
from meshcolor.mesh.mesh import Mesh, as_mesh
from meshcolor.mesh.scikit_fem import skfem_fields_as_sets, skfem_sets_as_fields
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.metric import Metric, MetricLike
from meshcolor.runtime.tasks import new_counters
from meshcolor.runtime.threads import check_threads, default_threads, parts_for

_BATCH = 1 << 17  # vertices that are looked at together, which bounds the memory for plans
_WORK_PER_VERTEX = {2: 200, 3: 1500}  # in the array entries that `parts_for` counts


class Sweeper:
    """A mesh under adaptation. It is whole between any two Python statements here."""

    def __init__(
        self,
        mesh: object,
        metric: MetricLike | None,
        threads: int | None,
        deterministic: bool,
        max_cells: int,
        options: BoundaryOptions,
    ) -> None:
        options.check()
        self.threads = threads = check_threads(threads) or default_threads()
        self._colorer = BatchColorer(threads, flag("deterministic", deterministic))
        self._limit = CellLimit(max_cells)
        self.domain = domain = Domain(skfem_fields_as_sets(as_mesh(mesh)), threads)
        self.features = find_features(domain, options.crease_angle)
        self.metric = Metric(domain, metric)
        self._limited = LimitedMetric(self.metric, domain.dim, threads)
        self._periodicity, frozen = Periodicity(domain), find_frozen(domain, options)
        held = with_periodic_sides(frozen, self._periodicity, self.features.marks)
        self._is_held = held.vertices
        self.store = load(domain, self.features, held, self.metric)

        wall, self._tangents = _find_wall(domain, self.features, options)
        self._keeper = WallKeeper(wall, self._limited, self._limit) if wall else None
        if self._keeper:
            self._keeper.start(self.store, frozen.vertices, self.metric.has_sizes)
        if self.metric.has_sizes and self._limited.yield_to(self.metric.table[frozen.edges]):
            apply_limits(self.store, self._limited)
        has_seams = bool(self._periodicity.links)
        self._seams = Seams(self._periodicity, frozen, self._limited, wall) if has_seams else None
        self._all_scratch = new_scratch(0, 1 << 19, 256, 0)
        self._turnover = 0  # vertices added or removed since the store was packed

    def mesh(self) -> Mesh:
        mesh = unload(self.domain, self.features, self._periodicity, self.store)
        return skfem_sets_as_fields(mesh)

    def tensors(self) -> FloatArray | None:
        """Return the tensor at each vertex of `mesh`, or None if there is no metric."""
        return final_tensors(self.domain, self.store) if self.metric.has_sizes else None

    def check_steps(self, steps: set[Step]) -> None:
        """Refuse, before any work, steps that the metric does not allow."""
        for step in "split", "collapse":
            if step in steps and not self.metric.has_sizes:
                raise InputError(f"{step} needs a size or a metric, to tell which edges to change")
        if "split" in steps:
            self._limit.check_estimate(self.domain, self.metric, self.features.marks)

    def report(self, name: Step, totals: StepTotals) -> Report:
        """Report on the sweeps that have just ended."""
        return Report(
            step=name,
            changed=totals.changed,
            num_colors=totals.num_colors,
            num_cells=self.store.num_cells(),
            worst_quality=self.store.worst_quality(),
            coloring_seconds=totals.coloring_seconds,
            seconds=time.perf_counter() - totals.started,
        )

    def split(self, rules: Rules, totals: StepTotals, most_sweeps: int, state: Survey) -> None:
        if self._seams:
            self.store, count = self._seams.split(self.store, rules.longest)
            totals.changed, self._turnover = totals.changed + count, self._turnover + count
            self._seams.settle(self.store)
        if self._keeper:
            self.store, count = self._keeper.cut_chords(self.store, self._held(), rules.longest)
            totals.changed, self._turnover = totals.changed + count, self._turnover + count
        self.sweep(SPLIT, rules, totals, most_sweeps, state.has_long)
        if self._keeper:
            self._keeper.catch_up(self.store)

    def lagging(self) -> int:
        """Count the vertices that thin cells keep from a curved wall."""
        if not self._keeper:
            return 0
        return self._keeper.lagging + (len(self._seams.lagging) if self._seams else 0)

    def drop_lagging(self) -> int:
        """Collapse the vertices that are off the wall, however long their edges. Count them."""
        totals = StepTotals()
        if self._keeper and self._keeper.lagging:
            self.sweep(COLLAPSE, Rules(shortest=np.inf), totals, 2, self._keeper.stuck(self.store))
        return totals.changed

    def tighten(self, thorough: bool = False) -> int:
        """Make the metric finer at facets too far from a curved wall, and count those."""
        return self._keeper.tighten(self.store, self._held(), thorough) if self._keeper else 0

    def _held(self) -> BoolArray:
        """Tell which vertices of the store are frozen or periodic."""
        source = self.store.source[: self.store.used[0]]
        if not self._is_held.any():
            return np.zeros(len(source), np.bool_)
        is_held = (source != NONE) & self._is_held.take(source, mode="clip")
        return is_held | (source >= len(self._is_held))

    def is_held_by_facets(self, state: Survey) -> bool:
        """Tell whether short edges end at vertices that a smooth wall would set free."""
        if self.features.smoothness:
            return False
        ranks = find_features(self.domain, math.radians(ANGLE)).ranks
        source = self.store.source[np.flatnonzero(state.has_short)]
        source = source[(source != NONE) & (source < len(ranks))]
        freed = (ranks > self.features.ranks) & ~self._is_held
        return bool(np.count_nonzero(freed[source]) > 0.1 * np.count_nonzero(state.has_short))

    def wake(self, step: int) -> None:
        """Have a step look at every vertex."""
        self.store.awake[: self.store.used[0]] |= step

    def survey(self) -> Survey:
        """Measure the edges, after renumbering if many vertices have come or gone."""
        if 2 * self._turnover > self.store.used[0] > 1000:
            live = self.store.live_vertices()
            # A mesh that grows, and so has few gaps, more than doubles before it is packed again.
            room = 3 if len(live) > 0.75 * self.store.used[0] else 2
            self.store = packed(self.store, live, self.threads, room)
            self._turnover = 0
        return survey(self.store, self.threads)

    def sweep(
        self,
        step: int,
        rules: Rules | SmoothingRules,
        totals: StepTotals,
        most_sweeps: float = np.inf,
        among: BoolArray | None = None,
    ) -> None:
        """Sweep until nothing changes, over the vertices that are awake for the step.

        Given a mask `among`, start with all of those vertices, and keep to them.
        """
        if among is not None:
            self.store.awake[: len(among)] |= step
        while most_sweeps > 0:
            awake = self.store.awake[: self.store.used[0] if among is None else len(among)]
            due = awake & step if among is None else (awake & step) * among.view(np.uint8)
            awake ^= due
            vertices = (due != 0).nonzero()[0].astype(np.int32)
            changed = self._sweep_once(step, vertices, rules, totals)
            most_sweeps = most_sweeps - 1 if changed else 0

    def _sweep_once(
        self, step: int, vertices: Int32Array, rules: Rules | SmoothingRules, totals: StepTotals
    ) -> int:
        changed = 0
        for start in range(0, len(vertices), _BATCH):
            items = vertices[start : start + _BATCH]
            if isinstance(rules, SmoothingRules):
                changed += self._move(items, rules, totals)
            else:
                changed += self._rewire(step, items, rules, totals)
        totals.changed += changed
        if step in (SPLIT, COLLAPSE):
            self._turnover += changed
        return changed

    def _parts(self, count: int) -> int:
        return parts_for(count * _WORK_PER_VERTEX[self.domain.dim], self.threads)

    def _all_scratch_for(
        self, parts: int, more_words: int = 1, more_corners: int = 1
    ) -> WorkArrays:
        """Return scratch space for so many threads and all vertices, larger by the factors."""
        (rows, words), corners = (
            self._all_scratch.words.shape,
            self._all_scratch.star.corners.shape[1],
        )
        vertices = self._all_scratch.star.last_seen.shape[1] - SEEN_EXTRAS
        too_small = rows < parts or vertices < self.store.used[0]
        if too_small or more_words * more_corners > 1:
            sizes = words * more_words, corners * more_corners, len(self.store.freedom)
            old, self._all_scratch = self._all_scratch, new_scratch(max(rows, parts), *sizes)
            if old.words.shape == self._all_scratch.words.shape:  # fresh pages would each fault
                self._all_scratch = self._all_scratch._replace(words=old.words)
        return self._all_scratch

    def _color(
        self, words: Int32Array, starts: Int64Array, stops: Int64Array, resources: int
    ) -> SortedClasses:
        return self._colorer.classes(ragged_rows(words, starts, stops), resources)

    def _rewire(self, step: int, items: Int32Array, rules: Rules, totals: StepTotals) -> int:
        swap = plan_flips if self.domain.dim == 2 else plan_swaps
        plan = {SWAP: swap, SPLIT: plan_splits, COLLAPSE: plan_collapses}[step]
        parts = self._parts(len(items))
        all_scratch = self._all_scratch_for(parts)
        while True:
            chunks = Chunks.of(items, parts)
            lengths = plan(parts, self.store, all_scratch, rules, chunks).tolist()
            if min(lengths) >= 0:
                break
            factors = (1, 4) if OUT_OF_STAR in lengths else (4, 1)
            all_scratch = self._all_scratch_for(parts, *factors)
        if not any(lengths):
            return 0

        started = time.perf_counter()
        batch = select_independent(self.store, all_scratch.words, chunks.planned)
        classes = self._color(batch.words, batch.starts, batch.stops, int(self.store.used[0]))
        totals.add_coloring(classes, time.perf_counter() - started)

        bases = self._reserve(batch, len(batch.plans) if step == SPLIT else 0)
        classes = _with_uncolored(classes, len(batch.starts))
        moves_walls = plan in (plan_collapses, plan_swaps)
        vetoed = self._keeper.veto(self.store, batch) if self._keeper and moves_walls else 0
        done = run_classes(self.store, batch, classes, bases, self.threads)
        if self._keeper and step == SPLIT:
            self._keeper.snap(self.store, np.arange(bases[0], self.store.used[0]))
        return done - vetoed

    def _reserve(self, batch: Batch, new_vertices: int) -> tuple[int, int]:
        """Set slots aside for a batch, and return the first for vertices and for simplices."""
        spare = int(batch.spare[-1])
        self.store = store = with_room(self.store, new_vertices, spare)
        vertex, simplex = store.used.tolist()
        if new_vertices:
            self._limit.check_growth(self.domain, store)
            place_new_vertices(store, batch.words, batch.plans, vertex)
            new = slice(vertex, vertex + new_vertices)
            table = store.vertices.table
            table[new] = self._limited.at(table[new, : store.dim], store.host[new])
            store.awake[new] = EVERY_STEP
        store.origin[simplex : simplex + spare] = NONE
        store.scores[simplex : simplex + spare] = np.inf
        store.used[0], store.used[1] = vertex + new_vertices, simplex + spare
        return vertex, simplex

    def _move(self, items: Int32Array, rules: SmoothingRules, totals: StepTotals) -> int:
        store, parts = self.store, self._parts(len(items) // 4)
        started = time.perf_counter()
        starts, stops = np.empty((2, len(items)), np.int64)
        words = self._all_scratch_for(parts).words.reshape(-1)
        balls = Balls(items, words, starts, stops, np.empty_like(items))
        while gather_balls(parts, store, balls, rules.good).any():
            balls = balls._replace(simplices=self._all_scratch_for(parts, 4).words.reshape(-1))
        classes = self._color(balls.simplices, balls.starts, balls.stops, int(store.used[1]))
        totals.add_coloring(classes, time.perf_counter() - started)
        ends, on_wall = classes.offsets.tolist(), None
        if self._keeper:
            on_wall = WallMoves(self._keeper.wall, store, balls)
            balls = on_wall.balls
        return sum(
            self._move_class(balls, classes.order[start:stop], rules, on_wall)
            for start, stop in itertools.pairwise(ends)
        )

    def _move_class(
        self, balls: Balls, members: UInt32Array, rules: SmoothingRules, on_wall: WallMoves | None
    ) -> int:
        store, targets = self.store, np.empty((len(members), self.domain.dim))
        parts = self._parts(len(members))
        last_seen = self._all_scratch_for(parts).star.last_seen
        tangents = on_wall.tangents if on_wall else self._tangents
        taken = new_counters(parts)
        propose_moves(parts, taken, store, balls, members, rules, tangents, last_seen, targets)
        if on_wall:
            on_wall.land(members, targets)
        willing = np.isfinite(targets[:, 0]).nonzero()[0]
        if len(willing) == 0:
            return 0
        members, targets = members.take(willing), targets.take(willing, axis=0)
        vertices = balls.vertices.take(members)
        hosts = store.host.take(vertices)
        rows = self._limited.at(targets, hosts)
        store.host.put(vertices, hosts)
        parts = self._parts(len(members) // 2)
        return sum(make_moves(parts, new_counters(parts), store, balls, members, rows).tolist())


def _find_wall(
    domain: Domain, features: Features, options: BoundaryOptions
) -> tuple[Wall | None, FloatArray]:
    """Return the wall if any of it is curved, and two tangents for each mark."""
    if features.smoothness is None:
        corners = domain.points[features.marks]
        return None, (corners[:, 1:] - corners[:, :1]).reshape(-1, domain.dim)
    wall = Wall(domain, features, features.smoothness, options)
    return wall if wall.is_curved.any() else None, wall.tangents.reshape(-1, domain.dim)


def _with_uncolored(classes: SortedClasses, count: int) -> SortedClasses:
    """Give each group that found no color, as happens around a hub, a class to itself."""
    if len(classes.order) == count:
        return classes
    rest = np.delete(np.arange(count, dtype=np.uint32), classes.order)
    ends = np.arange(len(classes.order), count) + 1
    return SortedClasses(
        np.concatenate([classes.order, rest]), np.concatenate([classes.offsets, ends])
    )
