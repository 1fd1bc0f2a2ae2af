"""The passes of the adaptation loop, in four stages.

*Approach* splits the longest edges first, and keeps the growing mesh in fair shape at little cost.
*Thinning out* does the same for a mesh that shrinks. *Fit* works on all of the mesh until it stops
improving. *Polish* works on the worst cells.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.report import STEPS, Report, Step, StepTotals
from meshcolor.adaptation.steps.collapse import TOLERABLE
from meshcolor.adaptation.steps.smooth import SmoothingRules
from meshcolor.adaptation.steps.split import SLIVER
from meshcolor.adaptation.store.store import COLLAPSE, SMOOTH, SWAP
from meshcolor.adaptation.sweeping.plans import Rules
from meshcolor.adaptation.sweeping.sweeper import Sweeper
from meshcolor.arguments import whole_number
from meshcolor.arrays import FloatArray
from meshcolor.metrics.geometry.measures import (
    LONGEST,
    SHORTEST,
    quality_of_score,
    score_of_quality,
)

_STRIDE = 1.6  # a pass of the approach splits the edges within this factor of the longest
_NEARLY_UNIT = 1.9  # the longest edge with which fitting starts
_GROWTH = 1.02  # of the cells in a pass, to count as growing
_FEW_UNIT_EDGES, _SHRINKAGE = (
    0.3,
    0.85,
)  # the share, and the cells left by a pass, to go on thinning
_POLISHED_SHARE, _POLISHED_QUALITY = 0.002, 0.8  # of the cells, and the most to aim for
_ENOUGH_UNIT_EDGES = 0.9  # a mesh that settles with fewer has not converged
_PATIENCE = 8  # passes that bring the mesh no nearer to a curved wall

_FACETS_KEPT = (
    'The facets of a curved boundary are kept whatever the size: boundary="smooth" '
    "(--boundary smooth) lets them change"
)
_OTHER_CAUSES = (
    "Corners and frozen or periodic sides are kept whatever the size, and a metric that changes "
    "abruptly cannot be followed"
)


class _Stage(NamedTuple):
    """How hard a pass works. The thresholds are qualities."""

    swap_below: float
    smooth_below: float
    tolerable: float
    smoothing: SmoothingRules
    smoothing_sweeps: int = 1
    collapsing_sweeps: int = 2
    splitting_sweeps: int = 2


_APPROACH = _Stage(0.7, 0.65, TOLERABLE, SmoothingRules(least_move=0.05))
_THIN_OUT = _Stage(0.5, 0.0, TOLERABLE, SmoothingRules(), smoothing_sweeps=0, collapsing_sweeps=4)
_FIT = _Stage(0.85, np.inf, TOLERABLE, SmoothingRules(squarings=2, least_move=0.04, stiffness=1.5))
_MEND = _FIT._replace(smoothing_sweeps=3, collapsing_sweeps=0, splitting_sweeps=0)
_FIT_SHAPE_ONLY = _Stage(np.inf, np.inf, TOLERABLE, SmoothingRules(), smoothing_sweeps=3)
_POLISHING = SmoothingRules(squarings=3, least_move=0.01)


class _OutOfPasses(Exception):
    pass


class Passes:
    """One run of the loop. `changed` counts each step's changes, over `passes` passes."""

    def __init__(
        self,
        sweeper: Sweeper,
        steps: set[Step],
        max_passes: int,
        callback: Callable[[Report], object] | None,
    ) -> None:
        self._max_passes = whole_number("max_passes", max_passes, least=1)
        sweeper.check_steps(steps)
        self._sweeper, self._callback = sweeper, callback
        self._resizes = {"split", "collapse"} <= steps
        self.passes, self.changed = 0, {name: 0 for name in STEPS if name in steps}

    def run(self) -> str | None:
        """Run the stages. Return None, or a message that says why the mesh has not converged."""
        self._state = self._sweeper.survey()
        try:
            self._approach()
            self._thin_out()
            self._sweeper.wake(SWAP | SMOOTH)
            if self._resizes:
                self._fit()
            else:
                self._fit_shape_only()
            self._reach_wall()
            self._polish()
            amiss = self._reach_wall()
        except _OutOfPasses:
            return f"adaptation did not converge: the mesh still changed in pass {self.passes}"
        if self._resizes and self._state.unit_share < _ENOUGH_UNIT_EDGES:
            return (
                f"adaptation did not converge: only about {self._state.unit_share:.0%} of the "
                "edges are in range. "
            ) + (_FACETS_KEPT if self._sweeper.is_held_by_facets(self._state) else _OTHER_CAUSES)
        if amiss:
            return (
                f"adaptation did not converge: {amiss:,} vertices or facets could not be brought "
                "to the wall, since cells or frozen edges were in the way"
            )
        return None

    def _reach_wall(self) -> int:
        """Go on while ever fewer vertices and facets are off a curved wall. Count the rest."""
        fewest, patience = np.inf, _PATIENCE
        while "split" in self.changed:
            amiss = self._sweeper.lagging() + self._sweeper.tighten(thorough=True)
            fewest, patience = (amiss, _PATIENCE) if amiss < fewest else (fewest, patience - 1)
            if not (amiss and patience):
                return amiss
            dropped = 0
            if patience < _PATIENCE and self._resizes:
                dropped = self._sweeper.drop_lagging()
                self.changed["collapse"] += dropped
            self._state = self._sweeper.survey()
            self._pass(_MEND if dropped else _FIT)  # a split would bring the same vertex back
        return self._sweeper.lagging()

    def _approach(self) -> None:
        """Work down from the longest edges, which grow again whenever a layer comes to light.

        Edges that cannot be split, or that keep coming back, must not hold the limit up: a ceiling
        comes down on it while the mesh does not grow.
        """
        ceiling = np.inf if "split" in self.changed else 0.0
        while (longest := min(self._state.longest, ceiling)) > _NEARLY_UNIT:
            before = self._state.cells
            changes = self._pass(_APPROACH, max(longest / _STRIDE, LONGEST))
            if not changes["split"]:
                ceiling = longest / _STRIDE
            elif self._state.cells < _GROWTH * before:
                ceiling = 0.85 * min(ceiling, 8 * longest)

    def _thin_out(self) -> None:
        """While most edges are short, spend little on cells that are about to go."""
        before = np.inf if self._resizes else 0
        while self._state.unit_share < _FEW_UNIT_EDGES and self._state.cells < _SHRINKAGE * before:
            before = self._state.cells
            self._pass(_THIN_OUT)

    def _fit(self) -> None:
        """Go on while a pass sets a record, which a mesh that goes round in circles does not."""
        margins, records = np.array([0.005, 0.005, 0.004, 0.005, 0.05]), self._progress()
        while True:
            self._pass(_FIT)
            if (self._progress() < records + margins).all():
                return
            records = np.maximum(records, self._progress())

    def _progress(self) -> FloatArray:
        size, lag = np.log(self._state.cells), np.log1p(self._sweeper.lagging())
        return np.array([size, -size, self._state.unit_share, self._state.mean_score, -lag])

    def _fit_shape_only(self) -> None:
        while True:
            before = self._state.mean_score
            changes = self._pass(_FIT_SHAPE_ONLY)
            resized = changes.get("split") or changes.get("collapse")
            if not resized and self._state.mean_score < before + 5e-4:
                return

    def _polish(self) -> None:
        store, rank = self._sweeper.store, int(_POLISHED_SHARE * self._state.cells)
        low = np.partition(store.scores[: store.used[1]], rank)[rank]
        bar = min(float(quality_of_score(low, store.dim)) + 0.01, _POLISHED_QUALITY)
        stage, before = _Stage(bar, bar, bar, _POLISHING, smoothing_sweeps=3), np.inf
        while 0 < (deficit := self._deficit(bar)) < 0.8 * before:
            self._sweeper.wake(SWAP | SMOOTH)
            self._pass(stage)
            before = deficit

    def _deficit(self, bar: float) -> float:
        """Sum the squares of what the cells lack to reach a quality."""
        store = self._sweeper.store
        scores = store.scores[: store.used[1]]
        low = scores[scores < score_of_quality(bar, store.dim)]
        return float(((bar - quality_of_score(low, store.dim)) ** 2).sum())

    def _pass(self, stage: _Stage, longest: float = LONGEST) -> dict[Step, int]:
        """Run each step once, and return how many changes it made."""
        if self.passes == self._max_passes:
            raise _OutOfPasses
        self.passes += 1
        sweeper, state = self._sweeper, self._state
        swap_below, smooth_below, tolerable = (
            score_of_quality(quality, sweeper.domain.dim) for quality in stage[:3]
        )
        splitting = Rules(longest=longest, sliver=SLIVER)
        collapsing = Rules(shortest=SHORTEST, longest=longest, tolerable=tolerable)
        swapping = Rules(good=swap_below, longest=longest if "split" in self.changed else np.inf)
        smoothing = stage.smoothing._replace(good=smooth_below)
        work: dict[Step, Callable[[StepTotals], None]] = {
            "split": lambda totals: sweeper.split(splitting, totals, stage.splitting_sweeps, state),
            "collapse": lambda totals: sweeper.sweep(
                COLLAPSE, collapsing, totals, stage.collapsing_sweeps, state.has_short
            ),
            "swap": lambda totals: sweeper.sweep(
                SWAP, swapping, totals, 1 if self._resizes else np.inf
            ),
            "smooth": lambda totals: sweeper.sweep(
                SMOOTH, smoothing, totals, stage.smoothing_sweeps
            ),
        }
        changes = {}
        for name in self.changed:
            work[name](totals := StepTotals())
            changes[name] = totals.changed
            self.changed[name] += totals.changed
            if self._callback:
                self._callback(sweeper.report(name, totals))
        if "split" in self.changed:
            sweeper.tighten()
        self._state = sweeper.survey()
        return changes
