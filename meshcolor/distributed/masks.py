"""Coloring cells via vertex across ranks, without sending any cells.

`ResourceMasks` has a mask of the colors around each vertex, so ranks only trade the masks of the
vertices that they share. As in `rounds.py`, the lower rank keeps its color in a clash.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from meshcolor.arrays import Int32Array, Int64Array, UInt64Array
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.first_fit import WINDOW, Colors, Items, bit_of
from meshcolor.coloring.statistics import Statistics
from meshcolor.distributed.ceiling import ceiling_for, keep_cells_below
from meshcolor.distributed.partition.border import Border
from meshcolor.distributed.partition.ghost_cells import bits_of_cells
from meshcolor.distributed.partition.numbering import number_locally
from meshcolor.graph.rows import Rows, span, table_rows
from meshcolor.runtime.jit import kernel

MOST_WINDOWS = 4  # whose masks are worth keeping for a repair
_BLANK = 255


def color_by_masks(
    cells: Int32Array, border: Border, num_vertices: int, windows: list[UInt64Array], threads: int
) -> tuple[Int32Array, Statistics]:
    """Color cells, given in local vertex numbers, one window of colors after the other.

    `windows` has the masks of the cells that have a color already, and is brought up to date as
    far as `MOST_WINDOWS`. It is equally long on all ranks.
    """
    waiting = np.arange(len(cells), dtype=np.uint32)
    may_evict = not windows  # a repair lacks the neighboring cells that eviction would move
    number, rounds, defects, threads_used, is_done = 0, 1, 0, 1, False
    while not is_done:
        is_new = number >= len(windows)
        masks = np.full(num_vertices, 0, np.uint64) if is_new else windows[number]
        window = _Window(cells, border, masks, threads)
        left, is_done = window.color(waiting, is_new, may_evict)
        if number == 0:
            colors = window.colors.astype(np.int32)
        else:
            colors[waiting] = number * WINDOW + window.colors[waiting].astype(np.int32)
        if is_new and number < MOST_WINDOWS:
            windows.append(masks)
        waiting, number = left, number + 1
        rounds, defects = max(rounds, window.rounds), defects + window.defects
        threads_used = max(threads_used, window.threads_used)
    return colors, Statistics(rounds, defects, threads_used)


def set_bits(
    windows: list[UInt64Array], cells: Int32Array, colors: Int32Array, is_set: bool
) -> None:
    """Enter the cells' colors in the masks of their vertices, or take them out."""
    for number, masks in enumerate(windows):
        _set_bits(table_rows(cells), colors.view(np.uint32), number * WINDOW, masks, is_set)


class _Window:
    """Colors cells from one window of 64 colors.

    `masks` has the colors of this rank's cells at each vertex. Those of other ranks are added only
    for the length of a `_barring`.
    """

    def __init__(self, cells: Int32Array, border: Border, masks: UInt64Array, threads: int) -> None:
        self._conflicts = ResourceMasks(table_rows(cells), masks, np.zeros(len(cells), np.bool_))
        self._cells, self._border, self._masks, self._threads = cells, border, masks, threads
        self.colors = np.full(len(cells), _BLANK, np.uint8)
        self.rounds, self.defects, self.threads_used = 0, 0, 1

    def color(self, cells: Items, is_blank: bool, may_evict: bool) -> tuple[Items, bool]:
        """Color the cells that fit in. Return the others, and whether no rank has any left."""
        shared, route = self._border
        settled = np.zeros(len(shared), np.uint64) if is_blank else self._border.theirs(self._masks)
        # With all colors barred at shared vertices, only the inner cells get one.
        with self._barring(~np.zeros_like(settled)):
            self._color(cells)
        is_left = (self.colors if len(cells) == len(self.colors) else self.colors[cells]) == _BLANK
        outer, is_lower = cells[np.flatnonzero(is_left)], route.senders() < route.group.rank
        with self._barring(settled):
            self._color(outer)
        width = int(np.bitwise_or.reduce(self._masks)).bit_length()

        while True:
            barred = np.where(is_lower, self._border.theirs(self._masks), settled)
            left, losers = outer[self.colors[outer] == _BLANK], self._give_way(outer, barred)
            all_losers, all_left, widths = route.group.roll_call(len(losers), len(left), width)
            self.rounds += 1
            if not all_losers.any():
                return left, not all_left.any()
            with self._barring(barred):
                self._color(losers)
                if may_evict:
                    self._keep_below(min(ceiling_for(int(widths.max())), WINDOW), losers)

    @contextlib.contextmanager
    def _barring(self, barred: UInt64Array) -> Iterator[None]:
        """Count some more colors as taken at each shared vertex."""
        barred = barred & ~self._masks[self._border.shared]
        _bar(self._masks, self._border.shared, barred, True)
        yield
        _bar(self._masks, self._border.shared, barred, False)

    def _color(self, cells: Items) -> None:
        if len(cells):
            run = rsoc_where_it_pays(self._conflicts, self.colors, cells, self._threads)
            self.defects += run.conflicts
            self.threads_used = max(self.threads_used, run.threads)

    def _keep_below(self, ceiling: int, cells: Items) -> None:
        """Bring the cells' colors below the ceiling if possible, by recoloring their neighbors."""
        high = cells[self.colors[cells] >= ceiling]
        if len(high) == 0:
            return
        is_near = np.zeros(len(self._masks), np.int32)
        is_near[self._cells[high]] = True
        near = np.flatnonzero(bits_of_cells(self._cells, is_near) != 0)
        near = np.union1d(near[self.colors[near] != _BLANK], high)
        table, colors = self._cells[near], np.minimum(self.colors[near], WINDOW).astype(np.int32)
        set_bits([self._masks], table, colors, is_set=False)
        vertices, local = number_locally(table)
        colors = keep_cells_below(local, colors, self._masks[vertices], ceiling)
        set_bits([self._masks], table, colors, is_set=True)
        self.colors[near] = np.where(colors < WINDOW, colors, _BLANK)

    def _give_way(self, cells: Items, barred: UInt64Array) -> Items:
        """Uncolor those of the cells that have a barred color, and return them."""
        clashes = barred & self._masks[self._border.shared]
        if not clashes.any():
            return cells[:0]
        at_vertex, losers = np.zeros(len(self._masks), np.uint64), np.empty_like(cells)
        _bar(at_vertex, self._border.shared, clashes, True)
        losers = losers[: _withdraw(self._conflicts, self.colors, cells, at_vertex, losers)]
        self.defects += len(losers)
        return losers


@kernel
def _bar(masks: UInt64Array, vertices: Int64Array, bits: UInt64Array, is_barred: bool) -> None:
    for at, vertex in enumerate(vertices):
        masks[vertex] = masks[vertex] | bits[at] if is_barred else masks[vertex] & ~bits[at]


@kernel
def _withdraw(
    conflicts: ResourceMasks, colors: Colors, cells: Items, clashes: UInt64Array, losers: Items
) -> int:
    """Take the color from the cells that have it in `clashes` at a vertex. List and count them."""
    rows, count = conflicts.footprints, 0
    for cell in cells:
        bit, around = bit_of(colors, cell, 0), np.uint64(0)
        for at in span(rows, cell):
            around |= clashes[rows.indices[at]]
        if around & bit:
            for at in span(rows, cell):
                conflicts.masks[rows.indices[at]] &= ~bit
            colors[cell], losers[count], count = _BLANK, cell, count + 1
    return count


@kernel
def _set_bits(rows: Rows, colors: Colors, base: int, masks: UInt64Array, is_set: bool) -> None:
    for cell in range(rows.height):
        bit = bit_of(colors, cell, base)
        for at in span(rows, cell):
            vertex = rows.indices[at]
            masks[vertex] = masks[vertex] | bit if is_set else masks[vertex] & ~bit
