"""`sweep`: a user's kernel on every item, class after class."""

from __future__ import annotations

from numpy.typing import ArrayLike

from meshcolor.arguments import flag
from meshcolor.blocks.result import BlockColoring
from meshcolor.coloring.result import Coloring
from meshcolor.errors import InputError
from meshcolor.runtime.threads import check_threads
from meshcolor.sweeps.checking import check_sweep
from meshcolor.sweeps.kernel_loops import run
from meshcolor.sweeps.kernels import Kernel, compiled, refuse_lists
from meshcolor.sweeps.scheduling import schedule_for


def sweep(
    coloring: Coloring | BlockColoring,
    kernel: Kernel,
    *args: object,
    reverse: bool = False,
    active: ArrayLike | None = None,
    threads: int | None = None,
    check: bool = False,
) -> None:
    """Call ``kernel(item, *args)`` for every item: class after class, in parallel within one.

    Parameters
    ----------
    coloring : BlockColoring or Coloring
        Blocks, from `color_blocks`, are the fast way: one thread runs a block's items in order.
        Whatever has color -1 is skipped.
    kernel : function
        A numba function, or a plain one, which is compiled on first use. It works by writing to
        arrays in `args`. An exception that it raises ends the sweep and reaches the caller.
    *args
        Arrays, scalars, tuples of them, or anything else that numba takes, but no Python lists.
    reverse : bool, default False
        Take the classes, and the items of each block, from last to first, as in the second half
        of symmetric Gauss-Seidel.
    active : array_like of int or bool, optional
        The only items to visit: their numbers, or a mask.
    threads : int, optional
        The most threads to use. By default, all that are allowed.
    check : bool, default False
        First try each class in two orders, on copies of the arrays and with bounds checks. This
        is slow, and meant for debugging.

    Raises
    ------
    InvalidColoring
        If `check` finds the coloring too weak for the kernel. It names the argument that
        differs, and the arrays are unchanged.
    IndexError
        If `check` finds an index out of range in the kernel.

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
    if not isinstance(coloring, Coloring | BlockColoring):
        raise InputError(
            f"sweep needs a Coloring or a BlockColoring, not {type(coloring).__name__}: "
            "pass live.coloring, or Coloring(colors) for plain colors"
        )
    kernel, threads = compiled(kernel), check_threads(threads)
    refuse_lists(kernel, args)
    schedule, reverse = schedule_for(coloring, active), flag("reverse", reverse)
    if flag("check", check):
        check_sweep(kernel, schedule, reverse, args)
    run(kernel, schedule, reverse, args, threads)
