"""Lengths, volumes and quality in a metric, for kernels.

Kernels rank cells by their *score*: the mean ratio to the power d/2, which needs no cube root and
is negative for an inverted cell. `spans`, and the volumes that are made from it, hold only for
cells that have the dimension of their space.
"""

import math
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from meshcolor.arrays import FloatArray, Index
from meshcolor.metrics.geometry.vectors import Symmetric, Vector, cross, dot, minus, plus, squared
from meshcolor.runtime.jit import inlined

LONGEST = math.sqrt(2)  # a unit edge is no longer than this
SHORTEST = 1 / LONGEST
LEAST_SCORE = 1e-9  # far enough above rounding to be sure of a cell's orientation
UNIT_VOLUMES = {1: 1.0, 2: 3**0.5 / 4, 3: 2**0.5 / 12}  # of the simplices with unit edges

_ROUNDING = 8 * np.finfo(float).eps

Edges: TypeAlias = tuple[Vector, ...]  # those of a cell that leave one of its corners
Scores = TypeVar("Scores", float, FloatArray)


class Vertices(NamedTuple):
    """A row per vertex: coordinates, the metric's upper triangle, and its density.

    The density is the root of the determinant. `axes` has an entry for each dimension of space,
    and `cell_axes` for each dimension of the cells. A tuple's length is part of its type, so each
    pair of dimensions gets its own machine code.
    """

    table: FloatArray
    axes: tuple[int, ...]
    cell_axes: tuple[int, ...] = ()  # a Remesher that release 0.2.0 pickled gives none


def score_of_quality(quality: float, cell_dim: int) -> float:
    return quality ** (cell_dim / 2)


def quality_of_score(score: Scores, cell_dim: int) -> Scores:
    return score ** (2 / cell_dim)


@inlined
def vector_at(table: FloatArray, row: Index, axes: Vector) -> Vector:
    """Read the start of a table's row: as many entries as `axes`, or any vector, has."""
    at = np.uint32(row)
    if len(axes) == 2:
        return table[at, 0], table[at, 1]
    return table[at, 0], table[at, 1], table[at, 2]


@inlined
def _tensor_at(table: FloatArray, row: Index, axes: Vector) -> Symmetric:
    at = np.uint32(row)
    if len(axes) == 2:
        return table[at, 2], table[at, 3], table[at, 4]
    return table[at, 3], table[at, 4], table[at, 5], table[at, 6], table[at, 7], table[at, 8]


@inlined
def put_vector(table: FloatArray, row: Index, vector: Vector) -> None:
    for axis in range(len(vector)):
        table[row, axis] = vector[axis]


@inlined
def point(vertices: Vertices, vertex: Index) -> Vector:
    return vector_at(vertices.table, vertex, vertices.axes)


@inlined
def tensor(vertices: Vertices, vertex: Index) -> Symmetric:
    return _tensor_at(vertices.table, vertex, vertices.axes)


@inlined
def density(vertices: Vertices, vertex: Index) -> float:
    return vertices.table[np.uint32(vertex), 5 if len(vertices.axes) == 2 else 9]


@inlined
def finest(vertices: Vertices, a: Index, b: Index, c: Index, d: Index) -> Index:
    """Return the first corner with the largest determinant. A triangle ignores `d`."""
    first = b if density(vertices, b) > density(vertices, a) else a
    second = c
    if len(vertices.cell_axes) == 3:
        second = d if density(vertices, d) > density(vertices, c) else c
    return second if density(vertices, second) > density(vertices, first) else first


@inlined
def spans(table: FloatArray, apex: Vector, b: Index, c: Index, d: Index) -> Edges:
    """Return the edges of a cell that leave the point `apex`, as a tuple of vectors."""
    u, v = minus(vector_at(table, b, apex), apex), minus(vector_at(table, c, apex), apex)
    if len(apex) == 2:
        return u, v
    return u, v, minus(vector_at(table, d, apex), apex)


@inlined
def determinant(edges: Edges) -> float:
    """Return d! times the signed volume."""
    if len(edges) == 2:
        return edges[0][0] * edges[1][1] - edges[0][1] * edges[1][0]
    return dot(edges[0], cross(edges[1], edges[2]))


@inlined
def volume_gradient(edges: Edges) -> Vector:
    """Return the gradient of `determinant` with respect to the apex."""
    if len(edges) == 2:
        return edges[0][1] - edges[1][1], edges[1][0] - edges[0][0]
    return cross(minus(edges[2], edges[0]), minus(edges[1], edges[0]))


@inlined
def rounding_error(edges: Edges) -> float:
    """Return a bound on the error of `determinant`."""
    u, v = edges[0], edges[1]
    if len(edges) == 2:
        return _ROUNDING * (abs(u[0] * v[1]) + abs(u[1] * v[0]))
    w, total = edges[2], 0.0
    for i, j, k in (0, 1, 2), (1, 2, 0), (2, 0, 1):
        total += abs(u[i]) * (abs(v[j] * w[k]) + abs(v[k] * w[j]))
    return _ROUNDING * total


@inlined
def edge_sum(edges: Edges) -> Vector:
    if len(edges) == 2:
        return plus(edges[0], 1.0, edges[1])
    return plus(plus(edges[0], 1.0, edges[1]), 1.0, edges[2])


@inlined
def squared_edge_sum(metric: Symmetric, edges: Edges) -> float:
    """Return the sum of the squared lengths of all of a cell's edges."""
    total = squared(metric, edges[0]) + squared(metric, edges[1])
    if len(edges) == 2:
        return total + squared(metric, minus(edges[0], edges[1]))
    return 4 * (total + squared(metric, edges[2])) - squared(metric, edge_sum(edges))


@inlined
def score(vertices: Vertices, a: Index, b: Index, c: Index, d: Index) -> float:
    """Score the cell with these corners. A triangle ignores `d`."""
    corner = finest(vertices, a, b, c, d)
    edges = spans(vertices.table, point(vertices, a), b, c, d)
    volume = determinant(edges) * density(vertices, corner)
    total = squared_edge_sum(tensor(vertices, corner), edges)
    if len(vertices.cell_axes) == 2:
        return math.sqrt(12) * volume / total
    return math.sqrt(432) * volume / (total * np.sqrt(total))


@inlined
def squared_lengths(vertices: Vertices, a: Index, b: Index) -> tuple[float, float]:
    """Return an edge's squared length in the metric of each end."""
    edge = minus(point(vertices, b), point(vertices, a))
    return squared(tensor(vertices, a), edge), squared(tensor(vertices, b), edge)


@inlined
def length(vertices: Vertices, a: Index, b: Index) -> float:
    """Return an edge's metric length: the logarithmic mean of its lengths at the two ends."""
    at_a, at_b = squared_lengths(vertices, a, b)
    short, long = np.sqrt(min(at_a, at_b)), np.sqrt(max(at_a, at_b))
    if long - short <= 1e-5 * long:
        return (short + long) / 2
    return (long - short) / np.log(long / short)


@inlined
def exceeds(vertices: Vertices, a: Index, b: Index, limit: float) -> bool:
    """Tell whether an edge is longer than `limit`, mostly without a root or a logarithm."""
    at_a, at_b = squared_lengths(vertices, a, b)
    square = limit * limit
    if at_a + at_b <= 2 * square:
        return False
    return at_a * at_b > square * square or length(vertices, a, b) > limit
