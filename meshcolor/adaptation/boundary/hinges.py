"""How the facets of a boundary, or the segments of its ridges, hang together."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.mesh.indexing.lookup import as_table, first_occurrences

SPACE_AXES = 0, 1, 2  # for `vector_at`, on rows that have three coordinates even in 2D


class Hinges(NamedTuple):
    """The sides at which just two simplices meet. Corner `width * s + k` is place `k` of `s`."""

    sides: IntArray  # the vertices of each hinge
    corners: IntArray  # two rows: the corners that lie opposite
    width: int

    @property
    def wings(self) -> IntArray:
        """Two rows: the simplices that meet."""
        return self.corners // self.width

    def only(self, chosen: BoolArray) -> "Hinges":
        return Hinges(self.sides.compress(chosen, 0), self.corners.compress(chosen, 1), self.width)


def find_hinges(simplices: IntArray) -> tuple[Hinges, IntArray]:
    """Return the hinges, and the other sides: those where the simplices end or branch."""
    width = simplices.shape[1]
    sides = simplices[:, without_each(width)].reshape(-1, width - 1)
    numbers, firsts = number_rows(sides)
    is_hinge = np.bincount(numbers) == 2
    lasts = np.empty_like(firsts)
    lasts[numbers] = np.arange(len(numbers))
    corners = np.stack([firsts[is_hinge], lasts[is_hinge]])
    return Hinges(sides.take(corners[0], axis=0), corners, width), sides[firsts[~is_hinge]]


def fans(facets: IntArray, hinges: Hinges) -> IntArray:
    """Number the corners of triangles alike that lie at one vertex and are joined by hinges."""
    wings, ends = hinges.wings[:, :, None], hinges.sides
    joined = 3 * wings + (facets[wings, 1] == ends) + 2 * (facets[wings, 2] == ends)
    return components(joined.reshape(2, -1), facets.size)


def components(pairs: IntArray, count: int) -> IntArray:
    """Number `count` items alike that are linked by the columns of `pairs`."""
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


def number_rows(rows: IntArray) -> tuple[IntArray, IntArray]:
    """Number rows alike that have the same vertices. Also return the first with each number."""
    firsts = first_occurrences(as_table(rows))
    is_first = firsts == np.arange(len(rows))
    return (np.cumsum(is_first) - 1)[firsts], np.flatnonzero(is_first)


def without_each(width: int) -> IntArray:
    """List, for each place of a row, the other places."""
    return np.array(list(itertools.combinations(range(width), width - 1)))[::-1]


def in_space(points: FloatArray) -> FloatArray:
    """Give points three coordinates."""
    spatial = np.zeros((*points.shape[:-1], 3))
    spatial[..., : points.shape[-1]] = points
    return spatial


def dots(u: FloatArray, v: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", u, v))


def cross(u: FloatArray, v: FloatArray) -> FloatArray:
    """Like `np.cross`, which takes longer to set out than to work on a small wall."""
    (a, b, c), (x, y, z) = ((w[..., 0], w[..., 1], w[..., 2]) for w in (u, v))
    return np.stack([b * z - c * y, c * x - a * z, a * y - b * x], axis=-1)


def norms(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dots(vectors, vectors))


def units(vectors: FloatArray) -> FloatArray:
    """Scale vectors to length one. Zero stays zero."""
    return vectors / np.maximum(norms(vectors), np.finfo(float).tiny)[..., None]


def row_maxima(table: FloatArray) -> FloatArray:
    """Like `max` along the last axis, which is slow if that is short."""
    return np.asarray(functools.reduce(np.maximum, table.T).T)


def sums_by(groups: IntArray, vectors: FloatArray, count: int = 0) -> FloatArray:
    return np.column_stack([np.bincount(groups, column, count) for column in vectors.T])


def maxima_by(groups: IntArray, values: FloatArray, count: int) -> FloatArray:
    """Return the greatest value in each group, but at least zero."""
    maxima = np.zeros(count)
    np.maximum.at(maxima, groups, values)
    return maxima
