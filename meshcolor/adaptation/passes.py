"""The passes of the adaptation loop, in four stages.

*Approach* splits the longest edges first, and keeps the growing mesh in fair shape at little cost.
*Thinning out* does the same for a mesh that shrinks. *Fit* works on all of the mesh until it stops
improving. *Polish* works on the worst cells.
"""

from collections.abc import Callable

import numpy as np

from meshcolor.adaptation.engine.engine import StepTotals
from meshcolor.adaptation.job import AdaptationJob
from meshcolor.adaptation.report import Report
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
    FEW_UNIT_EDGES,
    FIT,
    FIT_SHAPE_ONLY,
    GROWTH,
    LAGGING_GAIN,
    MEAN_SCORE_GAIN,
    MEND,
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
    score_of_quality,
)

_FACETS_KEPT = (
    'The facets of a curved boundary are kept whatever the size: boundary="smooth" '
    "(--boundary smooth) lets them change"
)
_OTHER_CAUSES = (
    "Corners and frozen or periodic sides are kept whatever the size, and a metric that changes "
    "abruptly cannot be followed"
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
        self._state = survey(self._engine)
        try:
            self._approach()
            self._thin_out()
            self._engine.wake(*self._improving)
            if self._resizes:
                self._fit()
            else:
                self._fit_shape_only()
            self._reach_wall()
            self._polish()
            amiss = self._reach_wall()
        except _OutOfPasses:
            return f"adaptation did not converge: the mesh still changed in pass {self.passes}"
        if self._resizes and self._state.unit_share < ENOUGH_UNIT_EDGES:
            by_facets = self._job.is_held_by_facets(self._state.has_short)
            return (
                f"adaptation did not converge: only about {self._state.unit_share:.0%} of the "
                f"edges are in range. {_FACETS_KEPT if by_facets else _OTHER_CAUSES}"
            )
        if amiss:
            return (
                f"adaptation did not converge: {amiss:,} vertices or facets could not be brought "
                "to the wall, since cells or frozen edges were in the way"
            )
        return None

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
        """Go on while a pass beats the best so far in some measure, so that a cycle ends too."""
        margins = np.array([CELLS_GAIN, CELLS_GAIN, UNIT_SHARE_GAIN, MEAN_SCORE_GAIN, LAGGING_GAIN])
        records = self._progress()
        while True:
            self._pass(FIT)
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
        """Sum the squares of what the cells lack to reach a quality."""
        store = self._job.store
        scores = store.scores[: store.used[1]]
        low = scores[scores < score_of_quality(bar, store.cell_dim)]
        return float(((bar - quality_of_score(low, store.cell_dim)) ** 2).sum())

    def _pass(self, stage: Stage, longest: float = LONGEST) -> dict[str, int]:
        """Run each step once, and return how many changes it made."""
        if self.passes == self._max_passes:
            raise _OutOfPasses
        self.passes += 1
        engine, this = self._engine, Pass(stage, longest, self._state, set(self.changed))
        changes = {}
        for name in self.changed:
            engine.totals = StepTotals()
            STEPS[name].in_pass(engine, this)
            changes[name] = engine.totals.changed
            self.changed[name] += changes[name]
            if self._callback:
                self._callback(self._job.report(name))
        if "split" in self.changed:
            engine.tighten()
        self._state = survey(engine)
        return changes
