"""Keeping the number of colors down at the border between ranks.

An item that is recolored there finds all its neighbors colored, so first-fit gives it a high color.
A short search then moves its neighbors to free a lower one.
"""

import numpy as np

from meshcolor.arrays import Int32Array, IntArray, UInt64Array
from meshcolor.coloring.conflicts.neighbors import Listable, listable
from meshcolor.coloring.fewer.eviction import rehouse
from meshcolor.coloring.first_fit import WINDOW
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import table_rows

_MANY_COLORS = 40  # from here on, a second extra color costs less than the search to avoid it
_PATIENCE = 100  # neighbors to recolor for each item, before one more color is allowed


def ceiling_for(num_colors: int) -> int:
    """Return how many colors the border may use, if the parts alone needed so many."""
    return num_colors + (1 if num_colors < _MANY_COLORS else 2)


def keep_below(
    conflicts: Listable, colors: Int32Array, items: IntArray, ceiling: int, fixed: IntArray
) -> None:
    """Move items to colors below `ceiling`, or as near as a short search gets."""
    unsigned = colors.view(np.uint32)
    for spare in range(ceiling, int(unsigned[items].max(initial=0)) + 1):
        trial, high = np.minimum(unsigned, spare), items[unsigned[items] >= spare]
        budget = _PATIENCE * len(items) * (conflicts.entries_per_item + spare)
        if rehouse(conflicts, trial.view(np.int32), high, spare, budget, fixed) >= 0:
            np.copyto(unsigned, trial, where=trial < spare)
            return


def keep_cells_below(
    cells: Int32Array, colors: Int32Array, around: UInt64Array, ceiling: int
) -> Int32Array:
    """Like `keep_below` for cells via vertex. `around` has the other cells' colors as masks."""
    bits = np.unpackbits(around.astype("<u8").view(np.uint8), bitorder="little")
    # Each color at a vertex stands in as a cell that has only this vertex.
    vertices, taken = np.divmod(np.flatnonzero(bits.view(np.bool_)).astype(np.int32), WINDOW)
    table = np.concatenate(
        [cells, np.broadcast_to(vertices[:, None], (len(taken), cells.shape[1]))]
    )
    conflicts, trial = (
        listable(Overlaps(table_rows(table), len(around)), 1),
        np.append(colors, taken),
    )
    fixed = np.arange(len(cells), len(table))
    keep_below(conflicts, trial, np.flatnonzero(colors >= ceiling), ceiling, fixed)
    return trial[: len(cells)]
