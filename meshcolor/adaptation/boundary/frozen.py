"""What must stay just as it is: a user's choice, and the Required entities of a Medit file."""

import itertools
from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.boundary.features import mask_of
from meshcolor.adaptation.boundary.hinges import number_rows
from meshcolor.adaptation.boundary.options import BoundaryOptions
from meshcolor.adaptation.boundary.periodic import Periodicity
from meshcolor.arguments import as_array, check_range, integer_array
from meshcolor.arrays import NONE, BoolArray, Int32Array, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.flags import required_elements
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.domain import Domain


class Frozen(NamedTuple):
    """Vertices, edges and, in 3D, faces. A cell whose faces all stay, stays too."""

    vertices: BoolArray
    edges: Int32Array
    faces: Int32Array


def find_frozen(domain: Domain, options: BoundaryOptions) -> Frozen:
    chosen = _checked_mask(options.freeze, len(domain.points))
    elements = [nodes for _, nodes in required_elements(domain.mesh)]
    if options.frozen_facets is not None:
        elements.append(domain.mesh.facets[options.frozen_facets])
    vertices, found = chosen.copy(), [np.zeros((0, size), np.int32) for size in (2, 3)]
    for nodes in elements:
        vertices[nodes] = True
    if not vertices.any():
        return Frozen(vertices, *found)
    cells = domain.cells[vertices[domain.cells].sum(axis=1) > 1]
    for size in range(2, domain.dim + 1):
        parts = parts_of(cells, size)
        parts = parts[vertices[parts].all(axis=1)]
        listed = np.concatenate([parts[:0], *(parts_of(nodes, size) for nodes in elements)])
        parts = parts[chosen[parts].all(axis=1) | (listed_at(listed, parts) != NONE)]
        found[size - 2] = parts[number_rows(parts)[1]]
    return Frozen(vertices, *found)


def with_periodic_sides(frozen: Frozen, periodicity: Periodicity, marks: Int32Array) -> Frozen:
    """Add the vertices of periodic sides, and the edges and facets of `marks` that have a twin."""
    if not periodicity.links:
        return frozen
    facets = marks[marks[:, 2] != NONE]
    edges = np.concatenate([marks[marks[:, 2] == NONE, :2], parts_of(facets, 2)])
    found = []
    for kept, rows in (frozen.edges, edges), (frozen.faces, facets):
        rows = rows[number_rows(rows)[1]]
        found.append(np.concatenate([kept, rows[np.unique(periodicity.twins(rows))]]))
    return Frozen(frozen.vertices | periodicity.paired(), *found)


def parts_of(simplices: IntArray, size: int) -> Int32Array:
    """List the edges or the faces of simplices, with repeats."""
    places = np.array(list(itertools.combinations(range(simplices.shape[1]), size)), np.intp)
    return simplices[:, places].reshape(-1, size).astype(np.int32)


def _checked_mask(freeze: object, count: int) -> BoolArray:
    values = as_array("freeze", [] if freeze is None else freeze)
    if values.ndim == 0:
        raise InputError(
            f"freeze must be a mask of vertices or an array of numbers, not {type(freeze).__name__}"
        )
    if values.dtype == np.bool_:
        if values.shape != (count,):
            raise InputError(f"freeze has shape {values.shape}, but the mesh has {count} points")
        return values.copy()
    numbers = integer_array("freeze", values, 1)
    check_range("freeze", numbers, count, "points")
    if len(numbers) == count and numbers.max() <= 1:
        raise InputError("freeze looks like a mask of 0 and 1: pass booleans, or vertex numbers")
    return mask_of(numbers, count)
