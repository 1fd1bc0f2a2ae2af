"""SU2 meshes. meshio's reader drops the markers' names, and its writer fails."""

import itertools
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.groups import named_groups
from meshcolor.io.notes.contents import describe, repeats
from meshcolor.io.notes.line import Notes, encode
from meshcolor.io.numbers.counts import too_few
from meshcolor.io.numbers.lines import Lines, gather_runs
from meshcolor.io.numbers.text import strip_comments, write_rows
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, NumberArray
from meshcolor.mesh.parts.runs import CellRun

_TYPES = {
    3: ("line", 2),
    5: ("triangle", 3),
    9: ("quad", 4),
    10: ("tetra", 4),
    12: ("hexahedron", 8),
    13: ("wedge", 6),
    14: ("pyramid", 5),
}
_REQUIRED = ("NDIME", "NPOIN", "NELEM", "NMARK")
_CODES = {kind: code for code, (kind, _) in _TYPES.items()}
SU2_TYPES = {*_CODES, "vertex"}


def read_su2(source: Source) -> FlatMesh:
    sections = _sections(strip_comments(source.data, b"%"))
    first = {key: (value, body) for key, value, body in reversed(sections)}
    if sum(key == "NELEM" for key, _, _ in sections) > 1:
        raise InputError("it has several zones, which is not supported")
    if missing := [key for key in _REQUIRED if key not in first]:
        cause = "no SU2 mesh" if len(missing) == len(_REQUIRED) else "cut off or incomplete"
        raise InputError(f"it has no {missing[0]}=, so it is {cause}")
    dim, (count, body) = int(first["NDIME"][0]), first["NPOIN"]
    points = Lines.of(body, "points").exactly(int(count.split()[0]), "points").table(dim, "points")
    labels = [value for key, value, _ in sections if key == "MARKER_TAG"]
    markers = [_elements(value, body) for key, value, body in sections if key == "MARKER_ELEMS"]
    if len(markers) < (announced := int(first["NMARK"][0])):
        raise too_few("markers", announced, len(markers))
    cells = _elements(*first["NELEM"])
    if (flat := _without_repeats(points, cells, markers, source.notes)) is not None:
        tags = source.notes.get("markers", [])
        flat.tag_names = _tags_of(labels[: len(tags)], dim - 1, source.notes)[1]
        return flat
    tags, names = _tags_of(labels, dim - 1, source.notes)
    groups = [cells, *markers]
    sizes = [sum(len(nodes) for _, nodes in runs) for runs in groups]
    return FlatMesh(points, list(itertools.chain(*groups)), np.repeat([0, *tags], sizes), names)


def _without_repeats(
    points: NumberArray, cells: list[CellRun], markers: list[list[CellRun]], notes: Notes
) -> FlatMesh | None:
    """Return the elements of our own file with overlapping markers, unless it has been edited."""
    sizes = notes.get("marker_sizes")
    if sizes is None or len(sizes) != len(markers):
        return None
    runs = list(cells)
    for marker, size in zip(markers, sizes, strict=True):
        facets = FlatMesh.untagged(points, marker)
        runs += facets.take(np.arange(len(facets))[:size]).runs
    flat = FlatMesh.untagged(points, runs)
    return flat if describe(flat)["fingerprint"] == notes["fingerprint"] else None


def _sections(text: bytes) -> list[tuple[str, str, bytes]]:
    """List the key and the value of each line with "=", and the lines that follow it."""
    starts = sorted({text.rfind(b"\n", 0, sign.start()) + 1 for sign in re.finditer(b"=", text)})
    sections = []
    for start, stop in itertools.pairwise([*starts, len(text)]):
        line, _, body = text[start:stop].partition(b"\n")
        key, _, value = decode(line).partition("=")
        sections.append((key.strip().upper(), value.strip(), body))
    return sections


def _elements(count: str, body: bytes) -> list[CellRun]:
    lines = Lines.of_integers(body, "elements").exactly(int(count), "elements")
    codes = lines.table(1, "elements")[:, 0]
    if (unknown := np.setdiff1d(codes, list(_TYPES))).size:
        raise InputError(f"SU2's element type {unknown[0]} is not supported")
    widths = np.array([_TYPES.get(code, ("", 0))[1] for code in range(max(_TYPES) + 1)])
    lines.require(1 + widths[codes], "elements")
    return gather_runs(lines.values, lines.starts + 1, codes, _TYPES.__getitem__)


def _tags_of(
    labels: list[str], dim: int, notes: Notes
) -> tuple[list[int], dict[tuple[int, int], str]]:
    """Number the markers as we wrote them, or else by their labels, or else in turn."""
    tags = notes.get("markers", [])
    if len(tags) != len(labels):
        numbers = {label: int(label) for label in labels if label.isdecimal()}
        free = (number for number in itertools.count(1) if number not in numbers.values())
        numbers |= {label: next(free) for label in dict.fromkeys(labels) if label not in numbers}
        tags = [numbers[label] for label in labels]
    names = {(owner, tag): name for owner, tag, name in notes.get("tag_names", [])}
    for tag, label, written in zip(tags, labels, _labels(tags, dim, names), strict=True):
        if label != written:
            names[dim, tag] = label
    if notes:  # a marker that was renamed by hand overrules them
        notes["tag_names"] = [(*key, name) for key, name in names.items()]
    return tags, names


def _labels(tags: list[int], dim: int, names: dict[tuple[int, int], str]) -> list[str]:
    """Make a distinct word for each marker that SU2's configuration files can spell."""
    labels: list[str] = []
    for tag in tags:
        name = names.get((dim, tag)) or str(tag or "untagged")
        label = _spelled(name)
        labels.append(f"{label}_{tag}" if label in labels else label)
    return labels


def _spelled(name: str) -> str:
    return re.sub(r"[\s%=(){}\[\]:,;]", "_", name)


def su2_would_lose(flat: FlatMesh) -> str | None:
    dim = flat.dimensions()[0]
    if dim < 2 or (dim == 2 and flat.points[:, 2:].any()):
        return "a curve, or a surface off the plane z = 0"
    return None


def _markers(flat: FlatMesh, dim: int) -> tuple[list[int], dict[str, IntArray]]:
    """Return the tags of the facets, and the members of a marker for each, and for each set."""
    facets = flat.dimensions() == dim
    sets = {name: set_[facets[set_]] for name, set_ in named_groups(flat).items()}
    sets = {name: members for name, members in sets.items() if len(members)}
    for members in sets.values():  # these need no marker "untagged"
        facets[members] = flat.tags[members] != 0
    tags = np.unique(flat.tags[facets]).tolist()
    labels = _labels(tags, dim, flat.tag_names)
    markers: dict[str, IntArray] = {
        label: np.flatnonzero(facets & (flat.tags == tag))
        for tag, label in zip(tags, labels, strict=True)
    }
    of_tag = {flat.tag_names.get((dim, tag), str(tag)): labels[at] for at, tag in enumerate(tags)}
    for name, members in sets.items():
        label = of_tag.get(name, _spelled(name))
        while name not in of_tag and label in markers:
            label += "_"
        markers[label] = np.concatenate([markers.get(label, members[:0]), members])
    return tags, markers


def write_su2(path: Path, flat: FlatMesh, notes: Notes) -> None:
    """Write the facets marker by marker. Regions, and any marks below facets, go in the notes."""
    dims = flat.dimensions()
    dim = int(dims[0])
    tags, markers = _markers(flat, dim - 1)
    # A facet's *home* is the first marker that has it. A marker lists the facets whose home it is
    # before those that it shares with an earlier marker.
    homes = np.zeros(len(flat), np.int64)
    for home, members in reversed(list(enumerate(markers.values()))):
        homes[members] = home
    listed = {}
    for home, (label, members) in enumerate(markers.items()):
        members = np.unique(members)
        listed[label] = flat.take(members[np.argsort(homes[members] != home, kind="stable")])
    sizes = np.bincount(homes[dims == dim - 1], minlength=len(markers)).tolist()
    flat = flat.take(np.lexsort((homes, -dims)))
    stored = sum(dims[span.start] >= dim - 1 for span in flat.spans())
    notes = notes | describe(flat, tags=True, stored=stored) | {"markers": tags}
    if len(markers) > len(tags) or sizes != [len(facets) for facets in listed.values()]:
        notes |= {"version": 2, "marker_sizes": sizes}
    if POINT_TAGS in flat.point_data:
        notes["point_tags"] = repeats(flat.point_data[POINT_TAGS].astype(np.int64))
    with path.open("wb") as file:
        file.write(b"NDIME= %d\n" % dim)
        _write_elements(file, "NELEM", flat.take(np.flatnonzero(dims == dim)))
        file.write(b"NPOIN= %d\n" % len(flat.points))
        write_rows(file, flat.points[:, :dim], np.arange(len(flat.points)))
        file.write(b"NMARK= %d\n" % len(markers))
        for label, facets in listed.items():
            file.write(f"MARKER_TAG= {label}\n".encode())
            _write_elements(file, "MARKER_ELEMS", facets)
        file.write(b"%% %b\n" % encode(notes))


def _write_elements(file: BinaryIO, key: str, flat: FlatMesh) -> None:
    file.write(f"{key}= {len(flat)}\n".encode())
    for kind, nodes in flat.runs:
        write_rows(file, nodes, prefix=f"{_CODES[kind]} ")
