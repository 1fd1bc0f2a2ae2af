"""Turning what users pass as a kernel into a numba function, once."""

import functools
import hashlib
import inspect
import types
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from meshcolor.errors import InputError
from meshcolor.runtime.jit import JIT_ENABLED

KEPT = 256  # how many compiled kernels are remembered


class _Recipe:
    """A plain function, equal to any other that would compile to the same machine code.

    A lambda or closure is a new object each time that its definition runs, yet needs no new
    compilation. And since numba freezes the outside values that a function reads, one whose
    values have changed does.
    """

    def __init__(self, function: Any) -> None:
        self.function = function
        # Holding the values keeps their ids from being used again.
        self._values = tuple(_outside_values(function))
        self._key = function.__code__, *map(_fingerprint, self._values)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Recipe) and self._key == other._key


def compiled(kernel: Any) -> Any:
    """Return a kernel as a numba function."""
    if is_jitted(kernel):
        return kernel
    if not inspect.isfunction(kernel):
        raise InputError(
            f"the kernel must be a plain or numba function, not {type(kernel).__name__}: "
            "sweep(coloring, kernel, *args) passes it any further arguments"
        )
    return _compile(_Recipe(kernel)) if JIT_ENABLED else kernel


@functools.lru_cache(KEPT)
def with_bounds_checks(kernel: Any) -> Any:
    """Return a twin of a compiled kernel that raises IndexError for an index out of range."""
    if not is_jitted(kernel):
        return kernel
    options = {**kernel.targetoptions, "boundscheck": True, "parallel": False}
    return numba.jit(locals=kernel.locals, **options)(kernel.py_func)


def argument_name(kernel: Callable[..., Any], position: int) -> str:
    """Name one of the arguments that follow the item."""
    code = getattr(kernel, "py_func", kernel).__code__
    names = code.co_varnames[1 : code.co_argcount]
    return names[position] if position < len(names) else f"args[{position}]"


@functools.lru_cache(KEPT)
def _compile(recipe: _Recipe) -> Any:
    return numba.njit(recipe.function)


def _outside_values(function: Any) -> Iterator[Any]:
    yield function.__defaults__
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet, which numba will report
            yield None
    yield from map(function.__globals__.get, _names(function.__code__))


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _fingerprint(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value), *map(_fingerprint, value)
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, int | float | complex | str | bytes):
        return type(value), repr(value)
    return id(value)
