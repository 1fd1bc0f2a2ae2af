"""Refusing a kernel that could reach the user's real data by its address, past the copies."""

import ctypes
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from meshcolor.arrays import BoolArray, Int64Array
from meshcolor.errors import InputError
from meshcolor.sweeps.checking.arena import leaves

_LARGE, _END = 2**32, 2**48  # most addresses lie between these, and few other numbers do


def refuse_addresses(function_name: str, values: Iterable[tuple[str, object]]) -> None:
    """Raise if one of the named values, which C code may be given, holds an address."""
    bounds = _writable_memory()
    for argument in values:
        for name, value in leaves(*argument):
            numbers = _words_in(value)
            is_address: BoolArray = np.searchsorted(bounds, numbers, side="right") % 2 == 1
            # Some entry of a long table of small numbers may match a low address by chance.
            if is_address.any() and (is_address.all() or numbers[is_address].max() >= _LARGE):
                raise InputError(
                    f"check=True cannot try {function_name} on copies of the arrays: {name} holds "
                    "a raw address, through which the trial would write to your real data. Pass "
                    "the array itself, and hand C its `.ctypes` inside the kernel"
                )


def _words_in(value: object) -> Int64Array:
    """List the numbers in a value that are wide enough for an address, other than 0."""
    if isinstance(value, ctypes.c_void_p):
        value = value.value
    if isinstance(value, int | np.integer | np.ndarray):
        array = np.asarray(value)
        if array.dtype.names:
            return np.concatenate([_words_in(array[name]) for name in array.dtype.names])
        if array.dtype.kind in "iu" and array.itemsize == 8:
            return array[array != 0].astype(np.int64)
    return np.zeros(0, np.int64)


def _writable_memory() -> Int64Array:
    """Return the starts and ends of the ranges that this process can write. Only Linux says."""
    try:
        lines = [line.split() for line in Path("/proc/self/maps").read_bytes().splitlines()]
    except OSError:
        return np.array([_LARGE, _END])
    spans = (span.split(b"-") for span, rights, *_ in lines if b"w" in rights)
    return np.array([int(bound, 16) for span in spans for bound in span])
