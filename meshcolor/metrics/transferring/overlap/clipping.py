"""The intersection of a new cell with an old one, as a sum of simplices.

A *piece* is a simplex inside the new cell, at first the whole of it. If one of its edges crosses
the plane of one of the old cell's facets, it is cut in two there, and a piece that lies behind a
plane is dropped. A piece's volume is a product of the ratios of its cuts, so it is never negative,
and no case is degenerate.

A *vertex* of a piece is a row of `Clipper.vertices`: its four weights in the old cell, then those
in the new cell. A piece keeps its vertices' row numbers in one integer, a byte for each. A second
integer has their *sides*: bit k of a byte if old weight k is positive, and bit 4 + k if negative.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from meshcolor.arrays import FloatArray, Int64Array
from meshcolor.metrics.transferring.overlap.barycentric import Weights, added, scaled
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.numba_internals.intrinsics import trailing_zeros

# Each cut moves a corner onto a plane, so a piece is cut at most three times by each of four.
DEEPEST = 4 + 3 * 4
_ON_PLANE = 1e-14  # a weight that is rounding, as at a corner that both cells have
_EVERY_BYTE = 0x01010101
_IN_OLD, _IN_NEW = 0, 4  # where a vertex's two sets of weights start

# Entry [i][j] is the integral of new weight i times old weight j, over the new cell's volume.
Products: TypeAlias = tuple[Weights, Weights, Weights, Weights]


class Clipper(NamedTuple):
    """One thread's scratch space. Each array has at least `DEEPEST` rows."""

    vertices: FloatArray
    waiting: Int64Array  # the pieces on the stack: rows, sides, and the first free row
    shares: FloatArray  # their volumes, as shares of the new cell's


@inlined
def set_corner(clipper: Clipper, place: int, in_old: Weights) -> int:
    """Enter a corner of the new cell. Return its sides, in their byte."""
    for k in range(4):
        clipper.vertices[place, _IN_OLD + k] = in_old[k] if abs(in_old[k]) > _ON_PLANE else 0.0
        clipper.vertices[place, _IN_NEW + k] = k == place
    return _sides_of(_weights(clipper, place, _IN_OLD)) << 8 * place


@inlined
def least_weight(clipper: Clipper, place: int, width: int) -> float:
    """Return the least of the old weights at a corner of the new cell."""
    in_old = _weights(clipper, place, _IN_OLD)
    return min(in_old[0], in_old[1], in_old[2], in_old[width - 1])


@inlined
def facets_crossed(sides: int) -> int:
    """Return a bit for each plane that has a corner behind it."""
    return _of_any_corner(sides) >> 4


@inlined
def intersect(clipper: Clipper, sides: int, width: int) -> tuple[Products, int]:
    """Integrate over the intersection. Also return a bit for each old facet that it touches."""
    zero, every_plane = (0.0, 0.0, 0.0, 0.0), (1 << width) - 1
    products, touched, every_corner = (zero, zero, zero, zero), 0, _EVERY_BYTE >> 8 * (4 - width)
    rows, free, share, height = 0x03020100, width, 1.0, 0
    while True:
        seen = _of_any_corner(sides)
        if seen & every_plane == every_plane:  # or else the piece is behind a plane
            if seen >> 4:
                plane = trailing_zeros(np.uint64(seen >> 4))
                ahead = sides >> plane & _EVERY_BYTE
                front = trailing_zeros(np.uint64(ahead))
                back = trailing_zeros(np.uint64(sides >> plane + 4 & _EVERY_BYTE))
                near, far, cut = _cut(clipper, rows >> front & 255, rows >> back & 255, plane, free)
                clipper.waiting[height, 0] = _with_byte(rows, front, free)
                clipper.waiting[height, 1] = _with_byte(sides, front, cut)
                clipper.waiting[height, 2], clipper.shares[height] = free + 1, share * far
                height += ahead & ahead - 1 != 0  # the far half may have no corner ahead
                rows, sides = _with_byte(rows, back, free), _with_byte(sides, back, cut)
                free, share = free + 1, share * near
                continue
            products = _add_piece(clipper, products, rows, share, width)
            touched |= _of_any_corner(~sides & every_corner * every_plane)
        if height == 0:
            return products, touched
        height -= 1
        rows, sides = clipper.waiting[height, 0], clipper.waiting[height, 1]
        free, share = clipper.waiting[height, 2], clipper.shares[height]


@inlined
def _cut(clipper: Clipper, front: int, back: int, plane: int, row: int) -> tuple[float, float, int]:
    """Put a vertex where an edge meets a plane. Return the two halves' shares, and its sides."""
    vertices = clipper.vertices
    scale = 1 / (vertices[front, plane] - vertices[back, plane])
    near, far = vertices[front, plane] * scale, -vertices[back, plane] * scale
    in_old = _between(clipper, front, far, back, near, _IN_OLD)
    in_new = _between(clipper, front, far, back, near, _IN_NEW)
    for k in range(4):
        vertices[row, _IN_OLD + k], vertices[row, _IN_NEW + k] = in_old[k], in_new[k]
    vertices[row, plane] = 0.0
    return near, far, _sides_of(in_old) & ~(0x11 << plane)


@inlined
def _between(clipper: Clipper, a: int, s: float, b: int, t: float, start: int) -> Weights:
    return added(scaled(s, _weights(clipper, a, start)), t, _weights(clipper, b, start))


@inlined
def _add_piece(clipper: Clipper, sums: Products, rows: int, share: float, width: int) -> Products:
    """Add the integrals over a piece, which follow from the weights at its corners."""
    scale = share / (width * (width + 1))
    old_sum = new_sum = (0.0, 0.0, 0.0, 0.0)
    for place in range(width):
        row = rows >> 8 * place & 255
        in_old, in_new = _weights(clipper, row, _IN_OLD), _weights(clipper, row, _IN_NEW)
        sums = _add_outer(sums, scaled(scale, in_new), in_old)
        old_sum, new_sum = added(old_sum, 1.0, in_old), added(new_sum, scale, in_new)
    return _add_outer(sums, new_sum, old_sum)


@inlined
def _add_outer(sums: Products, u: Weights, v: Weights) -> Products:
    return (
        added(sums[0], u[0], v),
        added(sums[1], u[1], v),
        added(sums[2], u[2], v),
        added(sums[3], u[3], v),
    )


@inlined
def _weights(clipper: Clipper, row: int, start: int) -> Weights:
    table = clipper.vertices
    return table[row, start], table[row, start + 1], table[row, start + 2], table[row, start + 3]


@inlined
def _sides_of(in_old: Weights) -> int:
    sides = 0
    for k in range(4):
        sides |= int(in_old[k] > 0) << k | int(in_old[k] < 0) << 4 + k
    return sides


@inlined
def _of_any_corner(sides: int) -> int:
    halves = sides | sides >> 16
    return (halves | halves >> 8) & 255


@inlined
def _with_byte(word: int, shift: int, byte: int) -> int:
    return word & ~(255 << shift) | byte << shift
