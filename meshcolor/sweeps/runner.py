"""Launching a loop around a user's function where that is safe, or saying why it cannot compile."""

from collections.abc import Callable

import numba
from numba import types

from meshcolor.errors import MeshColorError
from meshcolor.lazy import lazy_property
from meshcolor.runtime.cores import default_threads
from meshcolor.runtime.jit import JIT_ENABLED
from meshcolor.runtime.numba_internals.compiling import (
    NotCompiled,
    compile_on_request,
    safe_compilation,
)
from meshcolor.runtime.numba_internals.fan_out import NO_POOL
from meshcolor.runtime.numba_internals.functions import Dispatcher
from meshcolor.runtime.numba_internals.numba_pool import (
    PARALLEL_LOOP,
    THREAD_QUERIES,
    is_lost_in_fork,
    numba_pool,
    start_numbas_threads,
    threading_calls,
)
from meshcolor.runtime.numba_internals.spinning import OPENMP_TEAM
from meshcolor.runtime.pool import have_workers_helped, pool_with
from meshcolor.sweeps.kernels import Arguments, argument_types, refuse_lists, returned_type
from meshcolor.sweeps.outside_values import frozen_twin, outside_values
from meshcolor.sweeps.reductions import Operations, check_result

# Callees inherit these, so they must be numba's own defaults: users' functions may allocate.
USER_OPTIONS = {"_nrt": True, "error_model": "python", "no_cfunc_wrapper": True}


Kinds = tuple[types.Type, ...]


def parts_for_tasks(num_tasks: int, threads: int | None) -> int:
    """Count every task as worth a thread, since nothing is known of a user's function's cost."""
    return min(num_tasks, threads or default_threads()) or 1


class Runner:
    """Runs `make_loop(function)`, which compiles for each new set of argument types.

    The loop takes `(pool, parts, *work, args)`, and calls `function(item, *given, *args)`. `given`
    has the numba types of what it passes besides the item. `operations` reduce the results.
    """

    def __init__(
        self,
        function: Dispatcher,
        make_loop: Callable[[Dispatcher], Dispatcher],
        given: Kinds = (),
        operations: Operations | None = None,
    ) -> None:
        self._function, self._make_loop = function, make_loop
        self._given, self._operations = given, operations
        self.loop, self.threading_calls = make_loop(function), set[str]()
        self._is_serial_twin = False
        if JIT_ENABLED:
            compile_on_request(self.loop)

    def run(self, parts: int, work: Arguments, args: Arguments) -> object:
        if not JIT_ENABLED:
            refuse_lists(self._function, (*self._given, *args))
            return self.loop(NO_POOL, parts, *work, args)
        try:
            return self._launch(parts, work, args)
        except NotCompiled:
            pass
        kinds = argument_types(self._function, args, len(self._given))
        self.compile(tuple(map(numba.typeof, work)), kinds)
        return self._launch(parts, work, args)

    def compile(self, work: Kinds, args: Kinds) -> None:
        """Compile the user's function and then the loop, so that an error blames the right one."""
        function = self._function
        with safe_compilation():
            if _asks_about_threads(function, args):
                start_numbas_threads()  # or such a function crashes, if it comes from numba's cache
            check_result(function, returned_type(function, self._given + args), self._operations)
            try:
                self.loop.compile((types.intp, types.intp, *work, types.Tuple(args)))
            except Exception as error:
                raise RuntimeError(
                    f"the kernel {function.__name__} compiles, but meshcolor's own loop around it "
                    f"does not, with numba {numba.__version__}: please report this"
                ) from error
            self.threading_calls = threading_calls(self.loop)

    def _launch(self, parts: int, work: Arguments, args: Arguments) -> object:
        if self.threading_calls:
            is_nested = PARALLEL_LOOP in self.threading_calls
            if is_nested and is_lost_in_fork():
                return self._serial_twin.run(parts, work, args)
            with numba_pool(parts, is_nested) as pool:
                return self.loop(pool, parts, *work, args)
        if parts == 1:
            return self.loop(NO_POOL, parts, *work, args)
        if not have_workers_helped() and (pool := OPENMP_TEAM.spinning_pool(parts)) != NO_POOL:
            with OPENMP_TEAM.watched():
                return self.loop(pool, parts, *work, args)
        return self.loop(pool_with(parts), parts, *work, args)

    @lazy_property
    def _serial_twin(self) -> "Runner":
        """The same loop, around a function in which each `prange` is a plain `range`."""
        if self._is_serial_twin:
            raise MeshColorError(
                f"the kernel {self._function.__name__} reaches a parallel loop that cannot be made "
                "serial, and OpenMP would kill this forked process for running it: start processes "
                'with the "spawn" or "forkserver" method'
            )
        function = frozen_twin(self._function, {"parallel": False})
        twin = Runner(function, self._make_loop, self._given, self._operations)
        twin._is_serial_twin = True
        return twin


def _asks_about_threads(function: Dispatcher, args: Kinds) -> bool:
    functions = function, *(kind.dispatcher for kind in args if isinstance(kind, types.Dispatcher))
    reads = (found for one in functions for found in outside_values(one, in_numba_functions=True))
    return any(found.value is query for found in reads for query in THREAD_QUERIES)
