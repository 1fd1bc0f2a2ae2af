"""Abaqus's element types, and the sets in which a Mesh remembers them.

A set goes wherever its cells go, through `renumber`, `adapt` and other formats.
"""

import functools
import re

from meshcolor.errors import InputError
from meshcolor.mesh.parts.cell_types import SOLID_TYPES

# These follow a type whose rows have a further field.
GROUND_FIRST, ORIENTED = " from ground", " with an orientation node"

_USUAL = {
    "vertex": "MASS",
    "line": "T3D2",
    "line3": "T3D3",
    "triangle": "S3",
    "triangle6": "S6",
    "quad": "S4",
    "quad8": "S8",
    "quad9": "S9R5",
    "tetra": "C3D4",
    "tetra10": "C3D10",
    "pyramid": "C3D5",
    "wedge": "C3D6",
    "wedge15": "C3D15",
    "hexahedron": "C3D8",
    "hexahedron20": "C3D20",
    "hexahedron27": "C3D27",
}
_USUAL_IN_PLANE = {"triangle": "CPS3", "triangle6": "CPS6", "quad": "CPS4", "quad8": "CPS8"}
INP_TYPES = set(_USUAL)
# Where meshio's nodes are in Abaqus's rows.
NODE_ORDER = {"line3": [0, 2, 1], "hexahedron27": [*range(20), 26, 24, 23, 25, 21, 22, 20]}

_LINES = {2: "line", 3: "line3"}
_FACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_SHELLS = r"(?:S?F?M3D|R3D|D?S|STRI)(\d)"
# The number in a name, and the types that it chooses from.
_FAMILIES = {
    r"(?:(?:[AEFQ]|DC?)?C3D|SC|CSS|COH3D|GK3D|(?:F|CIN)3D(?=[68]))(\d+)": SOLID_TYPES,
    r"(?:CPS|CPEG?|(?:A|DC?)?CG?AX|(?:A|DC?)C2D|COH2D|COHAX|GKP[SE]|GKAX)(\d)": _FACES,
    r"CIN(?:P[SE]|AX)(\d)": {4: "quad"},
    _SHELLS: _FACES,
    r"(?:T[23]D|RB?2D|RB3D|RAX|CONN[23]D|(?:A|DC?)C1D)(\d)": _LINES,
    r"(?:(?:B|PIPE|ELBOW)[23]|D?SAX|MG?AX)(\d)": {1: "line", 2: "line3", 3: "line"},
    r"(?:SPRING|DASHPOT)(\d)": {1: "vertex", 2: "line"},
    r"(?:SPRINGA|DASHPOTA|D?GAP|JOINTC|FRAME[23]D)()": {0: "line"},
    r"(?:MASS|ROTARYI|HEATCAP|DCOUP[23]D|P[CD]3D)()": {0: "vertex"},
}


@functools.cache
def cell_type_of(name: str) -> str:
    """Return meshio's name for an element type."""
    for pattern, kinds in _FAMILIES.items():
        if (found := re.match(pattern, name)) and kinds.get(int(found[1] or 0)) in INP_TYPES:
            return kinds[int(found[1] or 0)]
    raise InputError(f"Abaqus's element type {name!r} is not supported")


def usual_type(kind: str, is_plane: bool) -> str:
    """Return the type of cells that are in no type's set. `is_plane` says that z is 0."""
    return _USUAL_IN_PLANE.get(kind, _USUAL[kind]) if is_plane else _USUAL[kind]


def is_shell(name: str) -> bool:
    return bool(re.match(_SHELLS, name))


def is_continuum(name: str) -> bool:
    """Tell whether elements of a type must have a positive volume or area."""
    return bool(re.match(r"D?(C3D|CP[SE]|CAX|C2D)", name))


def may_be_grounded(name: str) -> bool:
    return name.startswith("CONN")
