"""Launching a loop around a user's function where that is safe, or saying why it cannot compile."""

import functools
from collections.abc import Callable, Hashable

import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from meshcolor.errors import InputError
from meshcolor.runtime.jit import JIT_ENABLED
from meshcolor.runtime.numba_internals.fan_out import NO_POOL
from meshcolor.runtime.numba_pool import numba_pool
from meshcolor.runtime.spinning import run_if_spinning
from meshcolor.runtime.threads import GRAIN, parts_for, pool_for
from meshcolor.sweeps.kernels import KEPT, Arguments, argument_name

# Callees inherit these, so they must be numba's own defaults: users' functions may allocate.
USER_OPTIONS = {"_nrt": True, "error_model": "python", "no_cfunc_wrapper": True}
_PARALLEL_LOOP, _THREAD_NUMBER = "numba_parallel_for", "get_thread_id"  # in numba's machine code


def parts_for_tasks(num_tasks: int, threads: int | None) -> int:
    """Count every task as worth a thread, since nothing is known of a user's function's cost."""
    return parts_for(num_tasks * GRAIN, threads)


class Runner:
    """Runs `make_loop(function, *options)`, which compiles for each new set of argument types.

    The loop takes `(pool, results, *work, args)`, and calls `function(item, *given, *args)`.
    `given` has the numba types of what it passes besides the item.
    """

    def __init__(
        self,
        function: Dispatcher,
        make_loop: Callable[..., Dispatcher],
        *options: Hashable,
        given: tuple[types.Type, ...] = (),
    ) -> None:
        self._function, self._given = function, given
        self._loop = make_loop(function, *options)
        self._num_inspected, self._calls_of_numba = 0, set[str]()

    def run(self, parts: int, work: Arguments, args: Arguments) -> None:
        results = np.zeros(parts, np.int64)
        try:
            # With no parts this only compiles, so any error is numba's and not the function's.
            self._loop(NO_POOL, results[:0], *work, args)
        except Exception as error:
            raise InputError(self._explain(error, args)) from None

        def run_on(pool: int) -> None:
            self._loop(pool, results, *work, args)

        if parts == 1 or not JIT_ENABLED:
            run_on(NO_POOL)
        elif calls := self._threading_calls():
            with numba_pool(parts, is_nested=_PARALLEL_LOOP in calls) as pool:
                run_on(pool)
        elif not run_if_spinning(run_on, parts):
            run_on(pool_for(parts))

    def _threading_calls(self) -> set[str]:
        """Find what the function, or anything that it calls, asks of numba's own threads."""
        if len(self._loop.overloads) > self._num_inspected:
            code = self._loop.inspect_llvm().values()
            names = _PARALLEL_LOOP, _THREAD_NUMBER
            self._calls_of_numba = {name for name in names for text in code if name in text}
            self._num_inspected = len(code)
        return self._calls_of_numba

    def _explain(self, error: Exception, args: Arguments) -> str:
        """Say why the function does not compile, without the loop around it."""
        function, kinds = self._function, list(self._given)
        prefix = f"numba cannot compile the kernel {function.__name__}"
        for value in args:
            try:
                kinds.append(numba.typeof(value))
            except (ValueError, NumbaError):
                name, found = argument_name(function, len(kinds)), type(value).__name__
                if isinstance(value, np.ndarray):
                    found += f" of {value.dtype}"
                return f"{prefix}: its argument {name} is a {found}, which numba has no type for"
        try:
            function.get_call_template((types.int64, *kinds), {})
        except (NumbaError, UnsupportedBytecodeError, TypeError) as cause:
            error = cause
        listed = ", ".join(["item", *map(str, kinds)])
        return f"{prefix} for the arguments ({listed}): {error}"


runner_for = functools.lru_cache(KEPT)(Runner)
