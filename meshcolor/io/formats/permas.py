"""PERMAS models. meshio passes over indented keywords, coordinate systems and sets."""

import collections
import re

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.lines import Lines
from meshcolor.io.numbers.node_orders import reordered
from meshcolor.io.numbers.text import integers, parse, strip_comments
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.parts.attachments import Sets
from meshcolor.mesh.parts.cell_types import usual_width
from meshcolor.mesh.parts.runs import CellRun

_TABLE = {
    "vertex": "PLOT1 MASS3 MASS6",
    "line": "PLOTL2 FLA2 BECOS BECOC BETAC BECOP BETOP BEAM2 FSCPIPE2",
    "line3": "PLOTL3 FLA3",
    "triangle": "PLOTA3 LOADA3 CONA3 SHELL3 TRIA3 TRIA3K TRIA3S TRIM3 TRIMS3",
    "triangle6": "PLOTA6 LOADA6 CONA6 TRIM6 TRIMS6",
    "quad": "PLOTA4 LOADA4 CONA4 SHELL4 QUAD4 QUAD4S QUAM4 QUAMS4",
    "quad8": "PLOTA8 LOADA8 CONA8 QUAMS8",
    "quad9": "PLOTA9 LOADA9 QUAMS9",
    "tetra": "TET4",
    "tetra10": "TET10",
    "pyramid": "PYRA5",
    "wedge": "PENTA6",
    "wedge15": "PENTA15",
    "hexahedron": "HEXE8 HEXFO8",
    "hexahedron20": "HEXE20",
    "hexahedron27": "HEXE27",
}
_TYPES = {name: kind for kind, names in _TABLE.items() for name in names.split()}
# Nodes go round the base, corners and midsides in turn, and then upward.
_ORDERS = {
    "line3": [0, 2, 1],
    "triangle6": [0, 2, 4, 1, 3, 5],
    "quad8": [0, 2, 4, 6, 1, 3, 5, 7],
    "quad9": [0, 2, 8, 6, 1, 5, 7, 3, 4],  # but this one goes row by row
    "tetra10": [0, 2, 4, 9, 1, 3, 5, 6, 7, 8],
    "wedge15": [0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8],
    "hexahedron20": [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 13, 15, 17, 19, 8, 9, 10, 11],
}
_UNSUPPORTED = ("INCLUDE", "NSETBIN", "ESETBIN", "SURFACE")
_OPTIONS = {
    "COOR": {"NSET", "CART"},
    "ELEMENT": {"TYPE", "ESET"},
    "NSET": {"NAME", "DESCRIPTION"},
    "ESET": {"NAME", "DESCRIPTION"},
}


def read_permas(source: Source) -> FlatMesh:
    """Read the nodes, the elements and their sets."""
    text = re.sub(rb"\n\s*&", b" ", b"\n" + strip_comments(source.data, b"!"))
    _, *parts = re.split(rb"\n[ \t]*\$(\w+)(.*)", text)
    # We know the order of a HEXE27 only as meshio writes it, and its PENTA15 is in no right order.
    unknown = "wedge15" if b"by meshio" in source.data[:99] else "hexahedron27"
    points, runs = [], []
    labels: dict[str, list[Int64Array]] = {"NSET": [], "ESET": []}
    sets: dict[str, dict[str, list[Int64Array]]] = {
        key: collections.defaultdict(list) for key in labels
    }
    for word, header, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if (keyword := decode(word).upper()) in _UNSUPPORTED:
            raise InputError(f"${keyword} is not supported")
        if keyword not in _OPTIONS:
            continue
        options = _options(keyword, header)
        if keyword in sets:
            sets[keyword][options["NAME"]].append(parse(body, f"${keyword}", int))
            continue
        if keyword == "COOR":
            lines = Lines.of(body, "nodes")
            table, key = lines.table(int(lines.widths.max(initial=3)), "nodes"), "NSET"
            points += [table[:, 1:]] if len(table) else []
        else:
            kind = _TYPES.get(options["TYPE"].upper())
            if kind is None or kind == unknown:
                raise InputError(f"its element type {options['TYPE']} is not supported")
            table = Lines.of_integers(body, "elements").table(1 + usual_width(kind), "elements")
            runs.append(CellRun(kind, integers(table[:, 1:], "elements")))
            key = "ESET"
        labels[key].append(integers(table[:, 0], f"${keyword}"))
        if key in options:
            sets[key][options[key]].append(labels[key][-1])
    if not (points and runs):
        raise InputError("it lacks $COOR or $ELEMENT: it is a PERMAS file with no mesh in it")
    nodes = Labels(np.concatenate(labels["NSET"]), "node")
    space = np.vstack(points)
    runs = [reordered(CellRun(k, nodes.find(rows)), _ORDERS.get(k), space) for k, rows in runs]
    flat = FlatMesh.untagged(space, runs)
    flat.point_sets = _found(sets["NSET"], nodes)
    if sets["ESET"]:
        flat.sets = _found(sets["ESET"], Labels(np.concatenate(labels["ESET"]), "element"))
    return with_optional_groups(flat)


def _options(keyword: str, header: bytes) -> dict[str, str]:
    pairs = re.findall(r"(\w+)(?:\s*=\s*('[^']*'|\S+))?", decode(header))
    options = {key.upper(): value.strip("'") for key, value in pairs}
    for key, value in options.items():
        if key not in _OPTIONS[keyword] and (key, value.upper()) != ("RULE", "ITEM"):
            raise InputError(f"${keyword} with {key} {value} is not supported")
    return options


def _found(sets: dict[str, list[Int64Array]], labels: Labels) -> Sets:
    return {name: np.unique(labels.find(np.concatenate(parts))) for name, parts in sets.items()}
