"""Medit meshes. meshio refuses any keyword that it does not know, where the format says to skip."""

import re
from pathlib import Path

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.medit.keywords import UNSUPPORTED, Keywords, Section, write_keywords
from meshcolor.io.notes.contents import describe
from meshcolor.io.notes.line import Notes, encode
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.text import integers
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, NumberArray
from meshcolor.mesh.flags import ELEMENT_FLAGS, POINT_FLAGS
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import dimension_of, shape_of
from meshcolor.mesh.parts.runs import CellRun

# These order their nodes as VTK does.
_ELEMENTS = {
    "Tetrahedra": ("tetra", 4),
    "Pyramids": ("pyramid", 5),
    "Prisms": ("wedge", 6),
    "Hexahedra": ("hexahedron", 8),
    "Triangles": ("triangle", 3),
    "Quadrilaterals": ("quad", 4),
    "Edges": ("line", 2),
    "TetrahedraP2": ("tetra10", 10),
    "TrianglesP2": ("triangle6", 6),
    "QuadrilateralsQ2": ("quad9", 9),
    "EdgesP2": ("line3", 3),
}
# Where a Mesh has the nodes of curved elements, in the terms of the "Ordering" keywords.
_NODE_PLACES = {
    "EdgesP2": "0 2 1",
    "TrianglesP2": "200 020 002 110 011 101",
    "QuadrilateralsQ2": "00 20 22 02 10 21 12 01 11",
    "TetrahedraP2": "2000 0200 0020 0002 1100 0110 1010 1001 0101 0011",
}
_KEYWORDS = {kind: keyword for keyword, (kind, _) in _ELEMENTS.items()}
MEDIT_TYPES = {*_KEYWORDS, "vertex"}


def read_medit(source: Source) -> FlatMesh:
    if re.match(rb"\s*MFEM", source.data):
        raise InputError(
            "it is an MFEM mesh, which is not supported (a .mesh file must be Medit's): "
            "have MFEM save it as VTK"
        )
    file = Keywords(source.data)
    for keyword in filter(UNSUPPORTED.__contains__, file.names()):
        if file.cursor(keyword).number(f"counts of {keyword}", file.integer):
            raise InputError(f"its {keyword} cells are not supported")
    if "BezierBasis" in file.names() and file.cursor("BezierBasis").number("flags", "i4"):
        raise InputError("its BezierBasis is not supported: its nodes are not on its cells")

    def table(keyword: str, code: str, width: int) -> tuple[NumberArray, Int64Array]:
        cursor, what = file.cursor(keyword), keyword.lower()
        count = cursor.number(f"counts of {what}", file.integer)
        rows, references = cursor.records(count, what, (code, width), (file.integer, 1))
        cursor.check_end(what)
        return rows, integers(references[:, 0], what)

    points, point_tags = table("Vertices", file.real, file.dim)
    numbering = Labels(np.arange(len(points)) + 1, "vertex")
    runs, tags = [], [np.zeros(0, np.int64)]
    for keyword in filter(_ELEMENTS.__contains__, file.names()):
        kind, width = _ELEMENTS[keyword]
        nodes, references = table(keyword, file.integer, width)
        if f"{keyword}Ordering" in file.names():
            nodes = nodes[:, _node_order(file, keyword)]
        runs.append(CellRun(kind, numbering.find(nodes)))
        tags.append(references)
    if not file.has_end and all(dimension_of(kind) < file.dim for kind, _ in runs):
        raise InputError("it has no End, so its cells may be missing: add it if the mesh is whole")
    point_data: Arrays = {POINT_TAGS: point_tags} if point_tags.any() else {}
    flat = FlatMesh(points, runs, np.concatenate(tags), point_data=point_data)
    for flags, sets in (POINT_FLAGS, flat.point_sets), (ELEMENT_FLAGS, flat.sets):
        for flag in filter(flags.__contains__, file.names()):
            if len(members := _flagged(file, flag, _places_for(flag, flat))):
                sets[flag] = members
    return flat


def _node_order(file: Keywords, keyword: str) -> list[int]:
    wanted, what = _NODE_PLACES[keyword].split(), f"{keyword}Ordering"
    cursor = file.cursor(what)
    (rows,) = cursor.records(
        cursor.number(what, file.integer), what, (file.integer, len(wanted[0]))
    )
    listed = ["".join(map(str, row)) for row in rows]
    if sorted(listed) != sorted(wanted):
        raise InputError(f"its {what} does not list each node once")
    return [listed.index(place) for place in wanted]


def _flagged(file: Keywords, flag: str, places: Int64Array) -> Int64Array:
    cursor = file.cursor(flag)
    numbers = cursor.take(cursor.number(f"counts of {flag}", file.integer), flag, file.integer)
    cursor.check_end(flag)
    return places[numbers[(numbers > 0) & (numbers <= len(places))] - 1]  # Mmg ignores the others


def _places_for(flag: str, flat: FlatMesh) -> Int64Array:
    """Return the points or elements that a flag counts: curved ones if there are no others."""
    if flag in POINT_FLAGS:
        return np.arange(len(flat.points))
    kinds = {kind for kind, nodes in flat.runs if len(nodes)}
    kind = min((kind for kind in kinds if shape_of(kind) == ELEMENT_FLAGS[flag]), default=None)
    return np.flatnonzero(flat.per_element([run.type == kind for run in flat.runs]))


def _take_flags(flat: FlatMesh) -> list[Section]:
    """Move the flags out of the sets. One that is on other elements too stays for the notes."""
    sections: list[Section] = []
    flat.point_sets, flat.sets = dict(flat.point_sets), dict(flat.sets)
    for flags, sets in (POINT_FLAGS, flat.point_sets), (ELEMENT_FLAGS, flat.sets):
        for flag in filter(sets.__contains__, flags):
            numbers = np.flatnonzero(np.isin(_places_for(flag, flat), sets[flag])) + 1
            if len(numbers):
                sections.append((flag, [], [numbers]))
                if len(numbers) == len(sets[flag]):
                    del sets[flag]
    return sections


def medit_would_lose(flat: FlatMesh) -> str | None:
    if flat.runs[0].type == "vertex":
        return "vertex cells"
    for tags in (flat.tags, flat.point_data.get(POINT_TAGS, flat.tags)):
        if not np.array_equal(tags.astype(np.int32), tags):
            return "tags beyond 32 bits"
    return None


def write_medit(path: Path, flat: FlatMesh, notes: Notes) -> None:
    """Write the elements type by type. Medit has none that is a point: those go in the notes."""
    kinds = list(dict.fromkeys(kind for kind, _ in flat.runs))
    ranks = flat.per_element([kinds.index(kind) for kind, _ in flat.runs])
    flat, ranks = flat.take(np.argsort(ranks, kind="stable")), np.sort(ranks)
    point_tags = flat.point_data.get(POINT_TAGS, np.zeros(len(flat.points)))
    points = flat.points
    # Mmg takes triangles in three dimensions for a surface, and will not remesh them as an area.
    if flat.dimensions()[0] == 2 and not points[:, 2:].any():
        points = points[:, :2]
    sections: list[Section] = [("Vertices", [], [points, point_tags.astype(np.int64)])]
    for rank, kind in enumerate(kinds):
        if kind in _KEYWORDS:
            nodes = np.concatenate([run.nodes for run in flat.runs if run.type == kind])
            sections.append((_KEYWORDS[kind], [], [nodes + 1, flat.tags[ranks == rank]]))
    sections += _take_flags(flat)
    notes = notes | describe(flat, stored=sum(kind in _KEYWORDS for kind, _ in flat.runs))
    with path.open("wb") as file:
        write_keywords(file, path.suffix.lower() == ".meshb", points.shape[1], sections)
        file.write(b"# %b\n" % encode(notes))
