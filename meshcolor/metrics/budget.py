"""Scaling a metric to a number of vertices, within limits on its sizes."""

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors, compose, decompose
from meshcolor.metrics.gradation import graded
from meshcolor.metrics.inputs import at_least
from meshcolor.metrics.vertex_estimate import VertexEstimate

_MOST_RESCALINGS = 12
_LEAST_SPENT = 0.2  # of the target, though a curved boundary alone has more vertices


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
        self._domain = domain
        target = len(domain.used) if target_vertices is None else target_vertices
        self._target = whole_number("target_vertices", target, least=1)
        self._least, self._most = _eigenvalue_limits(domain, min_size, max_size)
        self.flattest = at_least("max_aspect", max_aspect, 1) ** -2
        self._gradation = None if gradation is None else at_least("gradation", gradation, 1)

    def spend(self, ideal: FloatArray, axes: Tensors) -> Tensors:
        """Scale `ideal` eigenvalues to the budget, and return the metric in the user's units."""
        domain, dim, threads = self._domain, self._domain.cell_dim, self._domain.threads
        limits = self._least, self._most, self.flattest
        estimate = VertexEstimate(domain)
        scale = (self._target / estimate.inside(ideal)) ** (2 / dim)
        for _ in range(_MOST_RESCALINGS):
            eigenvalues = limited(scale * ideal, *limits)
            tensors = compose(eigenvalues, axes, threads)
            if self._gradation:
                tensors = graded(domain, tensors, self._gradation)
                eigenvalues, directions = decompose(tensors, threads)
                eigenvalues = limited(eigenvalues, *limits)
                tensors = compose(eigenvalues, directions, threads)
            asked, kept = estimate.on_boundary(tensors)
            asked += estimate.inside(eigenvalues)
            excess = asked / max(self._target - kept, _LEAST_SPENT * self._target)
            if abs(excess - 1) < 0.02:
                break
            scale /= excess ** (2.4 / dim)  # 2 would be exact inside, with no size at a limit
        return tensors / domain.unit**2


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
