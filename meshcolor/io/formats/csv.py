"""Colors in .csv files."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.colors.lists import blocks_from_table, colors_from_table, table_of
from meshcolor.io.disk.source import Source, decode
from meshcolor.io.numbers.lines import Lines
from meshcolor.io.numbers.text import integers, write_rows
from meshcolor.mesh.exchange.stored_colors import COLOR, SWEEP_BLOCK, SWEEP_COLOR, StoredColors

_HEADING = re.compile(
    r"(?:item|(vertex|edge|cell|facet(?=.*_corner_)))"
    r"(?:_via_([a-z]+))?(?:_distance_(\d+))?(?:_low|_high|_corner_\d)?"
)
_BLOCK_HEADINGS = [SWEEP_BLOCK, SWEEP_COLOR]
_NUMBERING = re.compile(r"(\w*_)?(id|index|number|node|point|element)s?")
_DELIMITED_HEADINGS = re.compile(rf'(?im)^(?=.*?([,;|\t]))(?:.*\1)? *"?{COLOR}"? *(?:\1.*)?\r?$\n?')
_BLANK_ROW = re.compile(r"\n[ \t\r,;|]*(?=\n|\Z)")
_SEPARATORS = bytes.maketrans(b',;|"', b"    ")


def write_csv(path: Path, stored: StoredColors) -> None:
    """Say in the first heading what was colored, since a comment would trip CSV readers."""
    heading = stored.on or "item"
    if stored.on in ("edge", "facet", "cell"):
        heading += f"_via_{stored.via}"
    if stored.distance != 1:
        heading += f"_distance_{stored.distance}"
    if stored.on == "edge":
        heading = f"{heading}_low,{heading}_high"
    elif stored.entities is not None:
        corners = range(stored.entities.shape[1])
        heading = ",".join(f"{heading}_corner_{corner}" for corner in corners)
    last = [COLOR] if stored.block_of is None else _BLOCK_HEADINGS
    with path.open("wb") as file:
        file.write(f"{','.join([heading, *last])}\n".encode())
        write_rows(file, table_of(stored), separator=",")


def read_csv(source: Source) -> StoredColors:
    """Take the lines before the first that begins with a number for titles and headings."""
    if chosen := _among_further_columns(decode(source.data)):
        return _described(*chosen)
    text = source.data.translate(_SEPARATORS)
    first_row = re.search(rb"(?m)^[ \t]*[-+]?\d", text)
    start = first_row.start() if first_row else len(text)
    lines = Lines.of_integers(text[start:], "colors")
    table = lines.table(int(lines.widths.max(initial=1)), "colors")
    for headings in map(str.split, decode(text[:start]).lower().splitlines()):
        if headings[-2:] == _BLOCK_HEADINGS and COLOR not in headings:
            return _described_blocks(table, headings)
        # With no colors after them, the items' numbers would pass for a valid coloring.
        if len(table) and table.shape[1] == sum(
            bool(_HEADING.fullmatch(word)) for word in headings
        ):
            raise InputError(f"its column {COLOR!r} is missing or empty")
        if COLOR in headings:
            if len(headings) == table.shape[1]:
                table = table[:, np.argsort(np.equal(headings, COLOR), kind="stable")]
            if any(map(_HEADING.fullmatch, headings)):
                return _described(table, headings)
    return _described(table, [])


def _described(table: Int64Array, headings: list[str]) -> StoredColors:
    if said := next(filter(None, map(_HEADING.fullmatch, headings)), None):
        return colors_from_table(table, said[1], said[2], int(said[3] or 1))
    return colors_from_table(table, None, None, 1)


def _described_blocks(table: Int64Array, headings: list[str]) -> StoredColors:
    if not (said := _HEADING.fullmatch(headings[0])):
        raise InputError(f"its first heading must name the items, as 'cell' does: {headings[0]!r}")
    if len(table) and table.shape[1] != len(headings):
        raise InputError(f"it has {len(headings)} headings for {table.shape[1]} columns")
    return blocks_from_table(table.reshape(-1, len(headings)), said[1], said[2], int(said[3] or 1))


def _among_further_columns(text: str) -> tuple[Int64Array, list[str]] | None:
    """Return the items and the colors with their headings, if a table has other columns too."""
    if not (line := _DELIMITED_HEADINGS.search(text, 0, 1 << 12)):
        return None
    body, delimiter = _BLANK_ROW.sub("", "\n" + text[line.end() :])[1:], line[1]
    rows = csv.reader(
        [line[0].lower(), body.partition("\n")[0]], delimiter=delimiter, skipinitialspace=True
    )
    headings, first = ([word.strip() for word in row] for row in rows)
    keys = (
        [at for at, word in enumerate(headings) if _HEADING.fullmatch(word)]
        or [at for at, word in enumerate(headings) if _NUMBERING.fullmatch(word)]
        or [
            at
            for at, word in enumerate(first[: len(headings)])
            if word.isdigit() and headings[at] != COLOR
        ]
    )
    if not first or len(keys) + 1 == len(headings):
        return None
    columns = [*keys, headings.index(COLOR)]
    try:
        table = np.loadtxt(
            io.StringIO(body),
            delimiter=delimiter,
            quotechar='"',
            comments=None,
            usecols=columns,
            ndmin=2,
        )
    except ValueError as error:
        raise InputError(f"its items and colors must be numbers: {error}") from error
    return integers(table, "colors"), [headings[at] for at in columns]
