"""The passes of the adaptation loop, in five stages.

*Approach* splits the longest edges first, and keeps the growing mesh in fair shape at little cost.
*Thinning out* does the same for a mesh that shrinks. *Fit* works on all of the mesh until it stops
improving. *Polish* works on the worst cells. Those four keep away from the parts of the input that
already fit. *Lift* improves poor cells wherever they lie, but only for a clear gain.
"""

from collections.abc import Callable, Iterable

import numpy as np

from meshcolor.adaptation.engine.engine import StepTotals
from meshcolor.adaptation.fitness import (
    activate_islands,
    activate_poor,
    has_paid,
    low_scores,
    settle_what_fits,
)
from meshcolor.adaptation.job import AdaptationJob
from meshcolor.adaptation.report import Report
from meshcolor.adaptation.shortfall import misfit_edges, off_wall, poor_cells, shortfall
from meshcolor.adaptation.steps.collapse import remove_vertices
from meshcolor.adaptation.steps.step import Pass
from meshcolor.adaptation.steps.survey import survey
from meshcolor.adaptation.steps.table import STEPS
from meshcolor.adaptation.tuning import (
    APPROACH,
    CEILING_DECAY,
    CEILING_HEADROOM,
    CELLS_GAIN,
    ENOUGH_UNIT_EDGES,
    FAIR_QUALITY,
    FEW_UNIT_EDGES,
    FIT,
    FIT_SHAPE_ONLY,
    GROWTH,
    LAGGING_GAIN,
    LARGE_ATTEMPT,
    LIFT,
    MEAN_SCORE_GAIN,
    MEND,
    MOST_ATTEMPTS,
    MOST_LIFTS,
    NEARLY_UNIT,
    POLISH,
    POLISHED_DEFICIT,
    POLISHED_QUALITY,
    POLISHED_RISE,
    POLISHED_SHARE,
    SHAPE_ONLY_GAIN,
    SHRINKAGE,
    STRIDE,
    THIN_OUT,
    UNIT_SHARE_GAIN,
    WALL_PATIENCE,
    Stage,
)
from meshcolor.arguments import whole_number
from meshcolor.arrays import FloatArray
from meshcolor.metrics.geometry.measures import (
    LONGEST,
    quality_of_score,
)


class _OutOfPasses(Exception):
    pass


class Passes:
    """One run of the loop. `changed` counts each step's changes, over `passes` passes."""

    def __init__(
        self,
        job: AdaptationJob,
        steps: set[str],
        max_passes: int,
        callback: Callable[[Report], object] | None,
    ) -> None:
        self._max_passes = whole_number("max_passes", max_passes, least=1)
        job.check_steps(steps)
        self._job, self._engine, self._callback = job, job.engine, callback
        self._resizes = {"split", "collapse"} <= steps
        self._improving = [name for name, step in STEPS.items() if not step.needs_sizes]
        self.passes, self.changed = 0, {name: 0 for name in STEPS if name in steps}

    def run(self) -> str | None:
        """Run the stages. Return None, or a message that says why the mesh has not converged."""
        try:
            faults = self._resize() if self._resizes else self._reshape()
        except _OutOfPasses:
            faults = [f"the mesh still changed in pass {self.passes}"]
        return shortfall([*faults, poor_cells(self._job)])

    def _reshape(self) -> list[str]:
        """Work on the whole mesh, with steps that cannot bring all edges into range."""
        if "split" in self.changed:
            self._job.check_cells()
        self._engine.mesh.pack_if_scattered()
        self._state = survey(self._engine)
        return [off_wall(self._run_stages(self._fit_shape_only))]

    def _resize(self) -> list[str]:
        """Work on what does not fit, and after a large change look again as the next call would.

        Where the metric cannot be met, each attempt would only stir the mesh. So one that does
        not pay is undone.
        """
        engine, fitness, amiss = self._engine, settle_what_fits(self._engine), 0
        self._job.check_cells(fitness.longest)
        for _ in range(MOST_ATTEMPTS):
            if fitness.unsettled > LARGE_ATTEMPT:
                engine.mesh.pack_if_scattered()
            before, lagged, self._state = fitness, engine.lagging(), survey(engine)
            if self._state.cells == 0:
                break
            restore, changed = engine.mesh.save(), self.changed.copy()
            amiss, touched = self._run_stages(self._fit), self._state.cells
            self._lift(min(before.worst_quality, POLISHED_QUALITY))
            if self.changed == changed and not (lagged or amiss):
                break
            fitness = settle_what_fits(engine)
            if not (lagged or amiss or has_paid(before, fitness, touched)):
                restore()
                self.changed, fitness = changed, before
                break
            is_small = touched < LARGE_ATTEMPT * fitness.cells
            if amiss or is_small or 2 * self.passes > self._max_passes:
                break
        engine.settle_all()
        if not amiss:
            amiss = self._reach_wall()
        self._lift()
        may_misfit = fitness.unit_share < ENOUGH_UNIT_EDGES
        return [off_wall(amiss), misfit_edges(self._job) if may_misfit else ""]

    def _run_stages(self, fit: Callable[[], None]) -> int:
        """Return how many vertices and facets are off a curved wall in the end."""
        self._approach()
        self._thin_out()
        self._engine.wake(*self._improving)
        fit()
        self._reach_wall()
        self._polish()
        return self._reach_wall()

    def _reach_wall(self) -> int:
        """Go on while ever fewer vertices and facets are off a curved wall. Count the rest."""
        fewest, patience = np.inf, WALL_PATIENCE
        while "split" in self.changed:
            amiss = self._engine.lagging() + self._engine.tighten(thorough=True)
            fewest, patience = (amiss, WALL_PATIENCE) if amiss < fewest else (fewest, patience - 1)
            if not (amiss and patience):
                return amiss
            dropped = 0
            if patience < WALL_PATIENCE and self._resizes and (stuck := self._engine.stuck()).any():
                dropped = remove_vertices(self._engine, stuck)
                self.changed["collapse"] += dropped
            self._state = survey(self._engine)
            self._pass(MEND if dropped else FIT)
        return self._engine.lagging()

    def _approach(self) -> None:
        """Split the longest edges first, until all are near unit length.

        The length to split follows the longest edge, which grows again when new vertices land in
        a thin layer. Edges that cannot be split, or that keep coming back, must not keep that
        length high. So it has a ceiling, which falls in each pass in which the mesh does not grow.
        """
        ceiling = np.inf if "split" in self.changed else 0.0
        while (longest := min(self._state.longest, ceiling)) > NEARLY_UNIT:
            before = self._state.cells
            changes = self._pass(APPROACH, max(longest / STRIDE, LONGEST))
            if not changes["split"]:
                ceiling = longest / STRIDE
            elif self._state.cells < GROWTH * before:
                ceiling = CEILING_DECAY * min(ceiling, CEILING_HEADROOM * longest)

    def _thin_out(self) -> None:
        """While most edges are short, spend little on cells that are about to go."""
        before = np.inf if self._resizes else 0
        while self._state.unit_share < FEW_UNIT_EDGES and self._state.cells < SHRINKAGE * before:
            before = self._state.cells
            self._pass(THIN_OUT)

    def _fit(self) -> None:
        """Repeat while some measure beats its best so far, which also ends a cycle of changes."""
        margins = np.array([CELLS_GAIN, CELLS_GAIN, UNIT_SHARE_GAIN, MEAN_SCORE_GAIN, LAGGING_GAIN])
        records = self._progress()
        while True:
            self._pass(FIT)
            activate_islands(self._engine)
            if (self._progress() < records + margins).all():
                return
            records = np.maximum(records, self._progress())

    def _progress(self) -> FloatArray:
        size, lag = np.log(self._state.cells), np.log1p(self._engine.lagging())
        return np.array([size, -size, self._state.unit_share, self._state.mean_score, -lag])

    def _fit_shape_only(self) -> None:
        while True:
            before = self._state.mean_score
            changes = self._pass(FIT_SHAPE_ONLY)
            resized = changes.get("split") or changes.get("collapse")
            if not resized and self._state.mean_score < before + SHAPE_ONLY_GAIN:
                return

    def _polish(self) -> None:
        store, rank = self._job.store, int(POLISHED_SHARE * self._state.cells)
        low = np.partition(store.scores[: store.used[1]], rank)[rank]
        bar = min(float(quality_of_score(low, store.cell_dim)) + POLISHED_RISE, POLISHED_QUALITY)
        stage, before = POLISH._replace(swap_below=bar, smooth_below=bar, tolerable=bar), np.inf
        while 0 < (deficit := self._deficit(bar)) < POLISHED_DEFICIT * before:
            self._engine.wake(*self._improving)
            self._pass(stage)
            before = deficit

    def _deficit(self, bar: float) -> float:
        """Sum the squares of what the active cells lack to reach a quality."""
        store = self._job.store
        return float(((bar - quality_of_score(low_scores(store, bar), store.cell_dim)) ** 2).sum())

    def _lift(self, quality: float = 0.0) -> None:
        """Improve the cells that are below a quality, or less than fair."""
        bar = max(quality, FAIR_QUALITY[self._job.store.cell_dim])
        stage = LIFT._replace(swap_below=bar, smooth_below=bar)
        names = [name for name in self._improving if name in self.changed]
        self._engine.wake(*names)
        for _ in range(min(MOST_LIFTS, self._max_passes - self.passes)):
            activate_poor(self._job.store, bar)
            if not any(self._run_steps(names, stage, LONGEST).values()):
                return

    def _pass(self, stage: Stage, longest: float = LONGEST) -> dict[str, int]:
        """Run the steps, and see where the mesh stands. Return how many changes each made."""
        changes = self._run_steps(self.changed, stage, longest)
        if "split" in self.changed:
            self._engine.tighten()
        self._state = survey(self._engine)
        return changes

    def _run_steps(self, names: Iterable[str], stage: Stage, longest: float) -> dict[str, int]:
        if self.passes == self._max_passes:
            raise _OutOfPasses
        self.passes += 1
        engine, this = self._engine, Pass(stage, longest, self._state, set(self.changed))
        changes = {}
        for name in names:
            engine.totals = StepTotals()
            STEPS[name].in_pass(engine, this)
            changes[name] = engine.totals.changed
            self.changed[name] += changes[name]
            if self._callback:
                self._callback(self._job.report(name))
        return changes
