"""Listing the items of a block from one of its ends to the other. Either half is then compact."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import NONE, BoolArray, Int32Array, Int64Array
from meshcolor.graph.rows import Rows, span
from meshcolor.runtime.jit import helper, kernel


class _Chains(NamedTuple):
    """The entries of one block that hold each resource, as linked lists."""

    first: Int64Array  # for each resource
    following: Int64Array  # for each entry
    row_of: Int32Array  # for each entry


def order_across(rows: Rows, starts: Int64Array, num_resources: int) -> Int32Array:
    """Order the rows of each block `starts[b]:starts[b + 1]` breadth first, from a far end."""
    first, following = np.empty(num_resources, np.int64), np.empty(len(rows.indices), np.int64)
    chains = _Chains(first, following, np.empty(len(rows.indices), np.int32))
    order = np.empty(rows.height, np.int32)
    _order_across(rows, starts, chains, np.empty(rows.height, np.bool_), order)
    return order


@kernel
def _order_across(
    rows: Rows, starts: Int64Array, chains: _Chains, is_listed: BoolArray, order: Int32Array
) -> None:
    for block in range(len(starts) - 1):
        low = seed = starts[block]
        high = starts[block + 1]
        for _ in range(2 * (high > low)):  # the first search ends at a far end
            _link(rows, low, high, chains, is_listed)
            _search(rows, low, high, seed, chains, is_listed, order)
            seed = order[high - 1]


@helper
def _link(rows: Rows, low: int, high: int, chains: _Chains, is_listed: BoolArray) -> None:
    for row in range(low, high):
        is_listed[row] = False
        for at in span(rows, row):
            chains.first[rows.indices[at]] = NONE
    for row in range(low, high):
        for at in span(rows, row):
            resource = rows.indices[at]
            chains.following[at], chains.row_of[at] = chains.first[resource], row
            chains.first[resource] = at


@helper
def _search(
    rows: Rows,
    low: int,
    high: int,
    seed: int,
    chains: _Chains,
    is_listed: BoolArray,
    order: Int32Array,
) -> None:
    """List the rows `low:high` breadth first. That uses up the chains."""
    order[low], is_listed[seed] = seed, True
    end, lowest = low + 1, low
    for place in range(low, high):
        if place == end:  # the block is in several pieces
            while is_listed[lowest]:
                lowest += 1
            order[end], is_listed[lowest], end = lowest, True, end + 1
        for at in span(rows, order[place]):
            entry, chains.first[rows.indices[at]] = chains.first[rows.indices[at]], NONE
            while entry != NONE:
                row, entry = chains.row_of[entry], chains.following[entry]
                if not is_listed[row]:
                    order[end], is_listed[row], end = row, True, end + 1
