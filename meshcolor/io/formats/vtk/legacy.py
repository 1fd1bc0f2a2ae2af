"""VTK's legacy format, which is read through meshio."""

import re
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, unquote

import numpy as np

from meshcolor.arrays import ValueArray
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, as_utf8
from meshcolor.io.formats.vtk.cell_types import (
    VTK_TYPES,
    cell_arrays,
    check_code,
    code_of,
    mend_node_orders,
    read_cells_with,
    wedge_notes,
)
from meshcolor.io.notes.contents import describe, plain, renamed
from meshcolor.io.notes.line import Notes, encode
from meshcolor.io.numbers.counts import too_few
from meshcolor.io.numbers.text import write_rows
from meshcolor.mesh.exchange.convert import fields_with_tags
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.parts.attachments import Arrays

_TRIANGLE, _POLYGON = VTK_TYPES["triangle"], VTK_TYPES["polygon"]
_OF_ANY_WIDTH = {code for kind, code in VTK_TYPES.items() if kind.startswith(("polygon", "VTK"))}
_LONGEST_NAME = 255
# A line that starts with one of these is not taken for a field's.
_KEYWORDS = (
    *("POINT", "CELL", "OFFSETS", "NORMALS", "COLOR_SCALARS", "TEXTURE_COORDINATES"),
    *("GLOBAL_IDS", "PEDIGREE_IDS", "NULL_ARRAY"),
)
_COUNT = re.compile(rb"\n(POINTS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA) +(\d+)(?: +(\d+))?")


def read_vtk(source: Source) -> FlatMesh:
    if not source.data.startswith(b"# vtk"):
        raise InputError("it is no VTK file: it does not begin with '# vtk DataFile Version'")
    if re.search(rb"\nDATASET\s+POLYDATA", source.data[:1000]):
        source = source._replace(data=_as_grid(source.data))
    counts = {}
    for section in _COUNT.finditer(source.data):
        name, room = section[1].decode(), len(source.data) - section.end()
        counts[name] = int(section[2])
        # VTK announces point and cell data even if none follows.
        if max(counts[name], int(section[3] or 0)) > (len(source.data) if "DATA" in name else room):
            raise InputError(f"it is cut off, or the count of its {name} section is wrong")
    if "CELLS" in counts and "CELL_TYPES" not in counts:
        raise InputError("it is cut off: it has no CELL_TYPES section")
    has_offsets = b"\nOFFSETS" in source.data
    if "CELL_TYPES" in counts:
        _check_types(source.data, counts["CELL_TYPES"], has_offsets)
    # meshio picks its reader by the version, and that for 5.1 wants offsets even of a regular grid.
    version, _, rest = _reworded(source.data).partition(b"\n")
    data = b"# vtk DataFile Version %b\n%b" % (b"5.1" if has_offsets else b"4.2", rest)
    flat = read_cells_with("vtk", as_utf8(source._replace(data=data)))
    # meshio returns as many cells as it found types for.
    if len(flat) < counts.get("CELL_TYPES", 0):
        raise too_few("cells", counts["CELL_TYPES"], len(flat))
    if "CELL_DATA" in counts and "polygon" in dict(flat.runs) and not has_offsets:
        raise InputError("the cell fields of polygons would be lost: save it as .vtu")
    mend_node_orders(
        flat,
        source.notes,
        by_meshio=rest.startswith(b"written by meshio"),
        before_vtk_9=b"5.1" not in version,
    )
    return renamed(flat, unquote)


def _is_text(data: bytes) -> bool:
    return bool(re.match(rb"(?i)(.*\n){2}\s*ASCII", data))


def _check_types(data: bytes, count: int, has_offsets: bool) -> None:
    body = data.partition(b"\nCELL_TYPES")[2].partition(b"\n")[2]
    if _is_text(data):
        codes = {int(word) for word in set(body.split(maxsplit=count)[:count]) if word.isdigit()}
    else:
        codes = set(np.unique(np.frombuffer(body, ">i4", min(count, len(body) // 4))).tolist())
    for code in sorted(codes):
        check_code(code)
        if code in _OF_ANY_WIDTH - {_POLYGON} and not has_offsets:
            raise InputError("Lagrange cells are supported only in version 5.1 and in .vtu")


def _reworded(data: bytes) -> bytes:
    """Turn the attributes that meshio refuses or skips into ones that are laid out alike."""
    channel = b"float" if _is_text(data) else b"unsigned_char"
    scalars = rb"\nSCALARS \1 %b\nLOOKUP_TABLE default\n"
    for old, new in (
        (rb"\nNORMALS ", rb"\nVECTORS "),
        (rb"\nCOLOR_SCALARS +(\S+) +(\d)[ \r]*\n", scalars % (channel + rb" \2")),
        (rb"\nTEXTURE_COORDINATES +(\S+) +(\d) +(\w+)[ \r]*\n", scalars % rb"\3 \2"),
        (rb"\n(?:GLOBAL|PEDIGREE)_IDS +(\S+) +(\w+)[ \r]*\n", scalars % rb"\2"),
    ):
        data = re.sub(old, new, data)
    # meshio wants a line end after binary data, and Gmsh writes none.
    return data if _is_text(data) else data + b"\n"


def _as_grid(data: bytes) -> bytes:
    """Reword POLYDATA, which meshio refuses, as an unstructured grid."""
    faces = re.search(rb"\nPOLYGONS +(\d+) +(\d+)\s+(OFFSETS)?", data)
    if not faces or re.search(rb"\n(VERTICES|LINES|TRIANGLE_STRIPS) +\d", data):
        raise InputError("POLYDATA is supported only if it consists of POLYGONS")
    if (count := int(faces[1]) - bool(faces[3])) > len(data):
        raise InputError("it is cut off, or the count of its POLYGONS section is wrong")
    num_nodes = int(faces[2]) - (0 if faces[3] else count)
    code = _TRIANGLE if num_nodes == 3 * count else _POLYGON
    types = (b"%d " % code if _is_text(data) else code.to_bytes(4, "big")) * count
    head = data[: faces.start()].replace(b"POLYDATA", b"UNSTRUCTURED_GRID")
    rest = data[faces.start() :].removeprefix(b"\nPOLYGONS")
    return b"%b\nCELL_TYPES %d\n%b\nCELLS%b" % (head, count, types, rest)


def vtk_would_lose(flat: FlatMesh) -> str | None:
    for name in [*flat.point_data, *flat.fields]:
        if len(_percent_encoded(name)) > _LONGEST_NAME:
            return f"a name as long as {name!r}"
    return None


def write_vtk(path: Path, flat: FlatMesh, notes: Notes) -> None:
    """Write version 4.2 as text, since Gmsh loads no other. Cells that it lacks get 5.1."""
    line, flat = encode(wedge_notes(flat) | notes | describe(flat)), plain(flat)
    nodes, ends, codes = cell_arrays(flat)
    version_5 = any(code_of(run) in _OF_ANY_WIDTH for run in flat.runs)
    with path.open("wb") as file:
        file.write(b"# vtk DataFile Version %b\n" % (b"5.1" if version_5 else b"4.2"))
        file.write(b"meshcolor\nASCII\nDATASET UNSTRUCTURED_GRID\n")
        file.write(b"POINTS %d double\n" % len(flat.points))
        write_rows(file, flat.points)
        if version_5:
            file.write(b"CELLS %d %d\nOFFSETS vtktypeint64\n0\n" % (len(flat) + 1, len(nodes)))
            write_rows(file, ends)
            file.write(b"CONNECTIVITY vtktypeint64\n")
        else:
            file.write(b"CELLS %d %d\n" % (len(flat), len(flat) + len(nodes)))
        for _, rows in flat.runs:
            write_rows(file, rows, prefix="" if version_5 else f"{rows.shape[1]} ")
        file.write(b"CELL_TYPES %d\n" % len(flat))
        write_rows(file, codes)
        # The format has no comments, so the notes pose as the name of an array's component.
        file.write(b"FIELD FieldData 1\nmeshcolor 1 1 int\n0\n")
        file.write(b"METADATA\nCOMPONENT_NAMES\n%b\n\n" % line)
        _write_fields(file, f"POINT_DATA {len(flat.points)}", flat.point_data)
        _write_fields(file, f"CELL_DATA {len(flat)}", fields_with_tags(flat))


def _write_fields(file: BinaryIO, heading: str, fields: Arrays) -> None:
    if fields:
        file.write(f"{heading}\nFIELD FieldData {len(fields)}\n".encode())
    for name, values in fields.items():
        shape = f"{values.size // len(values)} {len(values)}"
        file.write(f"{_percent_encoded(name)} {shape} {_type_name(values)}\n".encode())
        write_rows(file, values)


def _type_name(values: ValueArray) -> str:
    if values.dtype.kind == "f":
        return "float" if values.itemsize == 4 else "double"
    if np.array_equal(values.astype(np.int32), values):
        return "int"
    return "vtktypeuint64" if values.dtype.kind == "u" else "vtktypeint64"


def _percent_encoded(name: str) -> str:
    encoded = quote(name, safe=":/[]()")
    if name.startswith(_KEYWORDS) or name.lower().startswith("metadata"):
        return f"%{ord(name[0]):X}{encoded[1:]}"
    return encoded
