"""A mesh as the arrays that a transfer needs, and parts of one."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from meshcolor.arrays import FloatArray, Int32Array, IntArray
from meshcolor.mesh.kinds import kinds_of
from meshcolor.mesh.mesh import Mesh


class Simplices(NamedTuple):
    """Triangles or tetrahedra. Both meshes of a transfer have the same unit and region numbers."""

    points: FloatArray
    cells: Int32Array
    volumes: FloatArray  # positive
    regions: IntArray  # a number for each cell, from 0; nothing passes from one region to another


class Nodes(NamedTuple):
    """The corners of some cells, numbered from 0. A vertex has a node in each of its regions.

    So an interface becomes a slit, which no search or stencil crosses.
    """

    cells: Int32Array  # the nodes of each cell
    vertices: IntArray  # the vertex of each node


def shared_regions(old: Mesh, new: Mesh) -> tuple[IntArray, IntArray]:
    """Number the regions of two meshes alike, by the tags and the cell sets that both have."""
    count = len(old.cells)
    names = [name for name in old.cell_sets if name in new.cell_sets]
    sets = [np.r_[old.cell_sets[name], new.cell_sets[name] + count] for name in names]
    tags = np.concatenate([old.cell_tags, new.cell_tags])
    if not _same_kinds(kinds_of(tags, []), count):
        if all(len(np.unique(mesh.cell_tags)) > 1 for mesh in (old, new)):
            message = "the meshes have different cell tags, so values may cross their interfaces"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        tags = 0 * tags
    regions = kinds_of(tags, sets)
    if not _same_kinds(regions, count):
        regions = kinds_of(tags, [])
    return regions[:count], regions[count:]


def _same_kinds(kinds: IntArray, count: int) -> bool:
    """Tell whether the first `count` entries have the same values as the rest."""
    return np.array_equal(np.bincount(kinds[:count]) > 0, np.bincount(kinds[count:]) > 0)


def nodes_of(mesh: Simplices, chosen: IntArray) -> Nodes:
    cells, regions = mesh.cells.take(chosen, 0), mesh.regions.take(chosen)[:, None]
    owners = np.full(len(mesh.points), -1)  # the region whose node comes first
    owners[cells] = regions
    is_used = owners >= 0
    nodes, vertices = (np.cumsum(is_used, dtype=np.int32) - 1)[cells], np.flatnonzero(is_used)
    if regions.any():
        rows, places = np.nonzero(owners[cells] != regions)
        pairs = regions[rows, 0] * len(owners) + cells[rows, places]
        pairs, numbers = np.unique(pairs, return_inverse=True)
        nodes[rows, places] = len(vertices) + numbers
        vertices = np.concatenate([vertices, pairs % len(owners)])
    return Nodes(nodes, vertices)


def connected_nodes(cells: IntArray, count: int) -> IntArray:
    """Give equal numbers, from 0, to the nodes that some cells connect."""
    links = cells[:, :1].repeat(cells.shape[1] - 1), cells[:, 1:].ravel()
    graph = coo_array((np.ones(len(links[0]), np.bool_), links), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


def corner_means(values: FloatArray, cells: IntArray) -> FloatArray:
    """Average the rows of `values` at each cell's corners. Of the points, that gives centers."""
    total = values.take(cells[:, 0], 0)
    for corners in cells.T[1:]:
        total += values.take(corners, 0)
    return total / cells.shape[1]
