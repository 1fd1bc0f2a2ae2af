"""Sorting items into groups, and reducing values over the groups."""

import functools

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.mesh.indexing.lookup import as_table, first_occurrences


def mask_of(indices: IntArray | BoolArray | list[int], count: int) -> BoolArray:
    mask = np.zeros(count, np.bool_)
    mask[indices] = True
    return mask


def components(pairs: IntArray, count: int) -> IntArray:
    """Return the connected component of each of `count` items. A column of `pairs` is a link."""
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


def number_rows(rows: IntArray) -> tuple[IntArray, IntArray]:
    """Give equal numbers to rows with the same vertices. Also return each number's first row."""
    firsts = first_occurrences(as_table(rows))
    is_first = firsts == np.arange(len(rows))
    return (np.cumsum(is_first) - 1)[firsts], np.flatnonzero(is_first)


def sums_by(groups: IntArray, vectors: FloatArray, count: int = 0) -> FloatArray:
    return np.column_stack([np.bincount(groups, column, count) for column in vectors.T])


def maxima_by(groups: IntArray, values: FloatArray, count: int) -> FloatArray:
    """Return the greatest value in each group, but at least zero."""
    maxima = np.zeros(count)
    np.maximum.at(maxima, groups, values)
    return maxima


def row_maxima(table: FloatArray) -> FloatArray:
    """Like `max` along the last axis, which is slow if that is short."""
    return np.asarray(functools.reduce(np.maximum, table.T).T)
