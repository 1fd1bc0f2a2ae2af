"""The metric that satisfies several, by simultaneous reduction."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.cholesky import divide, factor, transpose
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors, diagonalize
from meshcolor.metrics.metric import Metric, MetricLike, unpack
from meshcolor.runtime.jit import helper
from meshcolor.runtime.threads import check_threads, parallel, parts_for, share

if TYPE_CHECKING:
    import meshio


def intersect_metrics(
    mesh: Mesh | meshio.Mesh, *metrics: MetricLike, threads: int | None = None
) -> Tensors:
    """Return a metric that is at least as fine as each of several, in every direction.

    For two, its unit ball is the largest ellipsoid inside both of theirs. More are taken in turn,
    so their order can matter a little.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra.
    *metrics : float, array_like or callable
        Sizes, tensors or functions, as for `adapt`. A function is sampled at the vertices.
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    ndarray, shape (n, d, d)
        A tensor for each vertex, to pass to `adapt`.

    Examples
    --------
    >>> import meshcolor as mc
    >>> triangle = mc.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]])
    >>> mc.intersect_metrics(triangle, 0.5, [[64, 0], [0, 1]])[0]
    array([[64.,  0.],
           [ 0.,  4.]])
    """
    domain = Domain(mesh, check_threads(threads))
    if not metrics or any(metric is None for metric in metrics):
        raise InputError("intersect_metrics takes a mesh and then metrics, of which none is None")
    dim, used = domain.space_dim, domain.used
    tensors, *others = (unpack(Metric(domain, metric).table[used], dim) for metric in metrics)
    parts = parts_for(20 * tensors.size, domain.threads)
    # Sixteen times the room keeps the threads' work arrays on different cache lines.
    work = np.empty((16 * parts, dim, dim))
    for bounds in others:
        _intersect_all(parts, tensors, bounds, work)
    result = np.tile(np.eye(dim), (len(domain.points), 1, 1))  # what unused points are left with
    result[used] = tensors
    return result / domain.unit**2


@parallel
def _intersect_all(
    part: int, parts: int, tensors: Tensors, bounds: Tensors, work: FloatArray
) -> None:
    first, last = share(len(tensors), part, parts)
    for at in range(first, last):
        intersect(tensors[at], bounds[at], work[16 * part], work[16 * part + 1])


@helper
def intersect(tensor: Tensors, bound: Tensors, lower: Tensors, vectors: Tensors) -> None:
    """Raise a tensor to `bound` along those of their common axes where it is below."""
    dim = len(tensor)
    for i in range(dim):
        for j in range(dim):
            lower[i, j] = tensor[i, j]
    if not factor(lower):
        return
    for _ in range(2):
        for row in range(dim):
            divide(lower, bound[row])
        transpose(bound)
    diagonalize(bound, vectors)
    for axis in range(dim):
        for i in range(dim - 1, -1, -1):
            vectors[i, axis] *= lower[i, i]
            for k in range(i):
                vectors[i, axis] += lower[i, k] * vectors[k, axis]
        for i in range(dim):
            for j in range(dim):
                tensor[i, j] += max(bound[axis, axis] - 1, 0) * (
                    vectors[i, axis] * vectors[j, axis]
                )
