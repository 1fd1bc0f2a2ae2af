"""The mesh: points, cells, and what users attach to them."""

import functools
import sys
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshcolor.arguments import as_array, check_range, integer_array
from meshcolor.errors import InputError
from meshcolor.mesh.blocks import Block, pack
from meshcolor.mesh.cell_types import dimension_of, guess_cell_type, guess_facet_type
from meshcolor.mesh.convert import arguments_from_meshio, meshio_from
from meshcolor.mesh.topology import Topology

Fields = Mapping[str, ArrayLike]

_ATTRIBUTES = [
    "points",
    "cell_tags",
    "facet_tags",
    "point_data",
    "cell_data",
    "cell_tag_names",
    "facet_tag_names",
    "point_sets",
    "cell_sets",
    "facet_sets",
]


class Mesh:
    """Points and the cells between them, with boundary facets, tags and fields.

    The mesh keeps copies of its arguments. Its cells are fixed; its points, tags and fields may
    be changed in place.

    Parameters
    ----------
    points : array_like, shape (n, 2) or (n, 3)
        Coordinates. Points that no cell uses are allowed.
    cells : array_like of int, or list of (str, array_like)
        One row of zero-based node numbers per cell, short rows padded with -1; or blocks such as
        ``[("triangle", a), ("quad", b)]``, all of one dimension.
    cell_type : str, optional
        meshio's name for the cells of an array. By default it follows from their width: four
        nodes make a tetrahedron, or a quadrilateral if all points have the same z.
    cell_tags, facet_tags : array_like of int, optional
        One region or boundary marker for each cell or facet. 0 means untagged.
    facets : array_like of int, or list of (str, array_like), optional
        Boundary and interface facets, one dimension below the cells.
    point_data, cell_data : dict of str to array_like, optional
        Fields with a row per point or cell.
    cell_tag_names, facet_tag_names : dict of int to str, optional
        The names of tags.
    point_sets, cell_sets, facet_sets : dict of str to array_like of int, optional
        Named groups, which unlike tags may overlap.

    Attributes
    ----------
    points : ndarray of float64
    cell_tags, facet_tags : ndarray of int64
        All zero if none were given.
    point_data, cell_data, cell_tag_names, facet_tag_names : dict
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
        cells: Any,
        *,
        cell_type: str | None = None,
        cell_tags: ArrayLike | None = None,
        facets: Any = None,
        facet_tags: ArrayLike | None = None,
        point_data: Fields | None = None,
        cell_data: Fields | None = None,
        cell_tag_names: Mapping[int, str] | None = None,
        facet_tag_names: Mapping[int, str] | None = None,
        point_sets: Fields | None = None,
        cell_sets: Fields | None = None,
        facet_sets: Fields | None = None,
    ) -> None:
        self.points = _coordinates(points)
        num_points = len(self.points)
        if cell_type is not None and not isinstance(cell_type, str):
            raise InputError(f"cell_type must be a name such as 'tetra', not {cell_type!r}")
        self._cells, self._cell_blocks = pack(
            "cells",
            cells,
            lambda width: cell_type or guess_cell_type(width, self.points),
            num_points,
        )
        dim = self.dim
        self._facets, self._facet_blocks = pack(
            "facets",
            np.zeros((0, max(dim, 1)), np.int32) if facets is None else facets,
            lambda width: guess_facet_type(width, dim),
            num_points,
        )
        _check_dimension("cells", self._cell_blocks, dim)
        _check_dimension("facets", self._facet_blocks, dim - 1)
        if dim > self.points.shape[1]:
            raise InputError(f"{self._cell_blocks[0].type} cells need points with 3 columns")
        self._topology = Topology(self._cells, self._cell_blocks, num_points)

        self.cell_tags = _tags("cell_tags", cell_tags, len(self._cells))
        self.facet_tags = _tags("facet_tags", facet_tags, len(self._facets))
        self.point_data = _fields("point_data", point_data, num_points)
        self.cell_data = _fields("cell_data", cell_data, len(self._cells))
        self.cell_tag_names = dict(_items("cell_tag_names", cell_tag_names))
        self.facet_tag_names = dict(_items("facet_tag_names", facet_tag_names))
        self.point_sets = _sets("point_sets", point_sets, num_points, "points")
        self.cell_sets = _sets("cell_sets", cell_sets, len(self._cells), "cells")
        self.facet_sets = _sets("facet_sets", facet_sets, len(self._facets), "facets")

    @classmethod
    def from_meshio(cls, mesh: Any) -> Self:
        """Make a mesh of a `meshio.Mesh`'s highest-dimensional cells, with its tags and fields."""
        if not is_meshio(mesh):
            raise InputError(f"expected a meshio.Mesh, not {type(mesh).__name__}")
        return cls(**arguments_from_meshio(mesh))

    def to_meshio(self) -> Any:
        """Return a copy as a `meshio.Mesh`: the cells, then the facets."""
        return meshio_from(self._checked())

    @property
    def cells(self) -> NDArray[np.int32]:
        """The nodes of each cell, read-only, padded with -1 where the types are mixed."""
        return self._cells

    @property
    def facets(self) -> NDArray[np.int32]:
        """The nodes of each facet that was given, laid out like `cells`."""
        return self._facets

    @property
    def cell_blocks(self) -> tuple[Block, ...]:
        """The cells in order as (type, nodes) pairs, one for each run of one type."""
        return self._cell_blocks

    @property
    def facet_blocks(self) -> tuple[Block, ...]:
        """The facets, laid out like `cell_blocks`."""
        return self._facet_blocks

    @property
    def dim(self) -> int:
        """The dimension of the cells: 2 for triangles, on a curved surface too."""
        return dimension_of(self._cell_blocks[0].type)

    @property
    def edges(self) -> NDArray[np.int32]:
        """The edges between the corners of triangles or tetrahedra: low end first, sorted."""
        return self._topology.edges()

    def __repr__(self) -> str:
        counts: dict[str, int] = {}
        for kind, nodes in self._cell_blocks:
            counts[kind] = counts.get(kind, 0) + len(nodes)
        cells = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        return f"<Mesh: {len(self.points):,} points, {cells}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Mesh, **self._arguments()), ()

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments that make this mesh."""
        public = {name: getattr(self, name) for name in _ATTRIBUTES}
        return {**public, "cells": self._cell_blocks, "facets": self._facet_blocks}

    def _checked(self, **changes: Any) -> "Mesh":
        """Return a copy, with any changes. This checks again what users may have assigned."""
        return Mesh(**{**self._arguments(), **changes})


def is_meshio(value: Any) -> bool:
    meshio = sys.modules.get("meshio")
    return meshio is not None and isinstance(value, meshio.Mesh)


def is_mesh(value: Any) -> bool:
    return isinstance(value, Mesh) or is_meshio(value)


def as_mesh(value: Any) -> Mesh:
    """Return a user's `mesh` argument as a Mesh."""
    if isinstance(value, Mesh):
        return value
    if is_meshio(value):
        return Mesh.from_meshio(value)
    raise InputError(f"expected a Mesh or a meshio.Mesh, not {type(value).__name__}")


def _coordinates(points: ArrayLike) -> NDArray[np.float64]:
    array = as_array("points", points)
    if array.shape == (0,):
        return np.zeros((0, 3))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        hint = ": transpose it" if array.ndim == 2 and len(array) in (2, 3) else ""
        raise InputError(f"points must have shape (n, 2) or (n, 3), not {array.shape}{hint}")
    if array.dtype.kind not in "fiu":
        raise InputError(f"points must hold real numbers, not {array.dtype} values")
    return np.array(array, np.float64, order="C")


def _check_dimension(name: str, blocks: tuple[Block, ...], dim: int) -> None:
    for kind, nodes in blocks:
        if len(nodes) and dimension_of(kind) != dim:
            raise InputError(
                f"{name} must all have dimension {dim}, but a {kind} has {dimension_of(kind)}"
            )


def _items(name: str, mapping: Mapping[Any, Any] | None) -> list[tuple[Any, Any]]:
    if mapping is not None and not isinstance(mapping, Mapping):
        raise InputError(f"{name} must be a dict, not {type(mapping).__name__}")
    return list((mapping or {}).items())


def _with_rows(name: str, array: NDArray[Any], count: int) -> NDArray[Any]:
    if array.shape[:1] != (count,):
        raise InputError(f"{name} must have {count} rows, but its shape is {array.shape}")
    return array


def _tags(name: str, tags: ArrayLike | None, count: int) -> NDArray[np.int64]:
    if tags is None:
        return np.zeros(count, np.int64)
    return _with_rows(name, integer_array(name, tags, 1), count).astype(np.int64)


def _fields(name: str, fields: Fields | None, count: int) -> dict[str, NDArray[Any]]:
    copies = {}
    for key, values in _items(name, fields):
        array = _with_rows(f"{name}[{key!r}]", as_array(f"{name}[{key!r}]", values), count)
        copies[key] = np.array(array, array.dtype.newbyteorder("="), order="C")
    return copies


def _sets(name: str, sets: Fields | None, count: int, noun: str) -> dict[str, NDArray[np.int32]]:
    copies = {}
    for key, values in _items(name, sets):
        members = integer_array(f"{name}[{key!r}]", values, 1)
        check_range(f"{name}[{key!r}]", members, count, noun)
        copies[key] = members.astype(np.int32)
    return copies
