"""One rank's part of a coloring problem, whether it came as rows or as cells.

Each item has one *owner*, the rank that chooses its color. A rank's *ghosts* are the items that it
knows of but does not own: those that it shares with a lower rank, and those just beyond its border.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from meshcolor.arrays import BoolArray, Int32Array, Int64Array, IntArray
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.distributed.group import Group
from meshcolor.graph.items import On
from meshcolor.graph.relation import Relation

ItemName: TypeAlias = int | tuple[int, ...]  # as the user knows it: a number, or its vertices

_NO_VERTICES = np.zeros(0, np.int64)


class Halo:
    """Keeps the colors of ghosts in step with their owners, who know them as `numbers_there`."""

    def __init__(
        self, group: Group, ghosts: IntArray, owners: IntArray, numbers_there: IntArray
    ) -> None:
        order, counts = group.sort_by_rank(owners)
        self.ghosts = ghosts[order].astype(np.uint32)
        self._asked, self._route = group.send(numbers_there[order].astype(np.int32), counts)
        # Only these items of its own can clash with another rank's.
        self.border = distinct(self._asked).view(np.uint32)
        below = np.count_nonzero(owners < group.rank)
        self.from_below, self.from_above = self.ghosts[:below], self.ghosts[below:]

    def update(self, colors: Int32Array) -> None:
        """Give each ghost its owner's color."""
        colors[self.ghosts] = self._route.reply(colors[self._asked])

    def offer(self, colors: Int32Array) -> None:
        """Let owners that have no color for an item take one that another rank has for it."""
        offered, wanted = self._route.send(colors[self.ghosts]), colors[self._asked] < 0
        np.maximum.at(colors, self._asked[wanted], offered[wanted])


class Part(NamedTuple):
    """The conflicts among a rank's items and ghosts, with all the conflicts of those it owns."""

    relation: Relation
    halo: Halo
    held: slice | BoolArray  # the items that the user's Coloring is of
    num_held: int
    name: Callable[[int], ItemName]
    entities: Int64Array | None = None
    on: On | None = None
    vertices: Int64Array = _NO_VERTICES  # of the rank's own cells, ascending
