"""DOLFIN's XML meshes. meshio would believe their sizes, and leave missing rows uninitialized."""

import io
import re
from xml.etree import ElementTree

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.companions import load_companion
from meshcolor.io.disk.source import Source, as_xml
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.numbers.counts import too_few
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.text import integers, parse
from meshcolor.mesh.exchange.flat import FlatMesh, Layer, NumberArray
from meshcolor.mesh.indexing.lookup import as_table, first_occurrences
from meshcolor.mesh.parts.cell_types import guess_facet_type
from meshcolor.mesh.parts.runs import CellRun

_CELL_TYPES = {"triangle": ("triangle", 3), "tetrahedron": ("tetra", 4)}


def read_dolfin(source: Source) -> FlatMesh:
    """Read the mesh, and the regions that dolfin-convert puts beside it."""
    if b"<dolfin" not in source.data:
        raise InputError("it is no DOLFIN mesh, the only kind of .xml file that is supported")
    if b"</dolfin>" in source.data and not re.search(rb"<mesh\s", source.data):
        raise InputError("it holds DOLFIN data, such as a mesh function or a vector, but no mesh")
    flat = _read_mesh(as_xml(source).data)
    name = re.sub(r"(?i)(?=\.xml(\.gz)?$)", "_physical_region", source.path.name)
    if source.path.with_name(name).is_file():
        regions = load_companion(source.path, name).data
        entries = re.findall(rb'<entity\s+index="(\d+)"\s+value="(-?\d+)"', regions)
        if len(entries) != len(flat):
            raise InputError(f"{name} has {len(entries)} regions for {len(flat)} cells")
        cell, tag = np.array(entries).astype(np.int64).T
        flat.tags[cell] = tag
    return flat


def _read_mesh(data: bytes) -> FlatMesh:
    vertices: list[str] = []
    cells: list[str] = []
    sizes = {}
    markers: dict[int, list[str]] = {}
    for _, element in ElementTree.iterparse(io.BytesIO(data), events=["start"]):
        given = element.attrib
        if element.tag == "mesh":
            if given["celltype"] not in _CELL_TYPES:
                raise InputError(f"its cell type {given['celltype']!r} is not supported")
            kind, width = _CELL_TYPES[given["celltype"]]
            axes = ["index", *{2: "xy", 3: "xyz"}[int(given["dim"])]]
            corners = ["index", *(f"v{corner}" for corner in range(width))]
        elif element.tag in ("vertices", "cells"):
            sizes[element.tag] = int(given["size"])
        elif element.tag == "vertex":
            vertices.append(" ".join([given[key] for key in axes]))
        elif element.tag in _CELL_TYPES:
            cells.append(" ".join([given[key] for key in corners]))
        elif element.tag == "mesh_value_collection":
            marked = markers.setdefault(int(given["dim"]), [])
        elif element.tag == "value":
            marked.append(" ".join([given[key] for key in ("cell_index", "local_entity", "value")]))
        elif element.tag == "data_entry" and re.search("indicators|domains", given["name"]):
            raise InputError(f"its data {given['name']!r} is not supported: use <domains>")
        element.clear()
    points = _table(vertices, sizes["vertices"], "vertices", "vertex", float)
    nodes = integers(_table(cells, sizes["cells"], "cells", "cell", int), "cells")
    flat = FlatMesh.untagged(points, [CellRun(kind, nodes)])
    for dim, rows in markers.items():
        _add_markers(flat, dim, parse(" ".join(rows).encode(), "domains", int).reshape(-1, 3))
    return with_optional_groups(flat)


def _add_markers(flat: FlatMesh, dim: int, rows: Int64Array) -> None:
    """Tag cells or facets. A cell's facet k is opposite its vertex with the k-th lowest number."""
    nodes = flat.runs[0].nodes
    top, cells = nodes.shape[1] - 1, Labels(np.arange(len(nodes)), "cell").find(rows[:, 0])
    if dim == top:
        flat.tags[cells] = rows[:, 2]
    elif dim == top - 1:
        facets = np.sort(nodes[cells])[np.arange(top + 1) != rows[:, 1:2]].reshape(len(rows), top)
        firsts = np.unique(first_occurrences(as_table(facets)))  # both cells may list a facet
        run = CellRun(guess_facet_type(top, top), facets[firsts])
        flat.append(dim, Layer((run,), rows[firsts, 2], {}, {}, {}))
    elif len(rows):
        raise InputError(f"its domains of dimension {dim} are not supported")


def _table(rows: list[str], size: int, what: str, noun: str, dtype: type[float]) -> NumberArray:
    """Parse rows that begin with their index, and put them in that order."""
    if size > len(rows):
        raise too_few(what, size, len(rows))
    if size < len(rows):
        raise InputError(f"it holds more {what} than the {size:,} that it announces")
    if size == 0:
        raise InputError(f"it has no {what}")
    table = parse(" ".join(rows).encode(), what, dtype).reshape(size, -1)
    return table[Labels(integers(table[:, 0], what), noun).find(np.arange(size)), 1:]
