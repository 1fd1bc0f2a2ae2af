"""Checking an edit of a mesh's cells, before anything changes."""

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import MAX_ITEMS, check_range, integer_array
from meshcolor.errors import InputError
from meshcolor.mesh.indexing.lookup import (
    ABSENT,
    Lookup,
    Numbers,
    Table,
    as_table,
    first_occurrences,
)
from meshcolor.runtime.jit import kernel


def cell_table(name: str, cells: ArrayLike, width: int) -> Table:
    """Check the shape and range of a user's cells, and copy them."""
    rows = integer_array(name, cells, 2)
    if len(rows) == 0:
        return np.zeros((0, width), np.int32)
    if rows.shape[1] != width:
        raise InputError(f"{name} has rows of {rows.shape[1]} vertices, but a cell has {width}")
    check_range(name, rows, MAX_ITEMS, "vertices")
    return as_table(rows)


def check_distinct(name: str, cells: Table) -> None:
    """Require that no cell repeats a vertex, or another cell."""
    if (at := _first_collapsed(cells)) != ABSENT:
        raise _fault(name, cells, at, "repeats a vertex")
    firsts = first_occurrences(cells)
    if (at := _first_repeat(firsts)) != ABSENT:
        raise _fault(name, cells, at, f"is the same cell as {name}[{firsts[at]}]")


def net_edit(cells: Lookup, old: Table, new: Table) -> tuple[Numbers, Table]:
    """Return the numbers of the cells that go, and the cells that come. One in both lists stays."""
    check_distinct("old_cells", old)
    lost = cells.find(old)
    if lost.min(initial=0) == ABSENT:
        raise _fault("old_cells", old, int(lost.argmin()), "is not in the mesh")
    check_distinct("new_cells", new)
    found = cells.find(new)
    if found.max(initial=ABSENT) == ABSENT:
        return lost, new
    stays = found != ABSENT
    if (is_double := stays & ~np.isin(found, lost)).any():
        raise _fault("new_cells", new, int(is_double.argmax()), "is in the mesh already")
    return lost[~np.isin(lost, found)], new[~stays]


def _fault(name: str, cells: Table, at: int, fault: str) -> InputError:
    return InputError(f"{name}[{at}], {cells[at].tolist()}, {fault}")


@kernel
def _first_collapsed(cells: Table) -> int:
    for row in range(len(cells)):
        for column in range(cells.shape[1]):
            for earlier in range(column):
                if cells[row, earlier] == cells[row, column]:
                    return row
    return ABSENT


@kernel
def _first_repeat(firsts: Numbers) -> int:
    for row in range(len(firsts)):
        if firsts[row] != row:
            return row
    return ABSENT
