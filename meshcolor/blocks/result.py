"""The result of coloring blocks."""

from __future__ import annotations

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import check_range, flag, integer_array, one_of, read_only, whole_number
from meshcolor.arrays import Int32Array, Int64Array
from meshcolor.blocks.partition import Partition, items_in
from meshcolor.blocks.schedule import NO_MEMBERS, Blocks, Schedule, schedule_blocks
from meshcolor.coloring.result import Coloring
from meshcolor.errors import InputError
from meshcolor.graph.items import On, Via
from meshcolor.lazy import lazy_property
from meshcolor.pickling.state import Picklable, State


class BlockColoring(Picklable, Blocks):
    """Items in blocks, and a color for each block. It never changes.

    `color_blocks` makes these. Construct one yourself to sweep, verify or plot your own blocks.

    Parameters
    ----------
    order : array_like of int
        Every item once, block after block.
    starts : array_like of int
        Block ``b`` is ``order[starts[b]:starts[b + 1]]``.
    coloring : Coloring or array_like of int
        A color for each block, or -1 to leave it out of every class.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mc.BlockColoring([0, 2, 1, 3, 4], [0, 2, 5], [0, 1]).block_of.tolist()
    [0, 1, 0, 1, 1]
    """

    _STATE_VERSION = 2

    def __init__(self, order: ArrayLike, starts: ArrayLike, coloring: Coloring | ArrayLike) -> None:
        coloring = Coloring(coloring.colors if isinstance(coloring, Coloring) else coloring)
        blocks = _checked_blocks(order, starts, len(coloring))
        self._blocks = blocks
        self._fill(len(blocks.order), coloring, None, None, 1)

    def _fill(
        self,
        count: int,
        coloring: Coloring,
        on: On | None,
        via: Via | None,
        distance: int,
        periodic: bool = False,
    ) -> None:
        self._count, self._coloring = count, coloring
        self._on, self._via, self._distance, self._periodic = on, via, distance, periodic

    @property
    def order(self) -> Int32Array:
        """The items, block after block: block ``b`` is ``order[starts[b]:starts[b + 1]]``."""
        return read_only(self._blocks.order)

    @property
    def starts(self) -> Int64Array:
        """Where each block starts in `order`, and where the last one stops."""
        return read_only(self._blocks.starts)

    @property
    def coloring(self) -> Coloring:
        """The colors and classes of the blocks."""
        return self._coloring

    @property
    def block_of(self) -> Int32Array:
        """Each item's block, worked out anew at each use."""
        return self._blocks.block_of()

    @property
    def consecutive(self) -> bool:
        """Whether `order` is 0, 1, 2 and so on, which makes each block a plain range."""
        return self._blocks.consecutive

    @property
    def on(self) -> On | None:
        """What the items are, as for a `Coloring`; None unless a mesh was colored."""
        return self._on

    @property
    def via(self) -> Via | None:
        """What items share when they conflict; None unless a mesh was colored."""
        return self._via

    @property
    def distance(self) -> int:
        """Blocks with items at most this many conflicts apart have different colors."""
        return self._distance

    @property
    def periodic(self) -> bool:
        """Whether blocks that meet across a mesh's periodic sides have different colors."""
        return self._periodic

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        blocks, colors = len(self._coloring), self._coloring.num_colors
        return f"<BlockColoring: {len(self):,} items, {blocks:,} blocks, {colors} colors>"

    def _current_schedule(self) -> Schedule:
        return self._schedule

    @lazy_property
    def _schedule(self) -> Schedule:
        members = NO_MEMBERS if self.consecutive else self.order
        return schedule_blocks(self._coloring, self.starts, members)

    @lazy_property
    def _blocks(self) -> Partition:
        """The partition. After `blocks_in_runs` it is built on first use: sweeps do not need it."""
        schedule, count = self._schedule, len(self._coloring)
        firsts, stops = schedule.runs.T
        owners = np.repeat(self._coloring.order, np.diff(schedule.first_runs))
        block_of = np.full(self._count, count - 1, np.int32)
        block_of[items_in(schedule.runs)] = np.repeat(owners, stops - firsts)
        return Partition.of_items(block_of, count, threads=1)

    def _state(self) -> State:
        names = "order", "starts", "coloring", "on", "via", "distance", "periodic"
        return {name: getattr(self, name) for name in names}

    def _restore(self, state: State) -> None:
        coloring, on, via = state["coloring"], state["on"], state["via"]
        if not isinstance(coloring, Coloring):
            raise InputError(f"expected a Coloring, not {type(coloring).__name__}")
        self._blocks = _checked_blocks(state["order"], state["starts"], len(coloring))
        self._fill(
            len(self._blocks.order),
            coloring,
            None if on is None else one_of("on", on, get_args(On)),
            None if via is None else one_of("via", via, get_args(Via)),
            whole_number("distance", state["distance"], least=1),
            state["version"] != 1 and flag("periodic", state["periodic"]),
        )


def trusted_blocks(
    blocks: Partition,
    coloring: Coloring,
    on: On | None,
    via: Via | None,
    distance: int,
    periodic: bool = False,
) -> BlockColoring:
    """Wrap blocks that are known to be sound, without a copy."""
    result = BlockColoring.__new__(BlockColoring)
    result._blocks = blocks
    result._fill(len(blocks.order), coloring, on, via, distance, periodic)
    return result


def blocks_in_runs(
    schedule: Schedule, count: int, coloring: Coloring, on: On | None, via: Via | None
) -> BlockColoring:
    """Wrap a schedule with no `members`. The items that it omits form the last block."""
    result = BlockColoring.__new__(BlockColoring)
    result._schedule = schedule
    result._fill(count, coloring, on, via, 1)
    return result


def _checked_blocks(order: object, starts: object, count: int) -> Partition:
    """Copy a user's `count` blocks, which must hold every item once."""
    items, cuts = integer_array("order", order, 1), integer_array("starts", starts, 1)
    check_range("order", items, len(items), "items")
    items = items.astype(np.int32)
    if (repeats := np.bincount(items) > 1).any():
        raise InputError(f"order must list each item once, but repeats {repeats.argmax()}")
    if len(cuts) != count + 1:
        raise InputError(
            f"there are {count} colors, so starts needs {count + 1} entries, not {len(cuts)}"
        )
    if cuts[0] != 0 or cuts[-1] != len(items) or (cuts[1:] < cuts[:-1]).any():
        raise InputError(f"starts must rise from 0 to the number of items, {len(items)}")
    return Partition(items, cuts.astype(np.int64), bool((items[1:] > items[:-1]).all()))
