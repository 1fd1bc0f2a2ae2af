"""XDMF in the layout that DOLFINx reads: a grid for the elements of each dimension."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from meshcolor.arrays import ValueArray
from meshcolor.io.disk.atomic import replacing_with_companions
from meshcolor.io.formats.xdmf.conventions import COUNTED, TENSOR6, TOPOLOGIES
from meshcolor.io.notes.contents import describe, plain
from meshcolor.io.notes.line import Notes, append_comment, encode
from meshcolor.mesh.exchange.convert import TAGS
from meshcolor.mesh.exchange.flat import FlatMesh, runs_of
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.runs import CellRun

if TYPE_CHECKING:
    import h5py

# By how many dimensions the elements lie below the cells.
_GRID_NAMES = ["Grid", "facet_tags", "ridge_tags", "peak_tags"]
_NUMBER_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
_ATTRIBUTE_TYPES = {
    (): "Scalar",
    (1,): "Scalar",
    (2,): "Vector",
    (3,): "Vector",
    (6,): "Tensor6",
    (9,): "Tensor",
    (3, 3): "Tensor",
}


def write_xdmf(path: Path, flat: FlatMesh, notes: Notes) -> None:
    heavy_name = _heavy_name(path)
    with replacing_with_companions(path, heavy_name) as (draft, heavy_draft):
        root = _write_arrays(heavy_draft, flat, notes)
        for item in set(root.iter("DataItem")):  # the grids share their points' item
            item.text = f"{heavy_name}:{item.text}"
        ElementTree.indent(root)
        draft.write_bytes(ElementTree.tostring(root))
        append_comment(draft, encode(Notes(version=2) | notes | describe(flat)))


def _write_arrays(path: Path, flat: FlatMesh, notes: Notes) -> Element:
    """Write the HDF5 file, and return the XML tree, whose items do not name that file yet."""
    import h5py

    root, tables = Element("Xdmf", Version="3.0"), plain(flat)
    domain = SubElement(root, "Domain")
    with h5py.File(path, "w") as file:
        geometry = Element("Geometry", GeometryType="XYZ"[: flat.points.shape[1]])
        geometry.append(_data_item(file, flat.points))
        for name, dim, span in _grids(flat, notes):
            part = tables.take(np.arange(span.start, span.stop))
            grid = SubElement(domain, "Grid", Name=name, GridType="Uniform")
            grid.extend([geometry, _topology(file, part.runs)])
            # DOLFINx takes a grid's first attribute for its tags.
            fields: Arrays = {TAGS: part.tags} if span.start or part.tags.any() else {}
            fields |= {k: v for k, v in part.fields.items() if dim in flat.field_dims.get(k, [dim])}
            grid.extend(_attributes(file, "Cell", fields, flat.fields))
        domain[0].extend(_attributes(file, "Node", tables.point_data, flat.point_data))
    return root


def _heavy_name(path: Path) -> str:
    """Name the HDF5 file. Readers end its name at a colon or a bar, and strip white space."""
    unfit = r"^\s|[\x00-\x1f:|\\\ud800-\udfff\ufffe\uffff]"
    return re.sub(unfit, lambda found: quote(found[0], errors="surrogatepass"), path.stem) + ".h5"


def _grids(flat: FlatMesh, notes: Notes) -> Iterator[tuple[str, int, slice]]:
    """Yield each grid's name, dimension and elements. Those that only carry colors come last."""
    dims = flat.dimensions()
    own = len(flat) - notes.get("added_lines", 0) - notes.get("added_facets", 0)
    for span in runs_of(dims[:own]):
        yield _GRID_NAMES[dims[0] - dims[span.start]], dims[span.start], span
    if own < len(flat):
        yield "added_for_colors", dims[own], slice(own, len(flat))


def _topology(file: "h5py.File", runs: list[CellRun]) -> Element:
    topology = Element("Topology", NumberOfElements=str(sum(len(nodes) for _, nodes in runs)))
    if len({kind for kind, _ in runs}) == 1:
        numbers = np.concatenate([nodes for _, nodes in runs])
        topology.set("TopologyType", TOPOLOGIES[runs[0].type][1])
        topology.set("NodesPerElement", str(numbers.shape[1]))
    else:
        numbers = np.concatenate(list(itertools.starmap(_with_codes, runs)))
        topology.set("TopologyType", "Mixed")
    topology.append(_data_item(file, numbers))
    return topology


def _with_codes(kind: str, nodes: ValueArray) -> ValueArray:
    head = np.array([TOPOLOGIES[kind][0], nodes.shape[1]][: 1 + (kind in COUNTED)], nodes.dtype)
    return np.hstack([np.broadcast_to(head, (len(nodes), len(head))), nodes]).ravel()


def _attributes(
    file: "h5py.File", center: str, tables: Arrays, originals: Arrays
) -> Iterator[Element]:
    for name, values in tables.items():
        kind = _ATTRIBUTE_TYPES.get(originals.get(name, values).shape[1:], "Matrix")
        if kind == "Tensor6":
            values = values[:, TENSOR6]
        elif kind == "Matrix":
            values = values[:, :, None]
        attribute = Element("Attribute", Name=name, AttributeType=kind, Center=center)
        attribute.append(_data_item(file, values))
        yield attribute


def _data_item(file: "h5py.File", values: ValueArray) -> Element:
    name = f"data{len(file)}"
    file.create_dataset(name, data=values, compression="gzip", compression_opts=1, shuffle=True)
    item = Element(
        "DataItem",
        DataType=_NUMBER_TYPES[values.dtype.kind],
        Precision=str(values.itemsize),
        Dimensions=" ".join(map(str, values.shape)),
        Format="HDF",
    )
    item.text = f"/{name}"
    return item
