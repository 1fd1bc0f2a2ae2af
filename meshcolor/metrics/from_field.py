"""From a solution to the metric that resolves it best."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import as_array, one_of
from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError
from meshcolor.graph.graph import neighbor_rows
from meshcolor.graph.rows import csr_rows, table_rows, transpose
from meshcolor.mesh.mesh import Mesh, topology_of
from meshcolor.metrics.budget import Budget, limited
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors, decompose
from meshcolor.metrics.hessian import Samples, recover_hessians
from meshcolor.metrics.inputs import FieldOn, at_least, field_of
from meshcolor.metrics.transferring.columns import as_columns
from meshcolor.metrics.transferring.simplices import corner_means
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio


def metric_from_field(
    mesh: Mesh | meshio.Mesh,
    values: ArrayLike | str | Sequence[ArrayLike | str],
    *,
    on: FieldOn | None = None,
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
        A real or complex scalar, vector or tensor at each vertex or in each cell, or the name of
        such a field of `mesh`. The components of one field share a scale. Each field of a list is
        measured against its own variation, so their units do not matter.
    on : {"vertex", "cell"}, optional
        Where the values are. By default each field's name or length tells, and if both would fit,
        they are at the vertices.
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
    fields = [_components(domain, field, on) for field in _listed(values, domain.mesh)]
    curvatures, axes = _curvatures(domain, fields)
    curvatures = limited(
        curvatures / (curvatures.max() or 1), 1e-20, 1, max(budget.flattest, 1e-12)
    )
    return budget.spend(curvatures * curvatures.prod(axis=1, keepdims=True) ** exponent, axes)


class _Components(NamedTuple):
    """A field as a row of real numbers for each component, of at most 1 in magnitude."""

    on: FieldOn
    rows: FloatArray
    variation: float


def _listed(
    values: ArrayLike | str | Sequence[ArrayLike | str], mesh: Mesh
) -> Sequence[ArrayLike | str]:
    """Tell a list of fields from one field that is a list, with an entry per vertex or cell."""
    if isinstance(values, list | tuple) and values:
        if any(isinstance(entry, str) for entry in values):
            return values
        counts, first = (len(mesh.points), len(mesh.cells)), values[0]
        has_fields = isinstance(first, Sized) and (
            len(values) not in counts or len(first) in counts
        )
        if has_fields and len(values) != len(mesh.points):
            return values
    return [cast(ArrayLike, values)]


def _items_of(mesh: Mesh, values: ArrayLike | str) -> FieldOn:
    """Tell where a field is, by its name or its length. The vertices win a tie."""
    if isinstance(values, str):
        return "cell" if values in mesh.cell_data and values not in mesh.point_data else "vertex"
    rows = as_array("values", values).shape[:1]
    return "cell" if rows == (len(mesh.cells),) != (len(mesh.points),) else "vertex"


def _components(domain: Domain, values: ArrayLike | str, on: FieldOn | None) -> _Components:
    on = one_of("on", on, ("vertex", "cell")) if on is not None else _items_of(domain.mesh, values)
    field = field_of(domain.mesh, values, on)
    if field.dtype.kind not in "fiubc" or field.size == 0:
        raise InputError(f"values must be numbers, not {field.dtype} values of shape {field.shape}")
    used = domain.used if on == "vertex" else np.arange(len(field))
    columns = as_columns(field[used])
    rows = np.zeros((columns.shape[1], len(field)))
    rows[:, used] = columns.T
    if not np.isfinite(rows).all():
        item = np.argmin(np.isfinite(rows).all(axis=0))
        raise InputError(f"the value at {on} {item} is not finite: it is {field[item]}")
    rows /= np.abs(rows).max() or 1
    return _Components(on, rows, _variation(rows[:, used]) or 1)


def _curvatures(domain: Domain, fields: list[_Components]) -> tuple[FloatArray, Tensors]:
    """Return the eigenvalues and axes of the root of the sum of all squared Hessians.

    That bounds each of them, and depends neither on their order nor on a vector's frame.
    """
    threads, points = domain.threads, domain.points
    neighbors = neighbor_rows(topology_of(domain.mesh).vertex_graph(threads))
    samples = {"vertex": Samples(True, points, neighbors)}
    if any(field.on == "cell" for field in fields):
        around = csr_rows(*transpose(table_rows(domain.cells), len(points), threads))
        samples["cell"] = Samples(False, corner_means(points, domain.cells), around)
    all_hessians = (
        recover_hessians(neighbors, points, samples[field.on], row, threads) / field.variation
        for field in fields
        for row in field.rows
    )
    if len(fields) == len(fields[0].rows) == 1:  # squaring would cost half of the digits
        curvatures, axes = decompose(next(all_hessians), threads)
        return np.abs(curvatures), axes
    squares = np.zeros((len(points), domain.space_dim, domain.space_dim))
    for hessians in all_hessians:
        squares += hessians @ hessians
    curvatures, axes = decompose(squares, threads)
    return np.sqrt(np.abs(curvatures)), axes


def _variation(components: FloatArray) -> float:
    """Return how far a field gets from the middle of its range."""
    middle = (components.min(axis=1) + components.max(axis=1)) / 2
    return float(np.linalg.norm(components.T - middle, axis=1).max())
