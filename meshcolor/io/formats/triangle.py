"""The .node and .ele files of Triangle and TetGen. meshio reads only TetGen's."""

import re
from pathlib import Path

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.io.disk.companions import load_companion
from meshcolor.io.disk.source import Source
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.lines import Lines
from meshcolor.io.numbers.text import integers, parse, strip_comments
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, Layer, NumberArray, whole_numbers
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import dimension_of, guess_facet_type
from meshcolor.mesh.parts.runs import CellRun

# By the number of nodes: the type, and the file's column for each of its nodes in VTK's order.
_CELLS = {
    3: ("triangle", [1, 2, 3]),
    6: ("triangle6", [1, 2, 3, 6, 4, 5]),
    4: ("tetra", [1, 2, 3, 4]),
    10: ("tetra10", [1, 2, 3, 4, 7, 8, 10, 6, 9, 5]),
}
# The corners between which the midside nodes lie, in VTK's order.
_EDGES = np.array([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])


def read_triangle(source: Source) -> FlatMesh:
    """Read a .node and .ele pair by either name, and the marked facets of a .edge or .face."""
    (dim, num_attributes, has_markers), lines = _lines(source, ".node", "nodes", [2, 0, 0])
    if len(lines.starts) == 0:
        raise InputError("its .node file lists no nodes: those in a .poly file are not read")
    nodes = lines.table(1 + dim + num_attributes + has_markers, "nodes")
    numbering = Labels(integers(nodes[:, 0], "nodes"), "node")

    (width, num_fields), lines = _lines(source, ".ele", "elements", [3, 0])
    if width not in _CELLS:
        raise InputError(f"its elements have {width} nodes, not 3, 4, 6 or 10")
    kind, columns = _CELLS[width]
    cells = lines.table(1 + width + num_fields, "elements")
    run = CellRun(kind, numbering.find(integers(cells[:, columns], "elements")))
    flat = FlatMesh.untagged(nodes[:, 1 : 1 + dim], [run])
    flat.point_data = _attributes(nodes[:, 1 + dim : 1 + dim + num_attributes])
    if has_markers and nodes[:, -1].any():
        flat.point_data[POINT_TAGS] = integers(nodes[:, -1], "markers")
    # Both programs put the region after any other attributes.
    regions = whole_numbers(cells[:, -1]) if num_fields else None
    flat.fields = _attributes(cells[:, 1 + width : None if regions is None else -1])
    if regions is not None:
        flat.tags = regions

    corners = dimension_of(kind)  # of a facet
    if _sibling(source, suffix := ".edge" if corners == 2 else ".face").exists():
        (has_markers,), lines = _lines(source, suffix, "facets", [0])
        # With -o2, TetGen lists a face's midside nodes before its marker.
        listed = 6 if kind == "tetra10" and (lines.widths >= 8).all() else corners
        rows = integers(lines.table(1 + listed + has_markers, "facets"), "facets")
        rows = rows[rows[:, -1] != 0] if has_markers else rows[:0]
        facets = _facets(run, numbering.find(rows[:, 1 : 1 + corners]))
        flat.append(corners - 1, Layer((facets,), rows[:, -1], {}, {}, {}))
    return flat


def _facets(cells: CellRun, corners: IntArray) -> CellRun:
    """Give facets the midside nodes that the cells have. Triangle does not list them."""
    dim = corners.shape[1]
    if count := cells.nodes.shape[1] - (dim + 1):
        wanted = corners[:, _EDGES[: 2 * dim - 3]].reshape(-1, 2)
        places = listed_at(cells.nodes[:, _EDGES[:count]].reshape(-1, 2), wanted)
        if (places < 0).any():
            raise InputError("it has a marked facet that is no side of an element")
        midsides = cells.nodes[:, dim + 1 :].ravel()[places]
        corners = np.hstack([corners, midsides.reshape(-1, 2 * dim - 3)])
    return CellRun(guess_facet_type(corners.shape[1], dim), corners)


def _sibling(source: Source, suffix: str) -> Path:
    """Find a file of the same stem, spelled and packed like the given one if there is such."""
    stem, given, packed = re.split(r"(?i)(\.node|\.ele)(?=(?:\.gz)?$)", source.path.name)
    name = stem + (suffix.upper() if given.isupper() else suffix)
    alike = source.path.with_name(name + packed)
    return alike if alike.exists() else source.path.with_name(name)


def _lines(
    source: Source, suffix: str, what: str, defaults: list[int]
) -> tuple[list[int], Lines[np.number]]:
    """Return the numbers that follow the count in a file's header, and its other lines."""
    name = _sibling(source, suffix).name
    text = strip_comments(load_companion(source.path, name).data, b"#").replace(b",", b" ")
    header, _, body = text.lstrip().partition(b"\n")
    if not header:
        raise InputError(f"{name} is empty")
    count, *numbers = parse(header, f"header of {name}", int).tolist()
    numbers = (numbers + defaults[len(numbers) :])[: len(defaults)]
    return numbers, Lines.of(body, what).exactly(count, what)


def _attributes(table: NumberArray) -> Arrays:
    return {f"attribute{at + 1}": column for at, column in enumerate(np.transpose(table))}
