"""AFLR's UGRID. meshio rounds its text to single precision, and drops regions and 2D boundaries."""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.numbers.cursor import Cursor
from meshcolor.io.numbers.text import parse
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.parts.cell_types import usual_width
from meshcolor.mesh.parts.runs import CellRun

_FACES = ["triangle", "quad"]
_SOLIDS = ["tetra", "pyramid", "wedge", "hexahedron"]
_ORDERS = {"pyramid": [1, 0, 3, 4, 2]}
# As in wing.lb8.ugrid: little-endian or not, C or Fortran, a real's size, long integers or not.
_LAYOUT = re.compile(r"(?i)\.(l?)([br])([48])(l?)\.ugrid(\.gz)?$")


def read_ugrid(source: Source) -> FlatMesh:
    """Make tags of the IDs of surfaces, volumes and boundary edges."""
    cursor, real, whole = _open(source)

    def run(kind: str, count: int) -> CellRun:
        (nodes,) = cursor.whole_records(count, f"{kind} elements", (whole, usual_width(kind)))
        return CellRun(kind, nodes[:, _ORDERS.get(kind, slice(None))] - 1)

    num_points, *counts = cursor.take(7, "counts", whole).tolist()
    num_faces, num_solids = sum(counts[:2]), sum(counts[2:])
    (points,) = cursor.records(num_points, "nodes", (real, 3))
    faces = list(map(run, _FACES, counts[:2]))
    flat = FlatMesh(points, faces, cursor.take(num_faces, "surface IDs", whole))
    solids = tuple(map(run, _SOLIDS, counts[2:]))

    # What follows is optional. Older files go straight on to one or two flags for each face.
    unit = int(whole[1]) if isinstance(cursor.data, bytes) else 1
    left = (len(cursor.data) - cursor.at) // unit
    count = cursor.number("counts", whole) if left else 0
    may_be_flags = left in (num_faces, 2 * num_faces)
    if num_solids:
        tags = np.zeros(num_solids, np.int64)
        if left > num_solids and not may_be_flags:
            tags = cursor.take(num_solids, "volume IDs", whole)
        flat.append(3, Layer(solids, tags, {}, {}, {}))
    elif count and np.ptp(points[:, 2]) == 0 and (left == 1 + 3 * count or not may_be_flags):
        edges, tags = cursor.whole_records(count, "boundary edges", (whole, 2), (whole, 1))
        flat.append(1, Layer((CellRun("line", edges - 1),), tags[:, 0], {}, {}, {}))
    flat.runs = [run for run in flat.runs if len(run.nodes)]
    return flat if num_solids else with_optional_groups(flat, cell_tags=False)


def _open(source: Source) -> tuple[Cursor, str, str]:
    """Return the numbers, and the types of the real and the whole ones."""
    data = source.data
    if not (layout := _LAYOUT.search(source.path.name.lower())):
        if b"\0" in data:
            raise InputError(
                "it is binary, so its name must give its layout, as wing.lb8.ugrid does"
            )
        return Cursor(parse(data, "grid")), "f8", "i8"
    order = "<" if layout[1] else ">"
    if layout[2] == "r":
        data = b"".join(_fortran_records(data, "little" if layout[1] else "big"))
    return Cursor(data, order), f"f{layout[3]}", "i8" if layout[4] else "i4"


def _fortran_records(data: bytes, order: Literal["little", "big"]) -> Iterator[bytes]:
    """Each record has its length before and after it. meshio misstates those of its two."""

    def length(at: int) -> int:
        return abs(int.from_bytes(data[at : at + 4], order, signed=True))

    yield data[4:32]  # the seven counts
    start = 40
    while start < len(data):
        stop = start + length(start - 4)
        if length(stop) != stop - start:
            stop = max(len(data) - 4, start)
        yield data[start:stop]
        start = stop + 8
