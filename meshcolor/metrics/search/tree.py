"""A tree of bounding boxes, which finds the nearest cell with no hint and across any wall."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from meshcolor.arrays import FloatArray, Index, Int32Array, Int64Array
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.renumbering import by_lowest_vertex, new_numbers
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.search.walking import walk
from meshcolor.metrics.search.weights import Search, gap_to_box, try_cell, weigh_host
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, parts_for, share

_LEAF = 8  # cells
_RUN = 256  # targets that follow one another; fixed, so that no result depends on the threads
_SHORT_WALK = 40  # steps that cost about as much as a descent


class Tree(NamedTuple):
    """Node 1 is the root, node k has the children 2k and 2k + 1, and the second half are leaves."""

    low: FloatArray
    high: FloatArray
    order: Int32Array  # the cells along a Hilbert curve, `_LEAF` to a leaf


_trees: WeakKeyDictionary[Domain, Tree] = WeakKeyDictionary()


def search_tree(domain: Domain, search: Search) -> None:
    """Find each target's nearest cell. It is quickest if targets that follow are close."""
    if domain not in _trees:
        _trees[domain] = _build(domain)
    tree, parts = _trees[domain], parts_for(200 * len(search.targets), domain.threads)
    # A descent stacks a node for each level. The 16 more keep the threads' cache lines apart.
    stacks = np.empty((parts, len(tree.low).bit_length() + 16), np.int64)
    _search_runs(parts, search, tree, stacks)


def _build(domain: Domain) -> Tree:
    cells, threads = domain.oriented, domain.threads
    order = by_lowest_vertex(cells, new_numbers(curve_order(domain.points, threads)), threads)
    level = 1 << ((len(cells) - 1) // _LEAF).bit_length()
    low, high = (np.full((2 * level, domain.space_dim), bound) for bound in (np.inf, -np.inf))
    tree = Tree(low, high, order)
    _fit_leaves(parts_for(cells.size, threads), domain.points, cells, tree)
    while level > 1:
        for bounds, outer in (low, np.minimum), (high, np.maximum):
            children = bounds[level : 2 * level]
            bounds[level // 2 : level] = outer(children[::2], children[1::2])
        level //= 2
    return tree


@parallel
def _fit_leaves(part: int, parts: int, points: FloatArray, cells: Int32Array, tree: Tree) -> None:
    first, last = share(len(tree.low) // 2, part, parts)
    for at in range(np.int64(first) * _LEAF, min(int(np.int64(last)) * _LEAF, len(cells))):
        leaf = len(tree.low) // 2 + at // _LEAF
        for corner in cells[tree.order[at]]:
            for axis in range(points.shape[1]):
                tree.low[leaf, axis] = min(tree.low[leaf, axis], points[corner, axis])
                tree.high[leaf, axis] = max(tree.high[leaf, axis], points[corner, axis])


@parallel
def _search_runs(part: int, parts: int, search: Search, tree: Tree, stacks: Int64Array) -> None:
    count = len(search.targets)
    first, last = share((count + _RUN - 1) // _RUN, part, parts)
    for target in range(np.int64(first) * _RUN, min(int(np.int64(last)) * _RUN, count)):
        start = np.int64(search.hosts[target - 1] if target % _RUN else 0)
        end = walk(search, target, start, np.int64(_SHORT_WALK))
        if search.gaps[target] > 0:
            try_cell(search, target, end)  # at a wall, this rules out most of the tree
            _descend(search, tree, target, stacks[part])


@helper
def _descend(search: Search, tree: Tree, target: int, stack: Int64Array) -> None:
    """Visit the boxes that could hold a nearer cell than the best so far, the nearer one first."""
    leaves, stack[0], height = len(tree.low) // 2, 1, 1
    while height:
        node, height = stack[height - 1], height - 1
        if _gap_to_node(search, tree, target, node) >= search.gaps[target]:
            continue
        if node < leaves:
            left = _gap_to_node(search, tree, target, 2 * node)
            nearer = 2 * node + int(_gap_to_node(search, tree, target, 2 * node + 1) < left)
            stack[height], stack[height + 1], height = nearer ^ 1, nearer, height + 2
            continue
        for cell in tree.order[(node - leaves) * _LEAF : (node - leaves + 1) * _LEAF]:
            if gap_to_box(search, target, np.int64(cell)) < search.gaps[target]:
                try_cell(search, target, np.int64(cell))
    weigh_host(search, target)


@inlined
def _gap_to_node(search: Search, tree: Tree, target: int, node: Index) -> float:
    gap = 0.0
    for axis in range(len(search.axes)):
        here = search.targets[target, axis]
        gap += max(tree.low[node, axis] - here, here - tree.high[node, axis], 0.0) ** 2
    return gap
