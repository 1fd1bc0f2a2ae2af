"""STL surfaces, through meshio."""

import re
from pathlib import Path

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, as_utf8, decode
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.counts import too_few
from meshcolor.io.through_meshio.running import read_with, write_with
from meshcolor.mesh.exchange.flat import FlatMesh


def read_stl(source: Source) -> FlatMesh:
    data = source.data
    announced, found = int.from_bytes(data[80:84], "little"), max(len(data) - 84, 0) // 50
    if b"\0" in data:
        if not 0 < announced <= found:
            raise too_few("triangles", announced, found)
        if (len(data) - 84) % 50 == 0 and data[84 + 50 * announced :].strip(b"\0 \r\n"):
            raise InputError(f"it holds more triangles than the {announced:,} that it announces")
        data = data[: 84 + 50 * announced]
    elif b"endsolid" in (data := as_utf8(source).data.lower().lstrip()).rpartition(b"endfacet")[2]:
        data = re.sub(rb"\n\s*\n", b"\n", data)
        if len(re.findall(rb"\n\s*vertex\s", data)) != 3 * data.count(b"endloop"):
            raise InputError("it has a facet with other than three vertices")
    elif data.startswith(b"solid"):
        raise InputError("it is cut off: there is no endsolid")
    else:
        raise InputError("it does not begin with 'solid', and is no binary STL file either")
    flat = read_with("stl", None, source._replace(data=data))
    flat.fields.clear()  # only the normals, which follow from the points
    if b"\0" not in data and data.count(b"endsolid") > 1:
        _tag_solids(flat, source.data)
        return with_optional_groups(flat)
    return flat


def _tag_solids(flat: FlatMesh, text: bytes) -> None:
    """Make a tag of each solid: they are the patches of a boundary."""
    _, *parts = re.split(rb"(?i)\n[ \t]*solid\b(.*)", b"\n" + text)
    counts = [body.lower().count(b"endloop") for body in parts[1::2]]
    flat.tags = np.arange(1, len(counts) + 1).repeat(counts).reshape(len(flat))
    names = enumerate(map(bytes.strip, parts[::2]), 1)
    flat.tag_names = {(2, tag): decode(name) for tag, name in names if name}


def stl_would_lose(flat: FlatMesh) -> str | None:
    used = np.unique(np.concatenate([nodes for _, nodes in flat.runs]))
    if len(np.unique(flat.points[used], axis=0)) < len(flat.points):
        return "points that are unused or coincide"
    return None


def write_stl(path: Path, flat: FlatMesh, notes: Notes) -> None:
    write_with("stl", path, flat)
