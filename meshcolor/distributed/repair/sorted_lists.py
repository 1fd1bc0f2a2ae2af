"""Searching one sorted list of vertices or edges for those of another, in a single walk."""

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import BoolArray, Index, Int64Array
from meshcolor.distributed.group import Element
from meshcolor.distributed.partition.runs import Runs
from meshcolor.runtime.jit import inlined, kernel

_LEAP = 16  # rows


def stretches(listed: Int64Array, wanted: Int64Array) -> tuple[Int64Array, Int64Array]:
    """Return where the listed items that begin with each wanted one start and stop."""
    starts, stops = np.empty((2, len(wanted)), np.int64)
    _walk(_as_rows(listed), _as_rows(wanted), starts, stops)
    return starts, stops


def is_among(wanted: Int64Array, listed: Int64Array) -> BoolArray:
    return np.less(*stretches(listed, wanted))


def values_of(
    wanted: Int64Array, listed: Int64Array, values: NDArray[Element], default: int
) -> NDArray[Element]:
    """Given a value for each listed item, return that of each wanted one, or else the default."""
    starts, stops = stretches(listed, wanted)
    found, is_listed = np.full(len(wanted), default, values.dtype), starts < stops
    found[is_listed] = values[starts[is_listed]]
    return found


def replacing(listed: Int64Array, vertices: Int64Array, counts: Int64Array | BoolArray) -> Runs:
    """Plan to replace the items that begin with each of the vertices by so many others."""
    starts, stops = stretches(listed, vertices)
    old_starts = np.append(0, stops)
    lengths = np.append(starts, len(listed)) - old_starts
    new_starts = np.append(0, np.cumsum(lengths[:-1] + counts))
    return Runs(old_starts, new_starts, lengths, int(new_starts[-1] + lengths[-1]))


def _as_rows(items: Int64Array) -> Int64Array:
    return items[:, None] if items.ndim == 1 else items


@kernel
def _walk(listed: Int64Array, wanted: Int64Array, starts: Int64Array, stops: Int64Array) -> None:
    at = 0
    for row in range(len(wanted)):
        while at + _LEAP < len(listed) and _excess(listed, at + _LEAP, wanted, row) < 0:
            at += _LEAP
        while at < len(listed) and _excess(listed, at, wanted, row) < 0:
            at += 1
        starts[row] = at
        while at < len(listed) and _excess(listed, at, wanted, row) == 0:
            at += 1
        stops[row] = at


@inlined
def _excess(listed: Int64Array, at: Index, wanted: Int64Array, row: Index) -> Index:
    """Return a number whose sign tells how a listed item compares with a wanted one."""
    last = wanted.shape[1] - 1
    return listed[at, 0] - wanted[row, 0] or listed[at, last] - wanted[row, last]
