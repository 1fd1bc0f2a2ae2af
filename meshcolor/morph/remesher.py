"""The four steps of adaptation, one at a time."""

import time
from collections.abc import Callable
from typing import Any

from meshcolor.arguments import flag, whole_number
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.morph.engine import Engine
from meshcolor.morph.geometry import LONGEST, SHORTEST, score_of_quality
from meshcolor.morph.plans import Rules
from meshcolor.morph.report import Report, Tally
from meshcolor.morph.smooth import Aims
from meshcolor.morph.store import COLLAPSE, SMOOTH, SPLIT, SWAP
from meshcolor.morph.survey import Survey, survey
from meshcolor.morph.transfer import final_tensors, unload
from meshcolor.runtime.threads import check_threads

MAX_CELLS = 10_000_000
TOLERABLE = 0.3  # a collapse may lower the quality down to this

_MOST_SMOOTHING_SWEEPS = 20
_MOST_SPLITTING_ROUNDS = 200  # each shortens the longest edges by a factor of sqrt 2
_OVERSHOOT = 2  # how far beyond `max_cells` a mesh may grow on its way


class Remesher:
    """Improve a mesh step by step, each step a parallel sweep over color classes.

    No cell inverts and the mesh stays conforming. Regions, boundaries, interfaces and tagged
    facets keep their shape, to rounding. `adapt` runs the steps in a loop.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra. It is not changed.
    metric : float, array_like or callable, optional
        The edge length wanted: one size, a size per vertex ``(n,)``, or a symmetric positive
        definite tensor per vertex ``(n, d, d)``, in which the ideal edge has length 1. Or a
        function that takes points ``(m, d)`` and returns sizes or tensors. Without a metric,
        `swap` and `smooth` improve the plain shape.
    threads : int, optional
        The most threads to use. By default, numba's thread count.
    deterministic : bool, default False
        Give the same mesh, bit for bit, on every run and for every thread count.
    max_cells : int, default 10,000,000
        `split` refuses a metric that asks for more cells.

    Examples
    --------
    >>> import meshcolor as mc
    >>> kite = mc.Mesh([[0, 0], [2, -1], [4, 0], [2, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> remesher = mc.Remesher(kite)
    >>> remesher.swap().changed
    1
    >>> mc.quality(remesher.mesh).round(2)
    array([0.99, 0.99])
    """

    def __init__(
        self,
        mesh: Any,
        metric: Any = None,
        *,
        threads: int | None = None,
        deterministic: bool = False,
        max_cells: int = MAX_CELLS,
    ) -> None:
        self._max_cells = whole_number("max_cells", max_cells, least=1, most=2**63)
        deterministic = flag("deterministic", deterministic)
        self._engine = Engine(mesh, metric, check_threads(threads), deterministic)
        self._most_cells = _OVERSHOOT * max(self._max_cells, len(self._engine.domain.cells))

    @property
    def mesh(self) -> Mesh:
        """The mesh as it is now: a new `Mesh` each time, with its tags, sets and fields."""
        return unload(self._engine.domain, self._engine.features, self._engine.store)

    def swap(self) -> Report:
        """Swap edges and faces until no swap raises the worst quality of its cavity."""
        self._engine.wake(SWAP)
        return self._step("swap", lambda tally: self._engine.run(SWAP, Rules(), tally))

    def smooth(self) -> Report:
        """Move vertices until they settle, or for 20 sweeps. No move lowers the worst quality."""
        self._engine.wake(SMOOTH)
        return self._step(
            "smooth", lambda tally: self._engine.run(SMOOTH, Aims(), tally, _MOST_SMOOTHING_SWEEPS)
        )

    def split(self) -> Report:
        """Split edges, the longest first, until none is longer than sqrt 2 in the metric."""
        self._check_estimate()
        return self._step("split", self._split_all)

    def collapse(self) -> Report:
        """Collapse edges that are shorter than 1 / sqrt 2 in the metric, while any can go."""
        self._need_sizes("collapse")
        tolerable = score_of_quality(TOLERABLE, self._engine.domain.dim)
        rules = Rules(shortest=SHORTEST, longest=LONGEST, tolerable=tolerable)
        self._engine.wake(COLLAPSE)
        return self._step("collapse", lambda tally: self._engine.run(COLLAPSE, rules, tally))

    def __repr__(self) -> str:
        store = self._engine.store
        return f"<Remesher: {store.num_cells():,} cells, worst quality {store.worst_quality():.3f}>"

    def _metric_now(self) -> Any:
        """Return the tensor at each vertex of `mesh`, or None if there is no metric."""
        engine = self._engine
        return final_tensors(engine.domain, engine.store) if engine.metric.has_sizes else None

    def _step(self, name: str, work: Callable[[Tally], None]) -> Report:
        tally, started = Tally(), time.perf_counter()
        work(tally)
        return Report(
            step=name,
            changed=tally.changed,
            num_colors=tally.num_colors,
            num_cells=self._engine.store.num_cells(),
            worst_quality=self._engine.store.worst_quality(),
            coloring_seconds=tally.coloring_seconds,
            seconds=time.perf_counter() - started,
        )

    def _survey(self) -> Survey:
        self._engine.tidy()
        return survey(self._engine.store, self._engine.threads)

    def _split_all(self, tally: Tally) -> None:
        limit = float("inf")
        for _ in range(_MOST_SPLITTING_ROUNDS):
            state, before = self._survey(), tally.changed
            limit = max(min(limit, state.longest) / LONGEST, LONGEST)
            self._split(limit, tally, 4, state)
            if limit == LONGEST and tally.changed == before:
                return

    def _split(self, limit: float, tally: Tally, sweeps: int, state: Survey) -> None:
        """Split edges longer than `limit`, unless the estimate of the cells proves far too low."""
        if state.longest > limit and state.cells > self._most_cells:
            raise self._too_many(f"more than {state.cells:,}")
        self._engine.run(SPLIT, Rules(longest=limit), tally, sweeps, state.has_long)

    def _need_sizes(self, step: str) -> None:
        if not self._engine.metric.has_sizes:
            raise InputError(f"{step} needs a size or a metric, to tell which edges to change")

    def _check_estimate(self) -> None:
        self._need_sizes("split")
        if (wanted := self._engine.metric.cells_wanted) > self._max_cells:
            raise self._too_many(f"about {wanted:,.0f}" if wanted < 1e15 else f"about {wanted:.1e}")

    def _too_many(self, count: str) -> InputError:
        return InputError(
            f"the metric asks for {count} cells, and the limit is {self._max_cells:,}: "
            "use larger sizes, or raise max_cells (--max-cells)"
        )
