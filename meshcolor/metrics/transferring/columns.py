"""Fields of any shape and number type as columns of doubles, and back."""

import math

import numpy as np

from meshcolor.arrays import FloatArray, ValueArray


def holds_numbers(field: ValueArray) -> bool:
    """Tell real and complex values from labels, which cannot be mixed."""
    return field.dtype.kind in "fc"


def as_columns(field: ValueArray) -> FloatArray:
    kind = np.complex128 if field.dtype.kind == "c" else np.float64
    rows = field.reshape(len(field), math.prod(field.shape[1:]))
    return np.ascontiguousarray(rows, kind).view(np.float64)


def shaped_like(field: ValueArray, columns: ValueArray) -> ValueArray:
    """Undo `as_columns`, for any number of rows."""
    kind = np.complex128 if field.dtype.kind == "c" else np.float64
    rows = np.ascontiguousarray(columns).view(kind)
    return rows.reshape(len(rows), *field.shape[1:]).astype(field.dtype, copy=False)
