"""Conversion to and from meshio's mesh objects."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from meshcolor.arguments import as_array, check_range, integer_array
from meshcolor.arrays import Int64Array, ValueArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, blanks, whole_numbers
from meshcolor.mesh.exchange.meshio_internals import import_meshio
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import corners_of, dimension_of, shape_of
from meshcolor.mesh.parts.periodic import PeriodicLink, checked_links
from meshcolor.mesh.parts.runs import CellRun

if TYPE_CHECKING:
    import meshio

# The cell field that we put tags in. It is the one that most readers of meshio meshes look for.
TAGS = "gmsh:physical"
_TAG_FIELDS = [
    TAGS,
    "medit:ref",
    "su2:tag",
    "tetgen:ref",
    "nastran:ref",
    "ugrid:ref",
    "netgen:index",
    "avsucd:material",
    "cell_tags",
    "CellEntityIds",
]
_POINT_TAG_FIELDS = [POINT_TAGS, "medit:ref", "tetgen:ref"]
# meshio's arrays for Gmsh's geometry, of which a mesh keeps the elementary tags.
ELEMENTARY_TAGS = "gmsh:geometrical"
_BOOKKEEPING = {ELEMENTARY_TAGS, "gmsh:dim_tags", "gmsh:bounding_entities"}

Value = TypeVar("Value")


def flat_from_meshio(source: meshio.Mesh, *, any_convention: bool = True) -> FlatMesh:
    """Gather what a `meshio.Mesh` holds. Without `any_convention`, a field is just a field."""

    def own(named: dict[str, Value]) -> list[tuple[str, Value]]:
        return [item for item in named.items() if not (any_convention and item[0] in _BOOKKEEPING)]

    flat = FlatMesh.untagged(source.points, [_cell_run(run) for run in source.cells])
    flat.point_data = {name: np.asarray(values) for name, values in own(source.point_data)}
    flat.point_sets = dict(own(source.point_sets))
    flat.fields = {name: _field(flat, name, parts) for name, parts in own(source.cell_data)}
    flat.sets = {name: _set(flat, name, parts) for name, parts in own(source.cell_sets)}
    if any_convention:
        _take_gmsh_geometry(flat, source)
    take_tags(flat, any_convention=any_convention)
    for name, entry in source.field_data.items():
        pair = isinstance(entry, list | tuple | np.ndarray) and len(entry) == 2
        if pair and all(isinstance(number, int | np.integer) for number in entry):
            flat.tag_names[int(entry[1]), int(entry[0])] = name
    return flat


def take_tags(flat: FlatMesh, *, any_convention: bool) -> None:
    """Turn the field that holds tags into tags: ours, or that of `any_convention`."""
    if (tags := _pop_tags(flat.fields, _TAG_FIELDS if any_convention else [TAGS])) is not None:
        flat.tags = tags
    marks = _pop_tags(flat.point_data, _POINT_TAG_FIELDS) if any_convention else None
    if marks is not None and marks.any():
        flat.point_data[POINT_TAGS] = marks


def meshio_from_flat(flat: FlatMesh) -> meshio.Mesh:
    """Make the `meshio.Mesh` that holds the same."""
    if TAGS in flat.fields:
        raise InputError(f"the field name {TAGS!r} is kept for the tags: rename the field")
    spans, fields = flat.spans(), fields_with_tags(flat)
    names: Arrays = {}
    for (dim, tag), name in flat.tag_names.items():
        names[f"{name} ({dim}D, {tag})" if name in names else name] = np.array([tag, dim])
    return import_meshio().Mesh(
        flat.points,
        [(kind, nodes.copy()) for kind, nodes in flat.runs],
        point_data=dict(flat.point_data),
        cell_data={name: [values[span] for span in spans] for name, values in fields.items()},
        field_data=names,
        point_sets=flat.point_sets,
        gmsh_periodic=[_meshio_link(link) for link in flat.periodic] or None,
        cell_sets={
            name: [set_[(set_ >= span.start) & (set_ < span.stop)] - span.start for span in spans]
            for name, set_ in flat.sets.items()
        },
    )


def fields_with_tags(flat: FlatMesh) -> Arrays:
    return ({TAGS: flat.tags} if flat.tags.any() else {}) | flat.fields


def plain_type(kind: str, width: int) -> str:
    """Give the plain name to cells that have only corners, such as linear Lagrange cells."""
    is_alias = kind == "tetra4" or kind.startswith("VTK_")
    return shape_of(kind) if is_alias and width == corners_of(kind, width) else kind


def _take_gmsh_geometry(flat: FlatMesh, source: meshio.Mesh) -> None:
    """Keep what still fits: users who edit a meshio mesh seldom update these."""
    with contextlib.suppress(InputError, KeyError):
        field = _field(flat, ELEMENTARY_TAGS, source.cell_data[ELEMENTARY_TAGS])
        flat.elementary_tags = whole_numbers(field)
    with contextlib.suppress(InputError):
        links = [[dim, *ends, *rest] for dim, ends, *rest in source.gmsh_periodic or []]
        flat.periodic = checked_links(links, len(flat.points))


def _meshio_link(link: PeriodicLink) -> list[object]:
    affine = None if link.affine is None else link.affine.flatten()
    return [link.dim, (link.entity, link.master), affine, link.pairs.copy()]


def _cell_run(run: meshio.CellBlock) -> CellRun:
    dimension_of(run.type)  # refuses polyhedra, which have no rows of nodes
    nodes = integer_array("cells", run.data, 2)
    return CellRun(plain_type(run.type, nodes.shape[1]), nodes)


def _field(flat: FlatMesh, name: str, parts: Iterable[object]) -> ValueArray:
    arrays = [as_array(f"cell_data[{name!r}]", part) for part in parts]
    sizes = [len(nodes) for _, nodes in flat.runs]
    if [array.shape[:1] for array in arrays] != [(size,) for size in sizes]:
        raise InputError(f"cell_data[{name!r}] must have an array per block, with a row per cell")
    filled = [array for array in arrays if len(array)]
    if not filled:
        return np.zeros(0)
    # Where rows differ in shape, as values at Gauss points do, the top cells' own shape wins.
    dims = [dimension_of(kind) for kind, nodes in flat.runs if len(nodes)]
    model = filled[int(np.argmax(dims))]
    for at, array in enumerate(filled):
        if array.shape[1:] != model.shape[1:]:
            if dims[at] == max(dims):
                raise InputError(f"cell_data[{name!r}] has rows of different shapes")
            filled[at] = blanks(model, len(array))
    return np.concatenate(filled)


def _set(flat: FlatMesh, name: str, parts: Iterable[object]) -> Int64Array:
    members = [np.zeros(0, np.int64)]
    for part, span in zip(parts, flat.spans(), strict=False):
        if part is not None:
            indices = integer_array(f"cell_sets[{name!r}]", part, 1)
            check_range(f"cell_sets[{name!r}]", indices, span.stop - span.start, "cells")
            members.append(indices.astype(np.int64) + span.start)
    return np.concatenate(members)


def _pop_tags(fields: Arrays, names: list[str]) -> Int64Array | None:
    for name in names:
        if name in fields and (tags := whole_numbers(fields[name])) is not None:
            del fields[name]
            return tags
    return None
