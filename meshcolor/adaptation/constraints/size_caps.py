"""Upper bounds on the size near given points, which walls and periodic sides ask for."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.engine.constraint import Constraint
from meshcolor.adaptation.engine.working_mesh import WorkingMesh
from meshcolor.adaptation.features.groups import row_maxima
from meshcolor.adaptation.tuning import (
    CAP_ACCURACY,
    CAP_SLOPE,
    ISOTROPIC,
    MOST_CAPS_PER_SIDE,
    STRETCH_POWER,
    STRETCHED,
)
from meshcolor.arrays import FloatArray, IntArray
from meshcolor.metrics.geometry.eigenvalues import compose, decompose
from meshcolor.metrics.geometry.reduction import intersect_all
from meshcolor.metrics.geometry.vector_arrays import norms
from meshcolor.metrics.metric import Table, unpack


class SizeCaps(Constraint):
    """Keeps the size below each cap at its point. The bound rises with the distance from there.

    A cap has a size for all directions, and a tensor for those that matter. An isotropic metric is
    held to the size, and stays isotropic. As a metric gets more stretched, the tensor takes over.
    """

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._caps: KDTree | None = None
        self._tensors = np.zeros(0)

    def add(
        self,
        mesh: WorkingMesh,
        points: FloatArray,
        sizes: FloatArray,
        tensors: FloatArray | None = None,
    ) -> None:
        """Allow no more than these sizes at these points."""
        if tensors is None:
            tensors = np.eye(points.shape[1]) / sizes[:, None, None] ** 2
        # With its size as one more coordinate, the nearest cap is the strictest.
        caps = np.column_stack([points, sizes / CAP_SLOPE])
        if self._caps is not None:
            caps = np.concatenate([caps, self._caps.data])
            tensors = np.concatenate([tensors, self._tensors])
        caps, firsts = np.unique(caps, axis=0, return_index=True)
        self._caps, self._tensors = KDTree(caps, balanced_tree=False), tensors[firsts]
        mesh.apply_limits()

    def add_along(
        self, mesh: WorkingMesh, ends: FloatArray, sizes: FloatArray, tensors: FloatArray
    ) -> None:
        """Cap the metric along edges, whose two `ends` are rows of `Vertices`."""
        dim = tensors.shape[1]
        values = decompose(unpack(ends[:, 0], dim), self._threads)[0]
        is_stretched = row_maxima(values) > STRETCHED**2 * values.min(axis=1)
        finest = row_maxima(decompose(tensors[is_stretched], self._threads)[0]) ** -0.5
        sizes, pieces = sizes.copy(), np.full(len(sizes), 2)
        starts, vectors = ends[:, 0, :dim], ends[:, 1, :dim] - ends[:, 0, :dim]
        sizes[is_stretched] = finest
        pieces[is_stretched] = np.clip(norms(vectors[is_stretched]) / finest, 2, MOST_CAPS_PER_SIDE)
        edges = np.repeat(np.arange(len(sizes)), pieces + 1)
        shares = (np.arange(len(edges)) - np.searchsorted(edges, edges)) / pieces[edges]
        points = starts[edges] + shares[:, None] * vectors[edges]
        sizes, tensors, at = sizes[edges], tensors[edges], np.flatnonzero(is_stretched[edges])
        if self._caps is not None and len(at):
            # Only the nearest cap counts, and may be fine in another direction. So these absorb it.
            distances, nearest = self._caps.query(np.column_stack([points[at], np.zeros(len(at))]))
            older = self._faded(self._caps, nearest, distances)
            intersect_all(older, tensors[at], self._threads)
            tensors[at] = older
            sizes[at] = np.minimum(sizes[at], (1 - 2 * CAP_ACCURACY) * CAP_SLOPE * distances)
        self.add(mesh, points, sizes, tensors)

    def _faded(self, caps: KDTree, chosen: IntArray, distances: FloatArray) -> FloatArray:
        """Return the tensors of some caps, as they hold at a distance."""
        shares = caps.data[chosen, -1] / distances
        return np.asarray(self._tensors[chosen] * shares[:, None, None] ** 2)

    def limit_metric(self, rows: Table) -> None:
        if self._caps is None:
            return
        dim = self._caps.m - 1
        values, vectors = decompose(unpack(rows, dim), self._threads)
        lowest = -row_maxima(-values)
        reach = lowest.min() ** -0.5 / CAP_SLOPE
        places = np.column_stack([rows[:, :dim], np.zeros(len(rows))])
        distances, caps = self._caps.query(places, eps=CAP_ACCURACY, distance_upper_bound=reach)
        least = (CAP_SLOPE * distances) ** -2
        at = np.flatnonzero(least > lowest)
        evenness = (
            np.minimum(ISOTROPIC**2 * lowest[at] / row_maxima(values[at]), 1) ** STRETCH_POWER
        )
        values = np.maximum(values[at], (evenness * least[at])[:, None])
        tensors, densities = compose(values, vectors[at], self._threads), values.prod(axis=1)
        if len(uneven := np.flatnonzero(evenness < 1)):
            bounds = self._faded(self._caps, caps[at[uneven]], distances[at[uneven]])
            raised = tensors[uneven]
            intersect_all(raised, bounds, self._threads)
            tensors[uneven] = raised
            densities[uneven] = decompose(raised, self._threads)[0].prod(axis=1)
        rows[at, dim:-1] = tensors[:, *np.triu_indices(dim)]
        rows[at, -1] = np.sqrt(densities)
