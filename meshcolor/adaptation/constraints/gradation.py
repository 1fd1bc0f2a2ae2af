"""A user's `gradation`, for a metric that is a function."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.adaptation.tuning import STALE_GRADING
from meshcolor.arrays import FloatArray, Int32Array
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors
from meshcolor.metrics.geometry.reduction import intersect_all
from meshcolor.metrics.gradation import graded
from meshcolor.metrics.metric import Metric, Table, repack, unpack


class Gradation(Constraint):
    """Keeps a function's sizes below graded samples of it.

    A function shows its fine places only where it is called, so the samples are taken anew at the
    vertices as the mesh follows it. A metric that is given at the vertices is just graded once.
    """

    def __init__(self, ratio: float) -> None:
        self._ratio = ratio
        self._samples: _Samples | None = None

    def start(self, mesh: WorkingMesh) -> None:
        self.tighten(mesh, thorough=True)

    def tighten(self, mesh: WorkingMesh, thorough: bool) -> int:
        """Take new samples, unless the old ones still serve. No place is left amiss."""
        store, live, dim = mesh.store, mesh.store.live_vertices(), mesh.store.space_dim
        points = store.vertices.table[live, :dim]
        cells = live.searchsorted(store.simplices[store.live_cells(), : store.cell_dim + 1])
        domain = Domain(Mesh(points, cells), mesh.threads)
        given = mesh.metric.at(points, store.host[live])
        tensors = graded(domain, unpack(given, dim) * domain.unit**2, self._ratio) / domain.unit**2
        present = given.copy()
        self.limit_metric(present)
        change = np.log(np.linalg.det(tensors) / present[:, -1] ** 2) / 2
        if np.abs(change).max() > np.log(STALE_GRADING):
            self._samples = _Samples(domain, tensors)
            store.vertices.table[live] = given
            mesh.apply_limits()
        return 0

    def limit_metric(self, rows: Table) -> None:
        if self._samples:
            domain = self._samples.domain
            tensors = unpack(rows, domain.space_dim)
            intersect_all(tensors, self._samples.at(rows[:, : domain.space_dim]), domain.threads)
            repack(rows, tensors)


class _Samples:
    """Tensors at the vertices of an earlier state of the mesh."""

    def __init__(self, domain: Domain, tensors: Tensors) -> None:
        self.domain, self._metric = domain, Metric(domain, tensors)
        self._vertices = KDTree(domain.points, balanced_tree=False)
        self._cell_at: Int32Array = np.empty(len(domain.points), np.int32)
        self._cell_at[domain.cells] = np.arange(len(domain.cells))[:, None]

    def at(self, points: FloatArray) -> Tensors:
        points = points / self.domain.unit
        rows = self._metric.at(points, self._cell_at[self._vertices.query(points)[1]])
        return unpack(rows, self.domain.space_dim) / self.domain.unit**2
