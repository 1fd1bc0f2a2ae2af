"""The colors behind `DynamicColoring` and `MeshColoring`, and their repair."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.claims import Claims
from meshcolor.coloring.neighbors import Listing
from meshcolor.coloring.result import NO_COLOR, Coloring
from meshcolor.coloring.tally import Tally
from meshcolor.coloring.two_hop import TwoHop
from meshcolor.dynamic.classes import Classes, enroll, uncolor, uncolor_clashes
from meshcolor.dynamic.draining import drain_highest
from meshcolor.dynamic.growth import room_for
from meshcolor.dynamic.repair import color_waiting, restore_claims
from meshcolor.errors import MeshColorError
from meshcolor.mesh.lookup import Numbers, Table


class LiveColoring(Coloring):
    """A coloring that always shows the latest edit, so that none is ever out of date."""

    _is_sound = True  # False during an edit, and for good after one that was cut short

    @property
    def colors(self) -> NDArray[np.int32]:
        """Each item's color, or -1: a read-only view that holds until the next edit."""
        self._check_sound()
        return super().colors

    @property
    def order(self) -> NDArray[np.int32]:
        """The items that exist, class after class."""
        self._check_sound()
        return super().order

    def _check_sound(self) -> None:
        if not self._is_sound:
            raise MeshColorError(
                "an edit was interrupted, or is running on another thread: "
                "the coloring cannot be trusted, so make a new one"
            )

    def __copy__(self) -> Self:
        return copy.deepcopy(self)  # a copy must not share colors that go on changing


class LiveColors:
    """Colors that are taken from the items that an edit spoils, and then given anew."""

    def __init__(
        self, first: Coloring, colors: NDArray[np.int32], threads: int | None, deterministic: bool
    ) -> None:
        """Start from `colors`, which are `first`'s, or -1."""
        self._threads, self._deterministic = threads, deterministic
        self._classes, self._listing = Classes.blank(), Listing.blank(0)
        self._masks, self._lost = np.zeros(0, np.uint64), np.zeros(0, np.bool_)
        self.reserve(len(colors))
        self._classes.colors[: len(colors)] = colors
        self._num_colors = enroll(self._classes, np.flatnonzero(colors >= 0).astype(np.int32)) + 1
        self._tally = first._tally
        # The first count tells how many colors are reasonable, until as much has changed as
        # there was.
        self._tolerated, self._until_turnover = self._num_colors + 1, len(colors)
        self._coloring = LiveColoring._of(colors, 0, self._tally, on=first.on, via=first.via)

    @property
    def coloring(self) -> Coloring:
        self.check_sound()
        return self._coloring

    def check_sound(self) -> None:
        self._coloring._check_sound()

    @contextlib.contextmanager
    def editing(self) -> Iterator[None]:
        """Mark the span in which the tables disagree. Kernels must never meet them like that."""
        self.check_sound()
        self._coloring._is_sound = False
        yield
        self._coloring._is_sound = True

    def reserve(self, count: int) -> None:
        if count > len(self._classes.colors):
            self._listing = Listing.blank(room_for(count))
            self._classes = self._classes.with_capacity(room_for(count))

    def uncolor(self, items: Numbers) -> None:
        uncolor(self._classes, items)

    def uncolor_clashes(self, cliques: Table) -> Numbers:
        """Make way for rows of items that now conflict, and return those that need a color."""
        waiting = np.empty(cliques.size, np.int32)
        return waiting[: uncolor_clashes(self._classes, cliques, waiting)]

    def repair(
        self, conflicts: Any, waiting: Numbers, edit_size: int, *, by_claims: bool = False
    ) -> None:
        """Color the waiting items, and then drop the classes that are no longer needed.

        `by_claims` is the quicker way for a `TwoHop` whose resources have many users.
        """
        classes, left, self._tally = self._classes, waiting, Tally()
        if by_claims:
            self._color(self._claims_around(conflicts, waiting), waiting)
            left = waiting[classes.colors.take(waiting) == NO_COLOR]  # the masks were full
        self._color(conflicts, left)
        highest = max(enroll(classes, waiting), self._num_colors - 1)
        self._until_turnover -= edit_size
        tolerated = self._tolerated if self._until_turnover > 0 else 0
        unsigned = classes.colors.view(np.uint32)
        self._num_colors = drain_highest(
            classes, conflicts, unsigned, self._listing, highest, tolerated, edit_size
        )

    def publish(self, count: int, entities: Table | None = None) -> None:
        """Show the first `count` items in `coloring`."""
        shown = self._coloring
        vars(shown).pop("_sorted", None)
        shown._fill(
            self._classes.colors[:count],
            self._num_colors,
            self._tally,
            entities=None if entities is None else entities[:count],
            on=shown.on,
            via=shown.via,
        )

    def _color(self, conflicts: Any, items: Numbers) -> None:
        if len(items):
            options = self._threads, self._deterministic
            tally = color_waiting(conflicts, self._classes.colors, items, *options)
            self._tally = self._tally.then(tally)

    def _claims_around(self, hops: TwoHop, items: Numbers) -> Claims:
        if len(self._masks) < hops.users.height or len(self._lost) < hops.footprints.height:
            self._masks = np.zeros(hops.users.height, np.uint64)
            self._lost = np.zeros(hops.footprints.height, np.bool_)
        colors = self._classes.colors.view(np.uint32)
        restore_claims(hops, colors, items.view(np.uint32), self._masks)
        return Claims(hops.footprints, self._masks, self._lost)
