"""Measuring facets, to compare them with the wall.

A facet is three corners with two or three coordinates, and a segment repeats its first corner.
What comes back has three coordinates.
"""

import numpy as np

from meshcolor.arrays import FloatArray, Index
from meshcolor.metrics.geometry.measures import put_vector, vector_at
from meshcolor.metrics.geometry.vector_arrays import SPACE_AXES
from meshcolor.metrics.geometry.vectors import Vector, cross, dot, minus, plus, times
from meshcolor.runtime.jit import inlined, kernel

SAMPLES = 4
# The weights of the second and third corner where a facet is measured: at the middles of its sides,
# then its own. The quarters of a segment show a bend both ways.
_ON_FACET = np.array([[3, 3], [0, 3], [3, 0], [2, 2]]) / 6
_ON_SEGMENT = np.array([[3, 0], [1, 0], [2, 0], [2, 0]]) / 4


def squared_spans(corners: FloatArray) -> FloatArray:
    """Return the square of each facet's longest side."""
    squares = np.empty(len(corners))
    _find_spans(np.ascontiguousarray(corners), squares)
    return squares


def sample(corners: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return `SAMPLES` points of each facet in turn, and its normal or a segment's direction."""
    samples, axes = np.empty((SAMPLES * len(corners), 3)), np.empty((len(corners), 3))
    _sample(np.ascontiguousarray(corners), samples, axes)
    return samples, axes


def across(corners: FloatArray, axes: FloatArray, offsets: FloatArray) -> FloatArray:
    """Return how far an offset from each sample leads away from its facet, not along it.

    That is negative against a triangle's normal.
    """
    distances = np.empty((len(corners), SAMPLES))
    _measure_across(np.ascontiguousarray(corners), axes, offsets, distances)
    return distances


@inlined
def _corner(corners: FloatArray, facet: Index, place: int) -> Vector:
    height = corners[facet, place, 2] if corners.shape[2] == 3 else 0.0
    return corners[facet, place, 0], corners[facet, place, 1], height


@inlined
def _edges(corners: FloatArray, facet: Index) -> tuple[Vector, Vector]:
    apex = _corner(corners, facet, 0)
    return minus(_corner(corners, facet, 1), apex), minus(_corner(corners, facet, 2), apex)


@inlined
def squared_span(corners: FloatArray, facet: Index) -> float:
    u, v = _edges(corners, facet)
    return max(dot(u, u), dot(v, v), dot(minus(u, v), minus(u, v)))


@inlined
def spanning(corners: FloatArray, facet: Index) -> Vector:
    """Return the vector along a segment, or the normal of a triangle with twice its area."""
    u, v = _edges(corners, facet)
    return u if dot(v, v) == 0 else cross(u, v)


@kernel
def _find_spans(corners: FloatArray, squares: FloatArray) -> None:
    for facet in range(len(corners)):
        squares[facet] = squared_span(corners, facet)


@kernel
def _sample(corners: FloatArray, samples: FloatArray, axes: FloatArray) -> None:
    for facet in range(len(corners)):
        apex, (u, v) = _corner(corners, facet, 0), _edges(corners, facet)
        axis, weights = spanning(corners, facet), _ON_SEGMENT if dot(v, v) == 0 else _ON_FACET
        put_vector(axes, facet, times(1 / max(np.sqrt(dot(axis, axis)), 1e-300), axis))
        for at in range(SAMPLES):
            point = plus(plus(apex, weights[at, 0], u), weights[at, 1], v)
            put_vector(samples, SAMPLES * facet + at, point)


@kernel
def _measure_across(
    corners: FloatArray, axes: FloatArray, offsets: FloatArray, distances: FloatArray
) -> None:
    for facet in range(len(corners)):
        axis, (_, v) = vector_at(axes, facet, SPACE_AXES), _edges(corners, facet)
        for at in range(SAMPLES):
            offset = vector_at(offsets, SAMPLES * facet + at, SPACE_AXES)
            along = dot(offset, axis)
            beside = plus(offset, -along, axis)
            distances[facet, at] = np.sqrt(dot(beside, beside)) if dot(v, v) == 0 else along
