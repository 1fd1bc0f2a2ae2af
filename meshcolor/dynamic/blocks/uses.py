"""How many items of each block use each resource, and from that, which blocks conflict.

Most resources lie within one block, and their head holds that block and its count. The head of a
shared resource leads to a chain, with a node for each block.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.arrays import Index, Int32Array, Int64Array, UInt32Array
from meshcolor.dynamic.blocks.sums import term
from meshcolor.dynamic.tables.growth import grown, with_spare_rows
from meshcolor.graph.rows import Rows, bounds, span
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import prefetch

# The columns of a node. A head has the first two, or if shared, a mark and its first node.
BLOCK, COUNT, NEXT, _IS_REPORTED = range(4)
FIRST = COUNT
END = 0  # of a chain: node 0 is never used
# The marks. The blocks of a changed resource may differ from those last reported.
_SHARED, _CHANGED = -1, -2
_NUM_NODES, _FREE_NODE, _NUM_CHANGED = range(3)  # the counters
_BATCH = 2**20  # terms to report at a time
_AHEAD = 16  # rows
_ONE = np.uint64(1)


class Uses(NamedTuple):
    """A head for each resource, a pool of nodes, and a stack of the resources marked as changed."""

    heads: Int32Array
    nodes: Int32Array
    changed: Int32Array
    counters: Int64Array

    @classmethod
    def blank(cls) -> Self:
        heads, nodes = np.zeros((0, 2), np.int32), np.zeros((1, 4), np.int32)
        return cls(heads, nodes, np.zeros(0, np.int32), np.array([1, END, 0], np.int64))

    def with_room(self, resources: int, entries: int) -> Self:
        """Make room for so many resources, and for counting so many more uses."""
        uses, (num_nodes, _, num_changed) = self, self.counters.tolist()
        if resources > len(self.heads):
            capacity = resources + resources // 2
            changed = with_spare_rows(self.changed[:num_changed], capacity)
            uses = uses._replace(heads=grown(self.heads, capacity), changed=changed)
        needed = num_nodes + entries + min(entries, resources)
        if needed > len(self.nodes):
            capacity = whole_number("the number of entries", needed + num_nodes // 2)
            uses = uses._replace(nodes=with_spare_rows(self.nodes[:num_nodes], capacity))
        return uses

    def report_sharing(self) -> Iterator[Int64Array]:
        """Yield terms for the pairs of blocks that began or ceased to share a resource."""
        while self.counters[_NUM_CHANGED]:
            total, largest = _count_pairs(self)
            terms = np.empty(max(min(total, _BATCH), largest), np.int64)
            yield terms[: _report_pairs(self, terms)]


@inlined
def count_uses(uses: Uses, resources: UInt32Array, start: Index, stop: Index, block: Index) -> None:
    """Count a use by a block for each of `resources[start:stop]`."""
    at = _count_unshared(uses.heads, resources, np.uint64(start), stop, block)
    while at < stop:
        _count_shared(uses, resources[at], block)
        at = _count_unshared(uses.heads, resources, at + _ONE, stop, block)


@inlined
def _count_unshared(
    heads: Int32Array, resources: UInt32Array, at: np.uint64, stop: Index, block: Index
) -> np.uint64:
    """Count up to the first resource that another block uses, and return its position."""
    while at < stop:
        resource = resources[at]
        count = heads[resource, COUNT]
        # One test for "is ours or unused": a branch on "unused" would be mispredicted.
        if min(np.uint32(heads[resource, BLOCK] ^ block), np.uint32(count)):
            break
        heads[resource, BLOCK], heads[resource, COUNT] = block, count + 1
        at += _ONE
    return at


@inlined
def _count_shared(uses: Uses, resource: np.uint32, block: Index) -> None:
    heads = uses.heads
    if heads[resource, BLOCK] >= 0:
        first = _new_node(uses, heads[resource, BLOCK], END)
        uses.nodes[first, COUNT] = heads[resource, COUNT]
        heads[resource, BLOCK], heads[resource, FIRST] = _SHARED, first
    node = _node_of(uses, resource, block)
    if node == END:
        node = heads[resource, FIRST] = _new_node(uses, block, heads[resource, FIRST])
        _note_change(uses, resource)
    uses.nodes[node, COUNT] += 1


@kernel
def add_uses(uses: Uses, rows: Rows, items: Int32Array, blocks: Int32Array) -> None:
    """Count the rows of the items for their `blocks`. Those with no block are left out."""
    place = 0
    while place < len(items):
        block, (start, stop) = blocks[place], bounds(rows, items[place])
        place += 1
        # Rows of one block that lie end to end are counted in one go.
        while place < len(items) and blocks[place] == block:
            following, end = bounds(rows, items[place])
            if following != stop:
                break
            place, stop = place + 1, end
        if block >= 0:
            count_uses(uses, rows.indices, start, stop, block)


@kernel
def remove_uses(uses: Uses, rows: Rows, items: Int32Array, blocks: Int32Array) -> None:
    """Undo `add_uses`."""
    for place in range(len(items)):
        prefetch(rows.indices, bounds(rows, items[min(place + _AHEAD, len(items) - 1)])[0])
        if blocks[place] < 0:
            continue
        for at in span(rows, items[place]):
            resource = rows.indices[at]
            if uses.heads[resource, BLOCK] >= 0:
                uses.heads[resource, COUNT] -= 1
                continue
            node = _node_of(uses, resource, blocks[place])
            uses.nodes[node, COUNT] -= 1
            if uses.nodes[node, COUNT] == 0:
                _note_change(uses, resource)


@inlined
def _node_of(uses: Uses, resource: np.uint32, block: Index) -> np.int32:
    node = uses.heads[resource, FIRST]
    while node != END and uses.nodes[node, BLOCK] != block:
        node = uses.nodes[node, NEXT]
    return np.int32(node)


@inlined
def _new_node(uses: Uses, block: Index, following: Index) -> np.int32:
    nodes, counters = uses.nodes, uses.counters
    node = counters[_FREE_NODE]
    if node == END:
        node = counters[_NUM_NODES]
        counters[_NUM_NODES] += 1
    else:
        counters[_FREE_NODE] = nodes[node, NEXT]
    nodes[node, BLOCK], nodes[node, NEXT] = block, following
    nodes[node, COUNT] = nodes[node, _IS_REPORTED] = 0
    return np.int32(node)


@inlined
def _note_change(uses: Uses, resource: np.uint32) -> None:
    if uses.heads[resource, BLOCK] == _SHARED:
        uses.heads[resource, BLOCK] = _CHANGED
        uses.changed[uses.counters[_NUM_CHANGED]] = resource
        uses.counters[_NUM_CHANGED] += 1


@inlined
def _num_pairs(uses: Uses, resource: Index) -> int:
    node, count = uses.heads[resource, FIRST], 0
    while node != END:
        node, count = uses.nodes[node, NEXT], count + 1
    return count * (count - 1)


@kernel
def _count_pairs(uses: Uses) -> tuple[int, int]:
    """Count the pairs of blocks on about a batch of changed resources, and the most on one."""
    total, largest, left = 0, 0, uses.counters[_NUM_CHANGED]
    while left and total < _BATCH:
        left -= 1
        pairs = _num_pairs(uses, uses.changed[left])
        total, largest = total + pairs, max(largest, pairs)
    return total, largest


@kernel
def _report_pairs(uses: Uses, terms: Int64Array) -> int:
    """Report as many changed resources as fit, and return the number of terms."""
    nodes, count = uses.nodes, 0
    while uses.counters[_NUM_CHANGED]:
        resource = uses.changed[uses.counters[_NUM_CHANGED] - 1]
        if count + _num_pairs(uses, resource) > len(terms):
            break
        one = uses.heads[resource, FIRST]
        while one != END:
            other = nodes[one, NEXT]
            while other != END:
                do_share = nodes[one, COUNT] > 0 and nodes[other, COUNT] > 0
                if do_share != (nodes[one, _IS_REPORTED] & nodes[other, _IS_REPORTED]):
                    terms[count] = term(nodes[one, BLOCK], nodes[other, BLOCK], do_share)
                    terms[count + 1] = term(nodes[other, BLOCK], nodes[one, BLOCK], do_share)
                    count += 2
                other = nodes[other, NEXT]
            one = nodes[one, NEXT]
        _prune(uses, resource)
        uses.counters[_NUM_CHANGED] -= 1
    return count


@inlined
def _prune(uses: Uses, resource: Index) -> None:
    """Free the nodes of a reported resource that count nothing, and the last if it is alone."""
    heads, nodes = uses.heads, uses.nodes
    node, kept = heads[resource, FIRST], np.int32(END)
    while node != END:
        following = nodes[node, NEXT]
        if nodes[node, COUNT]:
            nodes[node, NEXT], nodes[node, _IS_REPORTED], kept = kept, 1, node
        else:
            _free(uses, node)
        node = following
    heads[resource, BLOCK], heads[resource, FIRST] = _SHARED, kept
    if nodes[kept, NEXT] == END:
        heads[resource, BLOCK], heads[resource, COUNT] = nodes[kept, BLOCK], nodes[kept, COUNT]
        if kept != END:
            _free(uses, kept)


@inlined
def _free(uses: Uses, node: Index) -> None:
    uses.nodes[node, NEXT], uses.counters[_FREE_NODE] = uses.counters[_FREE_NODE], node
