"""Launching a loop around a user's function where that is safe, or saying why it cannot compile."""

from collections.abc import Callable
from typing import NamedTuple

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
    expect_thread_numbers,
    is_lost_in_fork,
    numba_pool,
    start_numbas_threads,
    threading_calls,
)
from meshcolor.runtime.pool import have_workers_helped, pool_with
from meshcolor.runtime.spinning import OPENMP_TEAM
from meshcolor.sweeps.kernels import Arguments, argument_types, refuse_lists, returned_type
from meshcolor.sweeps.outside_values import frozen_twin
from meshcolor.sweeps.reductions import Operations, Total, check_result
from meshcolor.sweeps.scratch import Scratch, with_scratch_allocated

Kinds = tuple[types.Type, ...]


def parts_for_tasks(num_tasks: int, threads: int | None) -> int:
    """Count every task as worth a thread, since nothing is known of a user's function's cost."""
    return min(num_tasks, threads or default_threads()) or 1


class Loop(NamedTuple):
    """A loop around a user's function, and what that function asks of numba's own threads."""

    call: Dispatcher
    threading_calls: frozenset[str]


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
        self._loop, self._is_serial_twin = self._new_loop(frozenset()), False

    def run(self, parts: int, work: Arguments, args: Arguments) -> Total | None:
        if Scratch in map(type, args):  # here, since numba frees nothing when a kernel raises
            args = with_scratch_allocated(args, parts)
        if not JIT_ENABLED:
            refuse_lists(self._function, (*self._given, *args))
            return self._loop.call(NO_POOL, parts, *work, args)
        try:
            return self._launch(self._loop, parts, work, args)
        except NotCompiled:
            pass
        kinds = argument_types(self._function, args, len(self._given))
        return self._launch(self.compile(tuple(map(numba.typeof, work)), kinds), parts, work, args)

    def compile(self, work: Kinds, args: Kinds) -> Loop:
        """Compile the user's function and then the loop, so that an error blames the right one."""
        function = self._function
        with safe_compilation():
            expect_thread_numbers()
            check_result(function, returned_type(function, self._given + args), self._operations)
            # A new loop, since a caller on another thread may be about to launch the old one.
            if (calls := threading_calls(function)) != self._loop.threading_calls:
                start_numbas_threads()
                self._loop = self._new_loop(calls)
            try:
                self._loop.call.compile((types.intp, types.intp, *work, types.Tuple(args)))
            except Exception as error:
                raise RuntimeError(
                    f"the kernel {function.__name__} compiles, but meshcolor's own loop around it "
                    f"does not, with numba {numba.__version__}: please report this"
                ) from error
            return self._loop

    def _new_loop(self, calls: frozenset[str]) -> Loop:
        loop = self._make_loop(self._function)
        if JIT_ENABLED:
            compile_on_request(loop)
        return Loop(loop, calls)

    def _launch(self, loop: Loop, parts: int, work: Arguments, args: Arguments) -> Total | None:
        if loop.threading_calls:
            is_nested = PARALLEL_LOOP in loop.threading_calls
            if is_nested and is_lost_in_fork():
                return self._serial_twin.run(parts, work, args)
            with numba_pool(parts, is_nested) as pool:
                return loop.call(pool, parts, *work, args)
        if parts == 1:
            return loop.call(NO_POOL, parts, *work, args)
        if not have_workers_helped() and (pool := OPENMP_TEAM.spinning_pool(parts)) != NO_POOL:
            with OPENMP_TEAM.watched():
                return loop.call(pool, parts, *work, args)
        return loop.call(pool_with(parts), parts, *work, args)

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
