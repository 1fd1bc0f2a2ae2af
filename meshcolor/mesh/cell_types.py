"""What a cell type's name, which is meshio's, says about its cells."""

import functools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.errors import InputError

# A shape's dimension and number of corners. The corners come first in a cell's row.
_SHAPES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "polygon": (2, None),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
    "penta_prism": (3, 10),
    "hexa_prism": (3, 12),
}
_VTK_SHAPES = {"CURVE": "line", "QUADRILATERAL": "quad", "TETRAHEDRON": "tetra"}
_ANY_DIMENSION = {1: "vertex", 2: "line", 3: "triangle"}
_PLANAR = {4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9", 10: "triangle10", 15: "triangle15"}
_SOLID = {
    4: "tetra",
    5: "pyramid",
    6: "wedge",
    8: "hexahedron",
    10: "tetra10",
    13: "pyramid13",
    14: "pyramid14",
    15: "wedge15",
    18: "wedge18",
    20: "hexahedron20",
    27: "hexahedron27",
}


@functools.cache
def shape_of(cell_type: str) -> str:
    """Return the linear type with the same corners, such as "tetra" for "tetra10"."""
    if vtk := re.fullmatch(r"VTK_(?:LAGRANGE|BEZIER|HIGHER_ORDER)_(\w+)", cell_type):
        shape = _VTK_SHAPES.get(vtk[1], vtk[1].lower())
    else:
        shape = cell_type.rstrip("0123456789")
    if shape not in _SHAPES:
        raise InputError(
            f"cells of type {cell_type!r} are not supported: the shapes are {', '.join(_SHAPES)}"
        )
    return shape


def dimension_of(cell_type: str) -> int:
    return _SHAPES[shape_of(cell_type)][0]


def corners_of(cell_type: str, width: int) -> int:
    """Return how many of a cell's `width` nodes are corners."""
    return _SHAPES[shape_of(cell_type)][1] or width


@functools.cache
def check_width(cell_type: str, width: int) -> None:
    """Require that cells of a type can have `width` nodes."""
    corners = corners_of(cell_type, width)
    stated = re.search(r"\d+$", cell_type)
    nodes = int(stated[0]) if stated else corners
    fits = width >= corners if cell_type.startswith("VTK_") else width == nodes >= corners
    if not fits or width == 0:
        raise InputError(f"{cell_type} cells have {nodes or 'some'} nodes, not {width}")


def guess_cell_type(width: int, points: NDArray[Any]) -> str:
    """Name the cells of `width` nodes: solids if the points span three dimensions."""
    if width in _ANY_DIMENSION:
        return _ANY_DIMENSION[width]
    if is_planar(points):
        return _PLANAR.get(width, "polygon")
    return solid_type(width)


def solid_type(width: int) -> str:
    if width not in _SOLID:
        raise InputError(
            f"cells has {width} columns, which fits no solid cell: it needs one row per cell "
            "(transpose it if it has one column per cell), or give cell_type"
        )
    return _SOLID[width]


def guess_facet_type(width: int, cell_dimension: int) -> str:
    if cell_dimension == 3:
        return _PLANAR.get(width, "triangle" if width <= 3 else "polygon")
    if cell_dimension == 2:
        return "line" if width <= 2 else f"line{width}"
    return "vertex"


def is_planar(points: NDArray[Any]) -> bool:
    """Tell whether the points spread over a plane of constant z."""
    if points.shape[1] == 2:
        return True
    if len(points) == 0 or points[0, 2] != points[-1, 2]:
        return False
    return bool(np.all(points[:, 2] == points[0, 2]) and np.any(points != points[0]))
