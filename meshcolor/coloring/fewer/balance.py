"""Evening out the sizes of the classes, with the same number of colors.

Items move to a smaller class that none of their neighbors is in. With very few colors hardly any
can, and then whole Kempe chains swap colors instead.
"""

from collections.abc import Iterator

import numpy as np

from meshcolor.arrays import Index, Int32Array, Int64Array
from meshcolor.coloring.conflicts.neighbors import Listable, listable
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.fewer.kempe import Chain, swap, trace
from meshcolor.coloring.first_fit import (
    WINDOW,
    Colors,
    Conflicts,
    Mask,
    assign,
    bit_of,
    no_color,
    taken,
)
from meshcolor.graph.graph import neighbor_rows
from meshcolor.graph.relation import Overlaps, Relation
from meshcolor.graph.rows import span
from meshcolor.runtime.jit import generic, inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import trailing_zeros

Sizes = Int64Array

_EVEN = 1.01  # the largest class over the smallest
_ONE = np.uint64(1)


def balance_classes(relation: Relation, colors: Int32Array, threads: int | None) -> None:
    """Even out the classes in place. The result does not depend on `threads`."""
    sizes = np.bincount(colors)
    for _ in _rounds_while_gaining(sizes, shrink=0.5):
        _move_items(relation, colors, sizes)
    if _is_even(sizes):
        return
    conflicts = listable(relation, threads)
    for _ in _rounds_while_gaining(sizes, shrink=0.95):
        _swap_between_extremes(conflicts, colors, sizes)
        _move_items(relation, colors, sizes)


def _rounds_while_gaining(sizes: Sizes, shrink: float) -> Iterator[None]:
    """Yield until the sizes are even, or a round fails to shrink their spread by this factor."""
    spread = np.inf
    while not _is_even(sizes) and sizes.std() < shrink * spread:
        spread = sizes.std()
        yield


def _is_even(sizes: Sizes) -> bool:
    return bool(sizes.max() <= max(_EVEN * sizes.min(), sizes.min() + 1))


def _move_items(relation: Relation, colors: Int32Array, sizes: Sizes) -> None:
    """Offer each item the classes of one range of colors after another."""
    for base in range(0, len(sizes), WINDOW):
        conflicts = (
            ResourceMasks.blank(relation)
            if isinstance(relation, Overlaps)
            else neighbor_rows(relation)
        )
        byte_colors = np.empty(len(colors), np.uint8)
        _move_into_range(conflicts, colors, sizes, byte_colors, base)


@kernel
def _move_into_range(
    conflicts: Conflicts, colors: Int32Array, sizes: Sizes, byte_colors: Colors, base: int
) -> None:
    offered, mean = sizes[base : base + WINDOW], len(colors) // len(sizes)
    exist = ~np.uint64(0) >> np.uint64(WINDOW - len(offered))
    for item in range(len(colors)):
        byte_colors[item] = no_color(byte_colors)
        if base <= colors[item] < base + WINDOW:
            assign(conflicts, byte_colors, item, colors[item] - base, True)
    for item in range(len(colors)):
        old = colors[item]
        if sizes[old] <= mean:
            continue
        free = exist & ~taken(conflicts, byte_colors, item, 0)
        new = _smallest(free, offered, sizes[old] - 1)
        if new >= 0:
            _release(conflicts, byte_colors, item)
            assign(conflicts, byte_colors, item, new, True)
            colors[item] = base + new
            sizes[old] -= 1
            offered[new] += 1


@inlined
def _smallest(choices: Mask, sizes: Sizes, limit: int) -> int:
    """Return the smallest class in a mask, or -1 if none is smaller than `limit`."""
    best = -1
    while choices:
        choice, choices = trailing_zeros(choices), choices & (choices - _ONE)
        if sizes[choice] < limit:
            best, limit = choice, sizes[choice]
    return best


@generic
def _release(conflicts: Conflicts, colors: Colors, item: Index) -> None:
    """Undo what `assign` recorded beside the color itself."""


@_release.register(ResourceMasks)
def _clear_bits(conflicts: ResourceMasks, colors: Colors, item: Index) -> None:
    for at in span(conflicts.footprints, item):
        conflicts.masks[conflicts.footprints.indices[at]] &= ~bit_of(colors, item, 0)


def _swap_between_extremes(conflicts: Listable, colors: Int32Array, sizes: Sizes) -> None:
    """Pair the largest class with the smallest, and so on inwards, and even out each pair."""
    ranking, chain = np.argsort(sizes, kind="stable"), Chain.blank(len(colors))
    for small, large in zip(ranking[: len(sizes) // 2], ranking[::-1], strict=False):
        if sizes[large] - sizes[small] > 1:
            _swap_chains(conflicts, colors.view(np.uint32), sizes, large, small, chain)


@kernel
def _swap_chains(
    conflicts: Listable, colors: Colors, sizes: Sizes, large: int, small: int, chain: Chain
) -> None:
    for item in range(len(colors)):
        if colors[item] == large and not chain.visited[item]:
            members = chain.members[: trace(conflicts, colors, item, small, chain)]
            surplus = 0
            for member in members:
                surplus += 1 if colors[member] == large else -1
            if 0 < surplus < sizes[large] - sizes[small]:
                swap(colors, members, large, small)
                sizes[large] -= surplus
                sizes[small] += surplus
