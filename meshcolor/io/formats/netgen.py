"""Netgen's .vol files. meshio refuses those of recent releases, and loses names."""

import re

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.numbers.lines import Lines, gather_runs
from meshcolor.io.numbers.text import integers, strip_comments
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.parts.cell_types import SOLID_TYPES, guess_facet_type
from meshcolor.mesh.parts.runs import CellRun

_KEYWORD = re.compile(rb"\n[ \t]*([a-z]\w\w+)[ \t\r]*(?=\n|\Z)")
_NO_MESH = re.compile(r"mesh3d|geomtype|(face|edge)descriptors|face_\w+|singular_\w+|identif\w+")
_NAMES = ["materials", "bcnames", "cd2names", "cd3names"]  # by codimension
_ORDERS = {
    "triangle6": [0, 1, 2, 5, 3, 4],
    "quad8": [0, 1, 2, 3, 4, 7, 5, 6],
    "tetra": [0, 2, 1, 3],
    "tetra10": [0, 2, 1, 3, 5, 7, 4, 6, 9, 8],
    "pyramid": [0, 3, 2, 1, 4],
    "pyramid13": [0, 3, 2, 1, 4, 7, 6, 8, 5, 9, 12, 11, 10],
    "wedge": [0, 2, 1, 3, 5, 4],
    "wedge15": [0, 2, 1, 3, 5, 4, 7, 8, 6, 13, 14, 12, 9, 11, 10],
    "hexahedron": [0, 3, 2, 1, 4, 7, 6, 5],
    "hexahedron20": [0, 3, 2, 1, 4, 7, 6, 5, 10, 9, 11, 8, 16, 19, 18, 17, 14, 13, 15, 12],
}


def read_netgen(source: Source) -> FlatMesh:
    """Make named tags of the materials and the boundary conditions."""
    text, end, _ = source.data.partition(b"\nendmesh")
    _, *parts = _KEYWORD.split(b"\n" + strip_comments(text, b"#"))
    sections = dict(zip(map(decode, parts[::2]), parts[1::2], strict=True))
    if "mesh3d" not in sections:
        raise InputError("it does not begin with mesh3d, so it is no Netgen mesh")
    if "curvedelements" in sections:
        raise InputError("its curvedelements are not supported: save it before it is curved")
    dim = int(sections.pop("dimension", 3))
    if "points" not in sections:
        raise InputError("it has no points" if end else "it is cut off before its points")
    points = _rows(sections.pop("points"), "points").table(3, "points")
    flat = FlatMesh.untagged(points[:, : max(dim, 2)], [])
    for keyword, body in sections.items():
        if keyword in _NAMES:
            for tag, name in re.findall(r"\n[ \t]*(\d+)[ \t]+(\S.*)", decode(body)):
                flat.tag_names[dim - _NAMES.index(keyword), int(tag)] = name.strip()
        elif not _NO_MESH.fullmatch(keyword):
            # meshio puts an edge's tag where Netgen does in 2D.
            has_edge_numbers = dim == 3 and b"by meshio" not in text[:30]
            level, runs, tags = _elements(keyword, body, has_edge_numbers)
            ordered = [CellRun(k, nodes[:, _ORDERS.get(k, slice(None))] - 1) for k, nodes in runs]
            flat.append(level, Layer(tuple(ordered), tags, {}, {}, {}))
    return flat


def _rows(body: bytes, what: str) -> Lines[np.number]:
    """Return the lines that follow a count."""
    count, _, rest = body.lstrip().partition(b"\n")
    return Lines.of(rest, what).exactly(int(count), what)


def _elements(
    keyword: str, body: bytes, has_edge_numbers: bool
) -> tuple[int, list[CellRun], Int64Array]:
    """Return the dimension of a section's elements, their runs and their tags."""

    def columns(*places: int) -> Int64Array:
        return integers(rows.table(max(places) + 1, keyword)[:, list(places)], keyword)

    if not re.fullmatch("(point|volume|surface)elements(gi|uv)?|edgesegments(gi[23]?)?", keyword):
        raise InputError(f"its section {keyword} is not supported")
    rows = _rows(body, keyword)
    if keyword == "pointelements":
        return 0, [CellRun("vertex", columns(0))], columns(1)[:, 0]
    if keyword == "edgesegmentsgi3":
        return 1, [CellRun("line", columns(0, 1))], columns(6)[:, 0] + 1
    if keyword.startswith("edge"):
        tags = columns(8 if has_edge_numbers and keyword.endswith("2") else 0)[:, 0]
        return 1, [CellRun("line", columns(2, 3))], tags
    dim, first = (3, 2) if keyword == "volumeelements" else (2, 5)
    tags, widths = columns(3 - dim, first - 1).T
    rows.require(first + widths, keyword)

    def type_of(width: int) -> tuple[str, int]:
        kind = SOLID_TYPES.get(width) if dim == 3 else guess_facet_type(width, 3)
        if kind is None or not (kind in _ORDERS or (dim == 2 and width in (3, 4))):
            raise InputError(f"its {keyword} of {width} nodes are not supported")
        return kind, width

    return dim, gather_runs(rows.values, rows.starts + first, widths, type_of), tags
