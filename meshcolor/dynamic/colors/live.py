"""The colors behind `DynamicColoring` and `MeshColoring`, and their repair."""

import copy
from typing import Self

import numpy as np

from meshcolor.arguments import flag, integer_array, whole_number
from meshcolor.arrays import BoolArray, Int32Array
from meshcolor.coloring.conflicts.neighbors import Listable, Listing
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.conflicts.two_hop import TwoHop
from meshcolor.coloring.result import NO_COLOR, Coloring, show_edit, statistics_of
from meshcolor.coloring.statistics import Statistics
from meshcolor.dynamic.changes import Changes
from meshcolor.dynamic.colors.class_lists import ClassLists, enroll, uncolor, uncolor_clashes
from meshcolor.dynamic.colors.color_limit import ColorLimit
from meshcolor.dynamic.colors.lowering import lower_highest_class
from meshcolor.dynamic.repair import color_waiting, restore_masks, uncolor_suspects
from meshcolor.dynamic.tables.growth import room_for
from meshcolor.dynamic.tables.lists import Lists
from meshcolor.errors import InputError
from meshcolor.mesh.indexing.lookup import Numbers, Table
from meshcolor.pickling.state import State, as_state
from meshcolor.runtime.cores import most_threads


class CopiedInFull:
    """For objects that are edited in place: a copy that shared their arrays would be spoiled."""

    def __copy__(self) -> Self:
        return copy.deepcopy(self)


def coloring_in(state: State) -> Coloring:
    """Return the `Coloring` in a live object's pickled state.

    It is not copied. So if the user pickled `live.coloring` in the same call, the loaded coloring
    shows the loaded object's later edits.
    """
    coloring = state["coloring"]
    if not isinstance(coloring, Coloring):
        raise InputError(f"expected a Coloring, not {type(coloring).__name__}")
    return coloring


class LiveColors:
    """The colors of a live object. After an edit, clashing items lose theirs and get new ones."""

    def __init__(
        self,
        coloring: Coloring,
        members: Numbers,
        threads: int | None,
        deterministic: bool,
        cliques: Lists | None = None,
    ) -> None:
        """Take over a coloring, of which only the items listed in `members` exist.

        `cliques` are the users of each resource of a `TwoHop`, if those are many. It is then
        quicker to color with `ResourceMasks`.
        """
        self._coloring, self._by_masks = coloring, cliques is not None
        self.threads, self.deterministic = threads, bool(deterministic)
        self._classes, self._listing = ClassLists.blank(), Listing.blank(0)
        self._masks, self._lost = np.zeros(0, np.uint64), np.zeros(0, np.bool_)
        self.reserve(len(coloring))
        self._classes.colors[members] = coloring.colors.take(members)
        self._num_colors = enroll(self._classes, members) + 1
        self._classes.finish_edit()
        self._statistics = statistics_of(coloring)
        self._limit = ColorLimit(self._num_colors, cliques)
        self._edited = 0  # since the limit was renewed

    @classmethod
    def restored(
        cls, state: State, exists: BoolArray, conflicts: Listable, cliques: Lists | None = None
    ) -> Self:
        """Undo `state`, given which items exist and how they conflict."""
        coloring, members = coloring_in(state), integer_array("members", state["members"], 1)
        _check_colors(coloring, exists, conflicts)
        if not np.array_equal(np.sort(members), np.flatnonzero(exists)):
            raise InputError("the members of its classes are not its items")
        threads = state["threads"]
        if threads is not None:  # this machine may have fewer
            threads = min(whole_number("threads", threads, least=1), most_threads())
        deterministic = flag("deterministic", state["deterministic"])
        colors = cls(coloring, members.astype(np.int32), threads, deterministic, cliques)
        colors.resume(state)
        return colors

    def resume(self, state: State) -> None:
        """Go on with the estimate of a fresh count where `state` left off."""
        self._limit.restore(as_state(state["color_limit"]))
        self._edited = whole_number("edited", state["edited"])

    def state(self) -> State:
        """Return this part of a pickle."""
        return {
            "coloring": self._coloring,
            "members": self._classes.members(),
            "threads": self.threads,
            "deterministic": self.deterministic,
            "color_limit": self._limit.state(),
            "edited": self._edited,
        }

    def reserve(self, count: int) -> None:
        if count > len(self._classes.colors):
            self._listing = Listing.blank(room_for(count))
            self._classes = self._classes.with_capacity(room_for(count))

    def have_colors(self, items: Numbers) -> BoolArray:
        return self._classes.colors.take(items) != NO_COLOR

    def uncolor(self, items: Numbers) -> None:
        uncolor(self._classes, items)

    def uncolor_clashes(self, cliques: Table) -> Numbers:
        """Resolve clashes within rows of items that now conflict. Return the items to color."""
        waiting = np.empty(cliques.size, np.int32)
        return waiting[: uncolor_clashes(self._classes, cliques, waiting)]

    def repair(self, conflicts: Listable, waiting: Numbers, edited: int, size: int) -> None:
        """Color the waiting items, and then drop classes if there are too many.

        `edited` is the size of the edit, and `size` that of the whole, in the same unit.
        """
        classes = self._classes
        self._statistics = self._color(conflicts, classes.colors, waiting)
        highest = max(enroll(classes, waiting), self._num_colors - 1)
        self._edited += edited
        if 2 * self._edited > size:  # rare, so the mean cost stays proportional to the edit
            self._limit.renew(self._count_afresh(conflicts))
            self._edited = 0
        unsigned, limits = classes.colors.view(np.uint32), self._limit.limits()
        self._num_colors = lower_highest_class(
            classes, conflicts, unsigned, self._listing, highest, limits, edited
        )

    def changes(self, removed: Numbers) -> Changes:
        """Sum up the edit that was just repaired."""
        added, recolored = self._classes.finish_edit()
        return Changes(added, removed, recolored)

    def publish(self, count: int, entities: Table | None = None) -> None:
        """Show the first `count` items in the coloring."""
        colors = self._classes.colors[:count]
        entities = None if entities is None else entities[:count]
        show_edit(self._coloring, colors, self._num_colors, self._statistics, entities)

    def _count_afresh(self, conflicts: Listable) -> int:
        """Color all items as a trial, to learn how many colors that takes."""
        items = np.flatnonzero(self._classes.colors >= 0).astype(np.int32)
        colors = np.full_like(self._classes.colors, NO_COLOR)
        self._color(conflicts, colors, items)
        return int(colors.max(initial=NO_COLOR)) + 1

    def _color(self, conflicts: Listable, colors: Int32Array, items: Numbers) -> Statistics:
        statistics, options = Statistics(), (self.threads, self.deterministic)
        if self._by_masks and isinstance(conflicts, TwoHop) and len(items):
            masked = self._masks_around(conflicts, colors, items)
            statistics = statistics.then(color_waiting(masked, colors, items, *options))
            items = items[colors.take(items) == NO_COLOR]  # the masks were full
        if len(items):
            statistics = statistics.then(color_waiting(conflicts, colors, items, *options))
        return statistics

    def _masks_around(self, hops: TwoHop, colors: Int32Array, items: Numbers) -> ResourceMasks:
        if len(self._masks) < hops.users.height or len(self._lost) < hops.footprints.height:
            self._masks = np.zeros(hops.users.height, np.uint64)
            self._lost = np.zeros(hops.footprints.height, np.bool_)
        restore_masks(hops, colors.view(np.uint32), items.view(np.uint32), self._masks)
        return ResourceMasks(hops.footprints, self._masks, self._lost)


def _check_colors(coloring: Coloring, exists: BoolArray, conflicts: Listable) -> None:
    """Require what a repair relies on: exactly the existing items have colors, and none clash."""
    colors = coloring.colors.copy()
    if not np.array_equal(colors != NO_COLOR, exists) or coloring.num_colors > len(colors):
        raise InputError("its colors are not those of its items")
    uncolor_suspects(conflicts, colors, np.flatnonzero(exists).astype(np.uint32), threads=1)
    if not np.array_equal(colors, coloring.colors):
        raise InputError("two items that conflict have the same color")
