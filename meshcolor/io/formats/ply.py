"""PLY surfaces. meshio refuses or misreads their polygons and textures."""

import re
from pathlib import Path

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.cursor import Column, Cursor
from meshcolor.io.numbers.faces import face_type
from meshcolor.io.numbers.text import integers, parse
from meshcolor.io.through_meshio.running import write_with
from meshcolor.mesh.exchange.flat import FlatMesh, Layer, NumberArray
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.runs import CellRun

_PLY_TYPES = {
    **dict(zip(["char", "short", "int"], ["i1", "i2", "i4"], strict=True)),
    **dict(zip(["uchar", "ushort", "uint"], ["u1", "u2", "u4"], strict=True)),
    **{
        f"{kind}{8 * n}": f"{kind[0]}{n}" for kind in ("int", "uint", "float") for n in (1, 2, 4, 8)
    },
    "float": "f4",
    "double": "f8",
}


def read_ply(source: Source) -> FlatMesh:
    """Read vertices and faces, with their properties as fields, except for lists."""
    if not re.match(rb"\s*ply\s", source.data):
        raise InputError("it is no PLY file: it does not begin with 'ply'")
    if not (end := re.search(rb"end_header[ \t]*\r?\n", source.data)):
        raise InputError("it is cut off: its header never ends")
    cursor, elements = Cursor(source.data, "<", end.end()), {}
    for words in map(str.split, decode(source.data[: end.start()]).split("\n")):
        match words:
            case ["format", "ascii", *_]:
                cursor = Cursor(parse(source.data[end.end() :], "data"))
            case ["format", "binary_big_endian", *_]:
                cursor.byte_order = ">"
            case ["element", name, count]:
                properties: dict[str, list[str]] = {}
                elements[name] = int(count), properties
            case ["property", *types, name]:
                properties[name] = [_PLY_TYPES[kind] for kind in types if kind != "list"]
    runs = {name: _ply_runs(cursor, name, *element) for name, element in elements.items()}
    cursor.check_end("data")

    def scalars(element: str) -> Arrays:
        return {
            name: np.concatenate([run[name][:, 0] for run in runs[element]]).astype(
                float if name in ("x", "y", "z") else codes[0]
            )
            for name, codes in elements[element][1].items()
            if len(codes) == 1
        }

    for name in "tristrips", "range_grid", "cell":
        if runs.get(name):
            raise InputError(f"its element {name!r} is not supported")
    if not (runs.get("vertex") and runs.get("face")):
        raise InputError("it has no faces: it is a cloud of points or lines")
    point_data = scalars("vertex")
    points = np.column_stack([point_data.pop(axis) for axis in "xyz" if axis in point_data])
    tables = [
        run["vertex_index" if "vertex_index" in run else "vertex_indices"] for run in runs["face"]
    ]
    flat = FlatMesh.untagged(
        points, [CellRun(face_type(t.shape[1])[0], integers(t, "faces")) for t in tables]
    )
    flat.point_data, flat.fields = point_data, scalars("face")
    if runs.get("edge"):
        fields = scalars("edge")
        if not {"vertex1", "vertex2"} <= fields.keys():
            raise InputError("its element 'edge' is supported only with vertex1 and vertex2")
        ends = integers(np.column_stack([fields.pop("vertex1"), fields.pop("vertex2")]), "edges")
        flat.append(1, Layer((CellRun("line", ends),), np.zeros(len(ends), int), {}, fields, {}))
        return with_optional_groups(flat)
    return flat


def _ply_runs(
    cursor: Cursor, element: str, left: int, properties: dict[str, list[str]]
) -> list[dict[str, NumberArray]]:
    """Take an element's records, in runs within which each list keeps its length."""
    runs, what = [], f"{element} entries"
    while left > 0 and properties:
        start, lengths, places = cursor.at, {}, {}
        columns: list[Column] = []
        for name, (*counter, code) in properties.items():
            width = 1
            if counter:
                width = lengths[len(columns)] = cursor.number(what, counter[0])
                columns.append((counter[0], 1))
            cursor.skip(width, what, code)
            places[name] = len(columns)
            columns.append((code, width))
        cursor.at = start
        count = cursor.count_alike(left, columns, lengths) if lengths else left
        tables = cursor.records(count, what, *columns)
        runs.append({name: tables[place] for name, place in places.items()})
        left -= count
    return runs


def write_ply(path: Path, flat: FlatMesh, notes: Notes) -> None:
    write_with("ply", path, flat)
