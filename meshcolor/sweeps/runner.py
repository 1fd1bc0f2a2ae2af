"""The compiled loop over the classes: one launch from Python, and a barrier after each class."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numpy.typing import NDArray

from meshcolor.arguments import read_only
from meshcolor.errors import InputError
from meshcolor.runtime.fan_out import NO_POOL, fan_out
from meshcolor.runtime.threads import GRAIN, parts_for, share, thread_pool
from meshcolor.sweeps.calls import borrow, inline_the_call
from meshcolor.sweeps.kernels import KEPT, argument_name

# Callees inherit these, so they must be numba's own defaults: users' kernels may allocate.
_OPTIONS = {"_nrt": True, "error_model": "python", "no_cfunc_wrapper": True}


class Schedule(NamedTuple):
    """Class `c` is `order[offsets[c]:offsets[c + 1]]`."""

    order: NDArray[np.int32]
    offsets: NDArray[np.int64]
    reverse: bool

    @classmethod
    def of_one_class(cls, items: NDArray[np.int32]) -> "Schedule":
        order, offsets = np.ascontiguousarray(items), np.array([0, len(items)], np.int64)
        return cls(read_only(order), read_only(offsets), False)


_NOTHING = Schedule.of_one_class(np.zeros(0, np.int32))


class Runner:
    """Runs one kernel, compiling a loop around it for each new set of argument types."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self._kernel, self._loop = kernel, _make_loop(kernel)
        self._num_compiled, self._uses_pool = 0, False

    def run(self, schedule: Schedule, args: tuple[Any, ...], threads: int | None) -> None:
        # Nothing is known of the kernel's cost, so every item counts as worth a thread.
        parts = parts_for(len(schedule.order) * GRAIN, threads)
        results = np.zeros(parts, np.int64)
        with thread_pool(parts) as pool:
            # The workqueue layer aborts the process when a parallel loop starts another.
            if pool and numba.threading_layer() == "workqueue" and self._is_parallel(args):
                pool = NO_POOL
            try:
                self._loop(pool, results, *schedule, args)
            except Exception:
                self._compile(args)  # raises a clearer error, if that was what failed
                raise

    def _compile(self, args: tuple[Any, ...]) -> None:
        """Sweep no item at all, so that any error is numba's and not the kernel's."""
        try:
            self._loop(NO_POOL, np.zeros(1, np.int64), *_NOTHING, args)
        except Exception as error:
            raise InputError(self._explain(error, args)) from None

    def _is_parallel(self, args: tuple[Any, ...]) -> bool:
        """Tell whether the kernel, or anything that it calls, has a parallel loop of its own."""
        self._compile(args)
        if len(self._loop.overloads) > self._num_compiled:
            code = self._loop.inspect_llvm().values()
            self._uses_pool = any("numba_parallel_for" in text for text in code)
            self._num_compiled = len(code)
        return self._uses_pool

    def _explain(self, error: Exception, args: tuple[Any, ...]) -> str:
        """Say why the kernel does not compile, without the loop around it."""
        kernel: Any = self._kernel
        prefix, kinds = f"numba cannot compile the kernel {kernel.__name__}", []
        for position, value in enumerate(args):
            try:
                kinds.append(numba.typeof(value))
            except (ValueError, NumbaError):
                name, found = argument_name(kernel, position), type(value).__name__
                if isinstance(value, np.ndarray):
                    found += f" of {value.dtype}"
                return f"{prefix}: its argument {name} is a {found}, which numba has no type for"
        try:
            kernel.get_call_template((types.int64, *kinds), {})
        except (NumbaError, UnsupportedBytecodeError, TypeError) as cause:
            error = cause
        listed = ", ".join(["item", *map(str, kinds)])
        return f"{prefix} for the arguments ({listed}): {error}"


runner_for = functools.lru_cache(KEPT)(Runner)


def _make_loop(kernel: Callable[..., Any]) -> Any:
    def run_share(part: int, parts: int, items: NDArray[Any], args: tuple[Any, ...]) -> None:
        first, last = share(len(items), part, parts)
        borrowed = borrow(args)
        for at in range(first, last):
            # By way of unsigned, so that the compiler drops its tests for a negative index.
            kernel(np.int64(np.uint32(items[at])), *borrowed)
            inline_the_call()

    run_class = fan_out(run_share, _OPTIONS)

    def loop(
        pool: int,
        results: NDArray[Any],
        order: NDArray[Any],
        offsets: NDArray[Any],
        reverse: bool,
        args: tuple[Any, ...],
    ) -> None:
        count = len(offsets) - 1
        for step in range(count):
            color = count - 1 - step if reverse else step
            items = order[offsets[color] : offsets[color + 1]]
            run_class(pool if len(items) > 1 else NO_POOL, results, (items, args))

    return numba.njit(nogil=True, **_OPTIONS)(loop)
