"""Noting what a format has no place for, and putting it back."""

import dataclasses
import math
import zlib
from collections.abc import Callable, Collection
from typing import cast

import numpy as np

from meshcolor.arguments import check_range
from meshcolor.arrays import Int64Array, IntArray, ValueArray
from meshcolor.errors import InputError
from meshcolor.io.notes.line import Layout, Notes, Pairs
from meshcolor.mesh.exchange.flat import POINT_TAGS, FlatMesh, NumberArray
from meshcolor.mesh.flags import ELEMENT_FLAGS, POINT_FLAGS
from meshcolor.mesh.parts.attachments import Arrays, Sets
from meshcolor.mesh.parts.periodic import checked_links
from meshcolor.mesh.parts.runs import CellRun


def describe(flat: FlatMesh, *, tags: bool = False, stored: int | None = None) -> Notes:
    """Note what no format keeps. Also note the `tags`, and the runs after the `stored` ones."""
    notes: Notes = {
        "fingerprint": _fingerprint(flat.points, flat.runs[:stored]),
        "columns": flat.points.shape[1],
        "tag_names": [(dim, tag, name) for (dim, tag), name in flat.tag_names.items()],
        "point_fields": _layouts(flat.point_data),
        "fields": _layouts(flat.fields),
        "field_dims": flat.field_dims,
        "point_sets": {name: _ranges(members) for name, members in flat.point_sets.items()},
        "sets": {name: _ranges(members) for name, members in flat.sets.items()},
        "periodic": [link.as_lists() for link in flat.periodic],
    }
    if stored is not None and flat.runs[stored:]:
        notes["elements"] = [(kind, nodes.tolist()) for kind, nodes in flat.runs[stored:]]
    if tags or "elements" in notes:
        notes["tags"] = repeats(flat.tags)
    return cast(Notes, {key: value for key, value in notes.items() if value not in ([], {})})


def restore(flat: FlatMesh, notes: Notes) -> bool:
    """Put back what was noted. Tell whether the elements are still the ones that we wrote."""
    if "columns" in notes and not flat.points[:, 2:].any():
        flat.points = _in_space(flat.points)[:, : notes["columns"]]
    names = {(dim, tag): name for dim, tag, name in notes.get("tag_names", [])}
    flat.tag_names = flat.tag_names or names
    # Notes that refer to elements by position are invalid once those have been edited.
    intact = bool(notes) and notes.get("fingerprint") == _fingerprint(flat.points, flat.runs)
    if intact:
        flat.runs += [CellRun(kind, np.array(nodes)) for kind, nodes in notes.get("elements", [])]
        if "tags" in notes:
            flat.tags, flat.tag_names = _expand(notes["tags"], flat.spans()[-1].stop), names
        if "point_tags" in notes:
            flat.point_data[POINT_TAGS] = _expand(notes["point_tags"], len(flat.points))
        if "periodic" in notes:
            flat.periodic = checked_links(notes["periodic"], len(flat.points))
        # Flags are in the file itself, where they may have been edited.
        flat.sets = _only(flat.sets, ELEMENT_FLAGS) | _members(notes.get("sets", {}), len(flat))
        point_sets = _members(notes.get("point_sets", {}), len(flat.points))
        flat.point_sets = _only(flat.point_sets, POINT_FLAGS) | point_sets
    flat.point_data = _reshaped(flat.point_data, notes.get("point_fields", {}))
    flat.fields = _reshaped(flat.fields, notes.get("fields", {}))
    flat.field_dims = notes.get("field_dims", {})
    return intact


def plain(flat: FlatMesh) -> FlatMesh:
    """Reduce a mesh to what files hold: 3D points, and fields that are tables of plain numbers."""
    return dataclasses.replace(
        flat,
        points=_in_space(flat.points),
        point_data={name: _table(values) for name, values in flat.point_data.items()},
        fields={name: _table(values) for name, values in flat.fields.items()},
        point_sets={},
        sets={},
    )


def repeats(values: IntArray) -> Pairs:
    """Shorten a sequence to [value, count] pairs."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return np.column_stack([values[starts], np.diff(starts, append=len(values))]).tolist()


def _in_space(points: NumberArray) -> NumberArray:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _expand(pairs: Pairs, count: int) -> Int64Array:
    values, counts = np.array(pairs, np.int64).T
    if counts.sum() != count:
        raise InputError("meshcolor's notes in it do not fit the mesh")
    return np.repeat(values, counts)


def _ranges(members: IntArray) -> Pairs:
    """Shorten a list of indices to [start, stop] pairs."""
    if len(members) == 0:
        return []
    breaks = np.diff(members) != 1
    starts, lasts = members[np.append(True, breaks)], members[np.append(breaks, True)]
    return np.column_stack([starts, lasts + 1]).tolist()


def _members(sets: dict[str, Pairs], count: int) -> Sets:
    members: Sets = {}
    for name, ranges in sets.items():
        bounds = np.array(ranges, np.int64).reshape(-1, 2)
        check_range(f"the set {name!r}", bounds, count + 1, "places")
        sizes = bounds[:, 1] - bounds[:, 0]
        members[name] = np.arange(sizes.sum()) + np.repeat(bounds[:, 1] - sizes.cumsum(), sizes)
    return members


def _only(sets: Sets, names: Collection[str]) -> Sets:
    return {name: members for name, members in sets.items() if name in names}


def _fingerprint(points: NumberArray, runs: list[CellRun]) -> int:
    checksum = len(points)
    for _, nodes in runs:
        checksum = zlib.crc32(np.ascontiguousarray(nodes, "<i4").data, checksum)
    return checksum


def _layouts(fields: Arrays) -> dict[str, Layout]:
    return {name: [values.dtype.name, *values.shape[1:]] for name, values in fields.items()}


def _table(values: ValueArray) -> ValueArray:
    widened = {"bool": "uint8", "float16": "float32"}.get(values.dtype.name, values.dtype.name)
    return values.astype(widened, copy=False).reshape(len(values), *[-1][: values.ndim - 1])


def _reshaped(fields: Arrays, layouts: dict[str, Layout]) -> Arrays:
    """Give fields their noted type and shape. Of the others, a single column becomes a vector."""
    restored = {}
    for name, values in fields.items():
        if name in layouts:
            dtype, shape = str(layouts[name][0]), [int(size) for size in layouts[name][1:]]
            table = values.reshape(len(values), -1)[:, : math.prod(shape)]
            with np.errstate(invalid="ignore"):
                typed = table.astype(dtype)
            # Values that were edited since may no longer fit the type.
            fits = np.array_equal(typed, table, equal_nan=True)
            values = (typed if fits else table).reshape(len(values), *shape)
        elif values.shape[1:] == (1,):
            values = values[:, 0]
        restored[name] = values
    return restored


def renamed(flat: FlatMesh, rename: Callable[[str], str]) -> FlatMesh:
    return dataclasses.replace(
        flat,
        point_data={rename(name): values for name, values in flat.point_data.items()},
        fields={rename(name): values for name, values in flat.fields.items()},
    )
