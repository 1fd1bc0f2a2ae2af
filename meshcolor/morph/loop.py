"""The adaptation loop.

It has three stages. *Approach* splits the longest edges first, and keeps the growing mesh in fair
shape at little cost. *Fit* works on all of the mesh, until the edge lengths stop improving.
*Polish* works on the worst cells.
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from meshcolor.arguments import one_of, whole_number
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.morph.geometry import LONGEST, SHORTEST, score_of_quality
from meshcolor.morph.plans import Rules
from meshcolor.morph.remesher import MAX_CELLS, TOLERABLE, Remesher
from meshcolor.morph.report import Report
from meshcolor.morph.smooth import Aims
from meshcolor.morph.store import COLLAPSE, SMOOTH, SPLIT, SWAP
from meshcolor.morph.survey import Survey, survey

STEPS = ("split", "collapse", "swap", "smooth")
MAX_PASSES = 200

_NEARLY_UNIT = 2.6  # the longest edge with which fitting starts
_UNCONVERGED = "adaptation did not converge"
_ENOUGH_UNIT_EDGES = 0.9  # a mesh that settles with fewer has not converged


class _Stage(NamedTuple):
    """How hard a pass works. The thresholds are qualities."""

    swap_below: float
    smooth_below: float
    tolerable: float
    aims: Aims
    smoothing_sweeps: int


_APPROACH = _Stage(0.6, 0.6, TOLERABLE, Aims(least_move=0.05), 1)
_FIT = _Stage(0.85, np.inf, TOLERABLE, Aims(least_move=0.04, stiffness=0.1), 1)
_POLISH = _Stage(0.75, 0.75, 0.65, Aims(squarings=3, least_move=0.01, stiffness=0.1), 3)


def adapt(
    mesh: Any,
    metric: Any = None,
    *,
    steps: Iterable[str] | str | None = None,
    threads: int | None = None,
    deterministic: bool = False,
    max_cells: int = MAX_CELLS,
    max_passes: int = MAX_PASSES,
    callback: Callable[[Report], Any] | None = None,
) -> Mesh:
    """Adapt a mesh to a metric, and return the new mesh.

    Each pass splits, collapses, swaps and smooths. Passes go on until the metric edge lengths lie
    between 1 / sqrt 2 and sqrt 2, as far as they can, and the quality has settled.

    Parameters
    ----------
    mesh, metric, threads, deterministic, max_cells
        As for `Remesher`.
    steps : iterable of {"split", "collapse", "swap", "smooth"}, optional
        The steps to use, which always run in that order; or one string with commas between them.
        By default all four, and without a metric the last two.
    max_passes : int, default 200
        When to give up.
    callback : callable, optional
        Called with the report of each step. Raise an exception in it to stop.

    Warns
    -----
    RuntimeWarning
        If the loop ends unconverged: it ran out of passes, or both split and collapse were used
        and it settled with under 90% of the edges in range. The mesh is valid all the same.

    Examples
    --------
    >>> import meshcolor as mc
    >>> square = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> fine = mc.adapt(square, 0.1)
    >>> bool(mc.quality(fine).min() > 0.7)
    True
    """
    names = check_steps(steps, has_metric=metric is not None)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    remesher = Remesher(
        mesh, metric, threads=threads, deterministic=deterministic, max_cells=max_cells
    )
    if shortfall := Loop(remesher, names, max_passes, callback).run():
        warnings.warn(shortfall, RuntimeWarning, stacklevel=2)
    return remesher.mesh


def check_steps(steps: Any, has_metric: bool) -> set[str]:
    if steps is None:
        return set(STEPS if has_metric else STEPS[2:])
    if isinstance(steps, str):
        steps = [name.strip() for name in steps.split(",")]
    if not isinstance(steps, Iterable):
        raise InputError(f"steps must be a list of names, not {type(steps).__name__}")
    if not (names := {one_of("step", name, STEPS) for name in steps}):
        raise InputError(f"steps is empty: choose from {', '.join(STEPS)}")
    return names


class _OutOfPasses(Exception):
    pass


class Loop:
    """One run of the loop. `changed` counts each step's changes."""

    def __init__(self, remesher: Remesher, steps: set[str], max_passes: int, callback: Any) -> None:
        self.remesher, self.engine, self.steps = remesher, remesher._engine, steps
        self.max_passes = whole_number("max_passes", max_passes, least=1)
        if "split" in steps:
            remesher._check_estimate()
        if "collapse" in steps:
            remesher._need_sizes("collapse")
        self.passes, self.callback = 0, callback
        self.changed = {name: 0 for name in STEPS if name in steps}
        self.resizes = {"split", "collapse"} <= steps
        self.state: Survey = survey(self.engine.store, self.engine.threads)

    def run(self) -> str | None:
        """Run the stages, and return what keeps the mesh from having converged, if anything."""
        try:
            self._approach()
            self._fit()
            self._polish()
        except _OutOfPasses:
            return f"{_UNCONVERGED}: the mesh was still changing after pass {self.passes}, the last"
        if self.resizes and self.state.unit_share < _ENOUGH_UNIT_EDGES:
            return (
                f"{_UNCONVERGED}: only about {self.state.unit_share:.0%} of the edges are in "
                "range. Corners and the facets of curved boundaries are kept whatever the size, "
                "and a metric that changes abruptly cannot be followed"
            )
        return None

    def _approach(self) -> None:
        # Edges that cannot be split, or that keep coming back, must not hold the limit up.
        ceiling = 8 * self.state.longest
        while "split" in self.steps and (limit := min(self.state.longest, ceiling)) > _NEARLY_UNIT:
            changes = self._pass(_APPROACH, limit / LONGEST)
            ceiling = min(0.85 * ceiling, 8 * limit) if changes["split"] else limit / 2

    def _fit(self) -> None:
        self.engine.wake(SWAP)
        self.engine.wake(SMOOTH)
        stage = _FIT if self.resizes else _FIT._replace(swap_below=np.inf, aims=Aims())
        while True:
            before = self.state
            changes = self._pass(stage, LONGEST)
            after = self.state
            if not self.resizes:
                settled = not changes.get("split") and not changes.get("collapse")
                if settled and after.mean_score - before.mean_score < 2e-4:
                    return
            elif (
                abs(after.cells - before.cells) <= 0.005 * after.cells
                and after.unit_share - before.unit_share < 0.004
                and after.mean_score - before.mean_score < 0.005
            ):
                return

    def _polish(self) -> None:
        stage = _POLISH
        if not self.resizes:
            stage = stage._replace(swap_below=np.inf, aims=stage.aims._replace(stiffness=0.0))
        self.engine.wake(SMOOTH)
        for _ in range(5):
            before = self.engine.store.worst_quality()
            self._pass(stage, LONGEST)
            if self.engine.store.worst_quality() < before + 0.005:
                return

    def _pass(self, stage: _Stage, longest: float) -> dict[str, int]:
        """Run each step once, and return how many changes it made."""
        if self.passes == self.max_passes:
            raise _OutOfPasses
        self.passes += 1
        engine, dim = self.engine, self.engine.domain.dim
        engine.wake(SPLIT, self.state.has_long)
        engine.wake(COLLAPSE, self.state.has_short)
        tolerable = score_of_quality(stage.tolerable, dim)
        collapsing = Rules(shortest=SHORTEST, longest=longest, tolerable=tolerable)
        swapping = Rules(
            good=score_of_quality(stage.swap_below, dim),
            longest=longest if "split" in self.steps else np.inf,
        )
        aims = stage.aims._replace(good=score_of_quality(stage.smooth_below, dim))
        work = {
            "split": lambda tally: self.remesher._split(longest, tally, 3),
            "collapse": lambda tally: engine.run(COLLAPSE, collapsing, tally, 3),
            "swap": lambda tally: engine.run(SWAP, swapping, tally, 2 if self.resizes else np.inf),
            "smooth": lambda tally: engine.run(SMOOTH, aims, tally, stage.smoothing_sweeps),
        }
        changes = {}
        for name in self.changed:
            report = self.remesher._step(name, work[name])
            changes[name] = report.changed
            self.changed[name] += report.changed
            if self.callback:
                self.callback(report)
        self.state = survey(engine.store, engine.threads)
        return changes
