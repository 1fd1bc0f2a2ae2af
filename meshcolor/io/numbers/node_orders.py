"""The order of a cell's nodes, and what its shape tells about that where programs disagree."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.mesh.exchange.flat import NumberArray
from meshcolor.mesh.parts.cell_types import corners_of, dimension_of, shape_of, usual_width
from meshcolor.mesh.parts.runs import CellRun

# Exodus, Kratos and Nastran list the nodes of the upright edges before the top's, and meshio after.
# For each of meshio's nodes, this is its place in such a file.
UPRIGHTS_FIRST = {
    "wedge15": [*range(9), 12, 13, 14, 9, 10, 11],
    "hexahedron20": [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
}
# The corners that each further node lies between, in meshio's order.
_MIDDLES = {
    "line": "01",
    "triangle": "01 12 20",
    "quad": "01 12 23 30 0123",
    "tetra": "01 12 20 03 13 23",
    "wedge": "01 12 20 34 45 53 03 14 25",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
}
# The corners of the mirror image.
_MIRRORS = {
    "triangle": "021",
    "quad": "0321",
    "tetra": "0213",
    "pyramid": "03214",
    "wedge": "021354",
    "hexahedron": "03214765",
}
# Each of a cell's own axes leads from the middle of some corners to that of others.
_AXES = {
    "triangle": "0-1 0-2",
    "quad": "03-12 01-23",
    "tetra": "0-1 0-2 0-3",
    "pyramid": "03-12 01-23 0123-4",
    "wedge": "03-14 03-25 012-345",
    "hexahedron": "0347-1256 0145-2367 0123-4567",
}
_SAMPLE = 1000  # cells enough to tell the order of a whole run


def reordered(run: CellRun, order: Sequence[int] | None, points: NumberArray) -> CellRun:
    """Apply a format's order, unless the middle nodes fit better as they are, as meshio's do."""
    if order is None:
        return run
    kind, nodes = run
    sample = nodes[:_SAMPLE]
    if _misfit(kind, sample, points) < _misfit(kind, sample[:, order], points):
        return run
    return CellRun(kind, nodes[:, order])


def _misfit(kind: str, nodes: IntArray, points: NumberArray) -> float:
    """Sum how far the middle nodes are from the middles of their corners."""
    places = points.take(nodes, axis=0, mode="clip")  # a Mesh refuses false numbers later
    with np.errstate(all="ignore"):
        gaps = [
            np.linalg.norm(places[:, column] - places[:, list(corners)].mean(axis=1), axis=1)
            for corners, column in middle_nodes(kind).items()
        ]
        return float(np.sum(gaps))


def mostly_inverted(runs: Iterable[CellRun], points: NumberArray) -> bool:
    """Tell whether most of the solids have a negative volume."""
    signs = [
        are_inverted(kind, nodes, points)
        for kind, nodes in runs
        if dimension_of(kind) == 3 == points.shape[1]
    ]
    return 2 * sum(map(np.count_nonzero, signs)) > sum(map(len, signs))


def are_inverted(kind: str, nodes: IntArray, points: NumberArray) -> np.ndarray:
    """Tell which cells have a negative volume, or a negative area seen from +z."""
    axes = [axis.split("-") for axis in _AXES[shape_of(kind)].split()]
    space = np.ascontiguousarray(points[:, : len(axes)])

    @functools.cache
    def middle(corners: str) -> np.ndarray:
        return np.mean([space.take(nodes[:, int(corner)], axis=0) for corner in corners], axis=0)

    with np.errstate(all="ignore"):
        first, second, *third = (middle(end) - middle(start) for start, end in axes)
        if third:
            return np.einsum("ij,ij->i", np.cross(first, second), third[0]) < 0
        return first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]


def mirrored(kind: str) -> list[int]:
    """Return the order of nodes that turns a cell inside out, or back again."""
    corners, middles = list(map(int, _MIRRORS[shape_of(kind)])), middle_nodes(kind)
    return corners + [middles[frozenset(corners[at] for at in span)] for span in middles]


def middle_nodes(kind: str) -> dict[frozenset[int], int]:
    """Return the column of the node that lies between each set of corners."""
    columns = range(corners_of(kind, 0), usual_width(kind))
    spans = (frozenset(map(int, span)) for span in _MIDDLES.get(shape_of(kind), "").split())
    return dict(zip(spans, columns, strict=False))
