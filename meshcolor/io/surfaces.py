"""OBJ, OFF and PLY. meshio refuses or misreads their polygons, textures and relative indices."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.errors import InputError
from meshcolor.io.numbers import (
    Column,
    Cursor,
    Lines,
    Numbering,
    gather,
    gather_blocks,
    integers,
    parse,
    strip_comments,
)
from meshcolor.io.source import Source, decode
from meshcolor.mesh.blocks import Block
from meshcolor.mesh.flat import FlatMesh

_PLY_TYPES = {
    **dict(zip(["char", "short", "int"], ["i1", "i2", "i4"], strict=True)),
    **dict(zip(["uchar", "ushort", "uint"], ["u1", "u2", "u4"], strict=True)),
    **{
        f"{kind}{8 * n}": f"{kind[0]}{n}" for kind in ("int", "uint", "float") for n in (1, 2, 4, 8)
    },
    "float": "f4",
    "double": "f8",
}


def _face_type(width: int) -> tuple[str, int]:
    if width < 1:
        raise InputError("it has a face with no vertices")
    return {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}.get(width, "polygon"), width


def read_obj(source: Source) -> FlatMesh:
    """Read the faces, or failing those the lines. Several groups become tags."""
    text = re.sub(rb"\\\r?\n", b" ", b"\n" + strip_comments(source.data, b"#"))

    def lines(letter: bytes) -> bytes:
        return b"\n".join(re.findall(rb"\n[ \t]*%b[ \t]([^\n]*)" % letter, text))

    points = Lines.of(lines(b"v"), "vertices").table(3, "vertices")
    letter, rows = (b"f", faces) if (faces := lines(b"f")) else (b"l", lines(b"l"))
    labels, starts, widths = Lines.of(re.sub(rb"/\S*", b"", rows), "faces", int)
    groups = re.findall(rb"\n[ \t]*[go][ \t]+(\S[^\r\n]*)", text)
    if labels.min(initial=0) < 0 or len(set(groups)) > 1:
        letters = np.array(re.findall(rb"\n[ \t]*([vgo%b])[ \t]+\S" % letter, text))
        # A negative index counts back from the last vertex so far.
        so_far = np.cumsum(letters == b"v")[letters == letter].repeat(widths)
        labels = np.where(labels < 0, labels + so_far + 1, labels)
    nodes = Numbering(np.arange(len(points)) + 1, "vertex").find(labels)
    if letter == b"l":
        steps = np.delete(np.arange(len(nodes)), starts + widths - 1)
        return FlatMesh.untagged(points, [Block("line", gather(nodes, steps, 2))])
    if widths.min() < 3:
        raise InputError(f"face {np.argmin(widths) + 1} is cut short")
    flat = FlatMesh.untagged(points, gather_blocks(nodes, starts, widths, _face_type))
    if len(set(groups)) > 1:
        numbers = {name: tag for tag, name in enumerate(dict.fromkeys(groups), 1)}
        latest = np.cumsum(np.isin(letters, [b"g", b"o"]))[letters == letter]
        if np.ptp(tags := np.array([0, *map(numbers.get, groups)])[latest]):
            flat.tags = tags
            flat.tag_names = {(2, tag): decode(name).strip() for name, tag in numbers.items()}
    return flat


def read_off(source: Source) -> FlatMesh:
    text = strip_comments(source.data, b"#")
    if not (header := re.match(rb"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+).*", text)):
        raise InputError("it does not begin with OFF and the numbers of vertices and faces")
    num_points, num_faces = int(header[1]), int(header[2])
    lines = Lines.of(text[header.end() :], "vertices and faces")
    points = lines.part(0, num_points, "vertices").table(3, "vertices")
    faces = lines.exactly(num_points + num_faces, "vertices and faces").part(
        num_points, num_faces, "faces"
    )
    widths = integers(faces.table(1, "faces")[:, 0], "faces")
    faces.require(1 + widths, "faces")
    return FlatMesh.untagged(
        points, gather_blocks(faces.values, faces.starts + 1, widths, _face_type)
    )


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

    def scalars(element: str) -> dict[str, NDArray[Any]]:
        return {
            name: np.concatenate([run[name][:, 0] for run in runs[element]]).astype(
                float if name in ("x", "y", "z") else codes[0]
            )
            for name, codes in elements[element][1].items()
            if len(codes) == 1
        }

    if not (runs.get("vertex") and runs.get("face")):
        raise InputError("it has no faces")
    point_data = scalars("vertex")
    points = np.column_stack([point_data.pop(axis) for axis in "xyz" if axis in point_data])
    tables = [
        run["vertex_index" if "vertex_index" in run else "vertex_indices"] for run in runs["face"]
    ]
    flat = FlatMesh.untagged(points, [Block(_face_type(t.shape[1])[0], t) for t in tables])
    flat.point_data, flat.fields = point_data, scalars("face")
    return flat


def _ply_runs(
    cursor: Cursor, element: str, left: int, properties: dict[str, list[str]]
) -> list[dict[str, Any]]:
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
            cursor.take(width, what, code)
            places[name] = len(columns)
            columns.append((code, width))
        cursor.at = start
        count = cursor.count_alike(left, columns, lengths) if lengths else left
        tables = cursor.records(count, what, *columns)
        runs.append({name: tables[place] for name, place in places.items()})
        left -= count
    return runs
