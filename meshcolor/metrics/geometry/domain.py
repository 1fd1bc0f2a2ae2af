"""The input mesh, checked: its coordinates, its orientation and which cells are neighbors."""

import math

import numpy as np

from meshcolor.arrays import NONE, FloatArray, Int32Array, IntArray
from meshcolor.errors import InputError
from meshcolor.lazy import lazy_property
from meshcolor.mesh.mesh import Mesh, as_mesh, without_colors
from meshcolor.mesh.topology import Topology
from meshcolor.metrics.geometry.measures import (
    determinant,
    rounding_error,
    spans,
    vector_at,
    volume_gradient,
)
from meshcolor.metrics.geometry.vectors import Vector, dot
from meshcolor.runtime.jit import kernel
from meshcolor.runtime.threads import parallel, parts_for, share


class Domain:
    """A private copy of a mesh of linear triangles in a plane, or of linear tetrahedra.

    `cell_dim` is the dimension of the cells. `space_dim` is that of points, vectors and tensors,
    and leaves out a constant z. The two are equal in every mesh that is accepted.

    `points` is divided by `unit`, a power of two near the mesh's extent. That loses no bit, and
    keeps volumes from overflowing whatever the user's units.

    If the cells were taken from a larger mesh, errors name them by their `numbers` there.
    """

    def __init__(self, mesh: object, threads: int | None, numbers: IntArray | None = None) -> None:
        self.mesh: Mesh = without_colors(as_mesh(mesh))
        self.threads, self.cells = threads, self.mesh.cells
        self._numbers = range(len(self.cells)) if numbers is None else numbers
        self.cell_dim = self.space_dim = self.mesh.dim
        self.axes, self.cell_axes = tuple(range(self.space_dim)), tuple(range(self.cell_dim))
        _check_cell_types(self.mesh)
        points = self.mesh.points
        if not np.isfinite(points).all():
            vertex = np.argmin(np.isfinite(points).all(axis=1))
            raise InputError(f"vertex {vertex} is not finite: its coordinates are {points[vertex]}")
        in_use = np.zeros(len(points), np.bool_)
        in_use[self.cells] = True
        self.used = np.flatnonzero(in_use)
        self.extent = max(float(np.ptp(points[self.used, axis])) for axis in self.axes)
        if points.shape[1] > self.space_dim:
            self._check_planar()
        self.unit = math.ldexp(1.0, math.frexp(self.extent)[1] - 1)
        self.points = np.ascontiguousarray(points[:, : self.space_dim] / self.unit)

    @lazy_property
    def volumes(self) -> FloatArray:
        """The signed volume of each cell, which must not be flat."""
        determinants = np.empty(len(self.cells))
        parts = parts_for(self.cells.size, self.threads)
        _measure(parts, self.points, self.axes, self.cells, determinants)
        if not determinants.all():
            cell = np.argmin(determinants != 0)
            raise InputError(
                f"cell {self._numbers[cell]} is flat: its vertices {self.cells[cell].tolist()} "
                f"span no {'area' if self.cell_dim == 2 else 'volume'}"
            )
        return determinants / math.factorial(self.cell_dim)

    @lazy_property
    def oriented(self) -> Int32Array:
        """The cells, each with a positive volume."""
        cells, negative = self.cells.copy(), np.flatnonzero(self.volumes < 0)
        cells[negative, -2:] = cells[negative, :-3:-1]
        return cells

    @lazy_property
    def neighbors(self) -> Int32Array:
        """The cell opposite each corner of `oriented`, or NONE. The mesh must not be tangled."""
        cells = self.oriented
        topology = Topology(cells, self.mesh.cell_blocks, len(self.points))
        faces = topology.shared_facets(self.threads)
        numbers = faces.rows.indices.reshape(cells.shape)
        sides = np.full((faces.num_resources, 2), NONE, np.int32)
        neighbors = np.full(cells.shape, NONE, np.int32)
        cell, place, other = _pair_cells(cells, self.cell_axes, numbers, sides, neighbors)
        if cell == NONE:
            self._check_winding()
            return neighbors
        shared = sorted(np.delete(cells[cell], place).tolist())
        cell, other = self._numbers[cell], self._numbers[other]
        if np.count_nonzero(np.isin(cells, shared).sum(axis=1) == self.cell_dim) > 2:
            raise InputError(
                f"the mesh is not a manifold: cell {cell} is one of more than two cells on the "
                f"facet with vertices {shared}"
            )
        raise InputError(
            f"the mesh is tangled: cell {other} and cell {cell} overlap, on the same side of the "
            f"facet with vertices {shared}"
        )

    def _check_winding(self) -> None:
        """Refuse cells that wind twice around a vertex: a ray from it then starts in two."""
        starts = np.empty(len(self.cells), np.int32)
        ray = (0.7548776662466927, 0.5698402909980532, 0.4142135623730951)[: self.space_dim]
        _find_ray_starts(
            parts_for(self.cells.size, self.threads), self.points, self.oriented, ray, starts
        )
        windings = np.bincount(starts + 1, minlength=2)[1:]
        if windings.max() > 1:
            raise InputError(
                f"the mesh is tangled: its cells wind around vertex {windings.argmax()} "
                "more than once"
            )

    def _check_planar(self) -> None:
        heights = self.mesh.points[self.used, 2]
        off = np.abs(heights - heights[0])
        if off.max() > 1e-12 * self.extent + 1e-15 * abs(heights[0]):
            raise InputError(
                "a surface mesh cannot be adapted: triangles must lie in a plane of constant z, "
                f"but vertex {self.used[off.argmax()]} has z = {heights[off.argmax()]:g} and "
                f"vertex {self.used[0]} has z = {heights[0]:g}"
            )


def _check_cell_types(mesh: Mesh) -> None:
    if len(mesh.cells) == 0:
        raise InputError("the mesh has no cells")
    first = 0
    for kind, nodes in mesh.cell_blocks:
        if kind not in ("triangle", "tetra"):
            raise InputError(
                f"cell {first} is a {kind}: quality and adaptation need linear triangles or "
                "tetrahedra"
            )
        first += len(nodes)


@parallel
def _measure(
    part: int,
    parts: int,
    points: FloatArray,
    axes: tuple[int, ...],
    cells: Int32Array,
    out: FloatArray,
) -> None:
    """Find the determinants, with zero for those whose sign is lost in rounding."""
    first, last = share(len(cells), part, parts)
    for cell in range(first, last):
        apex = vector_at(points, cells[cell, 0], axes)
        edges = spans(points, apex, cells[cell, 1], cells[cell, 2], cells[cell, len(axes)])
        out[cell] = determinant(edges) if abs(determinant(edges)) > rounding_error(edges) else 0.0


@parallel
def _find_ray_starts(
    part: int, parts: int, points: FloatArray, cells: Int32Array, ray: Vector, starts: Int32Array
) -> None:
    """Find in each cell the corner, if any, from which a direction leads into it."""
    first, last = share(len(cells), part, parts)
    width = len(ray) + 1
    for cell in range(first, last):
        falling, start = 0, NONE
        for place in range(width):
            vertex, b = cells[cell, place], cells[cell, (place + 1) % width]
            c, d = cells[cell, (place + 2) % width], cells[cell, (place + 3) % width]
            slope = dot(
                volume_gradient(spans(points, vector_at(points, vertex, ray), b, c, d)), ray
            )
            falls = (-slope if width == 4 and place & 1 else slope) <= 0
            falling, start = falling + falls, vertex if falls else start
        starts[cell] = start if falling == 1 else NONE


@kernel
def _pair_cells(
    cells: Int32Array,
    cell_axes: tuple[int, ...],
    numbers: IntArray,
    sides: Int32Array,
    neighbors: Int32Array,
) -> tuple[int, int, int]:
    """Fill in `neighbors`, by noting which cell lies on each side of each facet.

    If two cells lie on the same side, return one, the facet's place in it, and the other.
    """
    width = len(cell_axes) + 1  # known when compiling, so the loops unroll
    for cell in range(len(cells)):
        inversions = 0
        for place in range(width):
            for later in range(place + 1, width):
                inversions += cells[cell, later] < cells[cell, place]
        for place in range(width):
            rank = 0
            for other in range(width):
                rank += cells[cell, other] < cells[cell, place]
            facet, side = numbers[cell, width - 1 - place], (inversions + rank) & 1
            if sides[facet, side] != NONE:
                return cell, place, sides[facet, side] >> 2
            sides[facet, side], across = 4 * cell + place, sides[facet, 1 - side]
            if across != NONE:
                neighbors[cell, place], neighbors[across >> 2, across & 3] = across >> 2, cell
    return NONE, NONE, NONE
