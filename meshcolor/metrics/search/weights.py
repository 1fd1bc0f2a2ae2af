"""Where a target lies relative to one cell."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import FloatArray, Index, Int32Array
from meshcolor.metrics.geometry.measures import (
    Edges,
    determinant,
    rounding_error,
    spans,
    vector_at,
    volume_gradient,
)
from meshcolor.metrics.geometry.vectors import Vector, dot, minus, plus
from meshcolor.runtime.jit import helper, inlined

_ROUNDING = 2e-14  # of a position, relative to the size of its coordinates and of its cell


class Search(NamedTuple):
    """A mesh, points to find in it, and for each a cell, its weights and the gap to that cell.

    A gap is a squared distance, and 0 for a target that the cell holds.
    """

    points: FloatArray
    axes: tuple[int, ...]  # as in `Vertices`
    cell_axes: tuple[int, ...]
    cells: Int32Array
    neighbors: Int32Array
    targets: FloatArray
    hosts: Int32Array
    weights: FloatArray
    gaps: FloatArray


@helper
def try_cell(search: Search, target: Index, cell: Index) -> None:
    """Make a cell the host if it is nearer than the present one. This overwrites the weights."""
    if _is_too_far_behind_a_facet(search, target, cell):
        return
    gap = weigh(search, target, cell, store_volumes(search, target, cell)[1])
    if gap < search.gaps[target]:
        search.hosts[target], search.gaps[target] = cell, gap


@helper
def _is_too_far_behind_a_facet(search: Search, target: Index, cell: Index) -> bool:
    """Rule out a cell by the planes of its facets, for far less than its nearest point costs."""
    here, width = vector_at(search.targets, target, search.axes), len(search.cell_axes) + 1
    for place in range(width):
        edges = _edges_to_facet(search, here, cell, place)
        volume, normal = determinant(edges), volume_gradient(edges)
        depth = (volume if width == 4 and place & 1 else -volume) - rounding_error(edges)
        if depth > 0 and depth**2 > search.gaps[target] * dot(normal, normal):
            return True
    return False


@inlined
def _edges_to_facet(search: Search, here: Vector, cell: Index, place: int) -> Edges:
    """Return the vectors from a point to the corners that follow `place` in a cell."""
    cells, width = search.cells, len(search.cell_axes) + 1
    b, c = cells[cell, (place + 1) % width], cells[cell, (place + 2) % width]
    return spans(search.points, here, b, c, cells[cell, (place + 3) % width])


@helper
def weigh_host(search: Search, target: Index) -> None:
    cell = np.int64(search.hosts[target])
    weigh(search, target, cell, store_volumes(search, target, cell)[1])


@helper
def store_volumes(search: Search, target: Index, cell: Index) -> tuple[bool, float]:
    """Store as weights the signed volumes that a target spans with a cell's facets.

    Return whether their signs allow that it is inside, and the distance that counts as rounding.
    """
    here, width = vector_at(search.targets, target, search.axes), len(search.cell_axes) + 1
    least, reach = np.inf, 0.0
    for place in range(width):
        edges = _edges_to_facet(search, here, cell, place)
        volume = -determinant(edges) if width == 4 and place & 1 else determinant(edges)
        search.weights[target, place] = volume
        least, reach = min(least, volume), max(reach, dot(edges[0], edges[0]))
    tolerance = _ROUNDING * np.sqrt(dot(here, here) + reach)
    return least >= -tolerance * (reach if width == 4 else np.sqrt(reach)), tolerance


@helper
def weigh(search: Search, target: Index, cell: Index, tolerance: float) -> float:
    """Turn the stored volumes into the weights of the cell's nearest point to the target.

    Return the squared distance between the two, or 0 if that is within `tolerance`.
    """
    weights, corners, width = search.weights[target], search.cells[cell], len(search.cell_axes) + 1
    here = vector_at(search.targets, target, search.axes)
    total, miss = 0.0, minus(here, here)
    for place in range(width):
        total += max(weights[place], 0.0)
    for place in range(width):
        weights[place] = max(weights[place], 0.0) / total if total > 0 else 1 / width
        away = minus(vector_at(search.points, corners[place], here), here)
        miss = plus(miss, weights[place], away)
    gap = dot(miss, miss)
    if gap > tolerance**2:
        gap = _weigh_nearest(search.points, corners, here, weights)
    return gap if gap > tolerance**2 else 0.0


@helper
def gap_to_box(search: Search, target: Index, cell: Index) -> float:
    """Return the squared distance from a target to a cell's bounding box."""
    gap = 0.0
    for axis in range(len(search.axes)):
        low, high, here = np.inf, -np.inf, search.targets[target, axis]
        for corner in search.cells[cell]:
            low = min(low, search.points[corner, axis])
            high = max(high, search.points[corner, axis])
        gap += max(low - here, here - high, 0.0) ** 2
    return gap


@helper
def _weigh_nearest(
    points: FloatArray, corners: Int32Array, here: Vector, weights: FloatArray
) -> float:
    """Store the weights of a cell's nearest point to `here`, and return its squared distance.

    Ratios of volumes will not do in a needle, whose volume is smaller than their rounding errors.
    Least squares by modified Gram-Schmidt is backward stable: the weights may be far from the true
    ones, but they give back the point.
    """
    least = np.inf
    for face in range(1, 1 << len(corners)):  # a bit for each corner
        a = 0
        while not face >> a & 1:
            a += 1
        # A corner that the face lacks becomes `a`, which makes its edge zero.
        b, c, d = 1 if face & 2 else a, 2 if face & 4 else a, 3 if face & 8 else a
        apex = vector_at(points, corners[a], here)
        u = minus(vector_at(points, corners[b], here), apex)
        v = minus(vector_at(points, corners[c], here), apex)
        w = minus(vector_at(points, corners[d], here), apex)
        r, s, t = _least_squares(u, v, w, minus(here, apex))
        miss = plus(plus(plus(minus(apex, here), r, u), s, v), t, w)
        if min(r, s, t, 1 - r - s - t) >= 0 and dot(miss, miss) < least:
            least = dot(miss, miss)
            for place in range(len(corners)):
                weights[place] = 0.0
            weights[b], weights[c], weights[d] = r, s, t
            weights[a] = 1 - r - s - t
    return least


@helper
def _least_squares(u: Vector, v: Vector, w: Vector, goal: Vector) -> tuple[float, float, float]:
    """Return the multiples of three vectors whose sum is nearest to `goal`."""
    v_along_u, v = _split(v, u)
    w_along_u, w = _split(w, u)
    w_along_v, w = _split(w, v)
    r, goal = _split(goal, u)
    s, goal = _split(goal, v)
    t, goal = _split(goal, w)
    s -= t * w_along_v
    return r - s * v_along_u - t * w_along_u, s, t


@helper
def _split(vector: Vector, axis: Vector) -> tuple[float, Vector]:
    """Return the multiple of `axis` in a vector, and the rest. A zero axis takes nothing."""
    multiple = dot(vector, axis) / dot(axis, axis) if dot(axis, axis) > 0 else 0.0
    return multiple, plus(vector, -multiple, axis)
