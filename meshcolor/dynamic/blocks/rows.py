"""Copying and rearranging rows of resources. All results have their rows end to end."""

import numpy as np

from meshcolor.arguments import read_only
from meshcolor.arrays import NONE, BoolArray, Int32Array, Int64Array, UInt32Array
from meshcolor.graph.rows import Rows, csr_rows, offsets_of, span, table_rows
from meshcolor.runtime.jit import kernel


def lengths_of(rows: Rows) -> Int64Array:
    return np.full(rows.height, rows.width) if rows.width else rows.stops - rows.starts


def are_filled(rows: Rows) -> BoolArray:
    """Tell which rows are not empty."""
    return np.ones(rows.height, np.bool_) if rows.width else rows.stops > rows.starts


def num_entries(rows: Rows, chosen: Int32Array) -> int:
    """Count the entries of some rows."""
    if rows.width:
        return rows.width * len(chosen)
    return int((rows.stops[chosen] - rows.starts[chosen]).sum())


def taken_rows(rows: Rows, chosen: Int32Array) -> Rows:
    """Copy some rows, and lay them end to end."""
    if rows.width:
        return table_rows(rows.indices.reshape(-1, rows.width).take(chosen, axis=0))
    offsets = offsets_of(rows.stops.take(chosen) - rows.starts.take(chosen))
    entries = np.empty(offsets[-1], np.uint32)
    _copy_rows(rows, chosen, entries)
    return csr_rows(offsets, entries)


def by_first_use(rows: Rows, num_resources: int) -> tuple[Rows, Int32Array]:
    """Renumber the resources of rows that lie end to end. Also return the old number of each."""
    entries, numbers = np.empty_like(rows.indices), np.full(num_resources, NONE, np.int32)
    old = np.empty(num_resources, np.int32)
    count = _number_by_first_use(rows.indices, numbers, entries, old)
    return rows._replace(indices=read_only(entries)), old[:count]


def spread_rows(rows: Rows, is_filled: BoolArray) -> Rows:
    """Put empty rows among rows that lie end to end, wherever `is_filled` is False."""
    if rows.height == len(is_filled):
        return rows
    lengths = np.zeros(len(is_filled), np.int64)
    lengths[is_filled] = lengths_of(rows)
    return csr_rows(offsets_of(lengths), rows.indices)


def sorted_rows(rows: Rows) -> Rows:
    """Sort each of some rows that lie end to end."""
    keys = np.repeat(np.arange(rows.height) << 32, lengths_of(rows)) | rows.indices
    return rows._replace(indices=read_only(np.sort(keys).astype(np.uint32)))


@kernel
def _copy_rows(rows: Rows, chosen: Int32Array, entries: UInt32Array) -> None:
    end = 0
    for row in chosen:
        for at in span(rows, row):
            entries[np.uint64(end)] = rows.indices[at]
            end += 1


@kernel
def _number_by_first_use(
    resources: UInt32Array, numbers: Int32Array, renumbered: UInt32Array, old: Int32Array
) -> int:
    count = 0
    for at, resource in enumerate(resources):
        if numbers[resource] == NONE:
            numbers[resource], old[count], count = count, resource, count + 1
        renumbered[at] = numbers[resource]
    return count
