"""A mesh as a file that a job for Abaqus or CalculiX can include."""

import dataclasses
from pathlib import Path
from typing import BinaryIO

import numpy as np

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.io.formats.abaqus.deck.part import each_once
from meshcolor.io.formats.abaqus.element_types import GROUND_FIRST, NODE_ORDER
from meshcolor.io.formats.abaqus.groups import Groups
from meshcolor.io.formats.abaqus.layout import Layout
from meshcolor.io.formats.abaqus.numbering import LABEL_FIELD, labels_for
from meshcolor.io.formats.abaqus.surfaces import NODES
from meshcolor.io.notes.contents import describe
from meshcolor.io.notes.line import MarkNote, Notes, encode_folded
from meshcolor.mesh.exchange.flat import FlatMesh, NumberArray

_WIDEST_NUMBER = 20  # CalculiX reads no more characters of a field
_MOST_FIELDS = 16
_ROWS_AT_ONCE = 1 << 15


def write_abaqus(path: Path, flat: FlatMesh, notes: Notes) -> None:
    layout = Layout(flat)
    groups = Groups(flat, layout)
    nodes, _ = labels_for(flat.point_data, np.ones(len(flat.points), bool))
    elements, are_kept = labels_for(flat.fields, layout.is_element)
    with path.open("wb") as file:
        _write_nodes(file, nodes, flat.points)
        for name, kind, places in layout.in_order() if are_kept else layout.by_type:
            rows = nodes[layout.tables[kind].rows(places)]
            _write_elements(file, name, kind, elements[places], rows)
        for (keyword, name), faces in groups.members.items():
            quoted = f'"{name}"' if " " in name else name
            if keyword == "SURFACE":
                labelled = {f: (nodes if f == NODES else elements)[p] for f, p in faces.items()}
                _write_surface(file, quoted, labelled)
            else:
                _write_set(
                    file, keyword, quoted, faces[""], nodes if keyword == "NSET" else elements
                )
        # People edit decks, so the cards are the truth, and no note goes by an element's position.
        notes = notes | describe(dataclasses.replace(flat, runs=[], sets={}, point_sets={}))
        del notes["fingerprint"]
        if not are_kept:
            notes.get("fields", {}).pop(LABEL_FIELD, None)
        notes["groups"] = groups.notes
        if marks := _marks(flat, layout, nodes):
            notes["marks"] = marks
        file.write(encode_folded(notes))


def _write_nodes(file: BinaryIO, labels: Int64Array, points: NumberArray) -> None:
    file.write(b"*NODE\n")
    for start in range(0, len(points), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        rows = zip(map(str, labels[some].tolist()), *map(_spelled, points[some].T), strict=True)
        file.write("\n".join(map(",".join, rows)).encode() + b"\n")


def _spelled(values: NumberArray) -> list[str]:
    """Spell numbers exactly where that fits in a field, and else with the most digits that do."""
    numbers = values.tolist()
    words = list(map(repr, numbers))
    for at in np.flatnonzero(np.fromiter(map(len, words), int) > _WIDEST_NUMBER).tolist():
        digits = 17 - (len(words[at]) - _WIDEST_NUMBER)
        while len(words[at]) > _WIDEST_NUMBER:
            words[at], digits = f"{numbers[at]:.{digits}g}", digits - 1
    return words


def _write_elements(
    file: BinaryIO, name: str, kind: str, labels: Int64Array, nodes: Int64Array
) -> None:
    file.write(f"*ELEMENT, TYPE={name.removesuffix(GROUND_FIRST)}\n".encode())
    fields = ["%d,"] * nodes.shape[1] + ["%d\n"]
    if name.endswith(GROUND_FIRST):
        fields.insert(1, ",")
    if len(fields) > _MOST_FIELDS:
        fields.insert(_MOST_FIELDS, "\n")
    if kind in NODE_ORDER:
        nodes = nodes[:, np.argsort(NODE_ORDER[kind])]
    _write_labels(file, "".join(fields), np.column_stack([labels, nodes]))


def _write_set(
    file: BinaryIO, keyword: str, name: str, members: IntArray, numbering: Int64Array
) -> None:
    labels, card = each_once(numbering[members]), f"*{keyword}, {keyword}={name}"
    if len(labels) > _MOST_FIELDS and (np.diff(labels) == 1).all():
        file.write(f"{card}, GENERATE\n{labels[0]},{labels[-1]},1\n".encode())
        return
    if keyword == "NSET" and (np.diff(members) < 0).any():
        card += ", UNSORTED"  # constraints pair the nodes of two sets in turn
    file.write(f"{card}\n".encode())
    full, rest = np.split(labels, [len(labels) - len(labels) % _MOST_FIELDS])
    for table in full.reshape(-1, _MOST_FIELDS), rest[None]:
        _write_labels(file, ",".join(["%d"] * table.shape[1]) + "\n", table)


def _write_surface(file: BinaryIO, name: str, faces: dict[str, Int64Array]) -> None:
    by_type = {"ELEMENT": sorted(faces.keys() - {NODES}), "NODE": sorted(faces.keys() & {NODES})}
    for kind, labels in by_type.items():
        if labels:
            file.write(f"*SURFACE, NAME={name}, TYPE={kind}\n".encode())
        for face in labels:
            line = "%d\n" if face in ("", NODES) else f"%d,{face}\n"
            _write_labels(file, line, each_once(faces[face])[:, None])


def _write_labels(file: BinaryIO, line: str, table: Int64Array) -> None:
    for start in range(0, len(table) if table.size else 0, _ROWS_AT_ONCE):
        labels = table[start : start + _ROWS_AT_ONCE]
        file.write(line.encode() * len(labels) % tuple(labels.ravel().tolist()))


def _marks(flat: FlatMesh, layout: Layout, nodes: Int64Array) -> list[MarkNote]:
    notes: list[MarkNote] = []
    for kind, table in layout.marks():
        own = {name: some[table.holds(some.astype(np.int64))] for name, some in flat.sets.items()}
        sets = {name: table.places.searchsorted(s).tolist() for name, s in own.items() if len(s)}
        notes.append((kind, nodes[table.nodes].tolist(), flat.tags[table.places].tolist(), sets))
    return notes
