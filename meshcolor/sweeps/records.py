"""Records and growing lists that a step reaches through one pointer, with no reference counts.

A step may ask for any number of follow-ups after it has written, so its lists have to grow on the
spot. Every function here works alike in a kernel and in plain Python.
"""

import ctypes
import typing
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import Index, Int32Array
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.numba_internals.intrinsics import array_at

Records = NDArray[np.record]

_CACHE_LINES = 128  # bytes that the processor fetches together
_ENTRY = 4  # bytes

# Python's allocator for threads that do not hold the GIL.
_WORD = ctypes.c_ssize_t
_reallocate = ctypes.CFUNCTYPE(_WORD, _WORD, _WORD)(("PyMem_RawRealloc", ctypes.pythonapi))
_free = ctypes.CFUNCTYPE(None, _WORD)(("PyMem_RawFree", ctypes.pythonapi))


class GrowingList(Protocol):
    """A list of int32. With no capacity it borrows its entries, and copies them when it grows."""

    address: int
    length: int
    capacity: int


def record_type(fields: type) -> np.dtype[np.void]:
    """Lay out a protocol's integers, padded so that two records share no cache line."""
    padded = [*_layout(fields).descr, ("padding", np.int64, _CACHE_LINES // 8)]
    return np.dtype((np.record, np.dtype(padded, align=True)))


def _layout(fields: type) -> np.dtype[np.void]:
    hints = typing.get_type_hints(fields).items()
    return np.dtype([(name, np.int64 if kind is int else _layout(kind)) for name, kind in hints])


@inlined
def entry(items: GrowingList, at: int) -> int:
    return int(np.int64(array_at(items.address, items.length, np.int32)[np.uint64(at)]))


@inlined
def set_entry(items: GrowingList, at: int, item: Index) -> None:
    array_at(items.address, items.length, np.int32)[np.uint64(at)] = item


@inlined
def push(items: GrowingList, item: Index) -> bool:
    """Append an entry. Return False, and change nothing, if memory is short."""
    if items.length >= items.capacity and not _grow(items):
        return False
    items.length += 1
    set_entry(items, items.length - 1, item)
    return True


@helper
def _grow(items: GrowingList) -> bool:
    capacity, is_borrowed = 2 * items.length + _CACHE_LINES, items.capacity == 0
    address = _reallocate(0 if is_borrowed else items.address, _ENTRY * capacity)
    if address:
        for at in range(items.length if is_borrowed else 0):
            array_at(address, capacity, np.int32)[at] = entry(items, at)
        items.address, items.capacity = address, capacity
    return address != 0


@inlined
def pop(items: GrowingList) -> int:
    item = entry(items, items.length - 1)
    items.length -= 1
    return item


def borrow_entries(lists: Records, arrays: Sequence[Int32Array]) -> None:
    """Start each new list with a contiguous array, which must outlive it."""
    lists["address"] = [array.ctypes.data for array in arrays]
    lists["length"] = [len(array) for array in arrays]


def view_entries(lists: Records) -> list[Int32Array]:
    """View each list, until it next grows."""
    return [array_at(address, length, np.int32) for address, length, _ in lists.tolist()]


def release(lists: Records) -> None:
    owned = lists["address"][lists["capacity"] > 0].tolist()
    lists[:] = 0
    for address in owned:
        _free(address)
