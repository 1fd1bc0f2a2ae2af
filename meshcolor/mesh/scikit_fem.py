"""scikit-fem's boundaries and subdomains, which its `to_meshio` keeps in cell fields.

A subdomain is 1 on its cells. A boundary has a bit for each side of a cell, which is set in the
cell on its inner side. Neither can be interpolated, so they pass through adaptation as sets.
"""

import numpy as np

from meshcolor.arrays import BoolArray, Int64Array, IntArray
from meshcolor.mesh.exchange.flat import Layer, whole_numbers
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import Mesh, checked_copy, flatten, mesh_from_flat
from meshcolor.mesh.parts.attachments import Arrays, Sets
from meshcolor.mesh.parts.runs import CellRun

_BOUNDARY, _SUBDOMAIN = "skfem:b:", "skfem:s:"
# The corners of the side for each bit, and then the corner that is left.
_SIDES = {
    "triangle": np.array([[0, 1, 2], [1, 2, 0], [0, 2, 1]]),
    "tetra": np.array([[0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 3, 1], [1, 2, 3, 0]]),
}


def skfem_fields_as_sets(mesh: Mesh) -> Mesh:
    """Turn the fields into sets of cells, and of added facets that face their inner side."""
    fields = _fields_of(mesh, _BOUNDARY, _SUBDOMAIN)
    if not fields:
        return mesh
    flat = flatten(checked_copy(mesh))
    for name in fields:
        del flat.fields[name], flat.field_dims[name]
    for name, values in fields.items():
        if name.startswith(_SUBDOMAIN):
            flat.sets[name] = np.flatnonzero(values)
            continue
        cells, bits = np.nonzero(values[:, None] >> np.arange(mesh.dim + 1) & 1)
        rows = _sides(mesh, cells, bits)
        backward = ~_faces_last_corner(mesh, rows)
        rows[backward, :2] = rows[backward, 1::-1]
        runs = (CellRun("line" if mesh.dim == 2 else "triangle", rows[:, :-1]),)
        sets: Sets = {name: np.arange(len(rows))}
        flat.append(mesh.dim - 1, Layer(runs, np.zeros(len(rows), np.int64), {}, {}, sets))
    return mesh_from_flat(flat, Mesh)


def skfem_sets_as_fields(mesh: Mesh) -> Mesh:
    """Undo `skfem_fields_as_sets`."""
    sets = mesh.cell_sets | mesh.facet_sets
    names = [name for name in sets if str(name).startswith((_BOUNDARY, _SUBDOMAIN))]
    if not names:
        return mesh
    flat, fields = flatten(mesh), {}
    stays = np.ones(len(flat), np.bool_)
    for name in names:
        members = flat.sets.pop(name)
        if name.startswith(_SUBDOMAIN):
            fields[name] = np.bincount(members, minlength=len(mesh.cells))
        else:
            fields[name], stays[members] = _bit_masks(mesh, mesh.facets[sets[name]]), False
    result = mesh_from_flat(flat.take(np.flatnonzero(stays)), Mesh)
    result.cell_data |= fields
    return result


def renumbered_boundaries(mesh: Mesh, numbers: IntArray) -> Arrays:
    """Return the boundary fields that change when the vertices get new `numbers`."""
    fields = _fields_of(mesh, _BOUNDARY) if mesh.dim == 2 else {}
    if not fields:
        return {}
    ranks = numbers[np.sort(mesh.cells, axis=1)].argsort(axis=1).argsort(axis=1)
    left = _SIDES["triangle"][:, -1]
    new_bits = left.argsort()[ranks[:, left]]
    return {
        name: ((masks[:, None] >> np.arange(3) & 1) << new_bits)
        .sum(axis=1)
        .astype(mesh.cell_data[name].dtype)
        .reshape(mesh.cell_data[name].shape)
        for name, masks in fields.items()
    }


def _fields_of(mesh: Mesh, *prefixes: str) -> dict[str, Int64Array]:
    if len(mesh.cell_blocks) > 1 or mesh.cell_blocks[0].type not in _SIDES:
        return {}
    return {
        name: numbers
        for name, values in mesh.cell_data.items()
        if str(name).startswith(prefixes) and (numbers := whole_numbers(values)) is not None
    }


def _bit_masks(mesh: Mesh, facets: IntArray) -> Int64Array:
    touched = np.zeros(len(mesh.points), np.bool_)
    touched[facets] = True
    near = np.flatnonzero(touched[mesh.cells].sum(axis=1) >= mesh.dim)
    cells, bits = near.repeat(mesh.dim + 1), np.tile(np.arange(mesh.dim + 1), len(near))
    rows = _sides(mesh, cells, bits)
    places = listed_at(facets, rows[:, :-1])
    inner = places >= 0
    rows[inner, :-1] = facets[places[inner]]
    inner[inner] = _faces_last_corner(mesh, rows[inner])
    masks = np.zeros(len(mesh.cells), np.int64)
    np.bitwise_or.at(masks, cells[inner], 1 << bits[inner])
    return masks


def _sides(mesh: Mesh, cells: IntArray, bits: IntArray) -> IntArray:
    """Return a row of `_SIDES` for each cell. scikit-fem sorts a triangle's corners first."""
    corners = np.sort(mesh.cells[cells], axis=1) if mesh.dim == 2 else mesh.cells[cells]
    return np.take_along_axis(corners, _SIDES[mesh.cell_blocks[0].type][bits], axis=1)


def _faces_last_corner(mesh: Mesh, rows: IntArray) -> BoolArray:
    corners = mesh.points[rows][..., : mesh.dim]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0
