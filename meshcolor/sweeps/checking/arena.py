"""Copies of a kernel's arrays in one buffer, so that an address tells the array and the entry."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba.extending import is_jitted
from numpy.lib.array_utils import byte_bounds

from meshcolor.arrays import IntArray, ValueArray
from meshcolor.errors import InputError
from meshcolor.sweeps.scratch import Scratch

PAGE_BITS = 12  # arrays share a page only if they overlap
UNWATCHED = -1

_PAGE, _WORD = 1 << PAGE_BITS, 8
_IMMUTABLE = (int, float, complex, str, bytes, type(None), np.number, np.bool_, np.datetime64)


class _Copy(NamedTuple):
    name: str
    original: ValueArray
    array: ValueArray


class Arena:
    """The copies have the layout of the originals, and overlap as those do.

    `unit_bits` has the size of an entry for each page, as a power of two, or `UNWATCHED`.
    """

    def __init__(self, arguments: dict[str, object]) -> None:
        arrays = dict(_arrays_among(arguments))
        shifts, size = _pack(list(arrays.values()))
        buffer = np.zeros(size + _PAGE, np.uint8)
        self.memory = buffer[-buffer.ctypes.data % _PAGE :][:size]
        self.unit_bits = np.full(size >> PAGE_BITS, UNWATCHED, np.int64)
        self._copies = []
        for (name, array), shift in zip(arrays.items(), shifts, strict=True):
            start = array.ctypes.data + shift
            copy = np.ndarray(array.shape, array.dtype, self.memory, start, array.strides)
            self._copies.append(_Copy(name, array, copy))
            if array.flags.writeable:
                low, high = (bound + shift >> PAGE_BITS for bound in byte_bounds(array))
                unit = math.gcd(_WORD, array.dtype.alignment, start, *array.strides)
                bits, pages = unit.bit_length() - 1, self.unit_bits[low : high + 1]
                pages[(pages == UNWATCHED) | (pages > bits)] = bits

    def refill(self) -> None:
        for copy in self._copies:
            copy.array[...] = copy.original

    def arrays(self) -> Iterator[ValueArray]:
        """Yield the copies as the kernel gets them, in the order of the arguments."""
        for copy in self._copies:
            array = copy.array.view(type(copy.original))
            array.flags.writeable = copy.original.flags.writeable
            yield array

    def locate(self, offset: int) -> tuple[str, str]:
        """Name the argument and the entry at a byte of the memory, and any alias of that entry."""
        address = self.memory.ctypes.data + offset
        found = [
            (copy.name, copy.name + entry)
            for copy in self._copies
            if (entry := _entry_at(copy.array, address)) is not None
        ]
        (name, entry), *aliases = found or [("?", "memory between the entries of the arrays")]
        return name, entry + "".join(f" (which is also {alias})" for _, alias in aliases)

    def integer_spans(self) -> list[tuple[int, int]]:
        """Return the bounds in the memory of the arrays that may hold booleans or integers."""
        start = self.memory.ctypes.data
        bounds = (byte_bounds(c.array) for c in self._copies if c.array.dtype.kind in "biuV")
        return [(low - start, high - start) for low, high in bounds]


def leaves(name: str, value: object) -> Iterator[tuple[str, object]]:
    """Yield a value, or the members of nested tuples, each with its name."""
    if isinstance(value, tuple) and not isinstance(value, Scratch):
        for at, member in enumerate(value):
            suffix = f".{value._fields[at]}" if hasattr(value, "_fields") else f"[{at}]"
            yield from leaves(name + suffix, member)
    else:
        yield name, value


def _arrays_among(arguments: dict[str, object]) -> Iterator[tuple[str, ValueArray]]:
    """Yield the arrays with their names, and refuse whatever else a kernel could change."""
    for argument in arguments.items():
        for name, value in leaves(*argument):
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                yield name, value
            elif not (isinstance(value, (*_IMMUTABLE, Scratch)) or is_jitted(value)):
                raise InputError(
                    f"check=True can copy arrays, scalars and tuples of them, but {name} is a "
                    f"{type(value).__name__}"
                )


def _pack(arrays: list[ValueArray]) -> tuple[list[int], int]:
    """Return what to add to each array's addresses to get offsets, and the bytes needed in all."""
    bounds = [byte_bounds(array) for array in arrays]
    shifts, shift, end, size = [0] * len(arrays), 0, 0, 0
    for at in sorted(range(len(arrays)), key=bounds.__getitem__):
        low, high = bounds[at]
        if low >= end:
            shift = size - low // _PAGE * _PAGE
        shifts[at], end = shift, max(end, high)
        size = (end + shift) // _PAGE * _PAGE + _PAGE
    return shifts, size


def _entry_at(array: ValueArray, address: int) -> str | None:
    """Spell the index, and the field of a record, at which an array holds a byte."""
    low, high = byte_bounds(array)
    if not low <= address < high:
        return None
    axes: tuple[IntArray, ...] = np.indices(array.shape, sparse=True)
    starts = sum(axis * stride for axis, stride in zip(axes, array.strides, strict=True))
    within = np.asarray(address - array.ctypes.data - starts)
    for index in np.argwhere((within >= 0) & (within < array.itemsize))[:1].tolist():
        fields = (array.dtype.fields or {}).items()
        byte = within[tuple(index)]
        names = [f".{name}" for name, (kind, at, *_) in fields if 0 <= byte - at < kind.itemsize]
        return f"{index or '[()]'}{''.join(names[:1])}"
    return None
