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

_WORD = 64  # consecutive vertex numbers, a bit for each
_NO_WORD = 2**63 // _WORD  # beyond those of all vertices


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

    Vertices travel as bits, 64 consecutive numbers to a word. All ranks that have bits in a word
    send it to one rank, which a hash of its number picks. So no rank sees all vertices.
    """
    words = np.empty((_most_words(held) + _most_words(touched), 3), np.int64)
    words = words[: _pack(held, touched, words)]
    order, counts = group.sort_by_rank(np.asarray(scramble(words[:, 0])) % np.uint64(group.size))
    words, route = group.send(words.take(order, axis=0), counts)

    holders = route.senders()
    one, other, common = _overlaps(words)
    order, counts = group.sort_by_rank(holders[one])
    news = np.column_stack([holders[other], words[one, 0], common]).take(order, axis=0)
    news, _ = group.send(news, counts)

    # Both ranks of a pair hear of their words in the same order.
    order, _ = group.sort_by_rank(news[:, 0])
    ranks, numbers, bits = news.take(order, axis=0).T.copy()
    shared, counts = np.empty(_WORD * len(bits), np.int64), np.zeros(group.size, np.int64)
    _unpack(ranks, numbers, bits.view(np.uint64), shared, counts)
    return shared[: counts.sum()], Route(group, counts, counts)


def _most_words(vertices: Int64Array) -> int:
    extent = int(vertices[-1] - vertices[0]) if len(vertices) else 0
    return min(len(vertices), extent // _WORD + 2)


def _overlaps(words: Int64Array) -> tuple[IntArray, IntArray, Int64Array]:
    """Return the ordered pairs of entries that have bits of one word in common, and those bits.

    They come in the order of the words.
    """
    order, bits = np.argsort(words[:, 0], kind="stable"), np.empty(len(words), np.int64)
    _find_repeats(words, order, bits)
    some = order[bits[order] != 0]
    numbers = words[some, 0]
    starts, stops = numbers.searchsorted(numbers), numbers.searchsorted(numbers, "right")
    one, other = some.repeat(stops - starts), some[ranges(starts, stops)]
    common = bits[one] & bits[other]
    pairs = np.flatnonzero((common != 0) & (one != other))
    return one[pairs], other[pairs], common[pairs]


@kernel
def _pack(held: Int64Array, touched: Int64Array, words: Int64Array) -> int:
    """Turn sorted numbers into rows (word, bits held or touched, bits touched), and count them."""
    count = 0
    while len(held) or len(touched):
        word = min(_first_word(held), _first_word(touched))
        held_bits, held = _take_word(held, word)
        touched_bits, touched = _take_word(touched, word)
        words[count, 0], words[count, 1] = word, held_bits | touched_bits
        words[count, 2], count = touched_bits, count + 1
    return count


@inlined
def _first_word(vertices: Int64Array) -> int:
    return vertices[0] // _WORD if len(vertices) else _NO_WORD


@inlined
def _take_word(vertices: Int64Array, word: int) -> tuple[np.int64, Int64Array]:
    """Return the bits of the leading vertices that lie in the word, and the other vertices."""
    at, bits = 0, np.int64(0)
    while at < len(vertices) and vertices[at] // _WORD == word:
        at, bits = at + 1, bits | np.int64(1) << vertices[at] % _WORD
    return bits, vertices[at:]


@kernel
def _unpack(
    ranks: Int64Array, words: Int64Array, bits: IntArray, vertices: Int64Array, counts: Int64Array
) -> None:
    """List the vertices in the words, and count them for each rank."""
    end = 0
    for at, left in enumerate(bits):
        while left:
            vertices[end] = words[at] * _WORD + trailing_zeros(left)
            end, left = end + 1, left & (left - np.uint64(1))
            counts[ranks[at]] += 1


@kernel
def _find_repeats(words: Int64Array, order: Int64Array, bits: Int64Array) -> None:
    """Find the bits of each entry that another one for its word has too, and any has touched."""
    start = 0
    while start < len(order):
        stop, once, twice, touched = start, 0, 0, 0
        while stop < len(order) and words[order[stop], 0] == words[order[start], 0]:
            entry = words[order[stop]]
            twice |= once & entry[1]
            once, touched, stop = once | entry[1], touched | entry[2], stop + 1
        for at in order[start:stop]:
            bits[at] = words[at, 1] & twice & touched
        start = stop
