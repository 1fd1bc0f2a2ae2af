"""VTK's legacy and XML formats, through meshio."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote

from meshcolor.errors import InputError
from meshcolor.io.guard import as_utf8, as_xml, quiet_meshio, read_with
from meshcolor.io.notes import Notes, describe, encode, plain
from meshcolor.io.numbers import too_few
from meshcolor.io.source import Source
from meshcolor.mesh.convert import meshio_from_flat
from meshcolor.mesh.flat import FlatMesh

_LAGRANGE = ["CURVE", "TRIANGLE", "QUADRILATERAL", "TETRAHEDRON", "HEXAHEDRON", "WEDGE", "PYRAMID"]
VTK_TYPES = {
    *("vertex", "line", "line3", "line4", "triangle", "triangle6", "quad", "quad8", "quad9"),
    *("polygon", "tetra", "tetra10", "pyramid", "pyramid13", "wedge", "wedge15", "wedge18"),
    *("hexahedron", "hexahedron20", "hexahedron24", "hexahedron27"),
    *(f"VTK_LAGRANGE_{shape}" for shape in _LAGRANGE),
}
_TRIANGLE, _POLYGON = 5, 7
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
        if (
            name in ("POINTS", "CELLS", "CELL_TYPES")
            and max(counts[name], int(section[3] or 0)) > room
        ):
            raise InputError(f"it is cut off, or the count of its {name} section is wrong")
    if "CELLS" in counts and "CELL_TYPES" not in counts:
        raise InputError("it is cut off: it has no CELL_TYPES section")
    # meshio does not know NORMALS, which are laid out like VECTORS.
    source = source._replace(data=source.data.replace(b"\nNORMALS ", b"\nVECTORS "))
    flat = read_with("vtk", None, as_utf8(source))
    # meshio returns as many cells as it found types for.
    if len(flat) < counts.get("CELL_TYPES", 0):
        raise too_few("cells", counts["CELL_TYPES"], len(flat))
    if "CELL_DATA" in counts and "polygon" in dict(flat.blocks) and b"\nOFFSETS" not in source.data:
        raise InputError("the cell fields of polygons would be lost: save it as .vtu")
    return _renamed(flat, unquote)


def _as_grid(data: bytes) -> bytes:
    """Reword POLYDATA, which meshio refuses, as an unstructured grid."""
    faces = re.search(rb"\nPOLYGONS +(\d+) +(\d+)\s+(OFFSETS)?", data)
    if not faces or re.search(rb"\n(VERTICES|LINES|TRIANGLE_STRIPS) +\d", data):
        raise InputError("POLYDATA is supported only if it consists of POLYGONS")
    if (count := int(faces[1]) - bool(faces[3])) > len(data):
        raise InputError("it is cut off, or the count of its POLYGONS section is wrong")
    num_nodes = int(faces[2]) - (0 if faces[3] else count)
    code = _TRIANGLE if num_nodes == 3 * count else _POLYGON
    is_text = re.match(rb"(?i)(.*\n){2}\s*ASCII", data)
    types = (b"%d " % code if is_text else code.to_bytes(4, "big")) * count
    head = data[: faces.start()].replace(b"POLYDATA", b"UNSTRUCTURED_GRID")
    rest = data[faces.start() :].removeprefix(b"\nPOLYGONS")
    return b"%b\nCELL_TYPES %d\n%b\nCELLS%b" % (head, count, types, rest)


def write_vtk(path: Path, flat: FlatMesh, notes: Notes) -> None:
    line = encode(notes | describe(flat))
    with quiet_meshio() as meshio:
        meshio.vtk.write(path, meshio_from_flat(_renamed(plain(flat), _percent_encoded)))
    # The format has no comments, so the notes are an array of characters.
    dataset = b"DATASET UNSTRUCTURED_GRID\n"
    field = b"FIELD FieldData 1\nmeshcolor 1 %d vtktypeuint8\n%b\n" % (len(line), line)
    path.write_bytes(path.read_bytes().replace(dataset, dataset + field, 1))


def read_vtu(source: Source) -> FlatMesh:
    data, appended = source.data, source.data.find(b"<AppendedData")
    markup = data if appended < 0 else data[:appended]
    if b"</VTKFile>" not in data:
        raise InputError("it is cut off or no VTU file: there is no </VTKFile>")
    if markup.count(b"<Piece ") > 1:  # meshio would keep the cells of the last only
        raise InputError("it has several pieces, which is not supported: merge them first")
    # Version 2 only reorders the nodes of Lagrange hexahedra, which we leave as they come.
    if version := re.search(rb'<VTKFile[^>]* version="(2\.\d)"', data[:1000]):
        data = data[: version.start(1)] + b"1.0" + data[version.end(1) :]
    return read_with("vtu", None, as_xml(source._replace(data=data)))


def write_vtu(path: Path, flat: FlatMesh, notes: Notes) -> None:
    line = encode(notes | describe(flat))
    with quiet_meshio() as meshio:
        meshio.vtu.write(path, meshio_from_flat(_renamed(plain(flat), _xml_escaped)))
    append_comment(path, line)


def append_comment(path: Path, line: bytes) -> None:
    with path.open("ab") as file:
        file.write(b"\n<!-- %b -->\n" % line)


def _renamed(flat: FlatMesh, rename: Callable[[str], str]) -> FlatMesh:
    return dataclasses.replace(
        flat,
        point_data={rename(name): values for name, values in flat.point_data.items()},
        fields={rename(name): values for name, values in flat.fields.items()},
    )


def _percent_encoded(name: str) -> str:
    return quote(name, safe=":/[]()")


def _xml_escaped(name: str) -> str:
    return re.sub(r'[^ -~]|[&<>"]', lambda character: f"&#{ord(character[0])};", name)
