"""`sweep`: a user's kernel on every item, class after class."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from meshcolor.arguments import flag
from meshcolor.blocks.schedule import Blocks
from meshcolor.coloring.result import Coloring
from meshcolor.runtime.threads import check_threads
from meshcolor.sweeps.checking import check_sweep
from meshcolor.sweeps.kernel_loops import run_sweep, sweeper_for
from meshcolor.sweeps.kernels import Kernel, compiled, refuse_lists
from meshcolor.sweeps.reductions import Total, check_operations
from meshcolor.sweeps.scheduling import schedule_for


def sweep(
    coloring: Blocks | Coloring | int,
    kernel: Kernel,
    *args: object,
    reduce: str | Sequence[str] | None = None,
    reverse: bool = False,
    active: ArrayLike | None = None,
    threads: int | None = None,
    check: bool = False,
) -> Total | None:
    """Call ``kernel(item, *args)`` for every item: class after class, in parallel within one.

    Parameters
    ----------
    coloring : BlockColoring, DynamicBlocks, Coloring or int
        Blocks, from `color_blocks`, are the fast way: one thread runs a block's items in order.
        Whatever has color -1 is skipped. A count stands for ``range(count)``, in a loop where no
        two items conflict.
    kernel : function
        A numba function, or a plain one, which is compiled on first use. It works by writing to
        arrays in `args`. An exception that it raises ends the sweep and reaches the caller.
    *args
        Arrays, scalars, tuples of them, or anything else that numba takes, but no Python lists.
        For a `Scratch`, the kernel gets a work array that no other thread uses.
    reduce : {"sum", "min", "max"} or tuple of these, optional
        Return the total of what the kernel returns: a number, or a tuple of numbers with one
        operation for all or one for each.
    reverse : bool, default False
        Take the classes, and the items of each block, from last to first, as in the second half
        of symmetric Gauss-Seidel.
    active : array_like of int or bool, optional
        The only items to visit: their numbers, or a mask.
    threads : int, optional
        The most threads to use. By default, all that are allowed.
    check : bool, default False
        First run on copies of the arrays, watching every read and write for races and for indices
        out of range. This is slow, and meant for debugging.

    Returns
    -------
    number, tuple or None
        With `reduce`, the total. For the same blocks, a sum is the same on any number of threads.
        Any NaN makes the total NaN. An empty loop gives 0 for "sum", the greatest number for "min",
        and the least for "max".

    Raises
    ------
    InvalidColoring
        If `check` finds two items that race for an array entry. The message names the
        entry, `pair` has the items, and the arrays are unchanged.
    IndexError
        If `check` finds an index out of range in the kernel, or in a function that it calls.

    Examples
    --------
    >>> import meshcolor as mc
    >>> import numpy as np
    >>> def count_corners(cell, cells, counts):
    ...     for vertex in cells[cell]:
    ...         counts[vertex] += 1
    >>> mesh = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> counts = np.zeros(4, int)
    >>> mc.sweep(mc.color_blocks(mesh, on="cell"), count_corners, mesh.cells, counts)
    >>> counts.tolist()
    [2, 1, 2, 1]
    """
    schedule, kernel = schedule_for(coloring, active), compiled(kernel)
    operations, reverse, threads = (
        check_operations(reduce),
        flag("reverse", reverse),
        check_threads(threads),
    )
    if flag("check", check):
        refuse_lists(kernel, args)
        check_sweep(kernel, schedule, reverse, args, threads)
    sweeper = sweeper_for(kernel, operations, reverse and len(schedule.first_runs) > 0)
    return run_sweep(sweeper, operations, schedule, reverse, args, threads)
