"""VTK's types of cell, and the order of their nodes, which has changed over the years."""

import re

import numpy as np

from meshcolor.arguments import check_range
from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.node_orders import mirrored, mostly_inverted
from meshcolor.io.through_meshio.running import read_with
from meshcolor.mesh.exchange.convert import plain_type
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.exchange.meshio_internals import vtk_type_names
from meshcolor.mesh.parts.runs import CellRun

_LAGRANGE = ["CURVE", "TRIANGLE", "QUADRILATERAL", "TETRAHEDRON", "HEXAHEDRON", "WEDGE", "PYRAMID"]
VTK_TYPES = {
    **{"vertex": 1, "line": 3, "line3": 21, "line4": 35, "triangle": 5, "triangle6": 22},
    **{"polygon": 7, "quad": 9, "quad8": 23, "quad9": 28, "tetra": 10, "tetra10": 24},
    **{"pyramid": 14, "pyramid13": 27, "wedge": 13, "wedge15": 26, "wedge18": 32},
    **{"hexahedron": 12, "hexahedron20": 25, "hexahedron24": 33, "hexahedron27": 29},
    **{f"VTK_LAGRANGE_{shape}": code for code, shape in enumerate(_LAGRANGE, 68)},
}
LAGRANGE_HEXAHEDRON = "VTK_LAGRANGE_HEXAHEDRON"
_UNREAD = {
    **{0: "empty", 2: "poly-vertex", 4: "poly-line", 6: "triangle strip", 8: "pixel", 11: "voxel"},
    **{15: "pentagonal prism", 16: "hexagonal prism", 30: "quad6", 31: "wedge12", 42: "polyhedron"},
    **dict.fromkeys(range(75, 82), "Bezier"),
}
_TRIANGLE_7 = 34  # which meshio reads from version 4.2 only


def cell_arrays(flat: FlatMesh) -> tuple[IntArray, IntArray, IntArray]:
    """Return the nodes of all cells in a row, where each cell ends in it, and its type."""
    nodes = np.concatenate([run.nodes.ravel() for run in flat.runs], dtype=np.int32)
    ends = flat.per_element([run.nodes.shape[1] for run in flat.runs]).cumsum()
    codes = flat.per_element([code_of(run) for run in flat.runs])
    return nodes, ends.astype(np.int32) if len(nodes) < 2**31 else ends, codes.astype(np.uint8)


def code_of(run: CellRun) -> int:
    return VTK_TYPES[plain_type(run.type, run.nodes.shape[1])]


def check_code(code: int) -> None:
    if code not in VTK_TYPES.values() and code != _TRIANGLE_7:
        raise InputError(f"its {_UNREAD.get(code, f'type {code}')} cells are not supported")


def read_cells_with(module: str, source: Source) -> FlatMesh:
    """Read with meshio, and name the cells that it stumbles over."""
    try:
        flat = read_with(module, None, source)
    except InputError as error:
        if code := re.search(r"cannot handle \(type (\d+)", str(error)):
            check_code(int(code[1]))
        raise
    except KeyError as error:
        if error.args[0] in vtk_type_names():
            raise InputError(f"its {error.args[0]} cells are not supported") from error
        raise
    for _, nodes in flat.runs:
        check_range("cells", nodes, len(flat.points), "points")
    return flat


def wedge_notes(flat: FlatMesh) -> Notes:
    """Version 1 of the notes stands for mirrored wedges."""
    return {"version": 2} if VTK_TYPES["wedge"] in map(code_of, flat.runs) else {}


def mend_node_orders(flat: FlatMesh, notes: Notes, *, by_meshio: bool, before_vtk_9: bool) -> None:
    """Put right the cells that meshio has read.

    It mirrors each wedge, in writing too, as VTK's manual once asked. VTK and Gmsh do not. No file
    says which way it follows, so in one of unknown origin the sign of the volumes decides.
    """
    wedges = [run for run in flat.runs if run.type == "wedge"]
    is_unknown = not (notes or by_meshio)
    mirror = mostly_inverted(wedges, flat.points) if is_unknown else notes.get("version", 1) > 1
    for at, (kind, nodes) in enumerate(flat.runs):
        if kind == "wedge" and mirror:
            flat.runs[at] = CellRun(kind, nodes[:, mirrored(kind)])
        elif kind == LAGRANGE_HEXAHEDRON and before_vtk_9 and not notes:
            flat.runs[at] = CellRun(kind, nodes[:, _last_edges_swapped(nodes.shape[1])])


def _last_edges_swapped(width: int) -> IntArray:
    per_edge = round(width ** (1 / 3)) - 2
    if (per_edge + 2) ** 3 != width:
        raise InputError("Lagrange hexahedra of unequal degrees must be saved by VTK 9 or later")
    order, last_two = np.arange(width), slice(8 + 10 * per_edge, 8 + 12 * per_edge)
    order[last_two] = np.roll(order[last_two], per_edge)
    return order
