"""Repairing in the patch of cells around an edit, as if there were no others.

A vertex is *touched* if any rank has removed or added a cell there, and the patch is the cells at
those vertices. An item can only be new, or clash, if all its vertices are touched. Its conflicts
then all lie in the patch. Where the items are vertices, most touched ones plainly keep their
colors, and count as untouched.
"""

import numpy as np

from meshcolor.arrays import BoolArray, Index, Int64Array, UInt8Array
from meshcolor.coloring.result import NO_COLOR
from meshcolor.distributed.calls import Call
from meshcolor.distributed.partition.border import find_touched_border
from meshcolor.distributed.partition.cell_input import Cells
from meshcolor.distributed.partition.cells import part_of_cells
from meshcolor.distributed.partition.numbering import ranges
from meshcolor.distributed.records import Colored, Record
from meshcolor.distributed.repair.edits import Edit, find_edit
from meshcolor.distributed.repair.sorted_lists import is_among, replacing, stretches, values_of
from meshcolor.distributed.rounds import repair_part
from meshcolor.runtime.jit import inlined, kernel

_SLOTS_PER_VERTEX = 8
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


def repair_patch(call: Call, cells: Cells, record: Record) -> Colored:
    """Repair the colors in the patch, and put them among those that stay."""
    group, on = call.group, record.on
    edit = find_edit(record.cells, cells)
    touched, border = find_touched_border(group, record.vertices, edit.touched)
    if on == "vertex":
        touched = touched[~_keep_their_colors(touched, border.shared, edit, record)]
    sieve = _Sieve(touched, len(record.vertices))
    patch = sieve.find(cells.nodes, 1)
    nodes = cells.nodes.take(patch, axis=0)
    # If the earlier coloring has several colors, the cells share facets and so are tetrahedra.
    # The patch alone may be too small to show that.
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
    is_suspect = np.zeros(len(start), np.bool_)
    is_suspect[sieve.find(part.entities, part.entities.shape[1])] = True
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


def _keep_their_colors(
    touched: Int64Array, shared: Int64Array, edit: Edit, record: Record
) -> BoolArray:
    """Tell which touched vertices stay as they are, on the evidence of the added cells alone.

    They need no patch. A shared vertex never counts, since all ranks that hold it must agree.
    """
    colors = values_of(touched, record.vertices, record.colors, NO_COLOR)
    added, is_new = touched.searchsorted(edit.touched).take(edit.gained), colors == NO_COLOR
    may_have_any = np.zeros(len(touched), np.bool_)
    may_have_any[shared] = is_new[shared]  # another rank may bring a color
    around = np.sort(colors.take(added))
    clashes = (around[:, 1:] == around[:, :-1]) & (around[:, 1:] != NO_COLOR)
    in_doubt = clashes.any(axis=1) | may_have_any.take(added).any(axis=1)

    stays = np.zeros(len(touched), np.bool_)
    stays[added] = True
    stays[added[in_doubt]] = stays[shared] = stays[is_new] = False
    return stays


class _Sieve:
    """A quick test for a few chosen vertices among many global numbers, with false positives.

    It has a flag for each value of a hash, set for those of the chosen vertices.
    """

    @np.errstate(over="ignore")  # hashing overflows on purpose
    def __init__(self, chosen: Int64Array, num_vertices: int) -> None:
        self._bits = np.uint64((_SLOTS_PER_VERTEX * (num_vertices + len(chosen)) + 1).bit_length())
        self._flags = np.zeros(1 << int(self._bits), np.uint8)
        self._flags[_slot(chosen, self._bits)] = 1

    @np.errstate(over="ignore")
    def find(self, rows: Int64Array, least: int) -> Int64Array:
        """List the rows that may have at least so many chosen vertices."""
        found = np.empty(len(rows), np.int64)  # room that stays unwritten is free
        return found[: _sift(self._flags, self._bits, rows, least, found)]


@inlined
def _slot(vertex: Index | Int64Array, bits: np.uint64) -> np.uint64:
    """Hash a vertex, or an array of them. Consecutive ones stay close, and do not collide."""
    number, one = np.uint64(vertex), np.uint64(1)
    return number + ((number >> bits) * _GOLDEN >> np.uint64(64) - bits) & (one << bits) - one


@inlined
def _sift_rows(
    flags: UInt8Array, bits: np.uint64, rows: Int64Array, width: int, least: int, found: Int64Array
) -> int:
    count = 0
    for row in range(len(rows)):
        chosen = 0
        for column in range(width):
            chosen += int(flags[_slot(rows[row, column], bits)])
        found[count] = row
        count += chosen >= least
    return count


@kernel
def _sift(
    flags: UInt8Array, bits: np.uint64, rows: Int64Array, least: int, found: Int64Array
) -> int:
    # Given a constant width, the compiler unrolls the loop.
    if rows.shape[1] == 3:
        return _sift_rows(flags, bits, rows, 3, least, found)
    if rows.shape[1] == 4:
        return _sift_rows(flags, bits, rows, 4, least, found)
    return _sift_rows(flags, bits, rows, rows.shape[1], least, found)
