"""Scaling a metric to a number of vertices, within limits on its sizes."""

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors, compose, decompose
from meshcolor.metrics.gradation import graded
from meshcolor.metrics.inputs import at_least

_VERTICES_PER_VOLUME = {2: 1.15, 3: 1.5}  # in a unit mesh, far from its boundary
_MOST_RESCALINGS = 12


class Budget:
    """What a user allows the adapted mesh, checked. `flattest` is the least eigenvalue ratio."""

    def __init__(
        self,
        domain: Domain,
        target_vertices: int | None,
        min_size: float | None,
        max_size: float | None,
        max_aspect: float,
        gradation: float | None,
    ) -> None:
        self._domain, dim = domain, domain.cell_dim
        target = len(domain.used) if target_vertices is None else target_vertices
        target = whole_number("target_vertices", target, least=1)
        # The boundary has about one more layer of vertices than its share of the volume.
        self._volume = max(target ** (1 / dim) - 0.9, 0.1) ** dim / _VERTICES_PER_VOLUME[dim]
        self._least, self._most = _eigenvalue_limits(domain, min_size, max_size)
        self.flattest = at_least("max_aspect", max_aspect, 1) ** -2
        self._gradation = None if gradation is None else at_least("gradation", gradation, 1)

    def spend(self, ideal: FloatArray, axes: Tensors) -> Tensors:
        """Scale `ideal` eigenvalues to the budget, and return the metric in the user's units."""
        domain, dim, threads = self._domain, self._domain.cell_dim, self._domain.threads
        limits = self._least, self._most, self.flattest
        scale = (self._volume / _metric_volume(domain, ideal)) ** (2 / dim)
        for _ in range(_MOST_RESCALINGS):
            eigenvalues, directions = limited(scale * ideal, *limits), axes
            if self._gradation:
                tensors = graded(domain, compose(eigenvalues, axes, threads), self._gradation)
                eigenvalues, directions = decompose(tensors, threads)
                eigenvalues = limited(eigenvalues, *limits)
            excess = _metric_volume(domain, eigenvalues) / self._volume
            if abs(excess - 1) < 0.02:
                break
            scale /= excess ** (2.4 / dim)  # 2 would be exact if no size were at a limit
        return compose(eigenvalues / domain.unit**2, directions, threads)


def limited(eigenvalues: FloatArray, least: float, most: float, flattest: float) -> FloatArray:
    clipped = np.clip(eigenvalues, least, most)
    return np.maximum(clipped, flattest * clipped.max(axis=1, keepdims=True))


def _eigenvalue_limits(
    domain: Domain, min_size: float | None, max_size: float | None
) -> tuple[float, float]:
    low = None if min_size is None else at_least("min_size", min_size, 0)
    high = max(domain.extent / 4, low or 0) if max_size is None else max_size
    high = at_least("max_size", high, 0)
    low = low or min(domain.extent * 1e-6, high)
    if low > high:
        raise InputError(f"min_size, {low}, is larger than max_size, {high}")
    least, most = np.clip([domain.unit / high, domain.unit / low], 1e-20, 1e20) ** 2
    return least, most


def _metric_volume(domain: Domain, eigenvalues: FloatArray) -> float:
    """Integrate the density, as the least, middle and greatest size each vary linearly."""
    # One point toward each corner: exact for quadratics.
    toward, volumes = (domain.cell_dim + 2) ** -0.5, np.abs(domain.volumes)
    densities = np.ones(domain.cells.T.shape)
    for sizes in np.sort(eigenvalues, axis=1).T ** -0.5:
        corners = sizes[domain.cells.T]
        densities /= toward * corners + (1 - toward) * corners.mean(axis=0)
    return float((volumes * densities.mean(axis=0)).sum())
