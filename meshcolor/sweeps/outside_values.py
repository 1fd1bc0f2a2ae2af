"""The globals and captured values that a user's function reads, which numba treats as constants."""

import dis
import functools
from collections.abc import Callable, Iterator, Mapping
from types import CellType, CodeType, FunctionType, ModuleType
from typing import NamedTuple, cast

import numpy as np
from numba.extending import is_jitted

from meshcolor.errors import InputError
from meshcolor.runtime.numba_internals.functions import copy_signatures, decorated_like, is_jitable

_Names = tuple[str, ...]
_Function = Callable[..., object]
_GLOBALS, _ATTRIBUTES = ("LOAD_GLOBAL",), ("LOAD_ATTR", "LOAD_METHOD")


class OutsideValue(NamedTuple):
    """A value that a function reads, and a way to read it again."""

    value: object
    read_again: Callable[[], object]


def plain_function(function: object) -> FunctionType:
    """Return the Python function behind a numba function, or a plain function itself."""
    return cast(FunctionType, getattr(function, "py_func", function))


def outside_values(function: _Function, *, in_numba_functions: bool = False) -> list[OutsideValue]:
    """List what a function reads, also from modules and through `register_jitable` helpers."""
    found, seen = list[OutsideValue](), set[tuple[int, _Names]]()

    def visit(value: object, attributes: _Names) -> None:
        if (id(value), attributes) in seen:
            return
        seen.add((id(value), attributes))
        if isinstance(value, ModuleType):
            follow(_lookups(vars(value), attributes), attributes)
        elif value is function or is_jitable(value) or (in_numba_functions and is_jitted(value)):
            plain = plain_function(value)
            follow(_direct_reads(plain), _names(plain.__code__, _ATTRIBUTES))

    def follow(reads: Iterator[Callable[[], object]], attributes: _Names) -> None:
        for read in reads:
            found.append(OutsideValue(read(), read))
            visit(found[-1].value, attributes)

    visit(function, ())
    return found


def frozen_twin(function: _Function, options: Mapping[str, object] | None = None) -> _Function:
    """Copy a function with its outside values as they are now, and its jitable helpers likewise.

    With `options`, the numba functions that it calls are copied too, and all get these options.
    """
    return _Freezer(options).twin(function)


class _Freezer:
    def __init__(self, options: Mapping[str, object] | None) -> None:
        self._options, self._twins = options, dict[_Function, _Function]()

    def twin(self, original: _Function) -> _Function:
        if original in self._twins:  # as for a function that calls itself
            return self._twins[original]
        plain = plain_function(original)
        code, cells = plain.__code__, tuple(CellType() for _ in plain.__closure__ or ())
        copy = FunctionType(
            code, dict(plain.__globals__), plain.__name__, plain.__defaults__, cells
        )
        copy.__kwdefaults__ = plain.__kwdefaults__
        is_decorated = is_jitted(original) or is_jitable(original)
        twin = decorated_like(original, copy, self._options or {}) if is_decorated else copy
        self._twins[original] = twin

        attributes = _names(code, _ATTRIBUTES)
        copy.__globals__.update(
            self._members(plain.__globals__, _names(code, _GLOBALS), attributes)
        )
        for cell, source in zip(cells, plain.__closure__ or (), strict=True):
            cell.cell_contents = self._frozen(_contents(plain, source), attributes)
        copy_signatures(original, twin)
        return twin

    def _members(
        self, space: Mapping[str, object], names: _Names, attributes: _Names, within: _Names = ()
    ) -> dict[str, object]:
        return {n: self._frozen(space[n], attributes, within) for n in names if n in space}

    def _frozen(self, value: object, attributes: _Names, within: _Names = ()) -> object:
        """Copy a value that may change. `within` names the modules through which it was read."""
        if isinstance(value, np.ndarray):
            return value.copy("K")
        if isinstance(value, tuple):
            members = [self._frozen(member, attributes, within) for member in value]
            is_same = all(new is old for new, old in zip(members, value, strict=True))
            return value if is_same else getattr(value, "_make", tuple)(members)
        if isinstance(value, ModuleType) and value.__name__ not in within:
            return self._frozen_module(value, attributes, (*within, value.__name__))
        if callable(value) and (is_jitable(value) or (self._options and is_jitted(value))):
            return self.twin(value)
        return value

    def _frozen_module(self, module: ModuleType, attributes: _Names, within: _Names) -> ModuleType:
        members = self._members(vars(module), attributes, attributes, within)
        if all(value is vars(module)[name] for name, value in members.items()):
            return module  # numba knows some modules, such as NumPy, by their identity
        stand_in = ModuleType(module.__name__)
        vars(stand_in).update(vars(module), **members)
        return stand_in


def _direct_reads(function: FunctionType) -> Iterator[Callable[[], object]]:
    yield functools.partial(getattr, function, "__code__")
    yield functools.partial(getattr, function, "__defaults__")
    yield from _lookups(function.__globals__, _names(function.__code__, _GLOBALS))
    for cell in function.__closure__ or ():
        yield functools.partial(_contents, function, cell)


def _lookups(space: dict[str, object], names: _Names) -> Iterator[Callable[[], object]]:
    return (functools.partial(space.get, name) for name in names if name in space)


def _contents(function: FunctionType, cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        raise InputError(
            f"the function {function.__name__} reads a variable that has no value yet"
        ) from None


@functools.lru_cache(1024)
def _names(code: CodeType, operations: _Names) -> _Names:
    """Return the names that some operations take, in the code and in the functions within it."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.update(_names(constant, operations))
    return tuple(sorted(names))
