"""OFF surfaces. meshio knows only their triangles."""

import re
from pathlib import Path

from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.notes.contents import plain
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.faces import face_type
from meshcolor.io.numbers.lines import Lines, gather_runs
from meshcolor.io.numbers.text import integers, strip_comments, write_rows
from meshcolor.mesh.exchange.flat import FlatMesh


def read_off(source: Source) -> FlatMesh:
    text = strip_comments(source.data, b"#")
    if rare := re.match(rb"\s*(\w*(?:4|n)OFF|\w*OFF\s+BINARY)", text):
        raise InputError(f"the variant {rare[1].decode()} is not supported")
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
    return FlatMesh.untagged(points, gather_runs(faces.values, faces.starts + 1, widths, face_type))


def write_off(path: Path, flat: FlatMesh, notes: Notes) -> None:
    """Write faces of any size, where meshio would leave out all but the triangles."""
    with path.open("wb") as file:
        file.write(b"OFF\n%d %d 0\n" % (len(flat.points), len(flat)))
        write_rows(file, plain(flat).points)
        for _, nodes in flat.runs:
            write_rows(file, nodes, prefix=f"{nodes.shape[1]} ")
