"""Names for the kinds of arrays and numbers that the package passes around."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

BoolArray: TypeAlias = NDArray[np.bool_]
FloatArray: TypeAlias = NDArray[np.float64]
Int32Array: TypeAlias = NDArray[np.int32]  # numbers of items, with -1 for none
Int64Array: TypeAlias = NDArray[np.int64]  # offsets, counts and tags
UInt8Array: TypeAlias = NDArray[np.uint8]
UInt32Array: TypeAlias = NDArray[np.uint32]  # numbers that kernels index with, never negative
UInt64Array: TypeAlias = NDArray[np.uint64]  # bit masks and sort keys
IntArray: TypeAlias = NDArray[np.integer]  # of any width and sign
ValueArray: TypeAlias = NDArray[np.generic]  # a user's field, whose element type is theirs

# Kernels mix Python's integers with NumPy's unsigned ones.
Index: TypeAlias = int | np.integer

NONE = -1  # in place of an item's number

Scalar = TypeVar("Scalar", bound=np.generic)


def written_zeros(shape: int | tuple[int, ...], dtype: type[Scalar]) -> NDArray[Scalar]:
    """Make zeros for a kernel that reads before it writes.

    Each fresh page of `np.zeros` would fault twice there, and the second fault stalls every thread.
    """
    return np.full(shape, 0, dtype)
