"""Kratos model parts. meshio takes most of their elements for lines, and ignores node numbers."""

import collections
import re
from collections.abc import Iterator

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.numbers.labels import Labels, repeats
from meshcolor.io.numbers.lines import Lines
from meshcolor.io.numbers.node_orders import UPRIGHTS_FIRST, reordered
from meshcolor.io.numbers.text import integers, parse, strip_comments
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.indexing.lookup import as_table, first_occurrences
from meshcolor.mesh.parts.cell_types import is_planar
from meshcolor.mesh.parts.runs import CellRun

_MARK = re.compile(rb"\n[ \t]*(Begin|End)[ \t]+(\w+)([^\n]*)")
_ENTITIES = ["Elements", "Conditions", "Geometries"]
_MEMBERS = re.compile("(?:SubModelPart|Mesh)(Nodes|Elements|Conditions|Geometries)")
_NO_MESH = re.compile(r"\w*(Data|Tables?|Properties|Constraints)|\w+Indices|LocalNodes|GhostNodes")
# For each dimension, the types by their number of nodes.
_TYPES = [
    {1: "vertex"},
    {2: "line", 3: "line3"},
    {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"},
    {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 13: "pyramid13"}
    | {15: "wedge15", 20: "hexahedron20", 27: "hexahedron27"},
]
# An element's name gives the dimension of space, and only such words tell of a lower one.
_WORDS = {
    3: "Tetrahedr|Hexahedr|[Pp]rism|Pyramid|SolidShell",
    1: "Line(?!ar)|Truss|Beam|Cable",
    2: "Triangle|Quadrilateral|Surface|Shell|Membrane",
}
_ORDERS = UPRIGHTS_FIRST | {
    "hexahedron27": [*UPRIGHTS_FIRST["hexahedron20"], 24, 22, 21, 23, 20, 25, 26]
}


def read_kratos(source: Source) -> FlatMesh:
    """Make tags of the properties' numbers, and sets of the sub model parts."""
    sections = collections.defaultdict(list)
    for keyword, name, body in _sections(source.data):
        sections[keyword].append((name, body))
    lines = Lines.of(b"\n".join(body for _, body in sections.pop("Nodes", [])), "nodes")
    if len(lines.starts) == 0:
        raise InputError("it has no Nodes, so it is no Kratos mesh")
    table = lines.table(4, "nodes")
    table = table[~repeats(integers(table[:, 0], "nodes"), table)]
    flat, nodes = FlatMesh.untagged(table[:, 1:], []), Labels(table[:, 0], "node")

    starts, labels = {}, {}
    for keyword in _ENTITIES:
        starts[keyword] = len(flat)
        numbers = [_add(flat, nodes, keyword, *section) for section in sections.pop(keyword, [])]
        labels[keyword] = np.concatenate([np.zeros(0, int), *numbers])
    firsts = _first_on_same_nodes(flat, starts["Conditions"])

    for keyword, parts in sections.items():
        if members := _MEMBERS.fullmatch(keyword):
            of = members[1]
            known = nodes if of == "Nodes" else Labels(labels[of], f"number of {of}")
            sets = flat.point_sets if of == "Nodes" else flat.sets
            for name, body in parts:
                if len(found := known.find(parse(body, keyword, int))):
                    found = found if of == "Nodes" else firsts[starts[of] + found]
                    sets[name] = np.union1d(sets.get(name, found), found)
        elif keyword not in ("SubModelPart", "Mesh") and not _NO_MESH.fullmatch(keyword):
            raise InputError(f"its block {keyword} is not supported")
    return with_optional_groups(flat.take(np.flatnonzero(firsts == np.arange(len(flat)))))


def _sections(data: bytes) -> Iterator[tuple[str, str, bytes]]:
    """Yield each block's keyword, name and text. A list of members is named for its part."""
    text = b"\n" + strip_comments(data, b"//")
    opened: list[re.Match[bytes]] = []
    for mark in _MARK.finditer(text):
        if mark[1] == b"Begin":
            opened.append(mark)
            continue
        if not opened or opened[-1][2] != mark[2]:
            raise InputError(f"its End {decode(mark[2])} closes no block of that kind")
        name = ".".join(filter(None, (decode(begin[3]).strip() for begin in opened)))
        yield decode(mark[2]), name, text[opened.pop().end() : mark.start()]
    if opened:
        raise InputError(f"it is cut off: its block {decode(opened[-1][2])} never ends")


def _add(flat: FlatMesh, nodes: Labels, keyword: str, name: str, body: bytes) -> Int64Array:
    """Add a block of elements, conditions or geometries, and return their numbers."""
    lines = Lines.of_integers(body, name)
    if len(lines.starts) == 0:
        return lines.values
    table = lines.table(int(lines.widths.max()), name)
    first = 1 if keyword == "Geometries" else 2
    space = re.search("([23])D", name)
    dim = int(space[1]) if space else 2 if is_planar(np.asarray(flat.points, float)) else 3
    dim -= keyword == "Conditions"
    dim = next((dim for dim, words in _WORDS.items() if re.search(words, name)), dim)
    width = table.shape[1] - first
    kind = next((types[width] for types in _TYPES[dim::-1] if width in types), None)
    if kind is None:
        raise InputError(f"its {keyword} {name}, of {width} nodes, are not supported")
    run = CellRun(kind, nodes.find(table[:, first:]))
    flat.runs.append(reordered(run, _ORDERS.get(kind), flat.points))
    flat.tags = np.append(flat.tags, table[:, 1] * (first - 1))
    return table[:, 0]


def _first_on_same_nodes(flat: FlatMesh, num_elements: int) -> Int64Array:
    """Match conditions to earlier entities that they lie on, as a load on a shell does."""
    firsts = np.arange(len(flat))
    later = {
        b.type for b, span in zip(flat.runs, flat.spans(), strict=True) if span.stop > num_elements
    }
    for kind in later:
        places = np.flatnonzero(flat.per_element([run.type == kind for run in flat.runs]))
        rows = np.concatenate([run.nodes for run in flat.runs if run.type == kind])
        firsts[places] = places[first_occurrences(as_table(rows))]
    firsts[:num_elements] = np.arange(num_elements)
    return firsts
