"""Seeing the colors of blocks as colors of their items."""

from typing import Protocol, runtime_checkable

import numpy as np

from meshcolor.arrays import Int32Array, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.stored_colors import StoredColors


class _Colors(Protocol):
    colors: Int32Array


@runtime_checkable
class _InBlocks(Protocol):
    """A BlockColoring, as the layers below it know it."""

    order: Int32Array
    block_of: Int32Array
    coloring: _Colors
    on: str | None
    via: str | None
    distance: int


def by_item(coloring: object) -> tuple[object, Int32Array | None]:
    """Return a BlockColoring as its items' colors and blocks, and anything else with None."""
    if not isinstance(coloring, _InBlocks):
        return coloring, None
    block_of = coloring.block_of
    colors = coloring.coloring.colors[block_of]
    made_for = coloring.on, coloring.via, coloring.distance
    return StoredColors(colors, *made_for, None, block_of, places_in(coloring.order)), block_of


def places_in(order: IntArray) -> Int32Array:
    """Find where each item stands in a list of all items."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def sweep_order(stored: StoredColors) -> IntArray:
    """List the items of stored blocks as a sweep takes them: by class, by block, and by place."""
    return np.lexsort(list(stored.fields.values())[::-1])


def numbered_blocks(stored: StoredColors) -> tuple[Int32Array, IntArray]:
    """Check a file's blocks. Return each item's block, numbered without gaps, and their colors."""
    assert stored.block_of is not None
    numbers, firsts, block_of = np.unique(stored.block_of, return_index=True, return_inverse=True)
    colors = stored.colors[firsts]
    if (lost := (stored.block_of < 0) & (stored.colors >= 0)).any():
        raise InputError(f"item {lost.argmax()} has a color but no block")
    if (differs := colors[block_of] != stored.colors).any():
        block = block_of[differs.argmax()]
        raise InputError(
            f"a block has one color, but the items of block {numbers[block]} have "
            f"{colors[block]} and {stored.colors[differs.argmax()]}"
        )
    return block_of.astype(np.int32), colors
