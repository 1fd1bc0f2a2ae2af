"""From an error indicator to the sizes that spread the error evenly."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import as_array
from meshcolor.arrays import FloatArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.budget import Budget
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.inputs import at_least, field_of
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio


def sizes_from_errors(
    mesh: Mesh | meshio.Mesh,
    errors: ArrayLike | str,
    *,
    order: float = 1,
    target_vertices: int | None = None,
    min_size: float | None = None,
    max_size: float | None = None,
    gradation: float | None = 1.5,
    threads: int | None = None,
) -> FloatArray:
    """Return the sizes whose mesh has the same error in every cell, and so the least in all.

    A cell of error e is to be divided into a number of cells that is proportional to
    ``e ** (2 * d / (2 * order + d))``.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra.
    errors : array_like, shape (len(mesh.cells),), or str
        The error in each cell, or the name of such a field in ``mesh.cell_data``. The total is
        the root of the sum of their squares, so pass an estimator's root, not its square.
    order : float, default 1
        The total error falls like ``h ** order``. For elements of degree k, the order is k in the
        energy norm and k + 1 in the L2 norm.
    target_vertices, min_size, max_size, gradation, threads
        As for `metric_from_field`.

    Returns
    -------
    ndarray, shape (len(mesh.points),)
        An edge length for each vertex, to pass to `adapt`.

    Examples
    --------
    >>> import meshcolor as mc
    >>> square = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> sizes = mc.sizes_from_errors(square, [4.0, 1.0], target_vertices=1000)
    >>> float((sizes[3] / sizes[1]).round(1))
    2.0
    """
    domain = Domain(mesh, check_threads(threads))
    dim, count = domain.cell_dim, len(domain.points)
    budget = Budget(domain, target_vertices, min_size, max_size, 1, gradation)
    shares = _relative(domain.mesh, errors) ** (2 * dim / (2 * at_least("order", order, 0) + dim))

    def around_vertices(of_cells: FloatArray) -> FloatArray:
        return np.bincount(domain.cells.ravel(), of_cells.repeat(dim + 1), count).astype(float)

    volumes = around_vertices(np.abs(domain.volumes))
    densities = np.divide(around_vertices(shares), volumes, np.zeros(count), where=volumes > 0)
    ideal = np.maximum((densities / (densities.max() or 1)) ** (2 / dim), 1e-20)
    axes = np.tile(np.eye(domain.space_dim), (count, 1, 1))
    tensors = budget.spend(ideal[:, None].repeat(domain.space_dim, axis=1), axes)
    return tensors[:, 0, 0] ** -0.5


def _relative(mesh: Mesh, errors: ArrayLike | str) -> FloatArray:
    """Return a user's errors, checked, as fractions of the largest."""
    if isinstance(errors, str):
        errors = field_of(mesh, errors, "cell")
    values, count = as_array("errors", errors), len(mesh.cells)
    if values.dtype.kind not in "fiub" or values.shape not in ((count,), (count, 1)):
        raise InputError(
            f"errors must be a real number for each of the {count} cells, not {values.dtype} "
            f"values of shape {values.shape}"
        )
    values = values.reshape(-1).astype(float)
    if not (is_valid := np.isfinite(values) & (values >= 0)).all():
        cell = is_valid.argmin()
        raise InputError(f"the error of cell {cell} is {values[cell]}: it must be finite and >= 0")
    return values / (values.max() or 1)
