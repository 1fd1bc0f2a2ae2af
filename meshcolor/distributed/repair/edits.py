"""What has changed in a rank's cells."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import Int32Array, Int64Array
from meshcolor.coloring.result import NO_COLOR
from meshcolor.distributed.partition.cell_input import Cells
from meshcolor.distributed.partition.numbering import number_locally
from meshcolor.distributed.partition.runs import Runs
from meshcolor.mesh.indexing.lookup import ABSENT, listed_at


class Edit(NamedTuple):
    """The cells that went and came. One that moved, or had its nodes reordered, did neither."""

    runs: Runs
    moved_from: Int64Array
    moved_to: Int64Array
    removed: Int64Array  # by their old places
    added: Int64Array
    touched: Int64Array  # the vertices of both, ascending
    lost: Int32Array  # the removed cells, with their vertices numbered as in `touched`
    gained: Int32Array

    def carry(self, colors: Int32Array, added: Int32Array | int) -> Int32Array:
        """Return the colors of the new cells, from those of the old and the added ones."""
        carried = self.runs.carry(colors, NO_COLOR)
        carried[self.moved_to], carried[self.added] = colors[self.moved_from], added
        return carried


def find_edit(before: Cells, after: Cells) -> Edit:
    """Match by hashing the cells that `check_cells` found in no run."""
    old, new, runs = before.nodes, after.nodes, after.runs
    assert runs is not None
    removed, added = runs.removed(len(old)), runs.added()
    nodes = np.concatenate([old.take(removed, axis=0), new.take(added, axis=0)])
    vertices, table = number_locally(nodes)
    places = listed_at(table[: len(removed)], table[len(removed) :])

    # Of several copies of a cell, only one can be the old one.
    heirs = np.full(len(removed), ABSENT)
    heirs[places[places != ABSENT]] = np.flatnonzero(places != ABSENT)
    is_gone, is_new = heirs == ABSENT, np.ones(len(added), np.bool_)
    is_new[heirs[~is_gone]] = False
    table = table.compress(np.append(is_gone, is_new), axis=0)
    is_touched = np.zeros(len(vertices), np.bool_)
    is_touched[table] = True
    lost, gained = np.split((is_touched.cumsum(dtype=np.int32) - 1).take(table), [is_gone.sum()])
    return Edit(
        runs,
        moved_from=removed[~is_gone],
        moved_to=added[heirs[~is_gone]],
        removed=removed[is_gone],
        added=added[is_new],
        touched=vertices[is_touched],
        lost=lost,
        gained=gained,
    )
