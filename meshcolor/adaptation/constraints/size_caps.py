"""Upper bounds on the size near given points, which walls and periodic sides ask for."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.adaptation.tuning import CAP_ACCURACY, LIMIT_SLOPE
from meshcolor.arrays import FloatArray
from meshcolor.metrics.geometry.eigenvalues import compose, decompose
from meshcolor.metrics.metric import Table, unpack


class SizeCaps(Constraint):
    """Keeps the size below each cap at its point. The bound rises with the distance from there."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._caps: KDTree | None = None

    def add(self, mesh: WorkingMesh, points: FloatArray, sizes: FloatArray) -> None:
        """Allow no more than these sizes at these points."""
        # With its size as one more coordinate, the nearest cap is the strictest.
        caps = np.column_stack([points, sizes / LIMIT_SLOPE])
        caps = caps if self._caps is None else np.concatenate([self._caps.data, caps])
        self._caps = KDTree(np.unique(caps, axis=0), balanced_tree=False)
        mesh.apply_limits()

    def limit_metric(self, rows: Table) -> None:
        if self._caps is None:
            return
        dim = self._caps.m - 1
        values, vectors = decompose(unpack(rows, dim), self._threads)
        reach = values.min() ** -0.5 / LIMIT_SLOPE
        places = np.column_stack([rows[:, :dim], np.zeros(len(rows))])
        distances = self._caps.query(places, eps=CAP_ACCURACY, distance_upper_bound=reach)[0]
        least = (LIMIT_SLOPE * distances) ** -2
        at = np.flatnonzero(least > values.min(axis=1))
        values = np.maximum(values[at], least[at, None])
        tensors = compose(values, vectors[at], self._threads)
        rows[at, dim:-1] = tensors[:, *np.triu_indices(dim)]
        rows[at, -1] = np.sqrt(values.prod(axis=1))
