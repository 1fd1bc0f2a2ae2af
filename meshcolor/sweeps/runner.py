"""Launching a loop around a user's function where that is safe, or saying why it cannot compile."""

import functools
from collections.abc import Callable, Hashable

import numba
import numpy as np
from numba import types

from meshcolor.errors import InputError, MeshColorError
from meshcolor.lazy import lazy_property
from meshcolor.runtime.jit import JIT_ENABLED
from meshcolor.runtime.numba_internals.compiling import (
    NotCompiled,
    compile_on_request,
    safe_compilation,
)
from meshcolor.runtime.numba_internals.fan_out import NO_POOL
from meshcolor.runtime.numba_internals.functions import Dispatcher, result_type
from meshcolor.runtime.numba_internals.numba_pool import (
    PARALLEL_LOOP,
    THREAD_QUERIES,
    is_lost_in_fork,
    numba_pool,
    start_numbas_threads,
    threading_calls,
)
from meshcolor.runtime.numba_internals.spinning import OPENMP_TEAM
from meshcolor.runtime.threads import GRAIN, parts_for, pool_for
from meshcolor.sweeps.kernels import KEPT, Arguments, argument_name
from meshcolor.sweeps.outside_values import frozen_twin, outside_values

# Callees inherit these, so they must be numba's own defaults: users' functions may allocate.
USER_OPTIONS = {"_nrt": True, "error_model": "python", "no_cfunc_wrapper": True}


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
        is_serial_twin: bool = False,
    ) -> None:
        self._function, self._make_loop, self._options = function, make_loop, options
        self._given, self._is_serial_twin = given, is_serial_twin
        self._loop = make_loop(function, *options)
        self._compile_loop = compile_on_request(self._loop) if JIT_ENABLED else self._loop
        self._threading_calls = set[str]()

    def run(self, parts: int, work: Arguments, args: Arguments) -> None:
        try:
            return self._launch(parts, work, args)
        except NotCompiled as request:
            wanted = request.args
        with safe_compilation():
            self._compile(wanted, args)
        return self._launch(parts, work, args)

    def _launch(self, parts: int, work: Arguments, args: Arguments) -> None:
        results = np.zeros(parts, np.int64)
        if self._threading_calls:
            is_nested = PARALLEL_LOOP in self._threading_calls
            if is_nested and is_lost_in_fork():
                return self._serial_twin.run(parts, work, args)
            with numba_pool(parts, is_nested) as pool:
                return self._loop(pool, results, *work, args)
        if parts > 1 and (pool := OPENMP_TEAM.spinning_pool(parts)) != NO_POOL:
            with OPENMP_TEAM.watched():
                return self._loop(pool, results, *work, args)
        return self._loop(pool_for(parts), results, *work, args)

    @lazy_property
    def _serial_twin(self) -> "Runner":
        """The same loop, around a function in which each `prange` is a plain `range`."""
        if self._is_serial_twin:
            raise MeshColorError(
                f"the kernel {self._function.__name__} reaches a parallel loop that cannot be made "
                "serial, and OpenMP would kill this forked process for running it: start processes "
                'with the "spawn" or "forkserver" method'
            )
        twin = frozen_twin(self._function, {"parallel": False})
        return Runner(twin, self._make_loop, *self._options, given=self._given, is_serial_twin=True)

    def _compile(self, loop_args: Arguments, args: Arguments) -> None:
        """Compile the user's function first, so that an error is blamed on the right party."""
        if _asks_about_threads(self._function, args):
            start_numbas_threads()  # or such a function crashes, if it comes from numba's cache
        _compile_function(self._function, self._given, args)
        try:
            self._compile_loop(*loop_args)
        except Exception as error:
            raise RuntimeError(
                f"the kernel {self._function.__name__} compiles, but meshcolor's own loop around "
                f"it does not, with numba {numba.__version__}: please report this"
            ) from error
        self._threading_calls = threading_calls(self._loop)


def _asks_about_threads(function: Dispatcher, args: Arguments) -> bool:
    functions = function, *(value for value in args if isinstance(value, Dispatcher))
    reads = (found for one in functions for found in outside_values(one, in_numba_functions=True))
    return any(found.value is query for found in reads for query in THREAD_QUERIES)


def _compile_function(function: Dispatcher, given: tuple[types.Type, ...], args: Arguments) -> None:
    prefix, kinds = f"numba cannot compile the kernel {function.__name__}", list(given)
    for value in args:
        try:
            kinds.append(numba.typeof(value))
        except (ValueError, numba.NumbaError):
            name, found = argument_name(function, len(kinds)), type(value).__name__
            if isinstance(value, np.ndarray):
                found += f" of {value.dtype}"
            raise InputError(
                f"{prefix}: its argument {name} is a {found}, which numba has no type for"
            ) from None
    try:
        result_type(function, (types.int64, *kinds))
    except Exception as error:
        listed = ", ".join(["item", *map(str, kinds)])
        raise InputError(f"{prefix} for the arguments ({listed}): {error}") from None


runner_for = functools.lru_cache(KEPT)(Runner)
