"""How many vertices `adapt` makes for a metric: inside, on the boundary, and where that curves."""

import itertools
import math

import numpy as np

from meshcolor.arrays import FloatArray, IntArray
from meshcolor.mesh.mesh import topology_of
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors
from meshcolor.metrics.geometry.vector_arrays import cross, units

# Vertices for each unit of metric volume or boundary, by dimension, as fitted to adapted meshes.
_PER_VOLUME = {2: 1.27, 3: 1.72}
_PER_BOUNDARY = {2: 1.0, 3: 1.35}  # those that lie on it
_BEYOND_VOLUME = {2: 0.5, 3: 0.67}  # the share of those that the volume does not account for
_PER_KEPT = 1.25  # a vertex that is kept needs others nearby, for the size to grow from it
_FLAT = 1e-14  # normals span no more directions than they have eigenvalues above this


class VertexEstimate:
    """Counts for a domain. Tensors and eigenvalues are given at its vertices, in its unit."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._dim = domain, domain.cell_dim
        self._facets = _boundary_facets(domain)
        corners = domain.points[self._facets]
        self._edges = corners[:, 1:] - corners[:, :1]
        self._kept = self._find_corners()

    def inside(self, eigenvalues: FloatArray) -> float:
        """Count the vertices that the metric volume accounts for."""
        domain, sizes = self._domain, np.sort(eigenvalues, axis=1).T ** -0.5
        densities = _mean_densities([along[domain.cells.T] for along in sizes])
        return _PER_VOLUME[self._dim] * float((np.abs(domain.volumes) * densities).sum())

    def on_boundary(self, tensors: Tensors) -> tuple[float, float]:
        """Count the vertices that the boundary adds, and those of it that cannot be coarsened."""
        dim, facets = self._dim, self._facets
        grams = self._edges[:, None] @ tensors[facets] @ self._edges[:, None].swapaxes(2, 3)
        squares = grams[..., 0, 0]
        if dim == 3:
            squares = squares * grams[..., 1, 1] - grams[..., 0, 1] ** 2
        # The size at each corner, as a share of the facet's own.
        sizes = np.maximum(squares.T, 1e-100) ** (-0.5 / (dim - 1))
        counts = _PER_BOUNDARY[dim] * _mean_densities([sizes] * (dim - 1)) / math.factorial(dim - 1)
        around = np.bincount(facets.ravel(), counts.repeat(dim) / dim, len(tensors))
        surplus = np.maximum(1 - around[self._kept], 0).sum()
        return _BEYOND_VOLUME[dim] * float(counts.sum()), _PER_KEPT * float(surplus)

    def _find_corners(self) -> IntArray:
        """List the vertices at which the boundary bends in every direction, as on a curved one."""
        dim, edges = self._dim, self._edges
        # In 2D, tangents span as many directions as normals do.
        axes = units(edges[:, 0] if dim == 2 else cross(edges[:, 0], edges[:, 1]))
        vertices, places = np.unique(self._facets.ravel(), return_inverse=True)
        spreads = np.zeros((len(vertices), dim, dim))
        np.add.at(spreads, places, (axes[:, :, None] * axes[:, None]).repeat(dim, axis=0))
        return np.asarray(vertices[np.linalg.eigvalsh(spreads)[:, 0] > _FLAT])


def _boundary_facets(domain: Domain) -> IntArray:
    """List the facets that have one cell. Unlike `Domain.neighbors`, this takes a tangled mesh."""
    faces, width = topology_of(domain.mesh).shared_facets(domain.threads), domain.cell_dim + 1
    numbers = faces.rows.indices
    cells, sides = np.divmod(np.flatnonzero(np.bincount(numbers)[numbers] == 1), width)
    places = np.array(list(itertools.combinations(range(width), width - 1)))
    return domain.cells[cells[:, None], places[sides]]


def _mean_densities(sizes: list[FloatArray]) -> FloatArray:
    """Average the density over each simplex, as the size along each axis varies linearly.

    Each of `sizes` has a row for each corner.
    """
    toward = (len(sizes[0]) + 1) ** -0.5  # one point toward each corner: exact for quadratics
    densities = np.ones(sizes[0].shape)
    for corners in sizes:
        densities /= toward * corners + (1 - toward) * corners.mean(axis=0)
    return np.asarray(densities.mean(axis=0))
