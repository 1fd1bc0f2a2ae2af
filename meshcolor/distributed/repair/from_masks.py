"""Repairing cells via vertex from the color masks of their vertices, reading no unchanged cell."""

import numpy as np

from meshcolor.arrays import UInt64Array
from meshcolor.coloring.first_fit import WINDOW
from meshcolor.distributed.calls import Call
from meshcolor.distributed.masks import color_by_masks, set_bits
from meshcolor.distributed.partition.border import find_touched_border
from meshcolor.distributed.partition.cell_input import Cells
from meshcolor.distributed.partition.numbering import Numbering
from meshcolor.distributed.records import Colored, Record
from meshcolor.distributed.repair.edits import find_edit
from meshcolor.distributed.repair.sorted_lists import replacing, values_of


def repair_masks(call: Call, cells: Cells, record: Record) -> Colored:
    """Take the removed cells out of the masks, and color the added ones."""
    edit = find_edit(record.cells, cells)
    touched, border = find_touched_border(call.group, record.vertices, edit.touched)
    places = touched.searchsorted(edit.touched).astype(np.int32)
    removed, added = places.take(edit.lost), places.take(edit.gained)
    before = record.windows or _windows_of(record)
    windows = [values_of(touched, record.vertices, masks, 0) for masks in before]

    set_bits(windows, removed, record.colors[edit.removed], is_set=False)
    new_colors, statistics = color_by_masks(added, border, len(touched), windows, call.threads)

    is_held = np.any(windows, axis=0)
    is_held[added] = True  # their colors may lie beyond the windows that are kept
    runs = replacing(record.vertices, touched, is_held)
    vertices = runs.carry(record.vertices, touched[is_held])
    before = before + [np.zeros(len(record.vertices), np.uint64) for _ in windows[len(before) :]]
    windows = [runs.carry(old, new[is_held]) for old, new in zip(before, windows, strict=True)]
    colors = edit.carry(record.colors, new_colors)
    return Colored(colors, statistics, cells.given, vertices, windows)


def _windows_of(record: Record) -> list[UInt64Array]:
    """Work out the masks for colors that came about without them, or were renamed since."""
    windows = [
        np.zeros(len(record.vertices), np.uint64) for _ in range(0, record.num_colors, WINDOW)
    ]
    table = Numbering(record.vertices).find(record.cells.nodes)
    set_bits(windows, table, record.colors, is_set=True)
    return windows
