"""Repairing in the patch of cells around an edit, as if there were no others.

A vertex is *touched* if any rank has removed or added a cell there, and the patch is the cells at
those vertices. An item can only be new, or clash, if all its vertices are touched. Its conflicts
then all lie in the patch.
"""

import numpy as np

from meshcolor.coloring.result import NO_COLOR
from meshcolor.distributed.calls import Call
from meshcolor.distributed.partition.border import find_touched_border
from meshcolor.distributed.partition.cell_input import Cells
from meshcolor.distributed.partition.cells import part_of_cells
from meshcolor.distributed.partition.numbering import ranges
from meshcolor.distributed.repair.edits import find_edit
from meshcolor.distributed.repair.records import Colored, Record
from meshcolor.distributed.repair.sieve import Sieve
from meshcolor.distributed.repair.sorted_lists import is_among, replacing, stretches, values_of
from meshcolor.distributed.rounds import repair_part


def repair_patch(call: Call, cells: Cells, record: Record) -> Colored:
    """Repair the colors in the patch, and put them among those that stay."""
    group, on = call.group, record.on
    edit = find_edit(record.cells, cells)
    touched, _ = find_touched_border(group, record.vertices, edit.touched)
    sieve = Sieve(touched, len(record.vertices))
    patch = np.flatnonzero(sieve.has_any(cells.nodes))
    nodes = cells.nodes.take(patch, axis=0)
    # Several colors via facet prove that cells share facets, which those of the patch need not.
    is_presumed = cells.is_presumed and record.num_colors <= 1
    part = part_of_cells(
        group, Cells(nodes, nodes, cells.shape, is_presumed), on, record.via, call.threads
    )
    assert part.entities is not None

    if on == "cell":
        colors = edit.carry(record.colors, NO_COLOR)
        start = colors[patch]
    else:
        start = values_of(part.entities, record.entities, record.colors, NO_COLOR)
    is_suspect = sieve.has_all(part.entities)
    repaired, statistics = repair_part(group, part, start, is_suspect, call.threads)

    is_held = is_among(touched, part.vertices)
    vertices = replacing(record.vertices, touched, is_held).carry(record.vertices, touched[is_held])
    if on == "cell":
        colors[patch] = repaired
        return Colored(colors, statistics, cells.given, vertices)
    # The items are sorted, and the patch has all that start with a touched vertex.
    starts, stops = stretches(part.entities, touched)
    runs, renewed = replacing(record.entities, touched, stops - starts), ranges(starts, stops)
    entities = runs.carry(record.entities, part.entities.take(renewed, axis=0))
    return Colored(runs.carry(record.colors, repaired[renewed]), statistics, entities, vertices)
