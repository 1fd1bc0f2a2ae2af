"""A conservative transfer between two `Mesh` objects: their checks, and their arrays."""

import numpy as np

from meshcolor.arrays import FloatArray, IntArray, ValueArray
from meshcolor.errors import InputError
from meshcolor.mesh.mesh import Mesh, file_extras
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.transferring.cell_values import conserve_cell_values
from meshcolor.metrics.transferring.columns import as_columns, shaped_like
from meshcolor.metrics.transferring.nearness import Nearness
from meshcolor.metrics.transferring.pairing import Pairing
from meshcolor.metrics.transferring.point_values import conserve_point_values
from meshcolor.metrics.transferring.quadratic import (
    divided,
    is_quadratic,
    node_integrals,
    of_corners,
)
from meshcolor.metrics.transferring.simplices import Simplices, shared_regions

_SAME_SHAPE = 1e-9  # the relative difference in volume and bounds up to which no wall has moved


def check_finite(name: str, field: ValueArray, mesh: Mesh, on_cells: bool) -> None:
    """Refuse a field that has no integral. Points that no cell uses do not count."""
    if (is_finite := np.isfinite(field)).all():
        return
    faulty = np.flatnonzero(~is_finite.reshape(len(field), -1).all(axis=1))
    if len(faulty := faulty if on_cells else np.intersect1d(faulty, mesh.cells)):
        raise InputError(
            f"cannot conserve {name!r}: the value at {'cell' if on_cells else 'vertex'} "
            f"{faulty[0]} is {field[faulty[0]]}"
        )


class Conservation:
    """Carries fields of finite real or complex numbers from one mesh of simplices to another.

    For the point values of a quadratic mesh, `divide` it at its nodes. For its cell values, do not.
    """

    def __init__(
        self, old: Mesh, new: Mesh, divide: bool, tolerance: float | None, threads: int | None
    ) -> None:
        self._old, self._new, self._divide = old, new, divide and is_quadratic(old)
        domain = Domain(divided(old) if divide else of_corners(old), threads)
        self._domain, self._other = domain, Domain(of_corners(new), threads)
        nearness = Nearness(domain, new, tolerance)
        old_regions, new_regions = shared_regions(old, new)
        before = _simplices(old, domain, domain.points, domain.unit, old_regions)
        after = _simplices(new, self._other, nearness.targets, domain.unit, new_regions)
        if tolerance != np.inf and _differ_in_shape(domain, before, self._other, after):
            nearness.check_all(self._other.used)
            Nearness(self._other, old, tolerance, ("new", "old")).check_all(domain.used)
        try:
            self._pairing = pairing = Pairing(before, after, threads, not self._divide)
        except InputError:
            _ = domain.neighbors  # raises the same, with the whole mesh's cell numbers
            raise
        if len(pairing.fresh):
            hosts = pairing.source.cells[pairing.hosts]
            nearness.check_centers(pairing.fresh, hosts, pairing.distances)
        self.warning, self.used = pairing.warning(), self._other.used

    def cell_values(self, fields: list[ValueArray], extrapolate: bool) -> list[ValueArray]:
        return _unstacked(
            fields, conserve_cell_values(self._pairing, _stacked(fields), extrapolate)
        )

    def point_values(self, fields: list[ValueArray], pinned: IntArray) -> list[ValueArray]:
        """Interpolate at the `pinned` points. Only the rows of the `used` points mean anything."""
        values, means, old = _stacked(fields), None, self._old
        if self._divide:
            weights = node_integrals(self._domain.points, old.cells)
            weights /= weights.sum(axis=1, keepdims=True)
            means = np.einsum("cn,cnk->ck", weights, values[old.cells]).repeat(2**old.dim, axis=0)
        is_pinned = np.zeros(len(self._new.points), np.bool_)
        is_pinned[pinned] = True
        for link in file_extras(self._new).periodic:  # interpolation keeps linked values equal
            is_pinned[link.pairs] = True
        return _unstacked(fields, conserve_point_values(self._pairing, values, is_pinned, means))


def _simplices(
    mesh: Mesh, domain: Domain, points: FloatArray, unit: float, regions: IntArray
) -> Simplices:
    """Return the cells of a mesh's `domain`, whose `points` and true volumes are in this `unit`."""
    parts = len(domain.cells) // len(mesh.cells)
    if is_quadratic(mesh):
        volumes = node_integrals(points, mesh.cells).sum(axis=1).repeat(parts) / parts
    else:
        volumes = abs(domain.volumes) * min(domain.unit / unit, 1e30) ** mesh.dim
    return Simplices(points, domain.cells, volumes, regions.repeat(parts))


def _differ_in_shape(domain: Domain, old: Simplices, other: Domain, new: Simplices) -> bool:
    outlines = []
    for used, mesh in (domain.used, old), (other.used, new):
        columns = mesh.points.take(used, 0).T.copy()
        outlines.append([mesh.volumes.sum(), *columns.min(axis=1), *columns.max(axis=1)])
    return not np.allclose(
        outlines[0], outlines[1], rtol=0, atol=_SAME_SHAPE * min(outlines[0][0], 1)
    )


def _stacked(fields: list[ValueArray]) -> FloatArray:
    return np.hstack([as_columns(field) for field in fields])


def _unstacked(fields: list[ValueArray], columns: ValueArray) -> list[ValueArray]:
    ends = np.cumsum([as_columns(field[:1]).shape[1] for field in fields])
    return list(map(shaped_like, fields, np.hsplit(columns, ends[:-1])))
