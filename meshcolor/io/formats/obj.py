"""Wavefront OBJ. meshio refuses or misreads its polygons, textures and relative indices."""

import re
from pathlib import Path

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.groups import with_optional_groups
from meshcolor.io.notes.line import Notes
from meshcolor.io.numbers.faces import face_type
from meshcolor.io.numbers.labels import Labels
from meshcolor.io.numbers.lines import Lines, gather, gather_runs
from meshcolor.io.numbers.text import strip_comments
from meshcolor.io.through_meshio.running import write_with
from meshcolor.mesh.exchange.flat import FlatMesh, Layer
from meshcolor.mesh.parts.runs import CellRun


def read_obj(source: Source) -> FlatMesh:
    """Read the faces and the lines. Several groups of faces become tags."""
    text = re.sub(rb"\\\r?\n", b" ", b"\n" + strip_comments(source.data, b"#"))
    if rare := re.search(rb"\n[ \t]*(surf|curv|call|fo)[ \t]", text):
        raise InputError(f"its statement {rare[1].decode()!r} is not supported")
    points = Lines.of(_statements(text, b"v"), "vertices").table(3, "vertices")
    nodes, starts, widths = _elements(text, b"f", len(points))
    if (widths < 3).any():
        raise InputError(f"face {np.argmin(widths) + 1} is cut short")
    flat = FlatMesh.untagged(points, gather_runs(nodes, starts, widths, face_type))
    groups = re.findall(rb"\n[ \t]*[go][ \t]+(\S[^\r\n]*)", text)
    if len(flat) and len(set(groups)) > 1:
        numbers = {name: tag for tag, name in enumerate(dict.fromkeys(groups), 1)}
        if np.ptp(tags := np.array([0, *map(numbers.get, groups)])[_so_far(text, b"go", b"f")]):
            flat.tags = tags
            flat.tag_names = {(2, tag): decode(name).strip() for name, tag in numbers.items()}
    nodes, starts, widths = _elements(text, b"l", len(points))
    ends = gather(nodes, np.delete(np.arange(len(nodes)), starts + widths - 1), 2)
    flat.append(1, Layer((CellRun("line", ends),), np.zeros(len(ends), int), {}, {}, {}))
    return with_optional_groups(flat, cell_tags=False) if len(ends) else flat


def _statements(text: bytes, letter: bytes) -> bytes:
    return b"\n".join(re.findall(rb"\n[ \t]*%b[ \t]([^\n]*)" % letter, text))


def _elements(text: bytes, letter: bytes, num_points: int) -> Lines[np.int64]:
    """Return the vertices of the faces or of the lines, counted from 0."""
    labels, starts, widths = Lines.of_integers(
        re.sub(rb"/\S*", b"", _statements(text, letter)), "faces"
    )
    if labels.min(initial=0) < 0:  # these count back from the last vertex so far
        labels = labels + (labels < 0) * (_so_far(text, b"v", letter).repeat(widths) + 1)
    return Lines(Labels(np.arange(num_points) + 1, "vertex").find(labels), starts, widths)


def _so_far(text: bytes, counted: bytes, letter: bytes) -> Int64Array:
    """Count the statements of some kinds that come before each statement of another."""
    letters = np.array(re.findall(rb"\n[ \t]*([%b%b])[ \t]+\S" % (counted, letter), text))
    return np.cumsum(letters != letter)[letters == letter]


def write_obj(path: Path, flat: FlatMesh, notes: Notes) -> None:
    write_with("obj", path, flat)
