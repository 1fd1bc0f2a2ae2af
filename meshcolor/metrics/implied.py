"""The metric that a mesh already follows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from meshcolor.arrays import FloatArray
from meshcolor.mesh.mesh import Mesh, as_mesh
from meshcolor.mesh.simplices import has_fixed_cells, simplex_mask, simplex_part
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors, compose, decompose
from meshcolor.metrics.geometry.measures import UNIT_VOLUMES
from meshcolor.metrics.geometry.vector_arrays import dots
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio

_CHANCE = 0.5  # the share of the cells' scatter that their mean stretching may owe to chance
# How much of a vertex's stretching the corners of its cells share: about a third beside a lone
# sliver, and nearly all in a layer. It fades out from the second share down to the first.
_SUPPORT = 0.5, 0.8
_FLATTEST = 1e-15  # the least ratio of two eigenvalues that rounding leaves positive
_TINY = np.finfo(float).tiny


def implied_metric(mesh: Mesh | meshio.Mesh, *, threads: int | None = None) -> Tensors:
    """Return the sizes and the stretching that a mesh has, as a metric.

    ``adapt(mesh, implied_metric(mesh))`` improves the cells with all four steps, and keeps the
    grading, the boundary layers and about the number of cells. Stretching counts as far as the
    cells and vertices around agree on it, so a lone sliver is not taken for a layer.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra. Any other cells, which
        `adapt` keeps as they are, do not count.
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    ndarray, shape (n, d, d)
        A tensor for each vertex, to pass to `adapt`. Divide it by 4 for cells of twice the size.

    Examples
    --------
    >>> import meshcolor as mc
    >>> triangle = mc.Mesh([[0, 0], [3, 0], [0, 0.01]], [[0, 1, 2]])
    >>> mc.edge_lengths(triangle, mc.implied_metric(triangle)).round(6)
    array([1., 1., 1.])
    """
    mesh = as_mesh(mesh)
    numbers = np.flatnonzero(simplex_mask(mesh)) if has_fixed_cells(mesh) else None
    domain = Domain(simplex_part(mesh), check_threads(threads), numbers)
    dim, used, cells = domain.space_dim, domain.used, domain.cells
    starts = np.arange(0, cells.size + 1, dim + 1)
    shape = len(cells), len(domain.points)
    balls = csr_array((np.ones(cells.size), cells.ravel(), starts), shape).T.tocsr()[used]
    volumes = np.abs(domain.volumes)
    densities = UNIT_VOLUMES[dim] * np.diff(balls.indptr) / (balls @ volumes)
    common = _common(balls, _stretching(domain).reshape(len(cells), -1), volumes)
    logs, axes = decompose(_supported(balls, common).reshape(-1, dim, dim), domain.threads)
    tensors = np.tile(np.eye(dim), (len(domain.points), 1, 1))  # what unused points are left with
    tensors[used] = compose(np.exp(logs) * densities[:, None] ** (2 / dim), axes, domain.threads)
    return tensors / domain.unit**2


def _stretching(domain: Domain) -> Tensors:
    """Return the logarithm of the tensor of determinant 1 in which each cell is equilateral."""
    spokes = domain.points[domain.cells]
    spokes -= spokes.mean(axis=1, keepdims=True)
    # That tensor is a multiple of the inverse of the corners' covariance.
    spreads, axes = decompose(spokes.transpose(0, 2, 1) @ spokes, domain.threads)
    logs = -np.log(np.maximum(spreads, _FLATTEST * spreads.max(axis=1, keepdims=True)))
    return compose(logs - logs.mean(axis=1, keepdims=True), axes, domain.threads)


def _common(balls: csr_array, stretching: FloatArray, volumes: FloatArray) -> FloatArray:
    """Average over each vertex's cells by volume, and shrink the mean where they disagree."""
    weights = balls @ volumes
    means = balls @ (volumes[:, None] * stretching) / weights[:, None]
    agreed = dots(means, means)
    scatter = np.maximum(balls @ (volumes * dots(stretching, stretching)) / weights - agreed, 0)
    kept = np.maximum(agreed - _CHANCE * scatter, 0) / (agreed + _TINY)
    return np.asarray(kept[:, None] * means)


def _supported(balls: csr_array, stretching: FloatArray) -> FloatArray:
    """Drop a vertex's stretching if its neighbors do not have it too."""
    corners = balls @ (balls.T @ np.ones(len(stretching)))
    around = balls @ (balls.T @ stretching) / corners[:, None]
    support = dots(around, stretching) / (dots(stretching, stretching) + _TINY)
    return np.asarray(np.interp(support, _SUPPORT, (0, 1))[:, None] * stretching)
