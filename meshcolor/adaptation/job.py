"""One mesh under adaptation: its input, its constraints, and the engine that changes it."""

import math
import time

import numpy as np

from meshcolor.adaptation.constraints.cell_limit import CellLimit
from meshcolor.adaptation.constraints.frozen import LongFrozenEdges, find_frozen
from meshcolor.adaptation.constraints.gradation import Gradation
from meshcolor.adaptation.constraints.options import BoundaryOptions, InheritedBoundary
from meshcolor.adaptation.constraints.periodic.links import Periodicity
from meshcolor.adaptation.constraints.periodic.sides import PeriodicSides
from meshcolor.adaptation.constraints.size_caps import SizeCaps
from meshcolor.adaptation.constraints.wall.clearance import Clearance
from meshcolor.adaptation.constraints.wall.inherited import InheritedWall
from meshcolor.adaptation.constraints.wall.keeper import WallKeeper
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.engine import Engine
from meshcolor.adaptation.engine.store import Store
from meshcolor.adaptation.engine.working_mesh import Held, WorkingMesh, load
from meshcolor.adaptation.features.features import Features, find_features
from meshcolor.adaptation.mixed import MixedCells
from meshcolor.adaptation.report import Report
from meshcolor.adaptation.result import Origin, final_tensors, find_origin, find_parents, unload
from meshcolor.adaptation.steps.table import STEPS
from meshcolor.adaptation.tuning import ANGLE, HELD_BY_FACETS
from meshcolor.arguments import flag
from meshcolor.arrays import NONE, BoolArray, FloatArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh, as_mesh
from meshcolor.mesh.scikit_fem import skfem_fields_as_sets, skfem_sets_as_fields
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.inputs import at_least
from meshcolor.metrics.metric import Metric, MetricLike
from meshcolor.runtime.cores import default_threads
from meshcolor.runtime.threads import check_threads


class AdaptationJob:
    """Checks the arguments of `adapt` or a `Remesher`, and sets up an `engine` for them."""

    def __init__(
        self,
        mesh: object,
        metric: MetricLike | None,
        threads: int | None,
        deterministic: bool,
        max_cells: int,
        options: BoundaryOptions,
        gradation: float | None = None,
    ) -> None:
        options.check()
        threads = check_threads(threads) or default_threads()
        deterministic = flag("deterministic", deterministic)
        given = skfem_fields_as_sets(as_mesh(mesh))
        self._mixed = mixed = MixedCells.of(given)
        self._domain = domain = mixed.domain(threads) if mixed else Domain(given, threads)
        self._input_cells = given.cells
        self._limit = CellLimit(domain, max_cells)
        self._features = features = find_features(domain, options.crease_angle)
        self._metric, grading = _graded_metric(domain, metric, gradation)
        self._periodicity = Periodicity(domain)
        self._held = frozen = find_frozen(domain, options, mixed.contacts() if mixed else [])
        if self._periodicity.links:
            frozen, self._held = self._periodicity.hold(frozen, features.marks)
        wall, tangents = _find_wall(domain, features, options)

        constraints = grading + self._constraints(frozen, wall)
        store = load(domain, self._metric, features.marks, features.freedom, self._held)
        limits = [constraint.limit_metric for constraint in constraints]
        working = WorkingMesh(store, self._metric, limits, threads)
        self.engine = Engine(working, constraints, tangents, deterministic)

    def _constraints(self, frozen: Held, wall: Wall | None) -> list[Constraint]:
        """List the constraints in the order in which they act, so a later limit overrules."""
        caps = SizeCaps(self._domain.threads)
        constraints: list[Constraint] = [self._limit, caps]
        if self._periodicity.links:
            constraints.append(PeriodicSides(self._periodicity, self._features, frozen, caps, wall))
        if wall:
            clearance = Clearance(self._domain, wall, self._features.ranks)
            constraints.append(WallKeeper(wall, clearance, self._held, frozen, caps, self._limit))
        if len(frozen.edges) and self._metric.has_sizes:
            constraints.append(LongFrozenEdges(frozen))
        return constraints

    @property
    def input(self) -> Mesh:
        """The job's own copy of the simplices that it began with, and of all points."""
        return self._domain.mesh

    @property
    def store(self) -> Store:
        return self.engine.mesh.store

    def check_steps(self, names: set[str]) -> None:
        """Refuse, before any work, steps that the metric does not allow."""
        for name, step in STEPS.items():
            if name in names and step.needs_sizes and not self._metric.has_sizes:
                raise InputError(f"{name} needs a size or a metric, to tell which edges to change")

    def check_cells(self, longest: float = math.inf) -> None:
        """Refuse a metric that asks for too many cells, given its longest edge if that is known."""
        self._limit.check_estimate(self._metric, self._features.marks, longest)

    def report(self, name: str) -> Report:
        """Report on the step that the engine's totals have counted."""
        totals = self.engine.totals
        return Report(
            step=name,
            changed=totals.changed,
            num_colors=totals.num_colors,
            num_cells=self.store.num_cells(),
            worst_quality=self.store.worst_quality(),
            coloring_seconds=totals.coloring_seconds,
            seconds=time.perf_counter() - totals.started,
        )

    def is_held_by_facets(self, has_short: BoolArray) -> bool:
        """Tell whether a smooth wall would free many of the vertices that have a short edge."""
        if self._features.smoothness:
            return False
        ranks = find_features(self._domain, math.radians(ANGLE)).ranks
        source = self.store.source[np.flatnonzero(has_short)]
        source = source[(source != NONE) & (source < len(ranks))]
        freed = (ranks > self._features.ranks) & ~self._held.vertices
        return bool(np.count_nonzero(freed[source]) > HELD_BY_FACETS * np.count_nonzero(has_short))

    def describe_point(self, point: FloatArray) -> str:
        """Write a point of the store in the user's units, for a message."""
        return f"({', '.join(f'{value:.6g}' for value in point * self._domain.unit)})"

    def mesh(self) -> Mesh:
        mesh = unload(self._domain, self._features, self._periodicity, self.store)
        if self._mixed:
            mesh = self._mixed.joined(mesh, *find_parents(self._domain, self.store))
        return skfem_sets_as_fields(mesh)

    def origin(self, mesh: Mesh) -> Origin:
        """Trace what `mesh` has just returned back to the input."""
        return find_origin(self._domain, self.store, self._input_cells, mesh)

    def tensors(self) -> FloatArray | None:
        """Return the tensor at each vertex of `mesh`, or None if there is no metric."""
        return final_tensors(self._domain, self.store) if self._metric.has_sizes else None


def _graded_metric(
    domain: Domain, given: MetricLike | None, gradation: float | None
) -> tuple[Metric, list[Constraint]]:
    """Return the metric, and the constraint that grades it if that cannot be done at once."""
    metric = Metric(domain, given)
    if gradation is None:
        return metric, []
    ratio = at_least("gradation", gradation, 1)
    if not metric.has_sizes:
        raise InputError("gradation needs a size or a metric, whose growth it limits")
    if metric.is_uniform or ratio == math.inf:
        return metric, []
    if metric.function:
        return metric, [Gradation(ratio)]
    return Metric(domain, metric.graded(ratio) / domain.unit**2), []


def _find_wall(
    domain: Domain, features: Features, options: BoundaryOptions
) -> tuple[Wall | None, FloatArray]:
    """Return the wall if any of it is curved, and two tangents for each mark."""
    if features.smoothness is None:
        corners = domain.points[features.marks]
        return None, (corners[:, 1:] - corners[:, :1]).reshape(-1, domain.space_dim)
    if isinstance(options.boundary, InheritedBoundary):
        wall: Wall = InheritedWall(domain, features, features.smoothness, options, options.boundary)
    else:
        wall = Wall(domain, features, features.smoothness, options)
    return wall if wall.is_curved.any() else None, wall.tangents.reshape(-1, domain.space_dim)
