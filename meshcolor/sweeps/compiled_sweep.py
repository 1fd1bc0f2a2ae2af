"""`compile_sweep`: a sweep that the user's own compiled code can call."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Protocol

import numba
import numpy as np
from numba import types
from numba.extending import overload

from meshcolor.arguments import MAX_ITEMS, flag
from meshcolor.blocks.schedule import NO_BLOCKS, NO_MEMBERS, Blocks, Schedule, schedule_items
from meshcolor.coloring.result import Coloring
from meshcolor.errors import InputError
from meshcolor.runtime.cores import default_threads
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.compilers import USER_OPTIONS
from meshcolor.runtime.numba_internals.conversion import convert_on_entry
from meshcolor.runtime.numba_internals.fan_out import NO_POOL
from meshcolor.runtime.pool import pool_in_compiled_code, pool_with
from meshcolor.runtime.threads import check_threads
from meshcolor.sweeps.kernel_loops import sweeper_for
from meshcolor.sweeps.kernels import KEPT, Kernel, compiled
from meshcolor.sweeps.reductions import Operations, Total, check_operations
from meshcolor.sweeps.scheduling import schedule_for
from meshcolor.sweeps.scratch import allocate_scratch, allocated_type
from meshcolor.sweeps.sweep import sweep

_SCHEDULE = numba.typeof(schedule_items(np.zeros(1, np.int64)))
_BLOCKS, _COLORING = (convert_on_entry(one, schedule_for, _SCHEDULE) for one in (Blocks, Coloring))
_NO_FIRST_RUNS, _NO_RUNS = NO_BLOCKS


def compile_sweep(
    kernel: Kernel,
    reduce: str | Sequence[str] | None = None,
    *,
    reverse: bool = False,
    threads: int | None = None,
) -> Callable[..., Total | None]:
    """Make ``run(coloring, *args)``, a `sweep` that can also be called inside ``@njit`` code.

    A whole time loop then needs no Python. Pass the blocks, colors or count to your function as an
    argument: it does not compile again when they change.

    Parameters
    ----------
    kernel : function
        As for `sweep`. The globals and captured values of a plain function are frozen now.
    reduce, reverse
        As for `sweep`.
    threads : int, optional
        The most threads to use. By default, all that are allowed now.

    Returns
    -------
    function
        It takes blocks, a Coloring or a count, and then the kernel's arguments. It returns what
        `sweep` would.

    Examples
    --------
    >>> import meshcolor as mc
    >>> import numba
    >>> import numpy as np
    >>> def halve(item, values):
    ...     values[item] /= 2
    ...     return values[item]
    >>> sweep_halve = mc.compile_sweep(halve, reduce="max")
    >>> @numba.njit
    ... def shrink(values):
    ...     while sweep_halve(len(values), values) > 1:
    ...         pass
    >>> shrink(values := np.array([8.0, 2.0]))
    >>> values.tolist()
    [1.0, 0.25]
    """
    kernel, operations, reverse = (
        compiled(kernel),
        check_operations(reduce),
        flag("reverse", reverse),
    )
    return _make_run(kernel, operations, reverse, check_threads(threads) or default_threads())


@functools.lru_cache(KEPT)
def _make_run(
    kernel: Kernel, operations: Operations | None, reverse: bool, parts: int
) -> Callable[..., Total | None]:
    def run(coloring: Blocks | Coloring | int, *args: object) -> Total | None:
        return sweep(coloring, kernel, *args, reduce=operations, reverse=reverse, threads=parts)

    @overload(run, strict=False, jit_options=USER_OPTIONS)
    def compile_run(coloring: types.Type, *kinds: types.Type) -> Callable[..., object]:
        is_count = isinstance(coloring, types.Integer)
        if not (is_count or coloring in (_BLOCKS, _COLORING)):
            raise numba.TypingError(f"a sweep takes blocks, a Coloring or a count, not {coloring}")
        if len(kinds) == 1 and isinstance(kinds[0], types.StarArgTuple | types.StarArgUniTuple):
            kinds = tuple(kinds[0])
        sweeper = sweeper_for(kernel, operations, reverse and coloring == _BLOCKS)
        try:
            kinds = tuple(map(allocated_type, kinds))
            loop, threading_calls = sweeper.compile((_SCHEDULE, types.boolean), kinds)
        except InputError as error:
            raise numba.TypingError(str(error)) from None
        if threading_calls and parts > 1:
            warnings.warn(
                f"the kernel {kernel.__name__} calls get_thread_id or has a prange loop, so inside "
                "compiled code its items run in turn: use mc.Scratch and plain loops",
                stacklevel=1,
            )
        threads = 1 if threading_calls else parts
        if threads > 1:
            pool_with(threads)
        to_schedule = _of_count if is_count else _of_coloring
        return _launcher(loop, to_schedule, operations is not None, reverse, threads)

    return run


def _launcher(
    loop: Callable[..., Total],
    to_schedule: Callable[..., Schedule],
    reduces: bool,
    reverse: bool,
    parts: int,
) -> Callable[..., object]:
    def reduce(coloring: object, *args: object) -> Total:
        pool = _compiled_pool_with(parts) if parts > 1 else NO_POOL
        return loop(pool, parts, to_schedule(coloring), reverse, allocate_scratch(args, parts))

    def visit(coloring: object, *args: object) -> None:
        pool = _compiled_pool_with(parts) if parts > 1 else NO_POOL
        loop(pool, parts, to_schedule(coloring), reverse, allocate_scratch(args, parts))

    return reduce if reduces else visit


_compiled_pool_with = inlined(pool_in_compiled_code)


class _Converted(Protocol):
    converted: Schedule


@numba.njit(**USER_OPTIONS)
def _of_coloring(coloring: _Converted) -> Schedule:
    return coloring.converted


@numba.njit(locals={"offsets": _SCHEDULE[0]}, **USER_OPTIONS)
def _of_count(count: int) -> Schedule:
    if not 0 <= count <= MAX_ITEMS:
        raise InputError("the count of a sweep must lie between 0 and 2**31 - 1")
    bounds = np.empty(2, np.int64)
    bounds[0], bounds[1] = 0, count
    offsets = bounds  # read-only, like those of any schedule
    return Schedule(offsets, _NO_FIRST_RUNS, _NO_RUNS, NO_MEMBERS)
