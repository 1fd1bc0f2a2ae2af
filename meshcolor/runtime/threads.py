"""Parallel kernels, and into how many parts to cut their work."""

import functools
from collections.abc import Callable

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.arrays import Index, Int64Array
from meshcolor.errors import InputError
from meshcolor.runtime.cores import default_threads, most_threads
from meshcolor.runtime.jit import JIT_ENABLED, inlined, kernel
from meshcolor.runtime.numba_internals.fan_out import NO_POOL, fan_out
from meshcolor.runtime.pool import pool_with

# The least work, in array entries read, that pays for waking a thread.
GRAIN = 20_000


def parallel(
    body: Callable[..., Index | None], named_after: Callable[..., object] | None = None
) -> Callable[..., Int64Array]:
    """Compile `body(part, parts, *args)` into a function to call as `f(parts, *args)`.

    The call runs every part, on as many threads as are free, and returns the integers that they
    return. The parts may run in turn, so one must never wait for another. If `body` is a
    closure around a function of another module, the disk cache must be `named_after` that.
    """
    run = fan_out(body)

    def launch(pool: int, results: Int64Array, args: tuple[object, ...]) -> None:
        run(pool, results, args)

    # Machine code is linked by name, so each launcher needs its own.
    launch.__qualname__ = f"{body.__module__}.{body.__qualname__}.launch"
    compiled = kernel(launch, named_after=named_after or body)

    @functools.wraps(named_after or body)
    def call(parts: int, *args: object) -> Int64Array:
        results = np.zeros(parts, np.int64)
        compiled(pool_for(parts), results, args)
        return results

    return call


@inlined
def share(count: int, part: int, parts: int) -> tuple[np.uint64, np.uint64]:
    """Return the bounds of one part's contiguous share of `count` items.

    They are unsigned, which spares the loop over them numba's test for a negative index.
    """
    before, divisor = np.uint64(count * part), np.uint64(parts)
    return before // divisor, (before + np.uint64(count)) // divisor


def check_threads(threads: int | None) -> int | None:
    """Validate a user's `threads` argument."""
    if threads is None:
        return None
    threads, limit = whole_number("threads", threads, least=1), most_threads()
    if threads > limit:
        raise InputError(
            f"{threads} threads were asked for, but only {limit} are available: "
            "ask for fewer, or set NUMBA_NUM_THREADS before Python starts"
        )
    return threads


def parts_for(work: int, threads: int | None) -> int:
    """Return into how many parts to cut `work` array entries; None means `default_threads()`."""
    worthwhile = int(work) // GRAIN
    if worthwhile < 2 or threads == 1:
        return 1
    return min(worthwhile, threads or default_threads())


def pool_for(parts: int) -> int:
    """Return the `pool` argument for `fan_out`."""
    return pool_with(parts) if parts > 1 and JIT_ENABLED else NO_POOL
