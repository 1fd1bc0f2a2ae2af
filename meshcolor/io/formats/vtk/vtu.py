"""VTK's XML format, which is read through meshio."""

import base64
import itertools
import re
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from meshcolor.arrays import ValueArray
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, as_xml, decode
from meshcolor.io.formats.vtk.cell_types import (
    LAGRANGE_HEXAHEDRON,
    VTK_TYPES,
    cell_arrays,
    mend_node_orders,
    read_cells_with,
    wedge_notes,
)
from meshcolor.io.formats.vtk.pieces import joined
from meshcolor.io.notes.contents import describe, plain
from meshcolor.io.notes.line import Notes, append_comment, encode
from meshcolor.io.numbers.cursor import Cursor
from meshcolor.mesh.exchange.convert import fields_with_tags
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.parts.attachments import Arrays

_APPENDED = re.compile(rb"""<AppendedData\s+encoding\s*=\s*["'](raw|base64)["']\s*>\s*_""")
_APPENDED_ARRAY = re.compile(rb"""(<DataArray\s[^>]*?\boffset\s*=\s*["']\s*(\d+)[^>]*?)(/?)>""")
_FIELD_DATA = re.compile(rb"(?s)<FieldData>.*?</FieldData>")
_NO_CELLS = re.compile(rb"""<Piece\s[^>]*NumberOfCells\s*=\s*["']\s*0\s*["']""")
_UNSIGNED = re.compile(rb"""(\stype\s*=\s*["'])UInt64""")
_BLOCK = 1 << 15  # bytes that are compressed at once
_DEGREES = "HigherOrderDegrees"  # a cell field that VTK heeds only if it is announced


def read_vtu(source: Source) -> FlatMesh:
    data, appended = source.data, source.data.find(b"<AppendedData")
    markup = data if appended < 0 else data[:appended]
    root = re.search(rb"<VTKFile[^>]*", markup)
    if not root:
        raise InputError("it is no VTU file: there is no <VTKFile>")
    if b"</VTKFile>" not in data:
        raise InputError("it is cut off: there is no </VTKFile>")
    if (kind := re.search(rb"\stype\s*=\s*.(\w+)", root[0])) and kind[1] != b"UnstructuredGrid":
        raise InputError(f"it is VTK's {decode(kind[1])}, and only UnstructuredGrid is supported")
    if b"vtkLZ4DataCompressor" in root[0]:
        raise InputError("LZ4 compression is not supported: save it with ZLib or LZMA")
    if head := _APPENDED.match(data, len(markup)):
        data = _inlined(markup, data, head.end(), raw=head[1] == b"raw")
    if b'"String"' in markup:  # meshio refuses text, such as the records of a converted Exodus file
        data = _FIELD_DATA.sub(b"", data, 1)
    # meshio refuses version 2, which differs only in cells that we see to or refuse.
    if version := re.search(rb"""\sversion\s*=\s*["'](2\.\d)""", root[0]):
        data = data.replace(root[0], root[0].replace(version[1], b"1.0"), 1)
    files = (as_xml(source._replace(data=_with_signed_cells(one))) for one in _pieces(data))
    pieces = [read_cells_with("vtu", file) for file in files]
    flat = joined(pieces) if len(pieces) > 1 else pieces[0]
    mend_node_orders(
        flat,
        source.notes,
        by_meshio=b"created by meshio" in markup[:1000],
        before_vtk_9=not version or version[1] < b"2.1",
    )
    return flat


def _pieces(data: bytes) -> list[bytes]:
    """Make a file of each piece that has cells, since meshio keeps only the last one's."""
    starts = [piece.start() for piece in re.finditer(rb"<Piece\s", data)]
    if len(starts) < 2:
        return [data]
    end = data.rindex(b"</UnstructuredGrid")
    pieces = [data[start:stop] for start, stop in itertools.pairwise([*starts, end])]
    filled = [piece for piece in pieces if not _NO_CELLS.match(piece)]
    return [data[: starts[0]] + piece + data[end:] for piece in filled or pieces[:1]]


def _with_signed_cells(piece: bytes) -> bytes:
    """Call the cells' UInt64 arrays signed, since meshio's sums would turn them into floats."""
    start = piece.find(b"<Cells")
    stop = piece.find(b"</Cells", start)
    if not 0 <= start < stop or piece.find(b"UInt64", start, stop) < 0:
        return piece
    return piece[:start] + _UNSIGNED.sub(rb"\1Int64", piece[start:stop]) + piece[stop:]


def _inlined(markup: bytes, data: bytes, start: int, raw: bool) -> bytes:
    """Move appended arrays into their elements, since meshio can take one for another."""
    root = markup.partition(b"<VTKFile")[2].partition(b">")[0]
    offsets = sorted({start + int(array[2]) for array in _APPENDED_ARRAY.finditer(markup)})
    stops = dict(itertools.pairwise([*offsets, data.rfind(b"</AppendedData")]))

    def inline(array: re.Match[bytes]) -> bytes:
        first = start + int(array[2])
        body = _encoded_array(root, data, first) if raw else data[first : stops[first]]
        opening = re.sub(rb"""(\bformat\s*=\s*["'])appended""", rb"\1binary", array[1])
        return b"%b>%b%b" % (opening, body, b"</DataArray>" if array[3] else b"")

    return _APPENDED_ARRAY.sub(inline, markup) + b"</VTKFile>"


def _encoded_array(root: bytes, data: bytes, first: int) -> bytes:
    """Encode the raw array that starts at `first`."""
    order, size = ">" if b"BigEndian" in root else "<", "u8" if b"UInt64" in root else "u4"
    cursor = Cursor(data, order, first)
    count, header = cursor.number("arrays", size), b""
    if b"Compressor" in root:  # then it counts blocks, whose sizes are encoded apart
        count = int(np.sum(cursor.take(2 + count, "blocks", size)[2:]))
        header, first = base64.b64encode(data[first : cursor.at]), cursor.at
    if cursor.at + count > len(data):
        raise InputError("it is cut off, or the size of an appended array is wrong")
    return header + base64.b64encode(data[first : cursor.at + count])


def write_vtu(path: Path, flat: FlatMesh, notes: Notes) -> None:
    line, flat = encode(wedge_notes(flat) | notes | describe(flat)), plain(flat)
    nodes, ends, codes = cell_arrays(flat)
    # Only these need a version that meshio refuses.
    version = b"2.2" if VTK_TYPES[LAGRANGE_HEXAHEDRON] in codes else b"0.1"
    with path.open("wb") as file:
        file.write(
            b'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="%b" '
            b'byte_order="LittleEndian" compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
            b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n'
            % (version, len(flat.points), len(flat))
        )
        _write_arrays(file, "Points", {"Points": flat.points})
        _write_arrays(file, "Cells", {"connectivity": nodes, "offsets": ends, "types": codes})
        _write_arrays(file, "PointData", flat.point_data)
        has_degrees = _DEGREES in flat.fields and flat.fields[_DEGREES].shape[1:] == (3,)
        roles = f' {_DEGREES}="{_DEGREES}"' * has_degrees
        _write_arrays(file, "CellData", fields_with_tags(flat), roles)
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    append_comment(path, line)


def _write_arrays(file: BinaryIO, element: str, arrays: Arrays, attributes: str = "") -> None:
    file.write(f"<{element}{attributes}>\n".encode())
    for name, values in arrays.items():
        kind = values.dtype.name.title().replace("Uint", "UInt")
        width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
        head = f'<DataArray type="{kind}" Name="{_xml_escaped(name)}"{width} format="binary">\n'
        file.writelines([head.encode(), *_compressed(values), b"\n</DataArray>\n"])
    file.write(f"</{element}>\n".encode())


def _compressed(values: ValueArray) -> tuple[bytes, bytes]:
    """Encode the sizes of an array's blocks, and the blocks. Higher levels gain little."""
    data = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data.cast("B")
    blocks = [zlib.compress(data[at : at + _BLOCK], 1) for at in range(0, len(data), _BLOCK)]
    sizes = np.array([len(blocks), _BLOCK, len(data) % _BLOCK, *map(len, blocks)], "<u4")
    return base64.b64encode(sizes.tobytes()), base64.b64encode(b"".join(blocks))


def _xml_escaped(name: str) -> str:
    return re.sub(r'[^ -~]|[&<>"]', lambda character: f"&#{ord(character[0])};", name)
