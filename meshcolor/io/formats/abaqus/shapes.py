"""The faces of cells as Abaqus numbers them."""

from typing import NamedTuple, TypeAlias

import numpy as np

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.io.numbers.node_orders import middle_nodes
from meshcolor.mesh.parts.cell_types import shape_of
from meshcolor.mesh.parts.runs import PADDING, CellRun

MOST_FACES = 6
# A side is a face of an element, numbered MOST_FACES * element + face.
Sides: TypeAlias = Int64Array

# S1, S2 and so on, each with its normal pointing out.
_FACES = {
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "021 013 123 203",
    "pyramid": "0321 014 124 234 304",
    "wedge": "021 345 0143 1254 2035",
    "hexahedron": "0321 4567 0154 1265 2376 3047",
}


class Table(NamedTuple):
    """All the elements of one type, and their positions in the mesh, which ascend."""

    places: Int64Array
    nodes: IntArray

    def holds(self, places: Int64Array) -> np.ndarray:
        return self.places[self.places.searchsorted(places) % len(self.places)] == places

    def rows(self, places: Int64Array) -> IntArray:
        return self.nodes[self.places.searchsorted(places)]


Tables: TypeAlias = dict[str, Table]


def tables_of(runs: list[CellRun]) -> Tables:
    kinds = list(dict.fromkeys(kind for kind, _ in runs))
    ranks = np.repeat([kinds.index(kind) for kind, _ in runs], [len(b.nodes) for b in runs])
    return {
        kind: Table(
            np.flatnonzero(ranks == rank),
            np.concatenate([run.nodes for run in runs if run.type == kind]),
        )
        for rank, kind in enumerate(kinds)
    }


def face_corners(kind: str) -> list[list[int]]:
    return [list(map(int, face)) for face in _FACES.get(shape_of(kind), "").split()]


def face_nodes(kind: str) -> list[list[int]]:
    """Return each face's columns in a cell's row, in the order of a facet."""
    middles, faces = middle_nodes(kind), []
    for corners in face_corners(kind):
        around = zip(corners, corners[1:] + corners[:1], strict=True)
        spans = dict.fromkeys(map(frozenset, [*around, corners]))
        faces.append(corners + [middles[span] for span in spans if span in middles])
    return faces


def sides_among(cells: Tables, is_wanted: np.ndarray) -> tuple[Sides, Int64Array]:
    """Return the sides whose corners are all wanted points, and those corners, padded."""
    sides, rows = [np.zeros(0, np.int64)], [np.zeros((0, 4), np.int64)]
    for kind, (places, nodes) in cells.items():
        wanted = is_wanted[nodes]
        for face, corners in enumerate(face_corners(kind)):
            chosen = np.flatnonzero(wanted[:, corners].all(axis=1))
            sides.append(MOST_FACES * places[chosen] + face)
            padding = (0, 0), (0, 4 - len(corners))
            rows.append(np.pad(nodes[chosen][:, corners], padding, constant_values=PADDING))
    return np.concatenate(sides), np.concatenate(rows)
