"""Conflicts given as footprints: the resources that each item touches."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.arguments import MAX_ITEMS, integer_array
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph
from meshcolor.graph.rows import Rows, csr_rows, offsets_of, transpose
from meshcolor.graph.sharing import sharers, sort_symmetric
from meshcolor.graph.sparse import is_sparse, sparse_rows
from meshcolor.runtime.threads import check_threads


class Footprints(NamedTuple):
    """A conflict graph that is not spelled out: items conflict when their rows overlap."""

    rows: Rows
    num_resources: int

    def users(self, threads: int | None) -> Rows:
        """List the items that touch each resource, ascending."""
        return csr_rows(*transpose(self.rows, self.num_resources, threads))


Relation = Graph | Footprints


def count_items(relation: Relation) -> int:
    return relation.num_vertices if isinstance(relation, Graph) else relation.rows.height


def spell_out(relation: Relation, threads: int | None) -> Graph:
    """Spell out who conflicts with whom."""
    if isinstance(relation, Graph):
        return relation
    neighbors = sharers(relation.rows, relation.users(threads), threads)
    return Graph._from_sorted(*sort_symmetric(neighbors, threads))


def conflict_graph(footprints: Any, *, threads: int | None = None) -> Graph:
    """Join the items whose footprints overlap.

    Parameters
    ----------
    footprints : array_like of int, list of lists of int, or sparse matrix
        A row for each item, holding the numbers of the resources that it touches. An array may be
        padded with -1. In a sparse matrix the resources are the columns.
    threads : int, optional
        The most threads to use. By default, numba's thread count.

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
    indptr, resources = _flatten(footprints)
    count = int(resources.max()) + 1 if len(resources) else 0
    if count > min(4 * len(resources), MAX_ITEMS):
        # Scattered numbers, such as global ids, would size the work arrays by the highest.
        distinct, resources = np.unique(resources, return_inverse=True)
        count = len(distinct)
    return spell_out(Footprints(csr_rows(indptr, resources), count), threads)


def _flatten(footprints: Any) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Return a user's footprints, checked, as compressed rows."""
    if is_sparse(footprints):
        rows, _ = sparse_rows(footprints)
        return np.append(rows.starts, len(rows.indices)), rows.indices
    if hasattr(footprints, "__array__") and np.asarray(footprints).dtype != object:
        table = integer_array("footprints", footprints, 2)
        indptr, entries = np.arange(len(table) + 1) * table.shape[1], table.reshape(-1)
    else:
        try:
            lists = [list(row) for row in footprints]
        except TypeError as error:
            raise InputError("footprints must hold a list of resources for each item") from error
        indptr = offsets_of(np.array([len(row) for row in lists], np.int64))
        entries = integer_array("footprints", list(itertools.chain.from_iterable(lists)), 1)
    padding = np.flatnonzero(entries < 0)
    if len(wrong := padding[entries[padding] < -1]):
        item = np.searchsorted(indptr, wrong[0], side="right") - 1
        raise InputError(
            f"footprints[{item}] holds {entries[wrong[0]]}: "
            "a resource cannot be negative, and only -1 is padding"
        )
    return indptr - np.searchsorted(padding, indptr), np.delete(entries, padding)
