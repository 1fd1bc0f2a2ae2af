"""The faces of a mesh that can be seen, and their division among vertices, edges and facets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshcolor.arrays import FloatArray, Int32Array, IntArray
from meshcolor.graph.items import On
from meshcolor.mesh.indexing.lookup import as_table, first_occurrences, listed_at
from meshcolor.mesh.mesh import Mesh
from meshcolor.mesh.parts.cell_types import corners_of, shape_of
from meshcolor.mesh.parts.runs import PADDING
from meshcolor.mesh.relations import entities_of

BACKGROUND = -1

_VERTEX_SIZE = 0.36  # of an edge
_EDGE_WIDTH = 0.3  # of the way to the middle of a face


def _prism(sides: int) -> list[tuple[int, ...]]:
    walls = [(i, (i + 1) % sides, (i + 1) % sides + sides, i + sides) for i in range(sides)]
    return [tuple(range(sides)), tuple(range(sides, 2 * sides)), *walls]


_FACES: dict[str, list[tuple[int, ...]]] = {
    "tetra": [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)],
    "pyramid": [(0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    "wedge": _prism(3),
    "hexahedron": _prism(4),
    "penta_prism": _prism(5),
    "hexa_prism": _prism(6),
}


class Polygons(NamedTuple):
    """Faces with the same number of corners, and the cell that each belongs to."""

    corners: IntArray
    cells: IntArray


def visible_faces(mesh: Mesh) -> list[Polygons]:
    """Return a solid mesh's outer faces, or any other mesh's cells."""
    by_size: dict[int, list[Polygons]] = {}
    start = 0
    for kind, nodes in mesh.cell_blocks:
        cells, start = np.arange(start, start + len(nodes)), start + len(nodes)
        whole = [tuple(range(corners_of(kind, nodes.shape[1])))]
        for face in _FACES.get(shape_of(kind), whole) if len(nodes) else ():
            by_size.setdefault(len(face), []).append(Polygons(nodes[:, face], cells))
    groups = [
        Polygons(*map(np.concatenate, zip(*parts, strict=True))) for parts in by_size.values()
    ]
    return [_unshared(faces) for faces in groups] if mesh.dim == 3 else groups


def _unshared(faces: Polygons) -> Polygons:
    firsts = first_occurrences(as_table(faces.corners))
    alone = np.bincount(firsts)[firsts] == 1
    return Polygons(faces.corners[alone], faces.cells[alone])


def patches(mesh: Mesh, faces: Polygons, on: On) -> Iterator[tuple[FloatArray, IntArray]]:
    """Tile the faces with polygons, and give with each the item that it shows, or `BACKGROUND`.

    Unlike markers and lines, tiles shrink with the cells, and hide one another correctly in 3D.
    """
    here = mesh.points[faces.corners]
    ahead, behind = np.roll(here, -1, axis=1), np.roll(here, 1, axis=1)
    if on == "cell":
        yield here, faces.cells
        return
    if on == "facet" and mesh.dim == 3:
        yield here, _numbers(mesh, on, faces.corners)
        return
    if on == "vertex" or (on == "facet" and mesh.dim == 1):
        before, after = (here + _VERTEX_SIZE * (other - here) for other in (behind, ahead))
        tiles = np.stack([before, here, after], axis=2)
        items = faces.corners if on == "vertex" else _numbers(mesh, on, faces.corners[..., None])
        middle = np.stack([before, after], axis=2).reshape(len(here), -1, here.shape[2])
    else:
        middle = here + _EDGE_WIDTH * (here.mean(axis=1, keepdims=True) - here)
        tiles = np.stack([here, ahead, np.roll(middle, -1, axis=1), middle], axis=2)
        items = _numbers(mesh, on, np.dstack([faces.corners, np.roll(faces.corners, -1, axis=1)]))
    yield middle, np.full(len(middle), BACKGROUND)
    yield tiles.reshape(-1, *tiles.shape[2:]), items.reshape(-1)


def _numbers(mesh: Mesh, on: On, corners: IntArray) -> Int32Array:
    """Find the edge or facet that each row of corners goes around, or else `BACKGROUND`."""
    rows = corners.reshape(-1, corners.shape[-1]).copy()
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = PADDING  # a collapsed cell repeats a corner
    rows[:, 1:][rows[:, 1:] == rows[:, :1]] = PADDING
    return listed_at(entities_of(mesh, on), rows)
