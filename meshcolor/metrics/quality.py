"""How well a mesh fits a metric."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arrays import FloatArray, Int32Array
from meshcolor.mesh.mesh import Mesh, topology_of
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.measures import Vertices, length, quality_of_score, score
from meshcolor.metrics.metric import Metric
from meshcolor.runtime.threads import check_threads, parallel, parts_for, share

if TYPE_CHECKING:
    import meshio


def quality(
    mesh: Mesh | meshio.Mesh,
    metric: ArrayLike | Callable[[FloatArray], ArrayLike] | None = None,
    *,
    threads: int | None = None,
) -> FloatArray:
    """Return each cell's mean ratio: 1 if it is equilateral in the metric, 0 if it is flat.

    This is the measure of the Unstructured Grid Adaptation Working Group: (metric volume / the
    unit simplex's volume) ** (2 / d) over the mean squared metric edge length, in the metric of
    the corner with the largest determinant. It ignores size and orientation.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra.
    metric : float, array_like or callable, optional
        As for `Remesher`. Without one, this is the plain quality of the shape.
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    ndarray, shape (len(mesh.cells),)
        From 0 to 1.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mc.quality(mc.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]])).round(3)
    array([0.866])
    """
    domain = Domain(mesh, check_threads(threads))
    vertices = Vertices(Metric(domain, metric).table, domain.axes, domain.cell_axes)
    scores = np.empty(len(domain.cells))
    _score_cells(parts_for(8 * len(scores), domain.threads), vertices, domain.cells, scores)
    # A cell whose corners all coincide has no size to compare its volume with.
    return quality_of_score(np.minimum(np.abs(np.nan_to_num(scores)), 1), domain.cell_dim)


def edge_lengths(
    mesh: Mesh | meshio.Mesh,
    metric: ArrayLike | Callable[[FloatArray], ArrayLike] | None = None,
    *,
    threads: int | None = None,
) -> FloatArray:
    """Return the length of each of ``mesh.edges`` in the metric.

    An edge whose lengths in the metrics of its two ends are a and b measures (a - b) / ln(a / b).

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra.
    metric : float, array_like or callable, optional
        As for `Remesher`. Without one, the lengths are Euclidean.
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    ndarray, shape (len(mesh.edges),)
        An edge that fits the metric measures 1.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mc.edge_lengths(mc.Mesh([[0, 0], [3, 0], [0, 4]], [[0, 1, 2]]), 0.5)
    array([ 6.,  8., 10.])
    """
    domain = Domain(mesh, check_threads(threads))
    vertices = Vertices(Metric(domain, metric).table, domain.axes, domain.cell_axes)
    edges = topology_of(domain.mesh).edges(domain.threads)
    lengths = np.empty(len(edges))
    _measure_edges(parts_for(8 * len(edges), domain.threads), vertices, edges, lengths)
    return lengths * domain.unit if metric is None else lengths


@parallel
def _score_cells(
    part: int, parts: int, vertices: Vertices, cells: Int32Array, scores: FloatArray
) -> None:
    first, last = share(len(cells), part, parts)
    for at in range(first, last):
        a, b, c, d = cells[at, 0], cells[at, 1], cells[at, 2], cells[at, len(vertices.cell_axes)]
        scores[at] = score(vertices, a, b, c, d)


@parallel
def _measure_edges(
    part: int, parts: int, vertices: Vertices, edges: Int32Array, lengths: FloatArray
) -> None:
    first, last = share(len(edges), part, parts)
    for at in range(first, last):
        lengths[at] = length(vertices, edges[at, 0], edges[at, 1])
