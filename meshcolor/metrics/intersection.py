"""The metric that satisfies several."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors
from meshcolor.metrics.geometry.reduction import intersect_all
from meshcolor.metrics.metric import Metric, MetricLike, unpack
from meshcolor.runtime.threads import check_threads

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
    for bounds in others:
        intersect_all(tensors, bounds, domain.threads)
    result = np.tile(np.eye(dim), (len(domain.points), 1, 1))  # what unused points are left with
    result[used] = tensors
    return result / domain.unit**2
