"""`Scratch`: a work array of which each thread has its own."""

import math
from typing import NamedTuple, Self

import numpy as np
from numba import types
from numpy.typing import DTypeLike

from meshcolor.arguments import whole_number
from meshcolor.arrays import ValueArray
from meshcolor.errors import InputError
from meshcolor.runtime.numba_internals.calls import replacing

_MOST_AXES, _MOST_BYTES = 32, 2**48
_PADDING = 128  # entries after each array, so that no two threads write to one cache line


class _Layout(NamedTuple):  # a named tuple, since numba takes those as arguments and as constants
    shape: tuple[int, ...]
    dtype: np.dtype[np.generic]


class Scratch(_Layout):
    """A work array for each thread. Pass it to `sweep` or `morph`, and the kernel gets the array.

    The array starts as zeros and is not cleared between items, so a kernel should set the entries
    that it reads.

    Parameters
    ----------
    shape : int or tuple of int
    dtype : data-type, default float
        A type of numbers or booleans.

    Examples
    --------
    >>> import meshcolor as mc
    >>> import numpy as np
    >>> def median(row, table, ordered, medians):
    ...     ordered[:] = table[row]
    ...     ordered.sort()
    ...     medians[row] = ordered[1]
    >>> table, medians = np.array([[3.0, 1, 2], [4, 9, 5]]), np.zeros(2)
    >>> mc.sweep(2, median, table, mc.Scratch(3), medians)
    >>> medians.tolist()
    [2.0, 5.0]
    """

    __slots__ = ()
    __module__ = "meshcolor"  # the name under which it pickles

    def __new__(cls, shape: int | tuple[int, ...], dtype: DTypeLike = float) -> Self:
        lengths = shape if isinstance(shape, tuple | list) else (shape,)
        lengths = tuple(whole_number("a length in shape", length) for length in lengths)
        if not 1 <= len(lengths) <= _MOST_AXES:
            raise InputError(f"shape must have 1 to {_MOST_AXES} axes, not {len(lengths)}")
        element = _element_type(dtype)
        if math.prod(filter(None, lengths)) * element.itemsize > _MOST_BYTES:
            raise InputError(f"a scratch array of shape {lengths} would not fit in any memory")
        return super().__new__(cls, lengths, element)


def _element_type(dtype: DTypeLike) -> np.dtype[np.generic]:
    try:
        element = np.dtype(dtype)
    except (TypeError, ValueError):
        raise InputError(f"dtype must be a NumPy data type, not {dtype!r}") from None
    if element.char not in "?bhilqBHILQfdFD":
        raise InputError(f"a scratch array holds booleans or numbers that numba has, not {element}")
    return element.newbyteorder("=")


class _ScratchRows(NamedTuple):
    """What a `Scratch` becomes for one call: a padded row for each thread."""

    rows: ValueArray
    shape: tuple[int, ...]


def type_in_kernel(kind: types.Type) -> types.Type:
    """Return the numba type with which the kernel sees an argument that the loop was given."""
    if getattr(kind, "instance_class", None) is _ScratchRows:
        return types.Array(kind[0].dtype, len(kind[1]), "C")
    if getattr(kind, "instance_class", None) is Scratch:
        raise InputError("a Scratch must be an argument of its own, and not inside a tuple")
    for member in kind if isinstance(kind, types.BaseTuple) else ():
        type_in_kernel(member)
    return kind


def allocated_type(kind: types.Type) -> types.Type:
    """Return the numba type that `allocate_scratch` gives an argument."""
    if getattr(kind, "instance_class", None) is not Scratch:
        return kind
    return types.NamedTuple([types.Array(kind[1].dtype, 2, "C"), kind[0]], _ScratchRows)


def with_scratch_allocated(args: tuple[object, ...], parts: int) -> tuple[object, ...]:
    """Do from Python what `allocate_scratch` does in compiled code."""
    return tuple(_allocate(value, parts) if type(value) is Scratch else value for value in args)


def _allocate(scratch: Scratch, parts: int) -> _ScratchRows:
    size = 1
    for length in scratch.shape:
        size *= length
    return _ScratchRows(np.zeros((parts, size + _PADDING), scratch.dtype), scratch.shape)


def _view(scratch: _ScratchRows, part: int) -> ValueArray:
    return scratch.rows[part, : scratch.rows.shape[1] - _PADDING].reshape(scratch.shape)


# Both take a tuple of arguments. The first also takes the number of parts, and the second a part.
allocate_scratch = replacing(Scratch, _allocate)
own_scratch = replacing(_ScratchRows, _view)
