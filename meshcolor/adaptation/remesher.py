"""The four steps of adaptation, one at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from meshcolor.adaptation.boundary.options import Boundary, BoundaryOptions
from meshcolor.adaptation.defaults import ANGLE, MAX_CELLS
from meshcolor.adaptation.report import Report, StepTotals
from meshcolor.adaptation.steps.collapse import TOLERABLE
from meshcolor.adaptation.steps.smooth import SmoothingRules
from meshcolor.adaptation.store.store import COLLAPSE, SMOOTH, SWAP
from meshcolor.adaptation.sweeping.plans import Rules
from meshcolor.adaptation.sweeping.sweeper import Sweeper
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.measures import LONGEST, SHORTEST, score_of_quality
from meshcolor.metrics.metric import MetricLike

if TYPE_CHECKING:
    import meshio

_MOST_SMOOTHING_SWEEPS = 20
_MOST_SPLITTING_ROUNDS = 200  # each shortens the longest edges by a factor of sqrt 2


class Remesher:
    """Improve a mesh step by step, each step a parallel sweep over color classes.

    No cell inverts and the mesh stays conforming. Regions, boundaries, interfaces and tagged
    facets keep their shape, and periodic sides still match. `adapt` runs the steps in a loop.

    Each step returns a report with the attributes ``step``, ``changed``, ``num_colors``,
    ``seconds``, ``coloring_seconds``, ``num_cells`` and ``worst_quality``.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra. It is not changed.
    metric : float, array_like or callable, optional
        The edge length wanted: one size, a size per vertex ``(n,)``, or a symmetric positive
        definite tensor per vertex ``(n, d, d)``, in which the ideal edge has length 1. Or a
        function that takes points ``(m, d)`` and returns sizes or tensors. Without a metric,
        `swap` and `smooth` improve the plain shape.
    boundary : {"facets", "smooth"} or callable, default "facets"
        The shape of boundaries and interfaces: that of the input's facets, to rounding; or a smooth
        wall through their vertices; or the one onto which ``boundary(points, facet_tags)`` puts
        points ``(m, d)``.
    tolerance : float, optional
        How far a facet may lie from a curved wall. By default, 1% of the mesh's extent.
    angle : float, default 40
        Where a curved wall's facets bend by more degrees, it has a corner or a ridge.
    freeze : array_like, optional
        A mask of the vertices that stay, with the edges and facets among them; or their numbers.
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
        boundary: Boundary = "facets",
        tolerance: float | None = None,
        angle: float = ANGLE,
        freeze: ArrayLike | None = None,
        threads: int | None = None,
        deterministic: bool = False,
        max_cells: int = MAX_CELLS,
    ) -> None:
        options = BoundaryOptions(boundary, tolerance, angle, freeze)
        self._sweeper = Sweeper(mesh, metric, threads, deterministic, max_cells, options)

    @property
    def mesh(self) -> Mesh:
        """The mesh as it is now: a new `Mesh` each time, with its tags, sets and fields."""
        return self._sweeper.mesh()

    def swap(self) -> Report:
        """Swap edges and faces until no swap raises the worst quality of its cavity."""
        self._sweeper.wake(SWAP)
        self._sweeper.sweep(SWAP, Rules(), totals := StepTotals())
        return self._sweeper.report("swap", totals)

    def smooth(self) -> Report:
        """Move vertices until they settle, or for 20 sweeps. No move lowers the worst quality."""
        self._sweeper.wake(SMOOTH)
        self._sweeper.sweep(
            SMOOTH, SmoothingRules(), totals := StepTotals(), _MOST_SMOOTHING_SWEEPS
        )
        return self._sweeper.report("smooth", totals)

    def split(self) -> Report:
        """Split edges, the longest first, until none is longer than sqrt 2 in the metric."""
        self._sweeper.check_steps({"split"})
        self._split_all(totals := StepTotals())
        return self._sweeper.report("split", totals)

    def collapse(self) -> Report:
        """Collapse edges that are shorter than 1 / sqrt 2 in the metric, while any can go."""
        self._sweeper.check_steps({"collapse"})
        tolerable = score_of_quality(TOLERABLE, self._sweeper.domain.dim)
        rules = Rules(shortest=SHORTEST, longest=LONGEST, tolerable=tolerable)
        self._sweeper.wake(COLLAPSE)
        self._sweeper.sweep(COLLAPSE, rules, totals := StepTotals())
        return self._sweeper.report("collapse", totals)

    def __repr__(self) -> str:
        store = self._sweeper.store
        return f"<Remesher: {store.num_cells():,} cells, worst quality {store.worst_quality():.3f}>"

    def _split_all(self, totals: StepTotals) -> None:
        limit = float("inf")
        for _ in range(_MOST_SPLITTING_ROUNDS):
            self._sweeper.tighten(thorough=True)
            state, before = self._sweeper.survey(), totals.changed
            limit = max(min(limit, state.longest) / LONGEST, LONGEST)
            self._sweeper.split(Rules(longest=limit), totals, 4, state)
            if limit == LONGEST and totals.changed == before:
                return
