"""Finding the facets that pass through each other, and those that lie near each other.

A facet is three corners with three coordinates, and a segment repeats its first corner. Segments
cross in the plane z = 0. A box is its lowest and its highest corner.
"""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.arrays import FloatArray, Index, Int64Array
from meshcolor.metrics.geometry.measures import vector_at
from meshcolor.metrics.geometry.vector_arrays import SPACE_AXES
from meshcolor.metrics.geometry.vectors import Vector, cross, dot, minus, plus
from meshcolor.runtime.jit import inlined, kernel

_FAR = 1e30
_ROUNDING = 1e-14  # of a point's coordinates: what is nearer to a plane only touches it
_RIM = 1e-9  # of a facet's width, so that nothing slips through between two facets


class BoxTree:
    """A binary tree over some boxes, at least one. Node `k` has the children `2k` and `2k + 1`."""

    def __init__(self, boxes: FloatArray) -> None:
        count, width = len(boxes), 1 << (len(boxes) - 1).bit_length()
        leaves = np.arange(count) * width // count
        order = KDTree(boxes[:, 0] + boxes[:, 1], leafsize=2, compact_nodes=False).indices
        self._items = np.zeros(width, np.int64)
        self._nodes = nodes = np.empty((2 * width, 2, 3))
        nodes[:, 0], nodes[:, 1] = _FAR, -_FAR
        self._items[leaves], nodes[width + leaves] = order, boxes[order]
        _enclose_children(nodes)

    def pairs(self, boxes: FloatArray, paths: FloatArray | None = None) -> Int64Array:
        """List in two rows which `boxes` meet which of the tree's, as they move along `paths`."""
        paths = np.zeros((len(boxes), 3)) if paths is None else paths
        found = np.empty((2, 16 * len(boxes)), np.int64)
        while (count := _list_pairs(self._nodes, self._items, boxes, paths, found)) > len(found.T):
            found = np.empty((2, count), np.int64)
        return found[:, :count].copy()


def boxes_around(corners: FloatArray, margins: FloatArray | float = 0.0) -> FloatArray:
    a, b, c = corners.swapaxes(0, 1)
    margins = np.reshape(margins, (-1, 1))
    lows, highs = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    return np.stack([lows - margins, highs + margins], axis=1)


def crossing_pairs(ones: FloatArray, others: FloatArray) -> Int64Array:
    """List in two rows which of some facets pass through which others. Touching does not count."""
    pairs = BoxTree(boxes_around(ones)).pairs(boxes_around(others))
    there, back = _piercings(others, ones, pairs), _piercings(ones, others, pairs[::-1].copy())
    return pairs[::-1, (there > 0) | (back > 0)]


def cast_rays(
    facets: FloatArray, starts: FloatArray, paths: FloatArray
) -> tuple[Int64Array, Int64Array, FloatArray]:
    """List all hits of segments on facets: the segment, the facet and the point."""
    rays = np.stack([starts, starts + paths, starts], axis=1)
    pairs = BoxTree(boxes_around(facets)).pairs(np.stack([starts, starts], axis=1), paths)
    shares = _piercings(rays, facets, pairs)
    (hitting, hit), shares = pairs[:, shares > 0], shares[shares > 0, None]
    return hitting, hit, starts[hitting] + shares * paths[hitting]


def _piercings(ones: FloatArray, others: FloatArray, pairs: Int64Array) -> FloatArray:
    """Return for each pair how far along a side of the one that pierces the other, or else 0."""
    shares = np.empty(pairs.shape[1])
    _pierce_pairs(ones.reshape(-1, 3), others.reshape(-1, 3), pairs, shares)
    return shares


@kernel
def _enclose_children(nodes: FloatArray) -> None:
    for node in range(len(nodes) // 2 - 1, 0, -1):
        for axis in range(3):
            nodes[node, 0, axis] = min(nodes[2 * node, 0, axis], nodes[2 * node + 1, 0, axis])
            nodes[node, 1, axis] = max(nodes[2 * node, 1, axis], nodes[2 * node + 1, 1, axis])


@inlined
def _meets(nodes: FloatArray, node: Index, boxes: FloatArray, paths: FloatArray, box: int) -> bool:
    """Tell whether a box overlaps a node along all axes at once, somewhere on its path."""
    enters, leaves = 0.0, 1.0
    for axis in range(3):
        low = nodes[node, 0, axis] - boxes[box, 1, axis]
        high, step = nodes[node, 1, axis] - boxes[box, 0, axis], paths[box, axis]
        if low > max(step, 0.0) or high < min(step, 0.0):
            return False
        if step != 0:
            enters = max(enters, min(low / step, high / step))
            leaves = min(leaves, max(low / step, high / step))
    return enters <= leaves + _RIM


@kernel
def _list_pairs(
    nodes: FloatArray, items: Int64Array, boxes: FloatArray, paths: FloatArray, found: Int64Array
) -> int:
    """Fill `found` as far as it goes, and return how many columns it needs."""
    count = 0
    for box in range(len(boxes)):
        node = 1
        while True:
            if _meets(nodes, node, boxes, paths, box):
                if node < len(items):
                    node *= 2
                    continue
                if count < found.shape[1]:
                    found[0, count], found[1, count] = box, items[node - len(items)]
                count += 1
            while node & 1:  # up from second children, and then on to the next one
                node >>= 1
            if node == 0:
                break
            node += 1
    return count


@inlined
def _pierce(start: Vector, end: Vector, apex: Vector, u: Vector, v: Vector) -> float:
    """Return at what share of its length a segment passes through a triangle, or else 0."""
    normal = cross(u, v)
    before, after = dot(minus(start, apex), normal), dot(minus(end, apex), normal)
    if before * after >= 0:
        return 0.0
    square = dot(normal, normal)
    if min(before**2, after**2) <= _ROUNDING**2 * (1 + dot(apex, apex)) * square:
        return 0.0
    share = before / (before - after)
    away = minus(plus(start, share, minus(end, start)), apex)
    s, t = dot(cross(away, v), normal) / square, dot(cross(u, away), normal) / square
    return share if min(s, t, 1 - s - t) >= -_RIM else 0.0


@inlined
def _is_corner(point: Vector, apex: Vector, u: Vector, v: Vector) -> bool:
    away = minus(point, apex)
    from_u, from_v = minus(away, u), minus(away, v)
    return min(dot(away, away), dot(from_u, from_u), dot(from_v, from_v)) == 0


@kernel
def _pierce_pairs(
    ones: FloatArray, others: FloatArray, pairs: Int64Array, shares: FloatArray
) -> None:
    for at in range(len(shares)):
        one, other, shares[at] = 3 * pairs[0, at], 3 * pairs[1, at], 0.0
        apex = vector_at(others, other, SPACE_AXES)
        u = minus(vector_at(others, other + 1, SPACE_AXES), apex)
        v = minus(vector_at(others, other + 2, SPACE_AXES), apex)
        if dot(v, v) == 0:  # a segment is the foot of an upright triangle
            v = (0.0, 0.0, 1.0)
        for side in range(3):
            start = vector_at(ones, one + side, SPACE_AXES)
            end = vector_at(ones, one + (side + 1) % 3, SPACE_AXES)
            share = _pierce(start, end, apex, u, v)
            if share > 0 and not (_is_corner(start, apex, u, v) or _is_corner(end, apex, u, v)):
                shares[at] = share
                break
