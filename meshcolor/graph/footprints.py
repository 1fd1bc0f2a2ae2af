"""Conflicts given as footprints: the resources that each item touches."""

import itertools
from collections.abc import Iterable
from typing import cast

import numpy as np

from meshcolor.arguments import MAX_ITEMS, as_array, integer_array, whole_number
from meshcolor.arrays import Int64Array, IntArray
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph, as_graph
from meshcolor.graph.relation import Overlaps, Relation, spell_out
from meshcolor.graph.rows import csr_rows, indptr_of, offsets_of, table_rows
from meshcolor.graph.sparse import check_compressed, is_sparse, sparse_rows
from meshcolor.pickling.state import Picklable, State
from meshcolor.runtime.threads import check_threads


class Footprints(Picklable):
    """Items that conflict when they touch the same resource. It never changes.

    Color these in place of their `conflict_graph`: no graph is built, which is much quicker.

    Parameters
    ----------
    rows : array_like of int, list of lists of int, or sparse matrix
        A row for each item, holding the numbers of the resources that it touches. An array may be
        padded with -1. In a sparse matrix the resources are the columns. The rows are copied.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mc.color(mc.Footprints([[0, 1], [1, 2, 3], [4]])).colors.tolist()
    [0, 1, 0]
    """

    def __init__(self, rows: object) -> None:
        self._overlaps = _overlaps_of(rows)

    def __len__(self) -> int:
        return self._overlaps.rows.height

    def __repr__(self) -> str:
        return f"<Footprints: {len(self):,} items>"

    def _state(self) -> State:
        rows = self._overlaps.rows
        return {"indptr": indptr_of(rows), "resources": rows.indices}

    def _restore(self, state: State) -> None:
        indptr, resources = (integer_array(key, state[key], 1) for key in ("indptr", "resources"))
        check_compressed(indptr, resources, MAX_ITEMS)
        numbers, count = _compact(resources[: indptr[-1]])
        self._overlaps = Overlaps(csr_rows(indptr.astype(np.int64), numbers), count)


def conflict_graph(footprints: object, *, threads: int | None = None) -> Graph:
    """Join the items whose footprints overlap.

    Parameters
    ----------
    footprints : Footprints, array_like of int, list of lists of int, or sparse matrix
        A row for each item, holding the numbers of the resources that it touches. An array may be
        padded with -1. In a sparse matrix the resources are the columns.
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    Graph
        A vertex for each item.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mc.conflict_graph([[0, 1], [1, 2, 3], [4]])
    <Graph: 3 vertices, 1 edges>
    """
    threads = check_threads(threads)
    return spell_out(_overlaps_of(footprints), threads)


def as_relation(source: object, threads: int | None) -> Relation:
    """Return a user's Footprints, or graph of any kind, as the algorithms take it."""
    return source._overlaps if isinstance(source, Footprints) else as_graph(source, threads)


def _overlaps_of(footprints: object) -> Overlaps:
    """Check a user's footprints, and copy them."""
    if isinstance(footprints, Footprints):
        return footprints._overlaps
    indptr, resources = read_footprints(footprints)
    numbers, count = _compact(resources)
    return Overlaps(table_rows(numbers) if indptr is None else csr_rows(indptr, numbers), count)


def read_footprints(footprints: object) -> tuple[Int64Array | None, IntArray]:
    """Check a user's rows. Return `indptr` and the resources, or None and a table of them."""
    if is_sparse(footprints):
        rows, _ = sparse_rows(footprints)
        return indptr_of(rows), rows.indices
    if hasattr(footprints, "__array__") and as_array("footprints", footprints).dtype != object:
        table = integer_array("footprints", footprints, 2)
        whole_number("the number of footprints", len(table))
        if table.min(initial=0) >= 0:
            return None, table
        return _without_padding(np.full(len(table), table.shape[1]), table.reshape(-1))
    return _without_padding(*_end_to_end(footprints))


def _end_to_end(footprints: object) -> tuple[IntArray, IntArray]:
    """Return the lengths of a user's lists, and their entries."""
    try:
        lists = [list(row) for row in cast(Iterable[Iterable[object]], footprints)]
    except TypeError as error:
        raise InputError("footprints must hold a list of resources for each item") from error
    entries = integer_array("footprints", list(itertools.chain.from_iterable(lists)), 1)
    return np.array([len(row) for row in lists], np.int64), entries


def _without_padding(lengths: IntArray, entries: IntArray) -> tuple[Int64Array, IntArray]:
    indptr, padding = offsets_of(lengths), np.flatnonzero(entries < 0)
    if len(wrong := padding[entries[padding] < -1]):
        item = np.searchsorted(indptr, wrong[0], side="right") - 1
        raise InputError(
            f"footprints[{item}] holds {entries[wrong[0]]}: "
            "a resource cannot be negative, and only -1 is padding"
        )
    return indptr - np.searchsorted(padding, indptr), np.delete(entries, padding)


def _compact(resources: IntArray) -> tuple[IntArray, int]:
    """Return a copy with numbers that are small enough to index an array, and a bound on them."""
    count = int(resources.max()) + 1 if resources.size else 0
    if count > min(4 * resources.size, MAX_ITEMS):
        # Scattered numbers, such as global ids, would size the work arrays by the highest.
        distinct, ranks = np.unique(resources, return_inverse=True)
        resources, count = ranks.reshape(resources.shape), len(distinct)
    return resources.astype(np.uint32, order="C"), count
