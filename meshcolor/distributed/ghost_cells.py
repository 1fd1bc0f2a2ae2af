"""Finding the partition's border: which of a rank's cells touch which other ranks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.subsets import distinct
from meshcolor.distributed.group import Group, Route
from meshcolor.distributed.numbering import Numbering, scramble
from meshcolor.graph.rows import Rows, offsets_of, span, table_rows
from meshcolor.runtime.jit import kernel

_BLOCK = 64


def border_cells(
    group: Group, cells: NDArray[np.int32], vertices: Numbering
) -> tuple[Route, NDArray[np.int64]]:
    """List for each other rank the cells that have a vertex in common with it, and their route."""
    shared, ranks = _shared_vertices(group, vertices.distinct)
    shared = vertices.find(shared)
    is_shared, touches = np.zeros(len(vertices), np.bool_), np.zeros(len(cells), np.bool_)
    is_shared[shared] = True
    if len(shared):
        _mark_touching(table_rows(cells), is_shared, touches)
    touching = np.flatnonzero(touches)
    entries = cells.take(touching, axis=0).reshape(-1)
    places = np.flatnonzero(is_shared[entries])
    hits, matches = _join(entries[places], shared)
    reaching = touching[places[hits] // cells.shape[1]]
    ranks, lent = np.divmod(distinct(ranks[matches] << 32 | reaching), 1 << 32)
    return group.route(ranks)[0], lent


def _shared_vertices(group: Group, vertices: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return a column (vertex, rank) for each other rank that holds one of the sorted vertices.

    Vertices travel as bits in blocks of 64 consecutive numbers. The holders of a block meet at a
    rank that its hash picks, so that none sees all vertices.
    """
    blocks = np.zeros((len(vertices), 2), np.int64)
    blocks = blocks[: _pack(vertices, blocks)]
    route, order = group.route(scramble(blocks[:, 0]) % np.uint64(group.size))
    numbers, bits = route.send(blocks[order]).T.copy()

    places = Numbering(numbers)
    _keep_repeats(places.find(numbers), bits, np.zeros((len(places), 2), np.int64))
    some = np.flatnonzero(bits)
    is_set = np.unpackbits(bits[some].astype("<i8").view(np.uint8), bitorder="little")
    block, place = np.divmod(np.flatnonzero(is_set), _BLOCK)
    met, holders = numbers[some[block]] * _BLOCK + place, route.senders()[some[block]]

    one, other = _join(met, met)
    one, other = one[one != other], other[one != other]
    route, order = group.route(holders[one])
    return route.send(np.column_stack([met[one], holders[other]])[order]).T


def _join(left: NDArray[Any], right: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return all pairs of positions at which the two arrays have the same value."""
    values = Numbering(right)
    numbers, wanted = values.find(right), values.find(left)
    sizes = np.bincount(numbers, minlength=len(values) + 1)  # the last, 0, serves `ABSENT`
    matches = sizes[wanted]
    in_left = np.repeat(np.arange(len(left)), matches)
    shifts = offsets_of(sizes)[wanted] - offsets_of(matches)[:-1]
    return in_left, np.argsort(numbers)[np.arange(len(in_left)) + shifts[in_left]]


@kernel
def _mark_touching(cells: Rows, is_shared: NDArray[np.bool_], touches: NDArray[np.bool_]) -> None:
    for cell in range(np.uint64(cells.height)):
        for at in span(cells, cell):
            if is_shared[cells.indices[at]]:
                touches[cell] = True
                break


@kernel
def _pack(vertices: NDArray[np.int64], blocks: NDArray[np.int64]) -> int:
    """Turn sorted numbers into rows (block, bits), and count those."""
    count = 0
    for vertex in vertices:
        if count == 0 or blocks[count - 1, 0] != vertex // _BLOCK:
            blocks[count, 0], count = vertex // _BLOCK, count + 1
        blocks[count - 1, 1] |= np.int64(1) << vertex % _BLOCK
    return count


@kernel
def _keep_repeats(blocks: NDArray[np.int32], bits: NDArray[np.int64], seen: NDArray[Any]) -> None:
    """Keep the bits that another entry for the block has too. `seen` is (once, twice) for each."""
    for at, block in enumerate(blocks):
        seen[block, 1] |= seen[block, 0] & bits[at]
        seen[block, 0] |= bits[at]
    for at, block in enumerate(blocks):
        bits[at] &= seen[block, 1]
