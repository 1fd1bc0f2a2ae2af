"""Checked copies of what a mesh holds besides its cells: points, tags, fields and sets."""

from collections.abc import Mapping
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import as_array, check_range, integer_array
from meshcolor.arrays import FloatArray, Int64Array, IntArray, ValueArray
from meshcolor.errors import InputError

Fields: TypeAlias = Mapping[str, ArrayLike]
# A field's element type is left open, or type checkers would refuse users' sums on it.
Arrays: TypeAlias = dict[str, np.ndarray]
Sets: TypeAlias = dict[str, IntArray]


def copy_points(points: object) -> FloatArray:
    array = as_array("points", points)
    if array.shape == (0,):
        return np.zeros((0, 3))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        hint = ": transpose it" if array.ndim == 2 and len(array) in (2, 3) else ""
        raise InputError(f"points must have shape (n, 2) or (n, 3), not {array.shape}{hint}")
    if array.dtype.kind not in "fiu":
        raise InputError(f"points must hold real numbers, not {array.dtype} values")
    return np.array(array, np.float64, order="C")


def copy_names(name: str, names: object) -> dict[int, str]:
    copies: dict[int, str] = {}
    for tag, text in _items(name, names):
        if not isinstance(tag, int | np.integer) or not isinstance(text, str):
            raise InputError(f"{name} must map whole numbers to names, not {tag!r} to {text!r}")
        copies[int(tag)] = text
    return copies


def copy_tags(name: str, tags: object, count: int) -> Int64Array:
    if tags is None:
        return np.zeros(count, np.int64)
    array = _with_rows(name, integer_array(name, tags, 1), count)
    return array.astype(np.int64) if array.any() else np.zeros(count, np.int64)  # takes no memory


def copy_fields(name: str, fields: object, count: int) -> Arrays:
    copies = {}
    for key, values in _named(name, fields):
        array = _with_rows(f"{name}[{key!r}]", as_array(f"{name}[{key!r}]", values), count)
        copies[key] = np.array(array, array.dtype.newbyteorder("="), order="C")
    return copies


def copy_sets(name: str, sets: object, count: int, noun: str) -> Sets:
    copies: Sets = {}
    for key, values in _named(name, sets):
        members = integer_array(f"{name}[{key!r}]", values, 1)
        check_range(f"{name}[{key!r}]", members, count, noun)
        copies[key] = members.astype(np.int32)
    return copies


def _items(name: str, mapping: object) -> list[tuple[object, object]]:
    if mapping is not None and not isinstance(mapping, Mapping):
        raise InputError(f"{name} must be a dict, not {type(mapping).__name__}")
    return list((mapping or {}).items())


def _named(name: str, mapping: object) -> list[tuple[str, object]]:
    """A mesh takes keys of any type. Only `write` needs them to be names, and checks that."""
    return cast(list[tuple[str, object]], _items(name, mapping))


def _with_rows(name: str, array: ValueArray, count: int) -> ValueArray:
    if array.shape[:1] != (count,):
        raise InputError(f"{name} must have {count} rows, but its shape is {array.shape}")
    return array
