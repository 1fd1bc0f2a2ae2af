"""Turning what users pass as a kernel into a numba function, once."""

import dis
import functools
import hashlib
import inspect
import types
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.extending import is_jitted

from meshcolor.errors import InputError
from meshcolor.runtime.jit import JIT_ENABLED
from meshcolor.runtime.numba_pool import running_layer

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
        self._function, self._captured = function, _captured(function)
        self._globals = {
            name: function.__globals__[name]
            for name in _names(function.__code__, "LOAD_GLOBAL")
            if name in function.__globals__
        }
        values = [function.__defaults__, *self._captured, *self._globals.values()]
        # Holding the values keeps their ids from being used again.
        self._values = tuple(_with_members(values, _names(function.__code__, "LOAD_ATTR")))
        self._key = function.__code__, *self._globals, *map(_fingerprint, self._values)

    def frozen(self) -> Kernel:
        """Return the function with its outside values as they are now.

        numba reads them anew for each set of argument types, when they may have changed.
        """
        function = self._function
        outside = function.__globals__ | {n: _copied(v) for n, v in self._globals.items()}
        cells = tuple(types.CellType(_copied(value)) for value in self._captured)
        twin = types.FunctionType(
            function.__code__, outside, function.__name__, function.__defaults__, cells
        )
        twin.__kwdefaults__ = function.__kwdefaults__
        return twin

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Snapshot) and self._key == other._key


def compiled(kernel: object) -> Dispatcher:
    """Return a kernel as a numba function."""
    function = kernel.py_func if isinstance(kernel, Dispatcher) else kernel
    if not isinstance(function, types.FunctionType):
        raise InputError(
            f"the kernel must be a plain or numba function, not {type(kernel).__name__}: "
            "any further arguments for it go after it, in the same call"
        )
    if function.__code__.co_flags & inspect.CO_GENERATOR:
        raise InputError("the kernel has a yield, so calling it would run none of its code")
    if JIT_ENABLED and not running_layer():
        # This starts numba's threads. Until then a cached function that asks about them crashes.
        numba.get_num_threads()
    if function is not kernel:
        return _without_inlining(kernel)
    return _compile(_Snapshot(function)) if JIT_ENABLED else function


@functools.lru_cache(KEPT)
def with_bounds_checks(kernel: Dispatcher) -> Dispatcher:
    """Return a twin of a compiled kernel that raises IndexError for an index out of range."""
    if not is_jitted(kernel):
        return kernel
    return _twin(kernel, boundscheck=True, parallel=False)


def refuse_lists(function: Kernel, args: Arguments) -> None:
    """Raise if numba would hand the function a mere copy of an argument that follows the item."""
    for position, value in enumerate(args):
        if _holds_container(value):
            raise InputError(
                f"the argument {argument_name(function, position)} is or holds a Python list or "
                "set, which compiled code would get only a copy of: pass an array"
            )


def _holds_container(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_holds_container, value))
    return isinstance(value, list | set)


def argument_name(kernel: Kernel, position: int) -> str:
    """Name one of the arguments that follow the item."""
    code = getattr(kernel, "py_func", kernel).__code__
    names = code.co_varnames[1 : code.co_argcount]
    return names[position] if position < len(names) else f"args[{position}]"


@functools.lru_cache(KEPT)
def _without_inlining(kernel: Dispatcher) -> Dispatcher:
    """Keep a kernel from numba's inliner, which refuses `*args`. LLVM inlines it anyway."""
    is_inlined = kernel.targetoptions.get("inline", "never") != "never"
    return _twin(kernel, inline="never") if is_inlined else kernel


def _twin(kernel: Dispatcher, **changes: object) -> Dispatcher:
    """Compile a numba function anew, with some of its options changed."""
    return numba.jit(locals=kernel.locals, **kernel.targetoptions | changes)(kernel.py_func)


@functools.lru_cache(KEPT)
def _compile(snapshot: _Snapshot) -> Dispatcher:
    return numba.njit(snapshot.frozen())


def _captured(function: types.FunctionType) -> list[object]:
    try:
        return [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:
        raise InputError(
            f"the kernel {function.__name__} reads a variable that has no value yet"
        ) from None


@functools.lru_cache(2 * KEPT)
def _names(code: types.CodeType, operation: str) -> tuple[str, ...]:
    """Return the names that an operation takes, in some code and in the functions within it."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname == operation}
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names.update(_names(constant, operation))
    return tuple(sorted(names))


def _with_members(values: list[object], attributes: tuple[str, ...]) -> Iterator[object]:
    """Yield the values, and what may be read from the modules among them, as in `config.STEP`."""
    for value in values:
        yield value
        if isinstance(value, types.ModuleType):
            yield from map(vars(value).get, attributes)


def _copied(value: object) -> object:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_copied, value))
    return value.copy("K") if isinstance(value, np.ndarray) else value


def _fingerprint(value: object) -> object:
    if isinstance(value, tuple):
        return type(value), *map(_fingerprint, value)
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, int | float | complex | str | bytes):
        return type(value), repr(value)
    return id(value)
