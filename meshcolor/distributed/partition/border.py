"""Finding the partition's border: which of a rank's vertices which other ranks hold too."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import Int64Array, IntArray
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.distributed.group import Element, Group, Route
from meshcolor.distributed.partition.numbering import ranges, scramble
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import trailing_zeros

_BLOCK = 64  # vertex numbers in one word
_NO_BLOCK = 2**63 // _BLOCK  # beyond those of all vertices


class Border(NamedTuple):
    """The local numbers of the vertices shared with each rank in turn, in an order both know."""

    shared: Int64Array
    route: Route

    def theirs(self, values: NDArray[Element]) -> NDArray[Element]:
        """Given a value for each vertex, return the other rank's for each of `shared`."""
        return self.route.send(values[self.shared])


def find_border(group: Group, vertices: Int64Array) -> Border:
    """Find the other ranks that hold some of the ascending vertices."""
    shared, route = _find_shared(group, vertices, vertices)
    return Border(vertices.searchsorted(shared), route)


def find_touched_border(
    group: Group, held: Int64Array, touched: Int64Array
) -> tuple[Int64Array, Border]:
    """Add to the vertices that this rank has touched those that it holds and another has touched.

    Return them ascending, and the border among them.
    """
    shared, route = _find_shared(group, held, touched)
    touched = distinct(np.append(touched, shared))
    return touched, Border(touched.searchsorted(shared), route)


def _find_shared(group: Group, held: Int64Array, touched: Int64Array) -> tuple[Int64Array, Route]:
    """List for each other rank the vertices that both hold or touch, and that some rank touches.

    Vertices travel as bits in blocks of 64 consecutive numbers. The holders of a block meet at a
    rank that its hash picks, so that none sees all vertices.
    """
    blocks = np.empty((_most_blocks(held) + _most_blocks(touched), 3), np.int64)
    blocks = blocks[: _pack(held, touched, blocks)]
    order, counts = group.sort_by_rank(np.asarray(scramble(blocks[:, 0])) % np.uint64(group.size))
    blocks, route = group.send(blocks.take(order, axis=0), counts)

    holders = route.senders()
    one, other, common = _overlaps(blocks)
    order, counts = group.sort_by_rank(holders[one])
    news = np.column_stack([holders[other], blocks[one, 0], common]).take(order, axis=0)
    news, _ = group.send(news, counts)

    # Both ranks of a pair hear of their blocks in the same order.
    order, _ = group.sort_by_rank(news[:, 0])
    ranks, numbers, bits = news.take(order, axis=0).T.copy()
    shared, counts = np.empty(_BLOCK * len(bits), np.int64), np.zeros(group.size, np.int64)
    _unpack(ranks, numbers, bits.view(np.uint64), shared, counts)
    return shared[: counts.sum()], Route(group, counts, counts)


def _most_blocks(vertices: Int64Array) -> int:
    extent = int(vertices[-1] - vertices[0]) if len(vertices) else 0
    return min(len(vertices), extent // _BLOCK + 2)


def _overlaps(blocks: Int64Array) -> tuple[IntArray, IntArray, Int64Array]:
    """Return the ordered pairs of entries that have bits of one block in common, and those bits.

    They come in the order of the blocks.
    """
    order, bits = np.argsort(blocks[:, 0], kind="stable"), np.empty(len(blocks), np.int64)
    _find_repeats(blocks, order, bits)
    some = order[bits[order] != 0]
    numbers = blocks[some, 0]
    starts, stops = numbers.searchsorted(numbers), numbers.searchsorted(numbers, "right")
    one, other = some.repeat(stops - starts), some[ranges(starts, stops)]
    common = bits[one] & bits[other]
    pairs = np.flatnonzero((common != 0) & (one != other))
    return one[pairs], other[pairs], common[pairs]


@kernel
def _pack(held: Int64Array, touched: Int64Array, blocks: Int64Array) -> int:
    """Turn sorted numbers into rows (block, bits held or touched, bits touched), and count them."""
    count = 0
    while len(held) or len(touched):
        block = min(_first_block(held), _first_block(touched))
        held_bits, held = _take_block(held, block)
        touched_bits, touched = _take_block(touched, block)
        blocks[count, 0], blocks[count, 1] = block, held_bits | touched_bits
        blocks[count, 2], count = touched_bits, count + 1
    return count


@inlined
def _first_block(vertices: Int64Array) -> int:
    return vertices[0] // _BLOCK if len(vertices) else _NO_BLOCK


@inlined
def _take_block(vertices: Int64Array, block: int) -> tuple[np.int64, Int64Array]:
    """Return the bits of the leading vertices that lie in the block, and the other vertices."""
    at, bits = 0, np.int64(0)
    while at < len(vertices) and vertices[at] // _BLOCK == block:
        at, bits = at + 1, bits | np.int64(1) << vertices[at] % _BLOCK
    return bits, vertices[at:]


@kernel
def _unpack(
    ranks: Int64Array, blocks: Int64Array, bits: IntArray, vertices: Int64Array, counts: Int64Array
) -> None:
    """List the vertices in the blocks, and count them for each rank."""
    end = 0
    for at, left in enumerate(bits):
        while left:
            vertices[end] = blocks[at] * _BLOCK + trailing_zeros(left)
            end, left = end + 1, left & (left - np.uint64(1))
            counts[ranks[at]] += 1


@kernel
def _find_repeats(blocks: Int64Array, order: Int64Array, bits: Int64Array) -> None:
    """Find the bits of each entry that another one for its block has too, and any has touched."""
    start = 0
    while start < len(order):
        stop, once, twice, touched = start, 0, 0, 0
        while stop < len(order) and blocks[order[stop], 0] == blocks[order[start], 0]:
            entry = blocks[order[stop]]
            twice |= once & entry[1]
            once, touched, stop = once | entry[1], touched | entry[2], stop + 1
        for at in order[start:stop]:
            bits[at] = blocks[at, 1] & twice & touched
        start = stop
