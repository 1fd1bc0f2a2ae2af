"""The colors that a mesh brings with it from a file."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from meshcolor.arrays import Int64Array, IntArray, ValueArray
from meshcolor.mesh.exchange.flat import whole_numbers

COLOR = "color"
# Blocks have fields of their own. Neighbors in a block share a color, so a program that took
# those colors for the field "color" would race.
SWEEP_COLOR, SWEEP_BLOCK, SWEEP_PLACE = BLOCK_FIELDS = "sweep_color", "sweep_block", "sweep_place"


class StoredColors(NamedTuple):
    """Colors from a file, which serve wherever a Coloring does. What it did not say is None.

    If blocks were colored, each item has its block's color, and runs in it by ascending `places`.
    """

    colors: IntArray
    on: str | None = None
    via: str | None = None
    distance: int = 1
    entities: IntArray | None = None
    block_of: IntArray | None = None
    places: IntArray | None = None

    @property
    def fields(self) -> dict[str, IntArray]:
        """What is known of each item, under the names that it has in a mesh file."""
        if self.block_of is None or self.places is None:
            return {COLOR: self.colors}
        return {SWEEP_COLOR: self.colors, SWEEP_BLOCK: self.block_of, SWEEP_PLACE: self.places}

    def take(self, rows: IntArray) -> Self:
        """Keep the colors and blocks of these rows, without `entities`. The row -1 has none."""
        colors, *blocks = (np.append(field, np.int32(-1))[rows] for field in self.fields.values())
        block_of, places = blocks or (None, None)
        return self._replace(colors=colors, entities=None, block_of=block_of, places=places)


def colors_among(fields: Mapping[str, ValueArray]) -> StoredColors | None:
    """Return the colors that some fields hold: those of single items, or else those of blocks."""
    if (colors := as_colors(fields.get(COLOR))) is not None:
        return StoredColors(colors)
    colors, block_of, places = (as_colors(fields.get(name)) for name in BLOCK_FIELDS)
    if colors is None or block_of is None or places is None:
        return None
    return StoredColors(colors, block_of=block_of, places=places)


def as_colors(field: ValueArray | None) -> Int64Array | None:
    """Return a field as colors, or None if it is something else, such as red, green and blue."""
    if field is None:
        return None
    return whole_numbers(np.nan_to_num(field, nan=-1) if field.dtype.kind == "f" else field)
