"""Blocks that follow edits of a user's own arrays."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import MAX_ITEMS, check_range, flag, integer_array, whole_number
from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.blocks.locality import FITS_IN_CACHE
from meshcolor.blocks.options import CutOptions
from meshcolor.blocks.result import BlockColoring
from meshcolor.blocks.schedule import Blocks, Schedule
from meshcolor.dynamic.blocks.footprints import ResourceNumbers
from meshcolor.dynamic.blocks.rows import by_first_use, spread_rows
from meshcolor.dynamic.blocks.upkeep import LiveBlocks
from meshcolor.dynamic.colors.live import CopiedInFull
from meshcolor.errors import InputError, MeshColorError
from meshcolor.graph.footprints import Footprints, read_footprints
from meshcolor.graph.rows import indptr_of
from meshcolor.graph.sparse import check_compressed
from meshcolor.pickling.state import Picklable, State

# A *stray* is a short run of items that is a small part of its block. It misses the cache.
_STRAY_LENGTH, _STRAY_PART = 64, 1 / 8
_TOO_MANY_STRAYS = 1 / 12  # of the items: a light kernel then begins to lose a fifth or so
_FEW_IDS = 2**16


class NewOrder(NamedTuple):
    """The old number of each new item and resource, so ``values[order.items]`` follows."""

    items: Int32Array
    resources: IntArray | None


class DynamicBlocks(CopiedInFull, Picklable, Blocks):
    """Colored blocks that stay safe to `sweep` as items change, at a cost set by the edit size.

    You keep your own arrays and numbers, and say which rows changed. An item whose row is empty,
    or all -1, is dead: no sweep visits it.

    Parameters
    ----------
    rows : array_like of int, list of lists of int, or sparse matrix
        The resources that each item touches, as for `Footprints`. The rows are copied.
    size : int, optional
        The usual number of items in a block. By default it follows the number of items, so that
        every class has work for all threads.
    threads : int, optional
        How many threads will sweep, which may be more than this machine has, and the most to use
        for the upkeep. By default, all that are allowed.
    deterministic : bool, default False
        Give the same blocks and colors for the same edits, on every run and for any `threads`.

    Examples
    --------
    >>> import meshcolor as mc
    >>> live = mc.DynamicBlocks([[0, 1], [1, 2], [2, 3], [3, 4]], size=2)
    >>> live.update([4, 5], [[4, 5], [0, 6]])
    >>> live.blocks.block_of.tolist(), live.blocks.coloring.colors.tolist()
    ([0, 0, 1, 1, 1, 0], [0, 1])
    """

    _is_sound = False  # during an edit, and forever after an interrupted one
    _ids_in_use = 0  # global ids, when they were last counted

    def __init__(
        self,
        rows: object,
        *,
        size: int | None = None,
        threads: int | None = None,
        deterministic: bool = False,
    ) -> None:
        options = CutOptions.checked(size, threads, deterministic)
        self._threads = None if threads is None else int(threads)
        self._resources, footprints = ResourceNumbers(0, {}).numbered(*_read_rows(rows), held=0)
        self._live, is_scattered = LiveBlocks.cut(footprints, self._resources.bound, options)
        self._is_sound = True
        if is_scattered:
            warnings.warn(
                "neighbors are far apart in this numbering, so sweeps miss the cache and may be "
                "slower than a serial loop: call meshcolor.renumber on the mesh first, or reorder "
                "your arrays by DynamicBlocks.renumber(resources=True)",
                stacklevel=2,
            )

    @property
    def blocks(self) -> BlockColoring:
        """The current blocks, which later edits leave alone. Dead items form one with color -1."""
        self._check_sound()
        return self._live.snapshot()

    @property
    def worth_renumbering(self) -> bool:
        """Whether the blocks have become so scattered that sweeps would gain from `renumber`."""
        schedule, alive = self._current_schedule(), self._live.num_alive
        if alive <= FITS_IN_CACHE:
            return False
        lengths, first_runs = schedule.runs[:, 1] - schedule.runs[:, 0], schedule.first_runs
        sizes = np.repeat(np.add.reduceat(lengths, first_runs[:-1]), np.diff(first_runs))
        is_stray = lengths < np.minimum(_STRAY_LENGTH, _STRAY_PART * sizes)
        return bool(lengths[is_stray].sum() > _TOO_MANY_STRAYS * alive)

    def update(self, items: ArrayLike, new_rows: object) -> None:
        """Give some items new rows, and repair the blocks and their colors.

        Parameters
        ----------
        items : array_like of int
            Distinct numbers. Any number from ``len(self)`` on adds an item, and those that it
            skips are dead.
        new_rows : array_like of int, list of lists of int, or sparse matrix
            A row for each. A row that is empty, or all -1, removes its item.

        Raises
        ------
        MeshColorError
            For an item listed twice, a negative or fractional number, or a wrong number of rows.
            Nothing has changed then.
        """
        self._check_sound()
        items, highest = _distinct_items(items)
        indptr, resources = _read_rows(new_rows)
        height = len(resources) if indptr is None else len(indptr) - 1
        if height != len(items):
            raise InputError(f"there are {height} new rows for {len(items)} items")
        if height == 0:
            return
        live, count = self._live, max(self._live.count, highest + 1)
        numbers, rows = self._resources.numbered(indptr, resources, held=live.count)
        live.reserve(rows, count, numbers.bound)
        self._is_sound, self._resources = False, numbers
        live.update(items, rows, count, numbers.bound)
        self._is_sound = True
        if len(numbers.looked_up) > 2 * self._ids_in_use + _FEW_IDS:
            self._forget_unused_ids()

    def renumber(self, *, resources: bool = False) -> NewOrder:
        """Number the live items block after block, and drop the dead. Reorder your arrays to match.

        The blocks keep their items and colors, and each is a plain range again.

        Parameters
        ----------
        resources : bool, default False
            Number the resources anew too, in the order of their first use, and drop the unused.

        Returns
        -------
        named tuple of arrays
            ``order.items`` and ``order.resources`` hold the old number of each new one. The second
            is None if the resources keep their numbers.
        """
        self._check_sound()
        renumbers_resources, numbers = flag("resources", resources), self._resources
        items, used = self._live.in_order(), None
        rows = self._live.footprints(items)
        if renumbers_resources:
            rows, firsts = by_first_use(rows, numbers.bound)
            used, numbers = numbers.originals(firsts), ResourceNumbers(len(firsts), {})
        self._live, self._resources = self._live.renumbered(rows, numbers.bound), numbers
        return NewOrder(items, used)

    def __len__(self) -> int:
        self._check_sound()
        return self._live.count

    def __repr__(self) -> str:
        schedule = self._current_schedule()
        blocks, colors = len(schedule.first_runs) - 1, len(schedule.offsets) - 1
        alive = self._live.num_alive
        return f"<DynamicBlocks: {alive:,} live items, {blocks:,} blocks, {colors} colors>"

    def _current_schedule(self) -> Schedule:
        self._check_sound()
        return self._live.schedule()

    def _forget_unused_ids(self) -> None:
        """Number the global ids anew, or a long run would keep every one that it ever saw."""
        state, self._is_sound = self._state(), False
        self._restore(state)
        self._ids_in_use = len(self._resources.looked_up)

    def _check_sound(self) -> None:
        if not self._is_sound:
            raise MeshColorError(
                "an edit was interrupted, or is running on another thread: "
                "the blocks cannot be trusted, so make new ones"
            )

    def _state(self) -> State:
        if not self._is_sound:
            return {"interrupted": True}
        live, is_alive = self._live, self._live.living()
        rows = live.footprints(np.flatnonzero(is_alive).astype(np.int32))
        return {
            "interrupted": False,
            "indptr": indptr_of(spread_rows(rows, is_alive)),
            "resources": self._resources.originals(rows.indices),
            "size": live.options.size,
            "threads": self._threads,
            "deterministic": live.options.deterministic,
            **live.state(),
        }

    def _restore(self, state: State) -> None:
        if flag("interrupted", state["interrupted"]):
            return
        threads = state["threads"]
        self._threads = None if threads is None else whole_number("threads", threads, least=1)
        options = CutOptions.checked(state["size"], threads, state["deterministic"])
        indptr, resources = (integer_array(key, state[key], 1) for key in ("indptr", "resources"))
        check_compressed(indptr, resources, 2**64)
        indptr, resources = indptr.astype(np.int64), resources[: indptr[-1]]
        self._resources, rows = ResourceNumbers(0, {}).numbered(indptr, resources, held=len(indptr))
        self._live = LiveBlocks.restored(state, rows, self._resources.bound, options)
        self._is_sound = True


def _read_rows(rows: object) -> tuple[Int64Array | None, IntArray]:
    if isinstance(rows, Footprints):
        raise InputError("give the rows themselves: Footprints may have renumbered their resources")
    return read_footprints(rows)


def _distinct_items(items: ArrayLike) -> tuple[Int32Array, int]:
    """Check the items of an edit, and return a copy and the highest."""
    given = integer_array("items", items, 1)
    check_range("items", given, MAX_ITEMS, "items")
    numbers = ascending = given.astype(np.int32)
    if not (numbers[1:] > numbers[:-1]).all():
        ascending = np.sort(numbers)
        if (repeats := ascending[1:] == ascending[:-1]).any():
            raise InputError(f"items lists {ascending[repeats.argmax()]} twice")
    return numbers, int(ascending[-1]) if len(numbers) else -1
