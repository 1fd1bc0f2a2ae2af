"""The result of coloring."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import (
    MAX_ITEMS,
    as_array,
    check_range,
    flag,
    integer_array,
    one_of,
    read_only,
    whole_number,
)
from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.coloring.statistics import Statistics
from meshcolor.errors import InputError, MeshColorError
from meshcolor.graph.items import On, Via
from meshcolor.graph.rows import table_rows, transpose
from meshcolor.lazy import lazy_property
from meshcolor.pickling.state import Picklable, State

NO_COLOR = -1


class Coloring(Picklable):
    """A color for each item, and the classes of items that have the same one.

    `color` makes these. Construct one yourself to sweep, plot or write colors from elsewhere.
    It never changes, except for the one that a `DynamicColoring` or `MeshColoring` keeps current.
    From `meshcolor.distributed`, a class may be empty and `entities` holds global numbers.

    Parameters
    ----------
    colors : array_like of int
        A color for each item, or -1 to leave it out of every class. Gaps in the numbering are
        closed.

    Examples
    --------
    >>> import meshcolor as mc
    >>> [members.tolist() for members in mc.Coloring([0, 1, 0]).classes]
    [[0, 2], [1]]
    """

    _STATE_VERSION = 3
    _is_sound = True  # False during an edit, and forever after an interrupted one

    def __init__(self, colors: ArrayLike) -> None:
        colors = integer_array("colors", colors, 1)
        check_range("colors", colors, MAX_ITEMS, "colors", least=NO_COLOR)
        distinct, ranks = np.unique(
            np.append(colors.astype(np.int32), NO_COLOR), return_inverse=True
        )
        self._fill(ranks[:-1].astype(np.int32) - 1, len(distinct) - 1, Statistics(0, 0))

    def _fill(
        self,
        colors: Int32Array,
        num_colors: int,
        statistics: Statistics,
        *,
        entities: IntArray | None = None,
        on: On | None = None,
        via: Via | None = None,
        distance: int = 1,
        periodic: bool = False,
    ) -> None:
        self._colors, self._num_colors, self._statistics = colors, num_colors, statistics
        self._entities, self._on, self._via = entities, on, via
        self._distance, self._periodic = distance, periodic

    @property
    def colors(self) -> Int32Array:
        """Each item's color, read-only: from 0 to ``num_colors - 1``, or -1 if it has none."""
        check_sound(self)
        return read_only(self._colors)

    @property
    def num_colors(self) -> int:
        """The number of classes."""
        return self._num_colors

    @property
    def order(self) -> Int32Array:
        """The items, class after class: class ``c`` is ``order[offsets[c]:offsets[c + 1]]``."""
        check_sound(self)
        return read_only(self._sorted[1])

    @property
    def offsets(self) -> Int64Array:
        """Where each class starts in `order`, and where the last one stops."""
        check_sound(self)
        return read_only(self._sorted[0])

    @property
    def classes(self) -> list[Int32Array]:
        """The items of each color, ascending."""
        return np.split(self.order, self.offsets[1:])[:-1]

    @property
    def entities(self) -> IntArray | None:
        """The vertex numbers of each item, a row each; None unless a mesh was colored."""
        return None if self._entities is None else read_only(self._entities)

    @property
    def on(self) -> On | None:
        """What the items are: "vertex", "edge", "facet" or "cell"; None without a mesh."""
        return self._on

    @property
    def via(self) -> Via | None:
        """What items share when they conflict; None unless a mesh was colored."""
        return self._via

    @property
    def distance(self) -> int:
        """Items that are at most this many conflicts apart have different colors."""
        return self._distance

    @property
    def periodic(self) -> bool:
        """Whether items that meet across a mesh's periodic sides have different colors."""
        return self._periodic

    @property
    def rounds(self) -> int:
        """The rounds of coloring: 1 if no item was colored twice, 0 for colors from elsewhere."""
        return self._statistics.rounds

    @property
    def conflicts(self) -> int:
        """How many items were found defective and colored again, summed over the rounds."""
        return self._statistics.conflicts

    @property
    def threads(self) -> int:
        """How many threads chose the colors: 1 for serial first-fit, and for colors from elsewhere.

        They are counted as they work, so a busy machine may show fewer than were allowed.
        """
        return self._statistics.threads

    def __len__(self) -> int:
        return len(self._colors)

    def __repr__(self) -> str:
        return f"<Coloring: {len(self):,} items, {self.num_colors} colors>"

    def _state(self) -> State:
        return {
            "colors": self._colors,
            "num_colors": int(self._num_colors),
            "entities": self._entities,
            "on": self._on,
            "via": self._via,
            "distance": int(self._distance),
            "periodic": self._periodic,
            "rounds": int(self.rounds),
            "conflicts": int(self.conflicts),
            "threads": int(self.threads),
            "interrupted": not self._is_sound,
        }

    def _restore(self, state: State) -> None:
        if flag("interrupted", state["interrupted"]):
            self._fill(np.zeros(0, np.int32), 0, Statistics(0, 0))
            self._is_sound = False
            return
        colors = integer_array("colors", state["colors"], 1)
        num_colors = whole_number("num_colors", state["num_colors"], most=MAX_ITEMS - 1)
        check_range("colors", colors, num_colors, "colors", least=NO_COLOR)
        on, via, entities = state["on"], state["via"], state["entities"]
        rounds, conflicts = (
            whole_number(key, state[key], most=2**63) for key in ("rounds", "conflicts")
        )
        threads = whole_number("threads", state["threads"], least=1)
        entities = None if entities is None else _copy_entities(entities, len(colors))
        if state["version"] == 1 and not _shows_race(conflicts, entities):
            threads = 1  # version 1 stored the threads that were allowed, used or not
        self._fill(
            colors.astype(np.int32),
            num_colors,
            Statistics(rounds, conflicts, threads),
            entities=entities,
            on=None if on is None else one_of("on", on, get_args(On)),
            via=None if via is None else one_of("via", via, get_args(Via)),
            distance=whole_number("distance", state["distance"], least=1),
            periodic=state["version"] not in (1, 2) and flag("periodic", state["periodic"]),
        )

    @lazy_property
    def _sorted(self) -> tuple[Int64Array, Int32Array]:
        # Bucket 0 takes the items with no color.
        buckets = self._colors + 1
        count = max(self._num_colors, int(buckets.max(initial=0))) + 1
        offsets, order = transpose(table_rows(buckets[:, None]), count, threads=1)
        return offsets[1:] - offsets[1], order[offsets[1] :]


def trusted_coloring(
    colors: Int32Array,
    num_colors: int,
    statistics: Statistics,
    *,
    entities: IntArray | None = None,
    on: On | None = None,
    via: Via | None = None,
    distance: int = 1,
    periodic: bool = False,
) -> Coloring:
    """Wrap colors that are known to be sound, without a copy."""
    coloring = Coloring.__new__(Coloring)
    coloring._fill(
        colors,
        num_colors,
        statistics,
        entities=entities,
        on=on,
        via=via,
        distance=distance,
        periodic=periodic,
    )
    return coloring


def statistics_of(coloring: Coloring) -> Statistics:
    """Return the rounds, conflicts and threads of the run that made a coloring."""
    return coloring._statistics


def is_sound(coloring: Coloring) -> bool:
    """Tell whether no edit of a coloring is under way, or was cut short."""
    return coloring._is_sound


def check_sound(coloring: Coloring) -> None:
    if not is_sound(coloring):
        raise MeshColorError(
            "an edit was interrupted, or is running on another thread: "
            "the coloring cannot be trusted, so make a new one"
        )


@contextlib.contextmanager
def editing(coloring: Coloring) -> Iterator[None]:
    """Mark the coloring as unsound during an edit, so no kernel reads half-updated tables."""
    check_sound(coloring)
    coloring._is_sound = False
    yield
    coloring._is_sound = True


def show_edit(
    coloring: Coloring,
    colors: Int32Array,
    num_colors: int,
    statistics: Statistics,
    entities: IntArray | None,
) -> None:
    """Bring the coloring of a live object up to date, without a copy."""
    vars(coloring).pop("_sorted", None)
    coloring._fill(
        colors, num_colors, statistics, entities=entities, on=coloring.on, via=coloring.via
    )


def _shows_race(conflicts: int, entities: IntArray | None) -> bool:
    """Tell whether a stored count of conflicts proves that several threads colored.

    Colorings from MPI, which have 64-bit entities, count conflicts between ranks as well.
    """
    return conflicts > 0 and (entities is None or entities.dtype == np.int32)


def _copy_entities(entities: object, count: int) -> IntArray:
    rows = as_array("entities", entities)
    if rows.dtype.kind not in "iu" or rows.ndim != 2 or len(rows) != count:
        raise InputError(f"entities must be {count} rows of vertex numbers")
    return np.array(rows, rows.dtype.newbyteorder("="), order="C")
