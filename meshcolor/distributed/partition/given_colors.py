"""Matching colors that a user passes to the items that a rank holds now."""

import numpy as np

from meshcolor.arguments import MAX_ITEMS, check_range, integer_array
from meshcolor.arrays import Int32Array, IntArray
from meshcolor.coloring.result import NO_COLOR, Coloring
from meshcolor.distributed.group import Group
from meshcolor.distributed.partition.numbering import Numbering
from meshcolor.errors import InputError
from meshcolor.graph.items import On
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.parts.runs import PADDING
from meshcolor.mesh.relations import PLURALS


def plural(on: On | None) -> str:
    return "rows" if on is None else PLURALS[on]


def colors_of_held(
    name: str, coloring: object, count: int, on: On | None, entities: IntArray | None
) -> Int32Array:
    """Return a color for each held item, or `NO_COLOR`, from a Coloring or from plain colors."""
    if isinstance(coloring, Coloring):
        if coloring.on not in (None, on):
            raise InputError(f"{name} is of {plural(coloring.on)}, not of {plural(on)}")
        if coloring.entities is not None and entities is not None:
            return _match(coloring.entities, coloring.colors, entities)
        coloring = coloring.colors
    colors = integer_array(name, coloring, 1)
    if len(colors) != count:
        raise InputError(f"{name} has {len(colors)} colors for {count} {plural(on)}")
    check_range(name, colors, MAX_ITEMS, "colors", least=NO_COLOR)
    return colors.astype(np.int32)


def starting_colors(
    group: Group,
    previous: object,
    count: int,
    on: On | None = None,
    entities: IntArray | None = None,
) -> Int32Array:
    """Return the colors to repair. A Coloring of rows may be of more of them, or of fewer."""
    # No coloring needs more colors than items, and a stray large one would size the work arrays.
    (most_colors,) = group.add_up(count)
    if previous is None:
        return np.full(count, NO_COLOR, np.int32)
    if isinstance(previous, Coloring) and previous.on is None and on is None:
        kept = previous.colors[:count]
        previous = np.pad(kept, (0, count - len(kept)), constant_values=NO_COLOR)
    colors = colors_of_held("previous", previous, count, on, entities)
    return np.where(colors < most_colors, colors, NO_COLOR)


def _match(listed: IntArray, colors: Int32Array, wanted: IntArray) -> Int32Array:
    """Return the color of each wanted row of global vertex numbers."""
    if np.array_equal(listed, wanted):
        return colors
    both = np.full((len(listed) + len(wanted), max(listed.shape[1], wanted.shape[1])), PADDING)
    both[: len(listed), : listed.shape[1]], both[len(listed) :, : wanted.shape[1]] = listed, wanted
    local = Numbering(both[both != PADDING]).find(both)
    return np.append(colors, np.int32(NO_COLOR))[listed_at(*np.split(local, [len(listed)]))]
