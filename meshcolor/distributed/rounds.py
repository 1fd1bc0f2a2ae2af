"""Coloring across ranks: each colors its part alone, then the clashes are repaired in rounds.

In a clash between ranks the lower one keeps its color. So rank 0 is done after one round, rank 1
after two at most, and there are never more rounds than ranks.
"""

import numpy as np

from meshcolor.arguments import MAX_ITEMS
from meshcolor.arrays import BoolArray, Int32Array
from meshcolor.coloring.algorithms import color_relation
from meshcolor.coloring.conflicts.neighbors import Listable, listable
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.first_fit import Items
from meshcolor.coloring.result import NO_COLOR
from meshcolor.coloring.statistics import Statistics
from meshcolor.distributed.ceiling import ceiling_for, keep_below
from meshcolor.distributed.group import Group
from meshcolor.distributed.part import Part
from meshcolor.dynamic.repair import uncolor_suspects
from meshcolor.graph.relation import count_items
from meshcolor.lazy import lazy_property


def color_part(group: Group, part: Part, threads: int) -> tuple[Int32Array, Statistics]:
    """Return colors for the items that a rank holds, and its own share of the statistics."""
    painter = _Painter(part, threads)
    painter.color_alone()
    highest = group.roll_call(painter.colors[part.held].max(initial=NO_COLOR)).max()
    rounds = _settle_border(group, painter, ceiling_for(int(highest) + 1))
    return painter.colors[part.held], Statistics(rounds, painter.defects, painter.threads_used)


def repair_part(
    group: Group, part: Part, start: Int32Array, is_suspect: BoolArray, threads: int
) -> tuple[Int32Array, Statistics]:
    """Like `color_part`, but keep the colors that the items `start` with, unless they clash.

    Both ends of any clash must be suspects. Other items that have a color need not have all their
    conflicts in the part.
    """
    painter = _Painter(part, threads)
    painter.resume(start, is_suspect)
    rounds = _settle_border(group, painter, ceiling=MAX_ITEMS)  # move no item that does not clash
    return painter.colors[part.held], Statistics(rounds, painter.defects, painter.threads_used)


def _settle_border(group: Group, painter: "_Painter", ceiling: int) -> int:
    """Recolor until no two ranks clash, and return the number of rounds."""
    rounds = 1
    while any(group.add_up(len(losers := painter.inspect_border()))):
        painter.catch_up()
        painter.color(losers)
        painter.keep_below(ceiling, losers)
        rounds += 1
    return rounds


class _Painter:
    """The colors of one rank's items and ghosts, and the steps that change them."""

    colors: Int32Array
    _heeded: Int32Array  # the colors of the lower ranks' ghosts, as this rank last avoided them

    def __init__(self, part: Part, threads: int) -> None:
        self._part, self._halo, self._threads = part, part.halo, threads
        self.defects, self.threads_used = 0, 1

    @lazy_property
    def _conflicts(self) -> Listable:
        return listable(self._part.relation, self._threads)

    def color_alone(self) -> None:
        """Color everything as one process would, heedless of the other ranks."""
        self.colors, _, statistics = color_relation(
            self._part.relation, rsoc_where_it_pays, self._threads
        )
        self._count(statistics)
        self._heeded = self.colors[self._halo.from_below]

    def resume(self, start: Int32Array, is_suspect: BoolArray) -> None:
        """Keep the earlier colors that do not clash, and color the rest. Collective."""
        count, held = count_items(self._part.relation), self._part.held
        self.colors, may_clash = np.full(count, NO_COLOR, np.int32), np.zeros(count, np.bool_)
        self.colors[held], may_clash[held] = start, is_suspect
        self._halo.offer(self.colors)
        self._halo.update(self.colors)
        may_clash[self._halo.ghosts] = False
        self._give_way(np.flatnonzero(may_clash & (self.colors != NO_COLOR)).astype(np.uint32))
        self.catch_up()
        is_waiting = self.colors == NO_COLOR
        is_waiting[self._halo.ghosts] = False
        self.color(np.flatnonzero(is_waiting).astype(np.uint32))

    def catch_up(self) -> None:
        """Update the ghosts, so that colors that their owners gave up count as free. Collective."""
        self._halo.update(self.colors)
        self._heeded = self.colors[self._halo.from_below]

    def inspect_border(self) -> Items:
        """Uncolor the items that clash with a lower rank's, and return them. Collective."""
        self._halo.update(self.colors)
        is_news = not np.array_equal(self.colors[self._halo.from_below], self._heeded)
        return self._give_way(self._halo.border if is_news else self._halo.border[:0])

    def _give_way(self, items: Items) -> Items:
        if len(items):
            self.colors[self._halo.from_above] = NO_COLOR  # their owners have to give way
            uncolor_suspects(self._conflicts, self.colors, items, self._threads)
        losers = items[self.colors[items] == NO_COLOR]
        self.defects += len(losers)
        return losers

    def color(self, items: Items) -> None:
        if len(items):
            working = self.colors.view(np.uint32)
            self._count(rsoc_where_it_pays(self._conflicts, working, items, self._threads))

    def _count(self, run: Statistics) -> None:
        self.defects += run.conflicts
        self.threads_used = max(self.threads_used, run.threads)

    def keep_below(self, ceiling: int, items: Items) -> None:
        if self.colors[items].max(initial=0) >= ceiling:
            keep_below(self._conflicts, self.colors, items, ceiling, self._halo.ghosts)
