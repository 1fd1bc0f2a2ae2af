"""Turning what users pass as a kernel into a numba function, once."""

import functools
import hashlib
import inspect
import types
from collections.abc import Callable
from typing import TypeAlias

import numba
import numpy as np

from meshcolor.errors import InputError
from meshcolor.runtime.jit import JIT_ENABLED
from meshcolor.runtime.numba_internals.functions import (
    Dispatcher,
    decorated_like,
    is_inlined_by_numba,
    result_type,
)
from meshcolor.sweeps.outside_values import frozen_twin, outside_values, plain_function
from meshcolor.sweeps.scratch import type_in_kernel

Arguments: TypeAlias = tuple[object, ...]
Kernel: TypeAlias = Callable[..., object]

KEPT = 256  # how many compiled kernels are remembered


class _Snapshot:
    """A plain function, equal to any other that would compile to the same machine code.

    A lambda or closure is a new object each time that its definition runs, yet needs no new
    compilation. And since numba freezes the outside values that a function reads, one whose
    values have changed does.
    """

    def __init__(self, function: types.FunctionType) -> None:
        # Holding the values keeps their ids from being used again.
        self.function, self._outside = function, outside_values(function)
        self._key = tuple(_fingerprint(found.value) for found in self._outside)
        self._holds_array = any(
            _holds((np.ndarray, np.void), found.value) for found in self._outside
        )

    def is_current(self) -> bool:
        """Tell quickly that the outside values are unchanged. False means that they may not be."""
        for value, read_again in self._outside:
            if read_again() is not value:
                return False
        return not self._holds_array

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Snapshot) and self._key == other._key


_latest: dict[int, tuple[_Snapshot, Dispatcher]] = {}  # by the id of a plain function's code


def compiled(kernel: object) -> Dispatcher:
    """Return a kernel as a numba function."""
    if isinstance(kernel, Dispatcher):
        return _without_inlining(kernel)
    _check_function(kernel)
    function = plain_function(kernel)
    if not JIT_ENABLED:
        return function
    latest = _latest.get(id(function.__code__))
    if not (latest and latest[0].function is function and latest[0].is_current()):
        if len(_latest) >= KEPT:
            _latest.clear()
        snapshot = _Snapshot(function)
        latest = _latest[id(function.__code__)] = snapshot, _compile(snapshot)
    return latest[1]


def returned_type(kernel: Dispatcher, kinds: tuple[numba.types.Type, ...]) -> numba.types.Type:
    """Compile a kernel for the types that follow the item, and return the type of its result."""
    kinds = tuple(map(type_in_kernel, kinds))
    try:
        return result_type(kernel, (numba.int64, *kinds))
    except Exception as error:
        listed = ", ".join(["item", *map(str, kinds)])
        raise InputError(
            f"numba cannot compile the kernel {kernel.__name__} "
            f"for the arguments ({listed}): {error}"
        ) from None


def argument_types(kernel: Kernel, args: Arguments, given: int = 0) -> tuple[numba.types.Type, ...]:
    """Return the numba types of the arguments that follow the item and so many `given` ones."""
    refuse_lists(kernel, (None,) * given + args)
    kinds = []
    for position, value in enumerate(args, given):
        try:
            kinds.append(numba.typeof(value))
        except (ValueError, numba.NumbaError):
            found = type(value).__name__ + (
                f" of {value.dtype}" if isinstance(value, np.ndarray) else ""
            )
            raise InputError(
                f"numba cannot compile the kernel {kernel.__name__}: its argument "
                f"{argument_name(kernel, position)} is a {found}, which numba has no type for"
            ) from None
    return tuple(kinds)


def _check_function(function: object) -> None:
    if not isinstance(function, types.FunctionType):
        raise InputError(
            f"the kernel must be a plain or numba function, not {type(function).__name__}: "
            "any further arguments for it go after it, in the same call"
        )
    if function.__code__.co_flags & inspect.CO_GENERATOR:
        raise InputError("the kernel has a yield, so calling it would run none of its code")


def refuse_lists(function: Kernel, args: Arguments) -> None:
    """Raise if numba would hand the function a mere copy of an argument that follows the item."""
    for position, value in enumerate(args):
        if _holds((list, set), value):
            raise InputError(
                f"the argument {argument_name(function, position)} is or holds a Python list or "
                "set, which compiled code would get only a copy of: pass an array"
            )


def _holds(kind: tuple[type, ...], value: object) -> bool:
    if isinstance(value, tuple):
        return any(_holds(kind, member) for member in value)
    return isinstance(value, kind)


def argument_name(kernel: Kernel, position: int) -> str:
    """Name one of the arguments that follow the item."""
    code = plain_function(kernel).__code__
    names = code.co_varnames[1 : code.co_argcount]
    return names[position] if position < len(names) else f"args[{position}]"


@functools.lru_cache(KEPT)
def _without_inlining(kernel: Dispatcher) -> Dispatcher:
    """Keep a kernel from numba's inliner, which refuses `*args`. LLVM inlines it anyway."""
    _check_function(kernel.py_func)
    is_inlined = is_inlined_by_numba(kernel)
    return decorated_like(kernel, kernel.py_func, {"inline": "never"}) if is_inlined else kernel


@functools.lru_cache(KEPT)
def _compile(snapshot: _Snapshot) -> Dispatcher:
    # numba reads the outside values anew for each set of argument types, when they may differ.
    return numba.njit(frozen_twin(snapshot.function))


def _fingerprint(value: object) -> object:
    if isinstance(value, tuple):
        return type(value), *map(_fingerprint, value)
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, int | float | complex | str | bytes):
        return type(value), repr(value)
    return value if isinstance(value, types.CodeType) else id(value)
