"""What an edit does to blocks.

The edited items join neighboring blocks. Then blocks that have dwindled are dissolved, those that
have outgrown the rest are halved, and those that clash are recolored. Should that take too many
colors, the items are cut afresh.
"""

from typing import Self

import numpy as np

from meshcolor.arguments import check_range, integer_array, whole_number
from meshcolor.arrays import NONE, BoolArray, Int32Array, IntArray
from meshcolor.blocks.options import CutOptions
from meshcolor.blocks.result import BlockColoring, blocks_in_runs
from meshcolor.blocks.schedule import Schedule, schedule_runs
from meshcolor.coloring.result import NO_COLOR, statistics_of, trusted_coloring
from meshcolor.coloring.statistics import Statistics
from meshcolor.dynamic.blocks.across import order_across
from meshcolor.dynamic.blocks.colors import clashing_blocks, graph_among, repair_colors, tidy_colors
from meshcolor.dynamic.blocks.footprints import FootprintTable
from meshcolor.dynamic.blocks.fresh import FreshCut, cut_afresh
from meshcolor.dynamic.blocks.joining import join_neighbors
from meshcolor.dynamic.blocks.membership import Membership
from meshcolor.dynamic.blocks.rows import are_filled, num_entries, taken_rows
from meshcolor.dynamic.blocks.uses import add_uses, remove_uses
from meshcolor.dynamic.tables.growth import grown
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph
from meshcolor.graph.items import On, Via
from meshcolor.graph.rows import Rows, offsets_of
from meshcolor.pickling.state import State

_OUTGROWN = 2.0  # times the usual size of a block
_DWINDLED = 0.25
_OVERWHELMING = 8  # an edit of so many times the live items leaves no blocks worth keeping
_SURVEY_AFTER = 4  # edits of each item, on average, after which a fresh cut is tried
_TIDY_AFTER = 0.125  # the share of the blocks that may be recolored before classes are evened out
_LEAST_SIZE = 4  # for blocks that had to be finer than usual


class LiveBlocks:
    """Items with footprints, in colored blocks. An item with an empty footprint is dead."""

    _members: Membership
    _colors: Int32Array  # of each block, or NO_COLOR for one with no items
    _schedule: Schedule | None = None  # these two are kept until the next update
    _snapshot: BlockColoring | None = None

    def __init__(self, rows: Rows, num_resources: int, options: CutOptions) -> None:
        """Copy rows that lie end to end. `cut`, `given` and `restored` then make the blocks."""
        self.count, self.num_resources = rows.height, num_resources  # bounds on their numbers
        self.options, self._table = options, FootprintTable()
        self._table.fill(rows)
        self._fineness, self._fresh_colors = 1, 0  # of the latest fresh cut
        self._edited = 0  # items since then
        self._recolored = 0  # blocks since the classes were evened out

    @classmethod
    def cut(cls, rows: Rows, num_resources: int, options: CutOptions) -> tuple[Self, bool]:
        """Start from a fresh cut. Also tell whether the numbering is scattered."""
        live = cls(rows, num_resources, options)
        live._adopt_fresh(fresh := live._survey(are_filled(rows)))
        return live, fresh.is_scattered

    @classmethod
    def given(
        cls,
        rows: Rows,
        num_resources: int,
        block_of: Int32Array,
        colors: Int32Array,
        options: CutOptions,
    ) -> Self:
        """Start from blocks and colors, which may clash. Items with no block are dead."""
        live = cls(rows, num_resources, options)
        live._adopt(block_of, colors, Statistics())
        live._fresh_colors = live._num_colors()
        return live

    @classmethod
    def restored(cls, state: State, rows: Rows, num_resources: int, options: CutOptions) -> Self:
        """Undo `state`, given the items' footprints."""
        block_of, colors = (integer_array(key, state[key], 1) for key in ("block_of", "colors"))
        check_range("block_of", block_of, len(colors), "blocks", least=NONE)
        check_range("colors", colors, len(colors), "colors", least=NO_COLOR)
        if not np.array_equal(block_of != NONE, are_filled(rows)):
            raise InputError("the members of its blocks are not its items")
        live = cls.given(
            rows, num_resources, block_of.astype(np.int32), colors.astype(np.int32), options
        )
        live._resume(state)
        return live

    def admit(self, items: Int32Array) -> None:
        """Find blocks for items that were `given` with none, and repair all clashes."""
        self._rehouse(items)
        self._even_out_blocks()
        self._recolor()

    def _resume(self, state: State) -> None:
        members, colors = self._members, self._colors
        if (
            not np.array_equal(colors != NO_COLOR, members.sizes > 0)
            or not self._class_sizes().all()
        ):
            raise InputError("its colors are not those of its blocks")
        if len(clashing_blocks(members.shared.nonzeros(), colors)):
            raise InputError("two blocks that conflict have the same color")
        self._fineness = whole_number("fineness", state["fineness"], least=1)
        self._fresh_colors, self._edited, self._recolored = (
            whole_number(key, state[key], most=2**62)
            for key in ("fresh_colors", "edited", "recolored")
        )

    def state(self) -> State:
        """Return this part of a pickle: all but the footprints and the options."""
        return {
            "block_of": self._members.block_of[: self.count],
            "colors": self._colors,
            "fineness": self._fineness,
            "fresh_colors": self._fresh_colors,
            "edited": self._edited,
            "recolored": self._recolored,
        }

    def reserve(self, rows: Rows, count: int, num_resources: int) -> None:
        """Make room for an `update`. A huge number exhausts memory here, before any change."""
        self._table.reserve(count, rows)
        if not self._is_overwhelming(rows):
            self._members.reserve(count, num_resources, len(rows.indices))

    def update(self, items: Int32Array, rows: Rows, count: int, num_resources: int) -> None:
        """Give distinct items new footprints, after `reserve`. The bounds must cover both."""
        self._schedule = self._snapshot = None
        before, self.count, self.num_resources = self.count, count, num_resources
        if self._is_overwhelming(rows):
            is_alive = grown(self._members.block_of[:before] != NONE, count)
            is_alive[items] = are_filled(rows)
            self._table.put(items, rows)
            self._adopt_fresh(self._survey(is_alive))
            return
        former = self._members.block_of.take(items)
        blocks = self._join(rows, former)  # before the old rows' uses are removed
        remove_uses(self._members.uses, self._table.rows, items, former)
        self._table.put(items, rows)
        self._members.move(items, blocks)
        self._edited += len(items)
        self._even_out_blocks()
        self._recolor()

    def schedule(self) -> Schedule:
        """List the runs of the blocks, class after class."""
        if self._schedule is None:
            offsets = offsets_of(self._class_sizes())
            by_color = self._colors.argsort(kind="stable")[len(self._colors) - offsets[-1] :]
            self._schedule = schedule_runs(offsets, *self._members.runs_of(by_color))
        return self._schedule

    def snapshot(self, on: On | None = None, via: Via | None = None) -> BlockColoring:
        """Return the blocks as they are now. Dead items form a last block with no color."""
        if self._snapshot is None:
            colors = self._colors[self._colors != NO_COLOR]
            if self.num_alive < self.count:
                colors = np.append(colors, np.int32(NO_COLOR))
            coloring = trusted_coloring(colors, self._num_colors(), self._statistics)
            self._snapshot = blocks_in_runs(self.schedule(), self.count, coloring, on, via)
        return self._snapshot

    @property
    def num_alive(self) -> int:
        return int(self._members.sizes.sum())

    def footprints(self, items: Int32Array) -> Rows:
        """Copy the rows of some live items."""
        return taken_rows(self._table.rows, items)

    def living(self) -> BoolArray:
        """Tell which items are alive."""
        return self._members.block_of[: self.count] != NONE

    def in_order(self) -> Int32Array:
        """List the live items block after block, with neighbors close together."""
        return self._across(np.arange(len(self._colors)))

    def renumbered(self, rows: Rows, num_resources: int) -> Self:
        """Return the same blocks for the rows of the items `in_order`."""
        sizes = self._members.sizes
        block_of = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        return self.restored(
            {**self.state(), "block_of": block_of}, rows, num_resources, self.options
        )

    def _is_overwhelming(self, rows: Rows) -> bool:
        return len(rows.indices) > 0 and rows.height > _OVERWHELMING * self.num_alive

    def _usual_size(self) -> int:
        usual = next(self.options.sizes(self.num_alive))
        return max(usual // self._fineness, min(usual, _LEAST_SIZE))

    def _num_colors(self) -> int:
        return int(self._colors.max(initial=NO_COLOR)) + 1

    def _class_sizes(self) -> IntArray:
        return np.bincount(self._colors + 1)[1:]

    def _open_blocks(self, count: int) -> Int32Array:
        """Return the numbers for new blocks, which have no color yet."""
        blocks = self._members.free_blocks(count)
        self._colors = grown(self._colors, len(self._members.sizes))
        self._colors[blocks] = NO_COLOR
        return blocks

    def _join(self, rows: Rows, former: Int32Array) -> Int32Array:
        """Choose blocks for rows, and count their uses. Those with no neighbors form a block."""
        uses = self._members.uses
        blocks, left = join_neighbors(uses, rows, former, len(self._colors))
        if left:
            lonely = np.flatnonzero((blocks == NONE) & are_filled(rows)).astype(np.int32)
            blocks[lonely] = self._open_blocks(1)
            add_uses(uses, rows, lonely, blocks[lonely])
        return blocks

    def _even_out_blocks(self) -> None:
        usual, sizes = self._usual_size(), self._members.sizes
        if len(dwindled := np.flatnonzero((sizes < _DWINDLED * usual) & (sizes > 0))):
            self._dissolve(dwindled)
        while len(outgrown := np.flatnonzero(self._members.sizes > _OUTGROWN * usual)):
            self._halve(outgrown)

    def _dissolve(self, blocks: IntArray) -> None:
        """Move the items of some blocks to neighboring blocks.

        Blocks with no neighbor are merged into one. If there is only one of those, it stays.
        """
        members = self._members
        members.report_sharing()
        offsets = members.shared.nonzeros().offsets(len(members.sizes))
        is_island = offsets[blocks] == offsets[blocks + 1]
        if is_island.sum() == 1:
            blocks = blocks[~is_island]
        if len(blocks):
            items = members.members_of(blocks)
            remove_uses(members.uses, self._table.rows, items, members.block_of.take(items))
            self._rehouse(items)

    def _rehouse(self, items: Int32Array) -> None:
        """Move items, whose uses are not counted, to neighboring blocks."""
        rows = self.footprints(items)
        self._members.reserve(self.count, self.num_resources, len(rows.indices))
        self._members.move(items, self._join(rows, np.full(len(items), NONE, np.int32)))

    def _halve(self, blocks: IntArray) -> None:
        members, sizes = self._members, self._members.sizes[blocks]
        halves = np.column_stack([sizes - sizes // 2, sizes // 2]).reshape(-1)
        items = self._across(blocks)[np.repeat(np.arange(len(halves)) % 2 == 1, halves)]
        new = np.repeat(self._open_blocks(len(blocks)), sizes // 2)
        members.reserve(self.count, self.num_resources, num_entries(self._table.rows, items))
        remove_uses(members.uses, self._table.rows, items, members.block_of.take(items))
        add_uses(members.uses, self._table.rows, items, new)
        members.move(items, new)

    def _across(self, blocks: IntArray) -> Int32Array:
        items, starts = self._members.members_of(blocks), offsets_of(self._members.sizes[blocks])
        return items[order_across(self.footprints(items), starts, self.num_resources)]

    def _recolor(self) -> None:
        members, colors = self._members, self._colors
        members.report_sharing()
        shared, in_use = members.shared.nonzeros(), members.sizes > 0
        clashing = clashing_blocks(shared, colors)
        came_or_went = int(np.count_nonzero(in_use == (colors == NO_COLOR)))
        self._statistics = Statistics()
        if came_or_went or len(clashing):
            self._recolored += max(came_or_went, len(clashing) // 2)
            blocks = np.flatnonzero(in_use)
            graph = graph_among(blocks, shared, len(colors))
            repaired = self._repaired(graph, colors[blocks], np.searchsorted(blocks, clashing))
            colors[:], colors[blocks] = NO_COLOR, repaired
        self._cut_afresh_if_needed()

    def _repaired(self, graph: Graph, colors: Int32Array, suspects: IntArray) -> Int32Array:
        """Repair the colors. Reduce and balance them if they grow too many, and at intervals."""
        threads, tolerated = self.options.coloring_threads, self._fresh_colors + 1
        self._statistics = repair_colors(graph, colors, suspects, threads)
        has_crept_up = colors.max(initial=0) >= max(self._num_colors(), tolerated)
        if len(colors) and (has_crept_up or self._recolored > _TIDY_AFTER * len(colors)):
            self._recolored = 0
            return tidy_colors(graph, colors, self._fresh_colors, threads)
        return colors

    def _cut_afresh_if_needed(self) -> None:
        colors = self._num_colors()
        leeway = max(2, self._fresh_colors // 8)
        if colors > self._fresh_colors + leeway or self._edited > _SURVEY_AFTER * self.num_alive:
            fresh = self._survey(self.living(), to_beat=max(colors - 2, 1))
            if colors > fresh.coloring.num_colors + 1:
                self._adopt_fresh(fresh)

    def _survey(self, is_alive: BoolArray, to_beat: int | None = None) -> FreshCut:
        """Cut new blocks as a trial, to learn how many colors that takes."""
        fresh = cut_afresh(self._table.rows, self.num_resources, is_alive, self.options, to_beat)
        self._fresh_colors, self._edited = fresh.coloring.num_colors, 0
        return fresh

    def _adopt_fresh(self, fresh: FreshCut) -> None:
        self._fineness, self._recolored = fresh.fineness, 0
        self._adopt(fresh.block_of, fresh.coloring.colors.copy(), statistics_of(fresh.coloring))

    def _adopt(self, block_of: Int32Array, colors: Int32Array, statistics: Statistics) -> None:
        self._members = Membership(self._table.rows, self.num_resources, block_of, len(colors))
        self._colors, self._statistics = colors, statistics
