"""Putting points on the fitted wall, by a walk from a facet or segment of the input nearby.

A walk stays on its patch or ridge, so it cannot jump to the far side of a thin wing.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import NONE, FloatArray, Index, Int32Array
from meshcolor.metrics.geometry.measures import put_vector, vector_at
from meshcolor.metrics.geometry.vector_arrays import SPACE_AXES, cross
from meshcolor.metrics.geometry.vectors import Vector, dot, minus, plus
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, parts_for, share

_MOST_CORRECTIONS = 24  # for the bulge's part along the facet
_SETTLED = 1e-6  # the squared ratio of the last correction to the bulge
_PATIENCE = 12  # steps that lead no nearer, before a walk ends
# The vectors of a cubic: a corner, two edges, the gradients of their weights, and six bulges.
_APEX, _EDGES, _GRADIENTS, _BULGES = 0, 1, 3, 5


class Cubics(NamedTuple):
    """Cubic triangles. A segment is one whose third corner has no weight."""

    vectors: FloatArray
    neighbors: Int32Array  # opposite each corner, within the patch or ridge; or NONE


def new_cubics(corners: FloatArray, bulges: FloatArray, neighbors: Int32Array) -> Cubics:
    """Make cubics of `corners` (n, 3, 3), where a segment repeats its first, and their bulges."""
    edges = corners[:, 1:] - corners[:, :1]
    u, v = edges[:, 0], edges[:, 1]
    normals = cross(u, v)
    gradients = np.stack([cross(v, normals), cross(normals, u)], axis=1)
    is_segment = ~v.any(axis=1)
    gradients[is_segment, 0] = u[is_segment]
    gradients /= (gradients[:, 0] * u).sum(axis=1)[:, None, None]
    return Cubics(
        np.hstack([corners[:, :1], edges, gradients, bulges.reshape(-1, 6, 3)]), neighbors
    )


def project(
    cubics: Cubics, points: FloatArray, starts: Int32Array, threads: int | None
) -> tuple[FloatArray, Int32Array, FloatArray]:
    """Return the points on the wall, their cubics, and by what weight each lay outside its own."""
    feet, found, misses = (
        np.array(points, order="C"),
        starts.astype(np.int32),
        np.empty(len(points)),
    )
    _project(parts_for(100 * len(points), threads), cubics, feet, found, misses)
    return feet, found, misses


@parallel
def _project(
    part: int, parts: int, cubics: Cubics, feet: FloatArray, found: Int32Array, misses: FloatArray
) -> None:
    first, last = share(len(feet), part, parts)
    for at in range(first, last):
        goal = aim = vector_at(feet, at, SPACE_AXES)
        cubic: Index = np.int64(found[at])
        least, pace, misses[at] = np.inf, 1.0, 0.0
        for _ in range(_MOST_CORRECTIONS):
            cubic = _walk(cubics, aim, cubic)
            vectors = cubics.vectors[cubic]
            weights = _weights(vectors, aim)
            r, s, t = _clamped(*weights)
            bulge = _bulge(vectors, r, s, t)
            foot = plus(_on_facet(vectors, s, t), 1.0, bulge)
            gap, correction = minus(foot, goal), minus(minus(goal, bulge), aim)
            if dot(gap, gap) < least:
                least, found[at], misses[at] = dot(gap, gap), cubic, -min(weights)
                put_vector(feet, at, foot)
            else:  # on a sliver that bulges by more than its width, whole corrections overshoot
                pace /= 2
            if pace * dot(correction, correction) <= _SETTLED * dot(bulge, bulge):
                break
            aim = plus(aim, pace, correction)


@helper
def _walk(cubics: Cubics, aim: Vector, cubic: Index) -> Index:
    """Find the facet that a point lies over, or else the nearest one on the way."""
    previous: Index = NONE
    best, least, patience = cubic, np.inf, _PATIENCE
    while cubic != NONE and patience:
        vectors = cubics.vectors[cubic]
        weights, ahead, lowest = _weights(vectors, aim), NONE, 0.0
        if min(weights) >= 0:
            return cubic
        _, s, t = _clamped(*weights)
        gap, patience = minus(_on_facet(vectors, s, t), aim), patience - 1
        if dot(gap, gap) < least:
            best, least, patience = cubic, dot(gap, gap), _PATIENCE
        for place in range(3):
            neighbor = cubics.neighbors[cubic, place]
            if weights[place] < lowest and neighbor != NONE and neighbor != previous:
                ahead, lowest = neighbor, weights[place]
        previous, cubic = cubic, ahead
    return best


@inlined
def _weights(vectors: FloatArray, point: Vector) -> tuple[float, float, float]:
    away = minus(point, vector_at(vectors, _APEX, SPACE_AXES))
    s = dot(vector_at(vectors, _GRADIENTS, SPACE_AXES), away)
    t = dot(vector_at(vectors, _GRADIENTS + 1, SPACE_AXES), away)
    return 1 - s - t, s, t


@inlined
def _clamped(r: float, s: float, t: float) -> tuple[float, float, float]:
    r, s, t = max(r, 0.0), max(s, 0.0), max(t, 0.0)
    scale = 1 / (r + s + t)
    return r * scale, s * scale, t * scale


@inlined
def _on_facet(vectors: FloatArray, s: float, t: float) -> Vector:
    point = plus(vector_at(vectors, _APEX, SPACE_AXES), s, vector_at(vectors, _EDGES, SPACE_AXES))
    return plus(point, t, vector_at(vectors, _EDGES + 1, SPACE_AXES))


@inlined
def _bulge(vectors: FloatArray, r: float, s: float, t: float) -> Vector:
    """Sum the Bernstein terms. The middle Bezier point is the one that reproduces quadratics."""
    total: Vector = (0.0, 0.0, 0.0)
    factors = s * s * t, t * t * s, t * t * r, r * r * t, r * r * s, s * s * r
    for at in range(6):
        factor = 3 * factors[at] + 1.5 * r * s * t
        total = plus(total, factor, vector_at(vectors, _BULGES + at, SPACE_AXES))
    return total
