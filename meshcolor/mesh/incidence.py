"""`incidence`: which of a mesh's vertices, edges, facets and cells lie on which."""

from typing import TYPE_CHECKING

import numpy as np

from meshcolor.arguments import MAX_ITEMS, one_of
from meshcolor.graph.items import On
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import indptr_of, padded_rows, table_rows
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import as_mesh, topology_of
from meshcolor.mesh.parts.runs import PADDING
from meshcolor.mesh.relations import entities_among
from meshcolor.mesh.topology import Topology
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_UPWARD: tuple[On, ...] = ("vertex", "edge", "facet", "cell")


def incidence(mesh: object, rows: On, columns: On, *, threads: int | None = None) -> "csr_array":
    """Tell which items of one kind are part of, or have as a part, which items of another.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
    rows, columns : {"vertex", "edge", "facet", "cell"}
        The items, numbered as `color` numbers them. The same kind twice gives the identity.
    threads : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    scipy.sparse.csr_array of bool
        A new one. Item ``i`` has ``indices[indptr[i]:indptr[i + 1]]``, ascending and each once.
        A cell has all its nodes as vertices, but an edge or a facet only its corners.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mesh = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> cells = mc.incidence(mesh, "facet", "cell")
    >>> cells.indptr.tolist(), cells.indices.tolist()
    ([0, 1, 3, 4, 5, 6], [0, 0, 1, 1, 0, 1])
    """
    import scipy.sparse

    topology, threads = topology_of(as_mesh(mesh)), check_threads(threads)
    rows, columns = one_of("rows", rows, _UPWARD), one_of("columns", columns, _UPWARD)
    listed, width, _ = _incident(topology, rows, columns, threads)
    index_type = np.int32 if len(listed.indices) <= MAX_ITEMS else np.int64
    indices, indptr = listed.indices.astype(index_type), indptr_of(listed).astype(index_type)
    entries = np.ones(len(indices), np.bool_)
    matrix = scipy.sparse.csr_array((entries, indices, indptr), shape=(listed.height, width))
    matrix.sum_duplicates()  # sorts too; a collapsed cell lists a part twice
    return matrix


def _incident(topology: Topology, rows: On, columns: On, threads: int | None) -> Overlaps:
    if rows == columns:
        return _identity(len(entities_among(topology, rows, threads)))
    if columns == "cell" and (rows == "edge" or rows == "facet"):
        return topology.cells_of_faces(rows, threads)
    if _UPWARD.index(rows) < _UPWARD.index(columns):
        parts = _incident(topology, columns, rows, threads)
        return Overlaps(parts.users(threads), parts.rows.height)
    if columns == "edge" or columns == "facet":
        if rows == "cell":
            return topology.faces_of_cells(columns, threads)
        return _edges_of_facets(topology, threads)
    return Overlaps(padded_rows(entities_among(topology, rows, threads)), topology.num_points)


def _identity(count: int) -> Overlaps:
    return Overlaps(table_rows(np.arange(count)[:, None]), count)


def _edges_of_facets(topology: Topology, threads: int | None) -> Overlaps:
    facets, edges = topology.faces("facet", threads), topology.edges(threads)
    if facets.shape[1] == 1:  # the cells are lines, and each facet is an end of some edges
        ends = listed_at(facets, edges.reshape(-1, 1)).reshape(edges.shape)
        return Overlaps(Overlaps(table_rows(ends), len(facets)).users(threads), len(edges))
    if facets.shape[1] == 2:
        return _identity(len(edges))
    rings = np.where(facets == PADDING, facets[:, :1], facets)
    sides = np.stack([rings, np.roll(rings, -1, axis=1)], axis=2)
    numbers = listed_at(edges, sides.reshape(-1, 2)).reshape(facets.shape)
    return Overlaps(padded_rows(numbers), len(edges))
