"""`transfer`: a solution from one mesh to another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import flag
from meshcolor.arrays import BoolArray, FloatArray, Int32Array, IntArray, ValueArray
from meshcolor.errors import InputError
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.mesh import Mesh, as_mesh, checked_copy
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.inputs import at_least, point_field
from meshcolor.metrics.location import (
    Places,
    extrapolating_weights,
    find_anywhere,
    find_nearby,
    greatest_bulges,
    interpolate,
)
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio

_DRIFT = 0.02  # of the extent, for a fine mesh that has kept the shape of a coarse one
_FARTHEST = 1e30  # a coordinate whose powers cannot overflow, in the domain's unit


def transfer(
    old_mesh: Mesh | meshio.Mesh,
    new_mesh: Mesh | meshio.Mesh,
    values: ArrayLike | str,
    *,
    extrapolate: bool = True,
    tolerance: float | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Interpolate values from the points of one mesh to those of another of the same domain.

    A linear field is exact. A point on a slit takes the values of the side that its cells are on.
    Integrals are not conserved.

    Parameters
    ----------
    old_mesh : Mesh or meshio.Mesh
        Linear triangles in a plane of constant z, or linear tetrahedra.
    new_mesh : Mesh or meshio.Mesh
        Cells of the same dimension, of any type and order. A point that no cell uses may lie
        anywhere, and gets the value at the nearest place in `old_mesh`.
    values : array_like, shape (len(old_mesh.points), ...), or str
        Values at the points, or the name of a field in ``old_mesh.point_data``. Real and complex
        ones are interpolated. Others, such as integers, count as labels: a point gets that of the
        nearest corner of the cell that holds it.
    extrapolate : bool, default True
        Whether a point just outside `old_mesh`, as on a curved wall, continues the nearest cell's
        slope. If not, it gets the value at the nearest place inside, so no value leaves the range
        of the old ones.
    tolerance : float, optional
        How far outside a point may lie. By default a third of the nearest cell's longest edge, or
        2% of the mesh's extent if that is more.
    threads : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    ndarray, shape (len(new_mesh.points), ...)
        Of the same element type as `values`.

    Examples
    --------
    >>> import meshcolor as mc
    >>> old = mc.Mesh([[0, 0], [2, 0], [0, 2]], [[0, 1, 2]])
    >>> new = mc.Mesh([[0, 0], [2, 0], [0, 2], [1, 1]], [[0, 1, 3], [0, 3, 2]])
    >>> mc.transfer(old, new, [0.0, 4.0, 8.0])
    array([0., 4., 8., 6.])
    """
    threads, extrapolate = check_threads(threads), flag("extrapolate", extrapolate)
    tolerance = None if tolerance is None else at_least("tolerance", tolerance, 0)
    old, new = as_mesh(old_mesh), checked_copy(as_mesh(new_mesh))
    _check_kinds(old, new)
    domain, field = Domain(old, threads), point_field(old, values)

    targets = _coordinates(domain, new)
    centers, is_used = _centers_beside(new.cells, targets)
    # The outermost points go first: other units or another origin then cost no long search.
    used = np.flatnonzero(is_used)
    ends = used[np.r_[targets[used].argmin(axis=0), targets[used].argmax(axis=0)]]
    _check_near(domain, new, ends, find_anywhere(domain, targets[ends]), tolerance)

    order = curve_order(centers, threads)
    targets, centers, is_used = targets.take(order, 0), centers.take(order, 0), is_used[order]
    hosts, weights, distances = _find_from_inside(domain, targets, centers)
    outside = np.flatnonzero((distances > 0) & is_used)
    beyond = Places(hosts[outside], weights[outside], distances[outside])
    _check_near(domain, new, order[outside], beyond, tolerance)
    if extrapolate:
        weights[outside] = extrapolating_weights(domain, targets[outside], hosts[outside])
    result = np.empty((len(order), *field.shape[1:]), field.dtype)
    result[order] = _evaluate(field, domain.oriented.take(hosts, 0), weights)
    return result


def _check_kinds(old: Mesh, new: Mesh) -> None:
    for name, mesh in ("old", old), ("new", new):
        if len(mesh.cells) == 0:
            raise InputError(f"the {name} mesh has no cells")
    for kind, _ in old.cell_blocks:
        if kind not in ("triangle", "tetra"):
            raise InputError(
                f"the old mesh has {kind} cells: transfer interpolates in linear triangles or "
                "tetrahedra"
            )
    if new.dim != old.dim:
        raise InputError(f"the old mesh's cells are {old.dim}D, but the new mesh's are {new.dim}D")


def _check_near(
    domain: Domain, mesh: Mesh, points: IntArray, places: Places, tolerance: float | None
) -> None:
    """Require that some points of the new mesh lie no farther out than a curved wall explains."""
    distances = places.distances * domain.unit
    allowed = tolerance or _allowance(domain, places.hosts) * domain.unit
    if len(far := np.flatnonzero(distances > allowed)):
        worst = far[distances[far].argmax()]
        raise InputError(
            f"the meshes are not of one domain: point {points[worst]} of the new mesh, at "
            f"{mesh.points[points[worst]].tolist()}, lies {distances[worst]:.3g} outside the old "
            "one. If that is meant, pass a larger tolerance"
        )


def _coordinates(domain: Domain, mesh: Mesh) -> FloatArray:
    """Return the new mesh's points in the domain's columns and unit."""
    points = mesh.points
    if not np.isfinite(points).all():
        point = np.argmin(np.isfinite(points).all(axis=1))
        raise InputError(f"point {point} of the new mesh is not finite: it is {points[point]}")
    if points.shape[1] < domain.space_dim:
        raise InputError("the old mesh is solid, but the new mesh's points have two coordinates")
    if points.shape[1] > domain.space_dim:
        heights = points[mesh.cells[mesh.cells >= 0], 2]
        if np.ptp(heights) > 1e-12 * domain.extent + 1e-15 * abs(heights[0]):
            raise InputError("the old mesh lies in a plane of constant z, but the new one does not")
    limit = _FARTHEST * domain.unit
    return points[:, : domain.space_dim].clip(-limit, limit) / domain.unit


def _centers_beside(cells: Int32Array, points: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Return the center of a cell at each point, and which points have a cell.

    A point that no cell uses is its own center.
    """
    cell_at = np.full(len(points) + 1, -1, np.int32)  # padding goes to the last entry
    cell_at[cells] = np.arange(len(cells), dtype=np.int32)[:, None]
    is_used, rows = cell_at[:-1] >= 0, cells.take(cell_at[:-1], 0)
    nodes = np.where(is_used[:, None] & (rows >= 0), rows, np.arange(len(points))[:, None])
    centers = np.zeros(points.shape)
    for column in nodes.T:
        centers += points.take(column, 0)
    return centers / cells.shape[1], is_used


def _find_from_inside(domain: Domain, targets: FloatArray, centers: FloatArray) -> Places:
    """Find each target by way of its cell's center, which tells the two sides of a slit apart."""
    starts = find_anywhere(domain, centers)
    radii = np.linalg.norm(targets - centers, axis=1) + starts.distances
    # A flood from far outside would cover the whole mesh, for each point.
    outside = np.flatnonzero(starts.distances)
    radii[outside[starts.distances[outside] > _allowance(domain, starts.hosts[outside])]] = 0
    places = find_nearby(domain, targets, starts.hosts, radii)

    # Behind a wall that only the old mesh has, the other side is the right one after all.
    outside = np.flatnonzero(places.distances)
    bulges = greatest_bulges(domain, places.hosts[outside])
    astray = outside[places.distances[outside] > bulges]
    hosts, weights, distances = places
    hosts[astray], weights[astray], distances[astray] = find_anywhere(domain, targets[astray])
    return places


def _allowance(domain: Domain, cells: Int32Array) -> FloatArray:
    """Return how far outside these cells a curved wall may run."""
    return np.maximum(greatest_bulges(domain, cells), _DRIFT * domain.extent / domain.unit)


def _evaluate(field: np.ndarray, corners: Int32Array, weights: FloatArray) -> ValueArray:
    nearest = corners[np.arange(len(corners)), weights.argmax(axis=1)]
    if field.dtype.kind not in "fc":
        return field[nearest]
    result = interpolate(field, corners, weights)
    shared = np.count_nonzero(weights, axis=1) == 1  # a shared point keeps its value exactly
    result[shared] = field[nearest[shared]]
    return result
