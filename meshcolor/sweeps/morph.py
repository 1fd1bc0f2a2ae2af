"""`morph`: a user's step on every item and all its follow-ups, in parallel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import MAX_ITEMS, check_range, flag, integer_array, whole_number
from meshcolor.arrays import Int32Array
from meshcolor.errors import InputError
from meshcolor.runtime.numba_internals.compiling import clock_without_compiling
from meshcolor.runtime.threads import check_threads
from meshcolor.sweeps.checking.steps import check_morph
from meshcolor.sweeps.kernels import compiled, refuse_lists
from meshcolor.sweeps.morphing.rounds import run_rounds
from meshcolor.sweeps.morphing.slots import FreeSlots
from meshcolor.sweeps.morphing.turns import UNLIMITED, Job


@dataclass(frozen=True)
class MorphReport:
    """What a call of `morph` did, and what it left to do.

    Attributes
    ----------
    steps : int
        Steps that ran to their end.
    put_back : int
        Attempts that were refused a claim or a slot.
    rounds : int
        Rounds of color classes, the last of which is often on one thread.
    num_colors : int
        The most classes that a round had.
    seconds : float
        The whole call, less any compilation.
    pending : ndarray of int32
        The items still to run. It is empty unless `slots` or `max_steps` ran out.
    free : tuple of ndarray of int32
        For each kind in `slots`, those that no step took, ascending.
    """

    steps: int
    put_back: int
    rounds: int
    num_colors: int
    seconds: float
    pending: Int32Array
    free: tuple[Int32Array, ...] = field(repr=False)


def morph(
    items: ArrayLike,
    step: Callable[..., object],
    *args: object,
    resources: int,
    slots: Sequence[ArrayLike] = (),
    num_items: int | None = None,
    max_steps: int | None = None,
    threads: int | None = None,
    deterministic: bool = False,
    check: bool = False,
) -> MorphReport:
    """Run ``step(item, work, *args)`` on the items and all their follow-ups, in parallel.

    The step is serial code on your own arrays, with three calls added:

    - ``work.claim(resource)``, before it reads or writes a resource. On False, return.
    - ``work.take(kind)``, for a free slot of ``slots[kind]``. On -1, return.
    - ``work.revisit(item)``, to have the step run once more on an item.

    It writes only after its last claim and take. So a step that was refused has changed nothing,
    and is run again later. The result is that of running the steps one by one, in some order.

    Parameters
    ----------
    items : array_like of int
        The items to start with. It is fastest when neighbors in this list claim resources whose
        numbers are close, as after `renumber`.
    step : function
        A numba function, or a plain one, which is compiled on first use. An exception that it
        raises ends the run and reaches the caller.
    *args
        Arrays, scalars, tuples of them, or anything else that numba takes, but no Python lists.
        For a `Scratch`, the step gets a work array that no other thread uses.
    resources : int
        How many resources there are, free slots included. They are numbered from 0.
    slots : list of array_like of int, optional
        For each kind of thing that steps add, the free rows of your arrays. If one kind is also
        claimed as a resource, list it first. When a kind runs out, the call returns early.
    num_items : int, optional
        If given, an item of this number or more raises an error before the step sees it.
    max_steps : int, optional
        Return early, after this many steps.
    threads : int, optional
        The most threads to use. By default, all that are allowed.
    deterministic : bool, default False
        Give the same result on every run and for any `threads`.
    check : bool, default False
        First run on copies of the arrays, watching every read and write for races and for indices
        out of range, and refusing each claim in turn. This is slow, and meant for debugging.

    Returns
    -------
    MorphReport
        `steps`, `put_back`, `rounds`, `num_colors` and `seconds`. After an early return, go on
        from its `pending` items and its `free` slots.

    Raises
    ------
    MeshColorError
        If a resource or an item is out of range, or `check` finds a race, or a write by a
        refused step.

    Examples
    --------
    >>> import meshcolor as mc
    >>> import numpy as np
    >>> def topple(pile, work, heights):
    ...     if pile + 1 < len(heights) and work.claim(pile) and work.claim(pile + 1):
    ...         if heights[pile] > 1:
    ...             heights[pile + 1] += heights[pile] - 1
    ...             heights[pile] = 1
    ...             work.revisit(pile + 1)
    >>> heights = np.array([3, 0, 0, 0])
    >>> mc.morph([0], topple, heights, resources=4).steps
    3
    >>> heights.tolist()
    [1, 1, 1, 0]
    """
    started = clock_without_compiling()
    step, threads = compiled(step), check_threads(threads)
    refuse_lists(step, (None, *args))  # None stands for `work`
    num_items = MAX_ITEMS if num_items is None else whole_number("num_items", num_items)
    items = _numbers("items", items, num_items)
    most = UNLIMITED if max_steps is None else whole_number("max_steps", max_steps, most=UNLIMITED)
    job = Job(step, args, whole_number("resources", resources), num_items, _free_slots(slots), most)
    flag("deterministic", deterministic)
    if flag("check", check):
        check_morph(job, items, threads)
    pending = run_rounds(job, items, threads, deterministic)
    seconds = clock_without_compiling() - started
    counts = job.steps, job.put_back, job.rounds, job.num_colors
    return MorphReport(*counts, seconds, pending, tuple(kind.joined() for kind in job.free))


def _numbers(name: str, values: ArrayLike, count: int) -> Int32Array:
    if isinstance(values, range):
        if values[1:]:  # check only the ends: listing a huge range would fill the memory
            first, last = values[0], values[-1]
            for end in first, last:
                whole_number(f"a number in {name}", end, most=count - 1)
            return np.arange(first, last + np.sign(values.step), values.step, dtype=np.int32)
        values = list(values)
    numbers = integer_array(name, values, 1)
    check_range(name, numbers, count, "items")
    return numbers.astype(np.int32, order="C")


def _free_slots(slots: Sequence[ArrayLike]) -> list[FreeSlots]:
    if not isinstance(slots, list | tuple):
        raise InputError(
            f"slots must be a list with the free slots of each kind, not {type(slots).__name__}"
        )
    kinds = [_numbers(f"slots[{kind}]", free, MAX_ITEMS) for kind, free in enumerate(slots)]
    for kind, free in enumerate(kinds):
        if (free[1:] <= free[:-1]).any():
            free.sort()
            if len(twice := free[1:][free[1:] == free[:-1]]):
                raise InputError(f"slots[{kind}] lists the slot {twice[0]} twice")
    return [FreeSlots([free]) for free in kinds]
