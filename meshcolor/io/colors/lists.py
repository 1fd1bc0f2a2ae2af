"""Colors on their own, as the rows of a table."""

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.colors.of_blocks import sweep_order
from meshcolor.mesh.exchange.stored_colors import StoredColors
from meshcolor.mesh.indexing.lookup import listed_at


def table_of(stored: StoredColors) -> IntArray:
    """Give each item a row: its number or its corners, its block if it has one, and its color.

    The rows of blocks are in sweep order, so that a solver need not sort them.
    """
    items = np.arange(len(stored.colors)) if stored.entities is None else stored.entities
    if stored.block_of is None:
        return np.column_stack([items, stored.colors.astype(np.int64)])
    return np.column_stack([items, stored.block_of, stored.colors])[sweep_order(stored)]


def blocks_from_table(
    table: IntArray, on: str | None, via: str | None, distance: int
) -> StoredColors:
    """Interpret the rows that `table_of` makes of blocks."""
    widths = {"edge": [4], "facet": [3, 4, 5, 6]}.get(on or "item", [3])
    if table.shape[1] not in widths:
        raise InputError(
            f"it has {table.shape[1]} columns: a row is an item, its block and its color"
        )
    items, block_of, colors = table[:, :-2], table[:, -2], table[:, -1]
    _check_sweep_order(block_of, colors)
    rows = colors_from_table(np.column_stack([items, np.arange(len(table))]), on, via, distance)
    if rows.entities is not None:
        _check_each_once(rows.entities)
    places = rows.colors
    return rows._replace(colors=colors[places], block_of=block_of[places], places=places)


def _check_sweep_order(block_of: IntArray, colors: IntArray) -> None:
    """A solver starts a new block where the number changes, and would race on a scattered one."""
    color_steps, block_steps = np.diff(colors), np.diff(block_of)
    if (falls := (color_steps < 0) | ((color_steps == 0) & (block_steps < 0))).any():
        raise InputError(
            f"its rows must be sorted by color and then by block, but row {falls.argmax() + 2} "
            "is out of order"
        )


def _check_each_once(corners: IntArray) -> None:
    firsts = listed_at(corners, corners)
    if (repeats := firsts != np.arange(len(corners))).any():
        raise InputError(f"it lists the corners {corners[repeats.argmax()].tolist()} twice")


def colors_from_table(
    table: IntArray, on: str | None, via: str | None, distance: int
) -> StoredColors:
    """Interpret rows of a color alone, or after an item's number, or after its corners."""
    colors, width = table[:, -1], table.shape[1]
    if on == "facet" and width > 1:
        return StoredColors(colors, on, via, distance, table[:, :-1])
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
