"""Checks that two meshes are of one domain, but for the bulge of a curved wall."""

from collections.abc import Callable

import numpy as np

from meshcolor.arrays import FloatArray, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.location import Places, find_anywhere, greatest_bulges

_DRIFT = 0.02  # of the extent, for a fine mesh that has kept the shape of a coarse one
_FARTHEST = 1e30  # a coordinate whose powers cannot overflow, in the domain's unit


class Nearness:
    """How far outside `domain` the `other` mesh may reach. `names` has what to call the two."""

    def __init__(
        self,
        domain: Domain,
        other: Mesh,
        tolerance: float | None,
        names: tuple[str, str] = ("old", "new"),
    ) -> None:
        self._domain, self._other, self._tolerance, self._names = domain, other, tolerance, names
        self.targets = _coordinates(domain, other)

    def allowance(self, cells: IntArray) -> FloatArray:
        """Return how far outside these cells a curved wall may run."""
        domain = self._domain
        return np.maximum(greatest_bulges(domain, cells), _DRIFT * domain.extent / domain.unit)

    def check_outermost(self, points: IntArray) -> None:
        """Check a few of some points. Other units or another origin then cost no long search."""
        targets = self.targets.take(points, 0)
        ends = points[np.r_[targets.argmin(axis=0), targets.argmax(axis=0)]]
        self.check_points(ends, find_anywhere(self._domain, self.targets[ends]))

    def check_all(self, points: IntArray) -> None:
        self.check_outermost(points)
        points = points[curve_order(self.targets.take(points, 0), self._domain.threads)]
        self.check_points(points, find_anywhere(self._domain, self.targets.take(points, 0)))

    def check_points(self, points: IntArray, places: Places) -> None:
        """Check some points of the other mesh, which were found at these places."""
        own, other = self._names

        def describe(at: int, distance: float) -> str:
            where = self._other.points[points[at]].tolist()
            return (
                f"point {points[at]} of the {other} mesh, at {where}, lies {distance:.3g} outside "
                f"the {own} one. If that is meant, pass a larger tolerance"
            )

        self._check(places.hosts, places.distances, describe)

    def check_centers(self, cells: IntArray, hosts: IntArray, distances: FloatArray) -> None:
        """Check some new cells, given the nearest old cell of the same region to each center."""

        def describe(at: int, distance: float) -> str:
            advice = "pass a larger tolerance"
            if self._other.cell_tags.any() or self._other.cell_sets:
                advice += "; if the cell tags or sets are no materials, clear them in one mesh"
            return (
                f"cell {cells[at]} of the new mesh lies {distance:.3g} outside its region of the "
                f"old one. If that is meant, {advice}"
            )

        self._check(hosts, distances, describe)

    def _check(
        self, hosts: IntArray, distances: FloatArray, describe: Callable[[int, float], str]
    ) -> None:
        outside, unit = np.flatnonzero(distances), self._domain.unit
        allowed = self._tolerance or self.allowance(hosts[outside]) * unit
        if len(far := outside[distances[outside] * unit > allowed]):
            worst = far[distances[far].argmax()]
            fault = describe(worst, distances[worst] * unit)
            raise InputError(f"the meshes are not of one domain: {fault}")


def _coordinates(domain: Domain, mesh: Mesh) -> FloatArray:
    """Return the new mesh's points in the domain's columns and unit."""
    points = mesh.points
    if not np.isfinite(points).all():
        point = np.argmin(np.isfinite(points).all(axis=1))
        raise InputError(f"point {point} of the new mesh is not finite: it is {points[point]}")
    if points.shape[1] < domain.space_dim:
        raise InputError("the old mesh is solid, but the new mesh's points have two coordinates")
    if points.shape[1] > domain.space_dim:
        heights = points[mesh.cells[mesh.cells >= 0], 2]
        if np.ptp(heights) > 1e-12 * domain.extent + 1e-15 * abs(heights[0]):
            raise InputError("the old mesh lies in a plane of constant z, but the new one does not")
    limit = _FARTHEST * domain.unit
    return points[:, : domain.space_dim].clip(-limit, limit) / domain.unit
