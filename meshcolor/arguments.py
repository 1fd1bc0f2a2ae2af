"""Checks on what users pass in. Kernels test no bounds, so everything goes through these first."""

import functools
import operator
from collections.abc import Collection
from typing import TypeVar, cast

import numpy as np

from meshcolor.arrays import IntArray, ValueArray
from meshcolor.errors import InputError

# Items and resources are numbered in 32 bits; offsets into lists of them have 64.
MAX_ITEMS = 2**31 - 1
# Built once here, since building a union of types takes a good part of a short call's time.
WHOLE_NUMBER, _TRUTH_VALUE = (int, np.integer), (bool, np.bool_)

Array = TypeVar("Array", bound=ValueArray)
Choice = TypeVar("Choice", bound=str)


def whole_number(name: str, value: object, least: int = 0, most: int = MAX_ITEMS) -> int:
    """Return `value` as an int between `least` and `most`."""
    if isinstance(value, _TRUTH_VALUE) or not isinstance(value, WHOLE_NUMBER):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    if value > most:
        raise InputError(f"{name} must be at most {most}, not {value}")
    return operator.index(value)


def flag(name: str, value: object) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, _TRUTH_VALUE):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: object, choices: Collection[Choice]) -> Choice:
    """Return `value`, which must be among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")
    return cast(Choice, value)


def as_array(name: str, values: object) -> np.ndarray:
    """Return `values` as a rectangular array of any element type, without a copy if it is one."""
    try:
        return np.asarray(values)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} must be an array with rows of equal length") from error


def integer_array(name: str, values: object, ndim: int) -> IntArray:
    """Return `values` as an array of `ndim` axes and any integer type. An empty list will do."""
    array = as_array(name, values)
    if array.size == 0 and 0 < array.ndim <= ndim:
        return np.zeros(array.shape + (0,) * (ndim - array.ndim), np.int32)
    if array.dtype.kind not in "iu":
        found = type(values).__name__ if array.ndim == 0 else f"{array.dtype} values"
        raise InputError(f"{name} must be an array of integers, not {found}")
    if array.ndim != ndim:
        axes = "1 axis" if ndim == 1 else f"{ndim} axes"
        raise InputError(f"{name} must have {axes}, but its shape is {array.shape}")
    return array


def all_below(indices: IntArray, count: int) -> bool:
    """Tell in one pass whether all `indices` lie in `0 .. count - 1`."""
    unsigned, bound = _unsigned_twin(indices.dtype)  # negative numbers then count as huge
    return not indices.size or int(indices.view(unsigned).max()) < min(count, bound)


@functools.cache
def _unsigned_twin(dtype: np.dtype[np.integer]) -> tuple[np.dtype[np.integer], int]:
    """Return the unsigned type of the same layout, and the least number too large for `dtype`."""
    return np.dtype(dtype.str.replace("i", "u")), np.iinfo(dtype).max + 1


def check_range(name: str, indices: IntArray, count: int, noun: str, least: int = 0) -> None:
    """Require that all `indices` lie in `least .. count - 1`; `noun` is what they number."""
    if indices.size == 0 or (least <= 0 and all_below(indices, count)):
        return
    low, high = int(indices.min()), int(indices.max())
    if low >= least and high < count:
        return
    value = low if low < least else high
    where = ", ".join(map(str, np.argwhere(indices == value)[0]))
    if value < 0:
        raise InputError(f"{name}[{where}] is {value}, but an index cannot be negative")
    bound = f"at most {count:,} {noun} are supported"
    if count != MAX_ITEMS:
        bound = f"there are {count} {noun}"
    one_based = high == count and not (indices == 0).any()
    hint = ": the indices look one-based, so subtract 1" if one_based else ""
    raise InputError(f"{name}[{where}] is {value}, out of range: {bound}{hint}")


def read_only(array: Array) -> Array:
    """Return a view of an array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view
