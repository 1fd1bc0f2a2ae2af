"""The ways to color a rank's cells, and the choice among them.

`_color_whole_part` serves every case. The other three are kept for their speed, here that of
`color_cells` on Gmsh's triangles and tetrahedra with two ranks:

- `_color_by_masks`, for cells via vertex, is 1.6 to 2.3 times as fast.
- `repair_patch`, after an edit of 0.1% of the cells, is 5 to 10 times as fast.
- `repair_masks`, for cells via vertex, is 1.4 to 2.3 times as fast as `repair_patch`.
"""

import numpy as np

from meshcolor.arrays import UInt64Array
from meshcolor.coloring.first_fit import WINDOW
from meshcolor.coloring.result import Coloring
from meshcolor.distributed.calls import Call, finish
from meshcolor.distributed.masks import MOST_WINDOWS, color_by_masks
from meshcolor.distributed.partition.border import find_border
from meshcolor.distributed.partition.cell_input import Cells, check_cells
from meshcolor.distributed.partition.cells import part_of_cells
from meshcolor.distributed.partition.given_colors import starting_colors
from meshcolor.distributed.partition.numbering import number_locally
from meshcolor.distributed.records import Colored, Record, keep_record
from meshcolor.distributed.repair.from_masks import repair_masks
from meshcolor.distributed.repair.patch import repair_patch
from meshcolor.distributed.rounds import color_part, repair_part
from meshcolor.graph.items import On, Via


def color_own_cells(
    call: Call, given: object, cell_type: str | None, on: On, via: Via, previous: object
) -> Coloring:
    """Color the items of a rank's cells, and keep a record by which to repair the result."""
    record, by_masks = call.record, (on, via) == ("cell", "vertex")
    cells = check_cells(call.group, given, cell_type, on, via, record.cells if record else None)
    if record and not record.fits(cells, on, via):
        record = None
    if record and by_masks and record.num_colors <= MOST_WINDOWS * WINDOW:
        colored = repair_masks(call, cells, record)
    elif record:
        colored = repair_patch(call, cells, record)
    elif by_masks and not call.is_repair:
        colored = _color_by_masks(call, cells)
    else:
        colored = _color_whole_part(call, cells, on, via, previous)

    colors, statistics, entities, vertices, windows = colored
    coloring, is_renamed = finish(call, colors, statistics, entities, on, via)
    kept = Record(
        stamp=call.stamp,
        rank=call.group.rank,
        on=on,
        via=via,
        cells=cells,
        vertices=vertices,
        entities=entities,
        colors=colors,
        num_colors=coloring.num_colors,
        windows=None if is_renamed else windows,
    )
    keep_record(coloring, kept)
    return coloring


def _color_by_masks(call: Call, cells: Cells) -> Colored:
    vertices, table = number_locally(cells.nodes, call.threads)
    border = find_border(call.group, vertices)
    windows: list[UInt64Array] = []
    colors, statistics = color_by_masks(table, border, len(vertices), windows, call.threads)
    return Colored(colors, statistics, cells.given, vertices, windows)


def _color_whole_part(call: Call, cells: Cells, on: On, via: Via, previous: object) -> Colored:
    group, threads = call.group, call.threads
    part = part_of_cells(group, cells, on, via, threads)
    if call.is_repair:
        start = starting_colors(group, previous, part.num_held, on, part.entities)
        colors, statistics = repair_part(group, part, start, np.ones(len(start), np.bool_), threads)
    else:
        colors, statistics = color_part(group, part, threads)
    assert part.entities is not None
    return Colored(colors, statistics, part.entities, part.vertices)
