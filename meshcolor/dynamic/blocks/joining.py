"""Which neighboring block an item joins.

Each of its resources has one vote, which it divides among the blocks by their uses of it. That
keeps borders smooth. The votes for the item's former block, or else for the block of the item
before it, count double, which keeps runs long.
"""

import numpy as np

from meshcolor.arrays import NONE, Index, Int32Array, Int64Array
from meshcolor.dynamic.blocks.uses import BLOCK, COUNT, END, FIRST, NEXT, Uses, count_uses
from meshcolor.graph.rows import Rows, bounds, entry_ahead, length, span
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import prefetch

_VOTE = 2**16  # in whole numbers, whose sum does not depend on their order
_MOST_PASSES = 16  # each reaches at least one more layer of a patch of new items
_CONTESTED = -2


def join_neighbors(
    uses: Uses, rows: Rows, former: Int32Array, num_blocks: int
) -> tuple[Int32Array, int]:
    """Choose a block for each row, and count its uses.

    Return the blocks, and how many rows that are not empty have none, for want of neighbors.
    """
    chosen, votes = np.full(rows.height, NONE, np.int32), np.zeros(num_blocks, np.int64)
    left = None
    for _ in range(_MOST_PASSES):
        before, left = left, _join(uses, rows, former, chosen, votes)
        if left in (0, before):
            break
    return chosen, left or 0


@kernel
def _join(uses: Uses, rows: Rows, former: Int32Array, chosen: Int32Array, votes: Int64Array) -> int:
    left, latest = 0, NONE
    for row in range(rows.height):
        if chosen[row] != NONE or length(rows, row) == 0:
            continue
        block = _only_neighbor(uses, rows, row)
        if block == _CONTESTED:
            block = _elect(uses, rows, row, former[row] if former[row] != NONE else latest, votes)
        if block == NONE:
            left += 1
            continue
        chosen[row] = latest = block
        start, stop = bounds(rows, row)
        count_uses(uses, rows.indices, start, stop, block)
    return left


@inlined
def _only_neighbor(uses: Uses, rows: Rows, row: Index) -> int:
    """Return the one block that uses a row's resources, or NONE, or _CONTESTED."""
    block, is_contested = NONE, False
    for at in span(rows, row):
        prefetch(uses.heads, 2 * np.int64(entry_ahead(rows, at)))
        resource = rows.indices[at]
        if uses.heads[resource, COUNT]:
            user = uses.heads[resource, BLOCK]
            is_contested |= (user < 0) | ((block != NONE) & (user != block))
            block = user
    return _CONTESTED if is_contested else block


@inlined
def _elect(uses: Uses, rows: Rows, row: Index, favorite: int, votes: Int64Array) -> int:
    """Return the block with the most votes, and of several the lowest. `votes` ends all 0 again."""
    heads, nodes = uses.heads, uses.nodes
    for at in span(rows, row):
        resource = rows.indices[at]
        if heads[resource, BLOCK] >= 0:
            votes[heads[resource, BLOCK]] += _VOTE * (heads[resource, COUNT] > 0)
        else:
            _divide_vote(nodes, heads[resource, FIRST], votes)
    best = 0, NONE
    for at in span(rows, row):
        resource = rows.indices[at]
        if heads[resource, BLOCK] >= 0:
            best = _count_out(best, heads[resource, BLOCK], favorite, votes)
            continue
        node = heads[resource, FIRST]
        while node != END:
            best, node = _count_out(best, nodes[node, BLOCK], favorite, votes), nodes[node, NEXT]
    return best[1]


@inlined
def _divide_vote(nodes: Int32Array, first: Index, votes: Int64Array) -> None:
    node, total = first, 0
    while node != END:
        node, total = nodes[node, NEXT], total + nodes[node, COUNT]
    node, share = first, _VOTE // max(total, 1) + 1
    while node != END:
        votes[nodes[node, BLOCK]] += share * nodes[node, COUNT]
        node = nodes[node, NEXT]


@inlined
def _count_out(
    best: tuple[int, int], block: int, favorite: int, votes: Int64Array
) -> tuple[int, int]:
    """Take a block's votes away, and return the best score so far and whose it is."""
    score, votes[block] = votes[block] * (1 + (block == favorite)), 0
    if score > best[0] or (score == best[0] and block < best[1]):
        return score, int(np.int64(block))
    return best
