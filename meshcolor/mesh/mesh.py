"""The mesh: points, cells, and what users attach to them."""

from __future__ import annotations

import functools
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arrays import Int32Array
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.convert import flat_from_meshio, meshio_from_flat
from meshcolor.mesh.exchange.extras import FileExtras
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.exchange.stored_colors import colors_among
from meshcolor.mesh.parts.attachments import (
    Fields,
    copy_fields,
    copy_names,
    copy_points,
    copy_sets,
    copy_tags,
)
from meshcolor.mesh.parts.cell_types import (
    MIXING_HINT,
    can_hold_solids,
    dimension_of,
    guess_cell_type,
    guess_facet_type,
)
from meshcolor.mesh.parts.runs import CellRun, pack
from meshcolor.mesh.topology import Topology
from meshcolor.pickling.state import Picklable, State

if TYPE_CHECKING:
    import meshio

# One table, or runs of one type each.
Cells: TypeAlias = ArrayLike | Sequence[tuple[str, ArrayLike]]

_ATTRIBUTES = [
    *("points", "point_data", "point_sets"),
    *("cell_tags", "cell_tag_names", "cell_data", "cell_sets"),
    *("facet_tags", "facet_tag_names", "facet_data", "facet_sets"),
]

AnyMesh = TypeVar("AnyMesh", bound="Mesh")


class Mesh(Picklable):
    """Points and the cells between them, with boundary facets, tags and fields.

    The mesh keeps copies of its arguments. Its cells are fixed; its points, tags and fields may
    be changed in place.

    Parameters
    ----------
    points : array_like, shape (n, 2) or (n, 3)
        Coordinates. Points that no cell uses are allowed.
    cells : array_like of int, or list of (str, array_like)
        One row of zero-based node numbers per cell, short rows padded with -1; or pairs such as
        ``[("triangle", a), ("quad", b)]``, all of one dimension.
    cell_type : str, optional
        meshio's name for the cells of an array. By default it follows from their width: four
        nodes make a tetrahedron, or a quadrilateral if all points lie in one plane or
        there are triangles too.
    cell_tags, facet_tags : array_like of int, optional
        One region or boundary marker for each cell or facet. 0 means untagged.
    facets : array_like of int, or list of (str, array_like), optional
        Boundary and interface facets, one dimension below the cells.
    point_data, cell_data, facet_data : dict of str to array_like, optional
        Fields with a row per point, cell or facet.
    cell_tag_names, facet_tag_names : dict of int to str, optional
        The names of tags.
    point_sets, cell_sets, facet_sets : dict of str to array_like of int, optional
        Named groups, which unlike tags may overlap.

    Attributes
    ----------
    points : ndarray of float64
    cell_tags, facet_tags : ndarray of int64
        All zero if none were given.
    point_data, cell_data, facet_data, cell_tag_names, facet_tag_names : dict
    point_sets, cell_sets, facet_sets : dict

    Examples
    --------
    >>> import meshcolor as mc
    >>> mesh = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> len(mesh.edges)
    5
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: Cells,
        *,
        cell_type: str | None = None,
        cell_tags: ArrayLike | None = None,
        facets: Cells | None = None,
        facet_tags: ArrayLike | None = None,
        point_data: Fields | None = None,
        cell_data: Fields | None = None,
        facet_data: Fields | None = None,
        cell_tag_names: Mapping[int, str] | None = None,
        facet_tag_names: Mapping[int, str] | None = None,
        point_sets: Fields | None = None,
        cell_sets: Fields | None = None,
        facet_sets: Fields | None = None,
    ) -> None:
        self.points = copy_points(points)
        num_points = len(self.points)
        if cell_type is not None and not isinstance(cell_type, str):
            raise InputError(f"cell_type must be a name such as 'tetra', not {cell_type!r}")
        solid = functools.cache(lambda: can_hold_solids(self.points))
        self._cells, self._cell_blocks = pack(
            "cells",
            cells,
            lambda width, narrowest: cell_type or guess_cell_type(width, narrowest, solid),
            num_points,
        )
        dim = self.dim
        self._facets, self._facet_blocks = pack(
            "facets",
            np.zeros((0, max(dim, 1)), np.int32) if facets is None else facets,
            lambda width, _: guess_facet_type(width, dim),
            num_points,
        )
        _check_dimension("cells", self._cell_blocks, dim)
        _check_dimension("facets", self._facet_blocks, dim - 1)
        if dim > self.points.shape[1]:
            raise InputError(f"{self._cell_blocks[0].type} cells need points with 3 columns")
        self._topology = Topology(self._cells, self._cell_blocks, num_points)

        self.cell_tags = copy_tags("cell_tags", cell_tags, len(self._cells))
        self.facet_tags = copy_tags("facet_tags", facet_tags, len(self._facets))
        self.point_data = copy_fields("point_data", point_data, num_points)
        self.cell_data = copy_fields("cell_data", cell_data, len(self._cells))
        self.facet_data = copy_fields("facet_data", facet_data, len(self._facets))
        self.cell_tag_names = copy_names("cell_tag_names", cell_tag_names)
        self.facet_tag_names = copy_names("facet_tag_names", facet_tag_names)
        self.point_sets = copy_sets("point_sets", point_sets, num_points, "points")
        self.cell_sets = copy_sets("cell_sets", cell_sets, len(self._cells), "cells")
        self.facet_sets = copy_sets("facet_sets", facet_sets, len(self._facets), "facets")
        self._extras = FileExtras()

    @classmethod
    def from_meshio(cls, mesh: meshio.Mesh) -> Self:
        """Make a mesh of a `meshio.Mesh`'s highest-dimensional cells, with its tags and fields.

        Parameters
        ----------
        mesh : meshio.Mesh
            Its cells of one dimension lower become the facets. It is not changed.

        Returns
        -------
        Mesh
        """
        if not is_meshio(mesh):
            raise InputError(f"expected a meshio.Mesh, not {type(mesh).__name__}")
        return mesh_from_flat(flat_from_meshio(mesh), cls)

    def to_meshio(self) -> meshio.Mesh:
        """Return a copy as a `meshio.Mesh`: the cells, then the facets.

        Tags are in the cell field "gmsh:physical" and their names in `field_data`, as meshio has
        them for Gmsh. A field is NaN or -1 on the cell blocks where it has no values.

        Returns
        -------
        meshio.Mesh
        """
        return meshio_from_flat(flatten(checked_copy(self)))

    @property
    def cells(self) -> Int32Array:
        """The nodes of each cell, read-only, padded with -1 where the types are mixed."""
        return self._cells

    @property
    def facets(self) -> Int32Array:
        """The nodes of each facet that was given, laid out like `cells`."""
        return self._facets

    @property
    def cell_blocks(self) -> tuple[CellRun, ...]:
        """The cells in order as (type, nodes) pairs, one for each run of one type."""
        return self._cell_blocks

    @property
    def facet_blocks(self) -> tuple[CellRun, ...]:
        """The facets, laid out like `cell_blocks`."""
        return self._facet_blocks

    @property
    def dim(self) -> int:
        """The dimension of the cells: 2 for triangles, on a curved surface too."""
        return dimension_of(self._cell_blocks[0].type)

    @property
    def edges(self) -> Int32Array:
        """The edges between the corners of the cells: low end first, sorted."""
        return self._topology.edges()

    def __repr__(self) -> str:
        counts: dict[str, int] = {}
        for kind, nodes in self._cell_blocks:
            counts[kind] = counts.get(kind, 0) + len(nodes)
        cells = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        return f"<Mesh: {len(self.points):,} points, {cells}>"

    def _state(self) -> State:
        # As in `checked_copy`, the extras do not outlive a change in the number of points.
        extras = self._extras if len(self.points) == self._topology.num_points else FileExtras()
        return {
            **{name: getattr(self, name) for name in _ATTRIBUTES},
            "cells": [(kind, nodes) for kind, nodes in self._cell_blocks],
            "facets": [(kind, nodes) for kind, nodes in self._facet_blocks],
            **extras.state(),
        }

    def _restore(self, state: State) -> None:
        arguments = {name: state[name] for name in (*_ATTRIBUTES, "cells", "facets")}
        Mesh.__init__(self, **arguments)  # type: ignore[arg-type]  # it checks them
        counts = {self.dim: len(self._cells), self.dim - 1: len(self._facets)}
        self._extras = FileExtras.restored(state, len(self.points), counts)


def topology_of(mesh: Mesh) -> Topology:
    """Return the edges, facets and incidences of a mesh, which are derived on demand."""
    return mesh._topology


def file_extras(mesh: Mesh) -> FileExtras:
    """Return what a mesh brought from a file besides its public attributes, to read or to set."""
    return mesh._extras


def checked_copy(mesh: Mesh) -> Mesh:
    """Return a copy. This checks again what users may have assigned."""
    copy = _assemble(Mesh, mesh, *_cells_and_facets(mesh))
    if len(copy.points) == topology_of(mesh).num_points:
        copy._extras = file_extras(mesh).copy()
    return copy


def with_layers(mesh: Mesh, cells: Layer, facets: Layer) -> Mesh:
    """Return a copy with other cells and facets, and without what a file said of the old ones."""
    copy, extras = _assemble(Mesh, mesh, cells, facets), file_extras(mesh)
    copy._extras = FileExtras(dict(extras.lower_layers), periodic=extras.periodic)
    return copy


def without_colors(mesh: Mesh) -> Mesh:
    """Return a checked copy, less the colors that an earlier run left in it."""
    copy = checked_copy(mesh)
    file_extras(copy).colors = None
    for fields in (copy.point_data, copy.cell_data, copy.facet_data):
        while stored := colors_among(fields):
            for name in stored.fields:
                del fields[name]
    return copy


def mesh_from_flat(flat: FlatMesh, kind: type[AnyMesh]) -> AnyMesh:
    """Sort a file's elements into cells, facets and what lies below them."""
    parts = flat.by_dimension()
    layers = flat.layers(parts)
    cells, facets = layers.pop(max(layers)), layers.pop(max(layers))
    mesh = _assemble(kind, flat, cells, facets)
    for dim, layer in layers.items():
        if layer.runs:
            _, runs = pack("cells", layer.runs, guess_facet_type, len(mesh.points))
            file_extras(mesh).lower_layers[dim] = layer._replace(runs=runs)
    for dim, part in parts.items():
        if part.elementary_tags is not None and len(part):
            file_extras(mesh).elementary_tags[dim] = part.elementary_tags
    file_extras(mesh).periodic = flat.periodic
    file_extras(mesh).optional_groups = flat.optional_groups
    return mesh


def flatten(mesh: Mesh) -> FlatMesh:
    """List all elements together. The mesh must be fresh from a check."""
    layers, extras = layers_of(mesh), file_extras(mesh)
    flat = FlatMesh.of_layers(mesh.points, layers)
    flat.point_data, flat.point_sets = dict(mesh.point_data), dict(mesh.point_sets)
    flat.periodic, flat.optional_groups = extras.periodic, extras.optional_groups
    if extras.elementary_tags:
        flat.elementary_tags = np.concatenate(
            [
                extras.elementary_tags.get(dim, np.zeros_like(layers[dim].tags))
                for dim in sorted(layers, reverse=True)
            ]
        )
    return flat


def layers_of(mesh: Mesh) -> dict[int, Layer]:
    """Return the cells, the facets and what lies below them, by dimension."""
    cells, facets = _cells_and_facets(mesh)
    return {mesh.dim: cells, mesh.dim - 1: facets, **file_extras(mesh).lower_layers}


def is_meshio(value: object) -> bool:
    meshio = sys.modules.get("meshio")
    return meshio is not None and isinstance(value, meshio.Mesh)


def is_mesh(value: object) -> bool:
    return isinstance(value, Mesh) or is_meshio(value)


def as_mesh(value: object) -> Mesh:
    """Return a user's `mesh` argument as a Mesh."""
    if isinstance(value, Mesh):
        return value
    if is_meshio(value):
        return Mesh.from_meshio(value)
    raise InputError(f"expected a Mesh or a meshio.Mesh, not {type(value).__name__}")


def _cells_and_facets(mesh: Mesh) -> tuple[Layer, Layer]:
    return (
        Layer(
            mesh.cell_blocks, mesh.cell_tags, mesh.cell_tag_names, mesh.cell_data, mesh.cell_sets
        ),
        Layer(
            mesh.facet_blocks,
            mesh.facet_tags,
            mesh.facet_tag_names,
            mesh.facet_data,
            mesh.facet_sets,
        ),
    )


def _assemble(
    kind: type[AnyMesh], vertices: Mesh | FlatMesh, cells: Layer, facets: Layer
) -> AnyMesh:
    """Make a mesh of two layers, and the points of `vertices` with what is attached to them."""
    return kind(
        vertices.points,
        cells.runs,
        facets=facets.runs or None,
        cell_tags=cells.tags,
        facet_tags=facets.tags,
        point_data=vertices.point_data,
        cell_data=cells.fields,
        facet_data=facets.fields,
        cell_tag_names=cells.tag_names,
        facet_tag_names=facets.tag_names,
        point_sets=vertices.point_sets,
        cell_sets=cells.sets,
        facet_sets=facets.sets,
    )


def _check_dimension(name: str, runs: tuple[CellRun, ...], dim: int) -> None:
    for kind, nodes in runs:
        if len(nodes) and dimension_of(kind) != dim:
            raise InputError(
                f"{name} must all have dimension {dim}, but a {kind} has {dimension_of(kind)}"
                + MIXING_HINT
            )
