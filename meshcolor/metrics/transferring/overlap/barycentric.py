"""Barycentric weights as tuples of four, which kernels keep in registers.

The last of a triangle's four is 0. Weights do not see how a cell is stretched, so what is worked
out in them is as accurate at 1000:1 as at 1:1.
"""

from typing import TypeAlias

from meshcolor.arrays import FloatArray, Index, Int32Array
from meshcolor.metrics.geometry.measures import Edges, determinant, spans, vector_at
from meshcolor.metrics.geometry.vectors import Vector, cross, dot, minus, times
from meshcolor.runtime.jit import inlined

Weights: TypeAlias = tuple[float, float, float, float]
Frame: TypeAlias = tuple[Vector, Edges]  # a cell's first corner, and its other weights' gradients


@inlined
def frame_of(points: FloatArray, cells: Int32Array, cell: Index, axes: Vector) -> Frame:
    apex = vector_at(points, cells[cell, 0], axes)
    edges = spans(points, apex, cells[cell, 1], cells[cell, 2], cells[cell, len(axes)])
    scale, u, v = 1 / determinant(edges), edges[0], edges[1]
    if len(axes) == 2:
        return apex, (times(scale, (v[1], -v[0])), times(scale, (-u[1], u[0])))
    w = edges[2]
    return apex, (times(scale, cross(v, w)), times(scale, cross(w, u)), times(scale, cross(u, v)))


@inlined
def weights_at(frame: Frame, point: Vector) -> Weights:
    offset, gradients = minus(point, frame[0]), frame[1]
    second, third = dot(gradients[0], offset), dot(gradients[1], offset)
    if len(point) == 2:
        return 1 - second - third, second, third, 0.0
    fourth = dot(gradients[2], offset)
    return 1 - second - third - fourth, second, third, fourth


@inlined
def scaled(s: float, u: Weights) -> Weights:
    return s * u[0], s * u[1], s * u[2], s * u[3]


@inlined
def added(u: Weights, s: float, v: Weights) -> Weights:
    """Return `u + s * v`."""
    return u[0] + s * v[0], u[1] + s * v[1], u[2] + s * v[2], u[3] + s * v[3]
