"""The metric as the boundary allows it: finer where a wall bends, coarser at a long frozen edge."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.boundary.hinges import dots, norms
from meshcolor.arrays import FloatArray, Int32Array
from meshcolor.metrics.geometry.eigenvalues import compose, decompose
from meshcolor.metrics.geometry.measures import LONGEST
from meshcolor.metrics.metric import Metric, Table, products, unpack

_SLOPE = 0.5  # at which a limit fades with the distance from its cause
_FROZEN_LENGTH = 1.3  # that a long frozen edge is made to have
_NEAREST_EDGES = 8


class LimitedMetric:
    """A `Metric` within limits that are added as they come to light."""

    def __init__(self, metric: Metric, dim: int, threads: int | None) -> None:
        self._metric, self._dim, self._threads = metric, dim, threads
        self._caps: KDTree | None = None
        self._middles: KDTree | None = None
        self._long_edges = np.zeros((0, dim))

    def at(self, points: FloatArray, near: Int32Array) -> Table:
        """Like `Metric.at`."""
        return self.limited(self._metric.at(points, near))

    def limited(self, rows: Table) -> Table:
        """Bring rows of `Vertices` within the limits, in place."""
        if self._caps is not None and len(rows):
            self._refine(rows, self._caps)
        if self._middles is not None and len(rows):
            self._coarsen(rows, self._middles)
        return rows

    def cap(self, points: FloatArray, sizes: FloatArray) -> None:
        """Allow no more than these sizes at these points.

        With its size as one more coordinate, the nearest cap is the strictest.
        """
        caps = np.column_stack([points, sizes / _SLOPE])
        caps = caps if self._caps is None else np.concatenate([self._caps.data, caps])
        self._caps = KDTree(np.unique(caps, axis=0), balanced_tree=False)

    def yield_to(self, ends: Table) -> bool:
        """Make room for edges that cannot be split, given their ends' rows. Tell if any needs it.

        Otherwise the cells on a long edge would be cut ever flatter. The caps so far count too.
        """
        ends = self.limited(ends.reshape(-1, ends.shape[2]).copy()).reshape(ends.shape)
        points = ends[..., : self._dim]
        edges = points[:, 1] - points[:, 0]
        is_long = np.maximum(*(self.lengths(ends[:, k], edges) for k in (0, 1))) > LONGEST
        if is_long.any():
            self._middles, self._long_edges = KDTree(points[is_long].mean(axis=1)), edges[is_long]
        return bool(is_long.any())

    def lengths(self, rows: Table, edges: FloatArray) -> FloatArray:
        """Measure each edge in the metric of a row."""
        return np.sqrt(np.abs(products(rows, edges, edges)))

    def _refine(self, rows: Table, caps: KDTree) -> None:
        dim = self._dim
        values, vectors = decompose(unpack(rows, dim), self._threads)
        reach = values.min() ** -0.5 / _SLOPE
        places = np.column_stack([rows[:, :dim], np.zeros(len(rows))])
        least = (_SLOPE * caps.query(places, eps=0.02, distance_upper_bound=reach)[0]) ** -2
        at = np.flatnonzero(least > values.min(axis=1))
        values = np.maximum(values[at], least[at, None])
        tensors = compose(values, vectors[at], self._threads)
        rows[at, dim:-1] = tensors[:, *np.triu_indices(dim)]
        rows[at, -1] = np.sqrt(values.prod(axis=1))

    def _coarsen(self, rows: Table, middles: KDTree) -> None:
        dim, count = self._dim, min(_NEAREST_EDGES, len(self._long_edges))
        reach = norms(self._long_edges).max() * (0.5 + 1 / (_SLOPE * _FROZEN_LENGTH))
        nearest = middles.query(rows[:, :dim], range(1, count + 1), distance_upper_bound=reach)[1]
        factors = np.ones(len(rows))
        for column in nearest.T:
            at = np.flatnonzero(column < middles.n)
            edges, away = self._long_edges[column[at]], rows[at, :dim] - middles.data[column[at]]
            along = np.clip(dots(away, edges) / dots(edges, edges), -0.5, 0.5)
            share = 1 / _FROZEN_LENGTH - _SLOPE * norms(away - along[:, None] * edges) / norms(
                edges
            )
            factors[at] = np.maximum(factors[at], share * self.lengths(rows[at], edges))
        rows[:, dim:-1] /= factors[:, None] ** 2
        rows[:, -1] /= factors**dim
