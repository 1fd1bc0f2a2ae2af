"""Colors on their own, in .npy and .csv files."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.errors import InputError
from meshcolor.io.color_fields import coloring_notes, noted_coloring
from meshcolor.io.notes import encode
from meshcolor.io.numbers import Lines, integers, write_rows
from meshcolor.io.source import Source, decode
from meshcolor.mesh.stored_colors import COLOR, StoredColors

_HEADING = re.compile(
    r"(?:item|(vertex|edge|cell))(?:_via_([a-z]+))?(?:_distance_(\d+))?(?:_low|_high)?"
)
_SEPARATORS = bytes.maketrans(b',;|"', b"    ")


def write_npy(path: Path, stored: StoredColors) -> None:
    ends = [] if stored.entities is None else [stored.entities]
    colors = np.column_stack([*ends, stored.colors]) if ends else stored.colors
    with path.open("wb") as file:
        np.save(file, colors.astype(np.int32))
        # NumPy reads no further than the array's end.
        file.write(b"\n%b\n" % encode({"coloring": coloring_notes(stored)}))


def read_npy(source: Source) -> StoredColors:
    table = np.load(io.BytesIO(source.data), allow_pickle=False)
    if table.dtype.kind not in "iuf" or table.ndim not in (1, 2):
        raise InputError(f"colors are whole numbers, not {table.dtype} of shape {table.shape}")
    table = integers(table[:, None] if table.ndim == 1 else table, "colors")
    return _from_table(table, *noted_coloring(source.notes))


def write_csv(path: Path, stored: StoredColors) -> None:
    """Say in the first heading what was colored, since a comment would trip CSV readers."""
    heading = stored.on or "item"
    if stored.on in ("edge", "cell"):
        heading += f"_via_{stored.via}"
    if stored.distance != 1:
        heading += f"_distance_{stored.distance}"
    items: Any = np.arange(len(stored.colors))
    if stored.on == "edge":
        heading, items = f"{heading}_low,{heading}_high", stored.entities
    with path.open("wb") as file:
        file.write(f"{heading},{COLOR}\n".encode())
        write_rows(file, items, stored.colors.astype(np.int64), separator=",")


def read_csv(source: Source) -> StoredColors:
    """Take the lines before the first that begins with a number for titles and headings."""
    text = source.data.translate(_SEPARATORS)
    first_row = re.search(rb"(?m)^[ \t]*[-+]?\d", text)
    start = first_row.start() if first_row else len(text)
    lines = Lines.of(text[start:], "colors", int)
    table = lines.table(int(lines.widths.max(initial=1)), "colors")
    for headings in map(str.split, decode(text[:start]).lower().splitlines()):
        # With no colors after them, the items' numbers would pass for a valid coloring.
        if len(table) and table.shape[1] == sum(
            bool(_HEADING.fullmatch(word)) for word in headings
        ):
            raise InputError(f"its column {COLOR!r} is missing or empty")
        if COLOR in headings:
            if len(headings) == table.shape[1]:
                table = table[:, np.argsort(np.equal(headings, COLOR), kind="stable")]
            if said := next(filter(None, map(_HEADING.fullmatch, headings)), None):
                return _from_table(table, said[1], said[2], int(said[3] or 1))
    return _from_table(table, None, None, 1)


def _from_table(
    table: NDArray[Any], on: str | None, via: str | None, distance: int
) -> StoredColors:
    """Interpret rows of a color alone, or after an item's number, or after an edge's ends."""
    colors, width = table[:, -1], table.shape[1]
    if width == 3 and on in (None, "edge"):
        return StoredColors(colors, "edge", via, distance, table[:, :2])
    if width > 2:
        raise InputError(f"it has {width} columns: a row is an item's number and then its color")
    if width == 2:
        order = np.argsort(table[:, 0])
        if (wrong := table[order, 0] != np.arange(len(table))).any():
            raise InputError(
                f"its first column must number the items from 0, each once, but has "
                f"{table[order, 0][wrong][0]} in the place of {np.argmax(wrong)}"
            )
        colors = colors[order]
    return StoredColors(colors, on, via, distance)
