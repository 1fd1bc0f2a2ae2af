"""From a solution to the metric that resolves it best."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError
from meshcolor.graph.graph import neighbor_rows
from meshcolor.mesh.mesh import Mesh, topology_of
from meshcolor.metrics.budget import Budget, limited
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors, decompose
from meshcolor.metrics.hessian import recover_hessians
from meshcolor.metrics.inputs import at_least, point_field
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio


def metric_from_field(
    mesh: Mesh | meshio.Mesh,
    values: ArrayLike | str | Sequence[ArrayLike | str],
    *,
    norm: float = 2,
    target_vertices: int | None = None,
    min_size: float | None = None,
    max_size: float | None = None,
    max_aspect: float = 100.0,
    gradation: float | None = 1.5,
    threads: int | None = None,
) -> Tensors:
    """Return the metric whose mesh interpolates one or more fields best, for its size.

    A field's Hessian is recovered by fitting a quadratic around each vertex. A linear field gives
    a uniform metric.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra.
    values : array_like, shape (n, ...), or str, or a list of those
        A real or complex scalar, vector or tensor at each vertex, or the name of such a field in
        ``mesh.point_data``. The components of one field share a scale. Each field of a list is
        measured against its own variation, so their units do not matter.
    norm : float, default 2
        The p, from 1 to ``inf``, of the Lp norm in which the error is least. A low one also
        resolves weak features, and a high one spends the vertices on the sharpest.
    target_vertices : int, optional
        About how many vertices the adapted mesh should have, if the limits on the size allow it.
        By default, as many as now.
    min_size, max_size : float, optional
        Limits on the edge length. By default a millionth and a quarter of the mesh's extent.
    max_aspect : float, default 100
        The largest ratio of two sizes at one point. 1 gives an isotropic metric.
    gradation : float or None, default 1.5
        The most that the size may grow from one edge to the next. None sets no limit.
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    ndarray, shape (n, d, d)
        A tensor for each vertex, to pass to `adapt`.

    Examples
    --------
    >>> import meshcolor as mc
    >>> square = mc.adapt(mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]), 0.1)
    >>> x, y = square.points.T
    >>> metric = mc.metric_from_field(square, x**2 + 25 * y**2, target_vertices=1000)
    >>> float((metric[0, 1, 1] / metric[0, 0, 0]).round(1))
    25.0
    """
    domain = Domain(mesh, check_threads(threads))
    budget = Budget(domain, target_vertices, min_size, max_size, max_aspect, gradation)
    exponent = -1 / (2 * at_least("norm", norm, 1) + domain.cell_dim)
    fields = [_components(domain, field) for field in _listed(values, len(domain.points))]
    curvatures, axes = _curvatures(domain, fields)
    curvatures = limited(
        curvatures / (curvatures.max() or 1), 1e-20, 1, max(budget.flattest, 1e-12)
    )
    return budget.spend(curvatures * curvatures.prod(axis=1, keepdims=True) ** exponent, axes)


def _listed(
    values: ArrayLike | str | Sequence[ArrayLike | str], count: int
) -> Sequence[ArrayLike | str]:
    """Tell a list of fields from one field that is a list, with an entry for each vertex."""
    if isinstance(values, list | tuple) and values:
        has_names = any(isinstance(entry, str) for entry in values)
        if has_names or (len(values) != count and not np.isscalar(values[0])):
            return values
    return [cast(ArrayLike, values)]


def _components(domain: Domain, values: ArrayLike | str) -> FloatArray:
    """Return a user's field as real rows, checked, and scaled to at most 1 in magnitude."""
    field = point_field(domain.mesh, values)
    if field.dtype.kind not in "fiubc" or field.size == 0:
        raise InputError(f"values must be numbers, not {field.dtype} values of shape {field.shape}")
    columns = field.reshape(len(field), -1)[domain.used]
    if field.dtype.kind == "c":
        columns = np.hstack([np.real(columns), np.imag(columns)])
    components = np.zeros((columns.shape[1], len(field)))
    components[:, domain.used] = columns.T
    if not np.isfinite(components).all():
        vertex = np.argmin(np.isfinite(components).all(axis=0))
        raise InputError(f"the value at vertex {vertex} is not finite: it is {field[vertex]}")
    return components / (np.abs(components).max() or 1)


def _curvatures(domain: Domain, fields: list[FloatArray]) -> tuple[FloatArray, Tensors]:
    """Return the eigenvalues and axes of the root of the sum of all squared Hessians.

    That bounds each of them, and depends neither on their order nor on a vector's frame.
    """
    threads = domain.threads
    neighbors = neighbor_rows(topology_of(domain.mesh).vertex_graph(threads))
    if len(fields) == len(fields[0]) == 1:  # squaring would cost half of the digits
        hessians = recover_hessians(neighbors, domain.points, fields[0][0], threads)
        curvatures, axes = decompose(hessians, threads)
        return np.abs(curvatures), axes
    squares = np.zeros((len(domain.points), domain.space_dim, domain.space_dim))
    for field in fields:
        variation = _variation(field[:, domain.used]) or 1
        for component in field:
            hessians = recover_hessians(neighbors, domain.points, component, threads) / variation
            squares += hessians @ hessians
    curvatures, axes = decompose(squares, threads)
    return np.sqrt(np.abs(curvatures)), axes


def _variation(components: FloatArray) -> float:
    """Return how far a field gets from the middle of its range."""
    middle = (components.min(axis=1) + components.max(axis=1)) / 2
    return float(np.linalg.norm(components.T - middle, axis=1).max())
