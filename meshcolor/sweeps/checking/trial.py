"""Running a watched copy of a user's function on copies of its arguments."""

import ctypes
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numba
import numpy as np
from numba.extending import is_jitted, overload

from meshcolor.arrays import Int64Array, UInt8Array
from meshcolor.errors import InputError, MeshColorError
from meshcolor.runtime.jit import JIT_ENABLED
from meshcolor.runtime.numba_internals.compilers import c_function
from meshcolor.runtime.numba_internals.compiling import safe_compilation
from meshcolor.runtime.numba_internals.functions import result_type
from meshcolor.runtime.numba_internals.numba_pool import is_lost_in_fork
from meshcolor.runtime.numba_internals.watching import (
    LITERAL_OPTIONS,
    Listener,
    compile_watched,
    listening,
    may_take_addresses,
    watched,
)
from meshcolor.sweeps.checking.addresses import refuse_addresses
from meshcolor.sweeps.checking.arena import PAGE_BITS, UNWATCHED, Arena
from meshcolor.sweeps.checking.shadow import FINDING, SHADOW, WATCH, Watch, on_access
from meshcolor.sweeps.kernels import KEPT, Arguments, Kernel, argument_name
from meshcolor.sweeps.outside_values import frozen_twin, outside_values
from meshcolor.sweeps.records import Records
from meshcolor.sweeps.scratch import Scratch

BETWEEN_SIGNALS = 100  # milliseconds after which a loop lets Python notice Ctrl-C

# Makes `loop(watches, *plan, args)` around a function. The loop returns a digest of its results.
MakeLoop: TypeAlias = Callable[[Kernel], Callable[..., float]]


class Trial:
    """A function, the loop around it, and copies of its arguments. Each `start` begins afresh.

    `given` has the numba types of what the loop passes besides the item and `args`, and `plan` is
    an example of what `run` takes.
    """

    def __init__(
        self,
        function: Kernel,
        make_loop: MakeLoop,
        plan: Arguments,
        args: Arguments,
        given: tuple[numba.types.Type, ...] = (),
    ) -> None:
        self.name, self._originals = function.__name__, args
        named = {argument_name(function, at): arg for at, arg in enumerate(args, len(given))}
        self.arena, self._watches = Arena(named), np.zeros(1, WATCH)
        self.watch: Watch = self._watches[0]
        self._loop, self._args = _loop_for(function, make_loop), self._stand_ins()
        calls_out = self._compile(function, given, plan) if JIT_ENABLED else False
        used = [
            found.value
            for one in (function, *filter(is_jitted, args))
            for found in outside_values(_twin(one), in_numba_functions=True)
        ]
        # Whether some accesses may go unseen.
        self.is_opaque = calls_out or not JIT_ENABLED or any(map(_is_opaque, used))
        if self.is_opaque or any(map(may_take_addresses, used)):
            captured = [("a global or captured value", value) for value in used]
            refuse_addresses(self.name, [*named.items(), *captured])
        if not JIT_ENABLED:
            message = (
                "with NUMBA_DISABLE_JIT, check=True sees no accesses and only compares results"
            )
            warnings.warn(message, stacklevel=4)

    def start(self, thread: int = 0) -> None:
        """Restore the arrays and forget all accesses. `numba.get_thread_id` will give `thread`."""
        arena, watch = self.arena, self.watch
        arena.refill()
        bits = arena.unit_bits
        counts = np.where(bits == UNWATCHED, 0, 1 << PAGE_BITS - bits)
        count = counts.sum()
        self.shadows: Records = np.zeros(count, SHADOW)
        self.digest, self._args = 0.0, self._stand_ins()
        self._findings: Records = np.empty(count + 1, FINDING)  # one each, and the fault
        self._dirty: Int64Array = np.empty(count, np.int64)
        self._mirror: UInt8Array = arena.memory.copy()
        self._pages = np.column_stack([bits, np.cumsum(counts) - counts])
        hear = c_function(on_access) if JIT_ENABLED else 0
        self._listener = Listener(hear, self._watches.ctypes.data, thread)
        self._watches[:] = 0
        watch.memory_address, watch.num_bytes = arena.memory.ctypes.data, len(arena.memory)
        watch.mirror_address, watch.pages_address = (
            self._mirror.ctypes.data,
            self._pages.ctypes.data,
        )
        watch.shadows_address, watch.dirty_address = (
            self.shadows.ctypes.data,
            self._dirty.ctypes.data,
        )
        watch.findings_address = self._findings.ctypes.data
        watch.asked_address = (
            ctypes.addressof(self._listener) + Listener.was_asked_for_thread.offset
        )

    def run(self, *plan: object) -> None:
        try:
            with listening(self._listener):
                self.digest += self._loop(self._watches, *plan, self._args)
        except Exception as error:
            error.add_note(f"check=True was trying {self.name} on item {self.watch.current_item}")
            raise

    @property
    def findings(self) -> Records:
        return self._findings[: self.watch.num_findings]

    @property
    def was_asked_for_thread(self) -> bool:
        return bool(self._listener.was_asked_for_thread)

    def _stand_ins(self) -> Arguments:
        arrays = self.arena.arrays()
        return tuple(_stand_in(value, arrays) for value in self._originals)

    def _compile(
        self, function: Kernel, given: tuple[numba.types.Type, ...], plan: Arguments
    ) -> bool:
        """Compile the loop, and tell whether it reaches code that is not watched."""
        with safe_compilation():
            try:
                kinds = map(numba.typeof, self._args)
                result_type(_twin(function), (numba.int64, *given, *kinds))
            except Exception as error:
                raise InputError(f"numba cannot compile the kernel {self.name}: {error}") from None
            loop_kinds = tuple(map(numba.typeof, (self._watches, *plan, self._args)))
            calls_out, is_parallel = compile_watched(self._loop, loop_kinds)
        if is_parallel and is_lost_in_fork():
            raise MeshColorError(
                f"the kernel {self.name} reaches a parallel loop that cannot be made serial, and "
                "OpenMP would kill this forked process for running it"
            )
        return calls_out or is_parallel


@functools.lru_cache(KEPT)
def _twin(function: Kernel) -> Kernel:
    if not JIT_ENABLED:
        return function
    with safe_compilation():
        return frozen_twin(function, LITERAL_OPTIONS)


@functools.lru_cache(KEPT)
def _loop_for(function: Kernel, make_loop: MakeLoop) -> Callable[..., float]:
    loop = make_loop(_twin(function))
    return watched(loop) if JIT_ENABLED else loop


def _is_opaque(value: object) -> bool:
    return value is numba.objmode or isinstance(value, numba.types.ExternalFunction)


def _stand_in(value: object, arrays: Iterator[object]) -> object:
    if isinstance(value, Scratch):
        return np.zeros(value.shape, value.dtype)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)([_stand_in(member, arrays) for member in value])
    if is_jitted(value):
        return _twin(value)
    return next(arrays) if isinstance(value, np.ndarray) else value


def digest(result: object) -> float:
    """Sum up what a kernel returned, to compare two trials. Only compiled trials need that."""
    return 0.0


@overload(digest, strict=False)
def _compile_digest(result: numba.types.Type) -> Callable[..., float]:
    if isinstance(result, numba.types.Number | numba.types.Boolean):
        return lambda result: abs(result + 0.0) if abs(result + 0.0) < np.inf else 1.0
    if isinstance(result, numba.types.BaseTuple) and len(result):
        return lambda result: digest(result[0]) + 3 * digest(result[1:])
    return lambda result: 0.0
