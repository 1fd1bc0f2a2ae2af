"""The four steps of adaptation, one at a time."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from meshcolor.adaptation.checkpoint import Checkpoint
from meshcolor.adaptation.constraints.options import Boundary, BoundaryOptions, Tags, Tolerance
from meshcolor.adaptation.engine.engine import StepTotals
from meshcolor.adaptation.former_pickles import remesher_as_version_one
from meshcolor.adaptation.job import AdaptationJob
from meshcolor.adaptation.report import Report
from meshcolor.adaptation.steps.table import STEPS
from meshcolor.adaptation.tuning import ANGLE, MAX_CELLS
from meshcolor.lazy import lazy_property
from meshcolor.mesh.mesh import Mesh, checked_copy
from meshcolor.metrics.metric import MetricLike
from meshcolor.pickling.state import Picklable, State

if TYPE_CHECKING:
    import meshio


class Remesher(Picklable):
    """Improve a mesh step by step, each step in parallel over color classes.

    No cell inverts and the mesh stays conforming. Regions, boundaries, interfaces and tagged
    facets keep their shape, and periodic sides still match. `adapt` runs the steps in a loop.

    Each step returns a report with the attributes ``step``, ``changed``, ``num_colors``,
    ``seconds``, ``coloring_seconds``, ``num_cells`` and ``worst_quality``.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra. It is not changed. Any
        quadrilaterals, polygons, pyramids, wedges and hexahedra beside them stay as they are.
    metric : float, array_like or callable, optional
        The edge length wanted: one size, a size per vertex ``(n,)``, or a symmetric positive
        definite tensor per vertex ``(n, d, d)``, in which the ideal edge has length 1. Or a
        function that takes points ``(m, d)`` and returns sizes or tensors. Without a metric,
        `swap` and `smooth` improve the plain shape.
    gradation : float, optional
        The most that a size may grow from one edge to the next, such as 1.5. Sizes shrink where the
        metric grows faster. By default it is taken as it is.
    boundary : {"facets", "smooth"} or callable, default "facets"
        The shape of boundaries and interfaces: that of the input's facets, to rounding; or a smooth
        wall through their vertices; or your own geometry, as a function
        ``boundary(points, facet_tags)`` that returns the nearest points on it, shape ``(m, d)``.
    tolerance : float or dict, optional
        How far a facet may lie from a curved wall. By default, 1% of the mesh's extent. A dict has
        a distance for each facet tag, tag name or facet set, and under ``None`` for all others.
        Near another wall, the tolerance shrinks by itself.
    angle : float, default 40
        In degrees. Facets of a curved wall that meet at a sharper bend form a corner or a ridge.
    freeze : array_like, optional
        The vertices that must stay, as a mask or as numbers. Edges and facets among them stay too.
    freeze_tags : iterable of int or str, optional
        The facets that must stay: by the numbers or names of their tags, or the names of sets.
    threads : int, optional
        The most threads to use. By default, all that are allowed.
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
        mesh: Mesh | meshio.Mesh,
        metric: MetricLike | None = None,
        *,
        gradation: float | None = None,
        boundary: Boundary = "facets",
        tolerance: Tolerance | None = None,
        angle: float = ANGLE,
        freeze: ArrayLike | None = None,
        freeze_tags: Tags | None = None,
        threads: int | None = None,
        deterministic: bool = False,
        max_cells: int = MAX_CELLS,
    ) -> None:
        options = BoundaryOptions(boundary, tolerance, angle, freeze, freeze_tags)
        self._job = AdaptationJob(
            mesh, metric, threads, deterministic, max_cells, options, gradation
        )
        given = {name: value for name, value in locals().items() if name in _OPTIONS}
        self._start = Checkpoint.of(self._job.input, metric, given)
        self._job.engine.mesh.pack_if_scattered()
        self._is_as_loaded = False

    @property
    def mesh(self) -> Mesh:
        """The mesh as it is now: a new `Mesh` each time, with its tags, sets and fields."""
        return checked_copy(self._start.mesh) if self._is_as_loaded else self._job.mesh()

    def swap(self) -> Report:
        """Swap edges and faces until no swap raises the worst quality of its cavity."""
        return self._run("swap")

    def smooth(self) -> Report:
        """Move vertices until they settle, or for 20 rounds. No move lowers the worst quality."""
        return self._run("smooth")

    def split(self) -> Report:
        """Split edges, the longest first, until none is longer than sqrt 2 in the metric."""
        return self._run("split")

    def collapse(self) -> Report:
        """Collapse edges that are shorter than 1 / sqrt 2 in the metric, while any can go."""
        return self._run("collapse")

    def __repr__(self) -> str:
        store = self._job.store
        return f"<Remesher: {store.num_cells():,} cells, worst quality {store.worst_quality():.3f}>"

    def _run(self, name: str) -> Report:
        self._job.check_steps({name})
        if name == "split":
            self._job.check_cells()
        engine, self._is_as_loaded = self._job.engine, False
        engine.totals = StepTotals()
        engine.wake(name)
        STEPS[name].alone(engine)
        return self._job.report(name)

    def _state(self) -> State:
        if self._is_as_loaded:
            return self._start._asdict()
        mesh = self._job.mesh()
        return self._start.advanced(mesh, self._job.origin(mesh).vertices)._asdict()

    def _restore(self, state: State) -> None:
        self._start, self._is_as_loaded = Checkpoint.restored(state, _OPTIONS), True
        # A user's function may be a method of an object that the pickle has yet to fill.
        if not self._start.has_functions():
            self._job = self._resumed_job()

    def _as_version_one(self, old: object) -> State:
        return remesher_as_version_one(old)

    def _resumed_job(self) -> AdaptationJob:
        return Remesher(**self._start.arguments())._job  # type: ignore[arg-type]  # it checks them

    @lazy_property
    def _job(self) -> AdaptationJob:
        return self._resumed_job()


_OPTIONS = inspect.getfullargspec(Remesher.__init__).kwonlyargs
