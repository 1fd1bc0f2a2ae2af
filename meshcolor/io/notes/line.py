"""The one line of JSON in our files that holds what their format has no place for.

`Notes` defines it. Files outlive releases: a key may be added, but none may change its
meaning, and the version goes up only if a reader that ignored a new key would be misled.
"""

import json
import re
from pathlib import Path
from typing import TypeAlias, TypedDict

from meshcolor.errors import InputError

Layout: TypeAlias = list[str | int]  # a field's NumPy type, then the shape of a row
Pairs: TypeAlias = list[list[int]]
GroupNote: TypeAlias = tuple[str, str, str, str | int]  # keyword, name, role and value
MarkNote: TypeAlias = tuple[str, list[list[int]], list[int], dict[str, list[int]]]


class ColoringNotes(TypedDict, total=False):
    """What the colors were made for."""

    on: str | None
    via: str | None
    distance: int
    blocks: bool  # whether blocks of items were colored


class Notes(TypedDict, total=False):
    """The keys. Empty ones are left out, and a file that is not ours has none.

    Elements count from 0 through the whole file, cells first. What goes by their positions is
    ignored if the fingerprint no longer fits, because they were edited. Abaqus has no fingerprint.
    """

    version: int
    coloring: ColoringNotes  # `on` and `via` are null for a graph
    columns: int  # the width of the points
    tag_names: list[tuple[int, int, str]]  # dimension, tag and name
    point_fields: dict[str, Layout]
    fields: dict[str, Layout]
    field_dims: dict[str, list[int]]  # the dimensions of the elements that each field belongs to
    markers: list[int]  # SU2: the tag of each marker in turn; further markers are sets
    # CRC-32 of all elements' nodes as little-endian int32, in the order and numbering of a Mesh,
    # starting from the number of points.
    fingerprint: int

    # These go by position.
    marker_sizes: list[int]  # SU2: how many facets lead each marker and are in no earlier one
    point_sets: dict[str, Pairs]  # [start, stop) ranges
    sets: dict[str, Pairs]
    elements: list[tuple[str, list[list[int]]]]  # runs of elements that follow the file's own
    tags: Pairs  # [value, count] runs, which overrule the file's
    point_tags: Pairs
    periodic: list[list[object]]  # the five parts of each `PeriodicLink`
    added_lines: int  # how many lines at the end only carry edge colors
    added_facets: int  # how many elements at the end only carry facet colors

    # Abaqus. A role is "set" (with its own name), "tag", "color", "turned", or "extra" (left out).
    groups: list[GroupNote]
    marks: list[MarkNote]  # type, node labels, tags and sets of what is neither element nor face


# A file states the lowest version that describes it. In version 1, XDMF has all elements in one
# grid and tensors in the order of a Mesh, VTK has mirrored wedges, and only tags are SU2 markers.
# Version 3 adds colored blocks.
LATEST_VERSION = 3
_MARK = b"meshcolor:"
_START = _MARK + b'{"version":'
_FOLD, _FOLDED_WIDTH = b"\n** ", 76
_FOLDED = re.compile(rb'\*\* meshcolor:\s*(\*\* \{"version":.*(?:\n\*\* .*)*)')


def encode(notes: Notes) -> bytes:
    """Spell the notes in ASCII that can end no XML comment and no Gmsh section."""
    text = json.dumps({"version": 1, **notes}, separators=(",", ":"))
    return _MARK + text.replace("--", r"-\u002d").replace("$", r"\u0024").encode()


def encode_folded(notes: Notes) -> bytes:
    """Spell the notes as Abaqus's comments, since solvers take the rest of a long line for data."""
    text = encode(notes).removeprefix(_MARK).replace(b" ", rb"\u0020")
    text = text.replace(_MARK, rb"meshcolor\u003a")  # or a name could begin a line like the mark
    pieces = [text[at : at + _FOLDED_WIDTH] for at in range(0, len(text), _FOLDED_WIDTH)]
    return _FOLD.join([b"** " + _MARK, *pieces]) + b"\n"


def find_notes(data: bytes) -> Notes:
    """Return the notes in a file, which are empty if it is not ours."""
    if data.startswith(b"$MeshFormat\n4.1 1 "):  # we write no binary Gmsh: spare the search
        return {}
    is_deck = data[:100].lstrip().startswith(b"*")
    if not is_deck and (start := data.rfind(_START)) >= 0:
        line = data[start + len(_MARK) :].partition(b"\n")[0]
    elif is_deck and (folded := _FOLDED.match(data, data.rfind(b"** " + _MARK))):
        line = b"".join(row[2:].strip() for row in folded[1].splitlines())
    else:
        return {}
    try:
        notes, _ = json.JSONDecoder().raw_decode(line.decode("latin-1"))
    except ValueError as error:
        raise InputError("it is cut off or damaged in meshcolor's notes") from error
    if notes["version"] > LATEST_VERSION:
        raise InputError("a later release of meshcolor wrote it: upgrade to read it")
    return notes


def append_comment(path: Path, line: bytes) -> None:
    with path.open("ab") as file:
        file.write(b"\n<!-- %b -->\n" % line)
