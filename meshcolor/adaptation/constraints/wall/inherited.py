"""The wall of a `Remesher` that was loaded from a pickle: still that of its first input."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.constraints.options import BoundaryOptions, InheritedBoundary
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.features.creases import Smoothness
from meshcolor.adaptation.features.features import Features, find_features
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import in_space, norms

_CANDIDATES = 8  # of the input's marks, among which a mark looks for its own patch or ridge
_ON_RIDGE = 0.01  # how far a segment's ends may lie from a ridge, as a share of its length


class InheritedWall(Wall):
    """Has the marks of the mesh at hand, but puts points on the wall of an earlier mesh.

    Fitting anew would move the wall a little with every pickle.
    """

    def __init__(
        self,
        domain: Domain,
        features: Features,
        smoothness: Smoothness,
        options: BoundaryOptions,
        inherited: InheritedBoundary,
    ) -> None:
        super().__init__(domain, features, smoothness, options._replace(boundary="smooth"))
        first = Domain(inherited.mesh, domain.threads)
        found = find_features(first, options.crease_angle)
        assert found.smoothness
        self._first = Wall(
            first, found, found.smoothness, options._replace(boundary=inherited.boundary)
        )
        self._scale = domain.unit / first.unit
        self._parents = self._find_parents(
            _corners(domain, features.marks) * self._scale,
            features.marks[:, 2] == NONE,
            _corners(first, found.marks).mean(axis=1),
            found.marks[:, 2] == NONE,
        )
        self.is_curved = self._first.is_curved[self._parents]

    @property
    def is_fitted(self) -> bool:
        return False  # vertices may have been on their way to the wall

    def feet(self, points: FloatArray, marks: IntArray) -> FloatArray:
        return self._first.feet(points * self._scale, self._parents[marks]) / self._scale

    def _find_parents(
        self,
        corners: FloatArray,
        is_segment: BoolArray,
        centers: FloatArray,
        was_segment: BoolArray,
    ) -> IntArray:
        """Find for each mark one of the input's that is near, and on the same patch or ridge."""
        if was_segment.all():
            return self._best(corners, centers, np.arange(len(centers)))[0]
        parents, _ = self._best(corners, centers, np.flatnonzero(~was_segment))
        if is_segment.any() and was_segment.any():
            # Coarse facets may meet in a ridge where the wall has none. That one keeps its patch.
            segments = np.flatnonzero(is_segment)
            ridges, gaps = self._best(corners[segments], centers, np.flatnonzero(was_segment))
            on_ridge = gaps <= _ON_RIDGE * norms(corners[segments, 1] - corners[segments, 0])
            parents[segments[on_ridge]] = ridges[on_ridge]
        return parents

    def _best(
        self, corners: FloatArray, centers: FloatArray, among: IntArray
    ) -> tuple[IntArray, FloatArray]:
        """Choose the input marks whose sheets pass closest, and tell how close to the corners."""
        middles = corners.mean(axis=1, keepdims=True)
        ranks = range(1, min(_CANDIDATES, len(among)) + 1)
        candidates = among[KDTree(centers[among]).query(middles[:, 0], ranks)[1]]
        points = np.hstack([corners, middles]).reshape(-1, 3)
        feet = (self._first.feet(points, marks.repeat(4)) for marks in candidates.T)
        gaps = np.stack([norms(foot - points).reshape(-1, 4) for foot in feet], axis=1)
        best = np.arange(len(corners)), gaps.sum(axis=2).argmin(axis=1)
        return candidates[best], gaps[best][:, :3].max(axis=1)


def _corners(domain: Domain, marks: Int32Array) -> FloatArray:
    """Return three corners for each mark. A segment repeats its first."""
    return in_space(domain.points)[np.where(marks == NONE, marks[:, :1], marks)]
