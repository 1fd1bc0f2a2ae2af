"""The undirected graph."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import MAX_ITEMS, check_range, flag, integer_array, read_only, whole_number
from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.errors import InputError
from meshcolor.graph.rows import Rows, csr_rows, table_rows, transpose
from meshcolor.graph.sharing import sharers, sort_symmetric
from meshcolor.graph.sparse import check_compressed, is_sparse, sparse_block_rows, sparse_rows
from meshcolor.pickling.state import Picklable, State
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import networkx
    import scipy.sparse

SparseMatrix: TypeAlias = "scipy.sparse.sparray | scipy.sparse.spmatrix"
GraphLike: TypeAlias = "Graph | SparseMatrix | networkx.Graph"


class Graph(Picklable):
    """An undirected graph in compressed sparse row form. It never changes.

    Every way to make one symmetrizes its input, and drops loops and duplicate edges.

    Parameters
    ----------
    indptr, indices : array_like of int
        Vertex ``v`` is joined to each of ``indices[indptr[v]:indptr[v + 1]]``.
    threads : int, optional
        The most threads to build it with. By default, all that are allowed.

    Examples
    --------
    >>> import meshcolor as mc
    >>> graph = mc.Graph.from_edges([(0, 1), (2, 1), (1, 0)])
    >>> graph.indptr.tolist(), graph.indices.tolist()
    ([0, 1, 3, 4], [1, 0, 2, 1])
    """

    _rows: Rows
    _indptr: Int64Array

    def __init__(
        self, indptr: ArrayLike, indices: ArrayLike, *, threads: int | None = None
    ) -> None:
        indptr, indices = integer_array("indptr", indptr, 1), integer_array("indices", indices, 1)
        check_compressed(indptr, indices, len(indptr) - 1)
        self._adopt(*_symmetrize(csr_rows(indptr, indices[: indptr[-1]]), check_threads(threads)))

    @classmethod
    def from_scipy(
        cls, matrix: SparseMatrix, *, block_rows: bool = False, threads: int | None = None
    ) -> Self:
        """Make the graph of a square sparse matrix.

        Parameters
        ----------
        matrix : scipy.sparse array or matrix
            Each stored entry off the diagonal is an edge, an explicit zero too.
        block_rows : bool, default False
            Make a vertex for each block row of a BSR matrix, and an edge for each stored block.
            By default a vertex is a single row, in every format.
        threads : int, optional
        """
        read_rows = sparse_block_rows if flag("block_rows", block_rows) else sparse_rows
        rows, num_columns = read_rows(matrix)
        if rows.height != num_columns:
            raise InputError(
                f"the matrix is {rows.height} by {num_columns}, not square, so it is no graph: "
                "conflict_graph joins the rows that share a column"
            )
        return cls._from_sorted(*_symmetrize(rows, check_threads(threads)))

    @classmethod
    def from_edges(
        cls, pairs: ArrayLike, num_vertices: int | None = None, *, threads: int | None = None
    ) -> Self:
        """Make a graph from a list of edges.

        Parameters
        ----------
        pairs : array_like of int, shape (m, 2)
            The zero-based ends of each edge.
        num_vertices : int, optional
            By default, one more than the highest end.
        threads : int, optional
        """
        pairs = vertex_pairs("pairs", pairs, num_vertices)
        if num_vertices is None:
            num_vertices = int(pairs.max()) + 1 if len(pairs) else 0
        return cls._from_sorted(
            *_join_cliques(table_rows(pairs), int(num_vertices), check_threads(threads))
        )

    @classmethod
    def from_networkx(cls, graph: networkx.Graph, *, threads: int | None = None) -> Self:
        """Make a graph from any NetworkX graph. Vertex ``i`` is ``list(graph)[i]``."""
        if not _is_networkx(graph):
            raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
        number = {node: index for index, node in enumerate(graph)}
        pairs = [(number[u], number[v]) for u, v in graph.edges()]
        return cls.from_edges(pairs, len(number), threads=threads)

    def to_scipy(self) -> scipy.sparse.csr_array:
        """Return the adjacency matrix, a new `scipy.sparse.csr_array` of booleans."""
        import scipy.sparse

        index_type = np.int32 if len(self.indices) <= MAX_ITEMS else np.int64
        indices, indptr = self.indices.astype(index_type), self.indptr.astype(index_type)
        shape = self.num_vertices, self.num_vertices
        return scipy.sparse.csr_array((np.ones(len(indices), bool), indices, indptr), shape=shape)

    @property
    def indptr(self) -> Int64Array:
        """Where each vertex's neighbors start in `indices`, and where the last ones stop."""
        return self._indptr

    @property
    def indices(self) -> Int32Array:
        """The neighbors of each vertex in turn, ascending."""
        return self._rows.indices.view(np.int32)

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return self._rows.height

    @property
    def num_edges(self) -> int:
        """The number of edges, each counted once."""
        return len(self._rows.indices) // 2

    def __repr__(self) -> str:
        return f"<Graph: {self.num_vertices:,} vertices, {self.num_edges:,} edges>"

    def _state(self) -> State:
        return {"indptr": self.indptr, "indices": self.indices}

    def _restore(self, state: State) -> None:
        indptr, indices = (integer_array(key, state[key], 1) for key in ("indptr", "indices"))
        check_compressed(indptr, indices, len(indptr) - 1)
        # Only a symmetric graph with sorted rows equals its transpose, which also serves as a copy.
        starts, neighbors = transpose(csr_rows(indptr, indices), len(indptr) - 1, threads=1)
        if not (np.array_equal(starts, indptr) and np.array_equal(neighbors, indices)):
            raise InputError("its rows are not symmetric and sorted")
        owners = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))
        is_repeat = (neighbors[1:] == neighbors[:-1]) & (owners[1:] == owners[:-1])
        if is_repeat.any() or (neighbors == owners).any():
            raise InputError("it has a loop, or an edge twice")
        self._adopt(starts, neighbors)

    @classmethod
    def _from_sorted(cls, indptr: Int64Array, indices: Int32Array) -> Self:
        graph = cls.__new__(cls)
        graph._adopt(indptr, indices)
        return graph

    def _adopt(self, indptr: Int64Array, indices: Int32Array) -> None:
        self._indptr, self._rows = read_only(indptr), csr_rows(indptr, indices)


def neighbor_rows(graph: Graph) -> Rows:
    """Return each vertex's neighbors in the layout that kernels take."""
    return graph._rows


def graph_from_sorted(indptr: Int64Array, indices: Int32Array) -> Graph:
    """Wrap arrays that are known to be symmetric, sorted and free of loops."""
    return Graph._from_sorted(indptr, indices)


def graph_from_cliques(cliques: Rows, num_vertices: int, threads: int | None) -> Graph:
    """Join the vertices within each row, such as an edge or a cell."""
    return graph_from_sorted(*_join_cliques(cliques, num_vertices, threads))


def as_graph(source: object, threads: int | None) -> Graph:
    """Return a user's `graph` argument as a Graph."""
    if isinstance(source, Graph):
        return source
    if is_sparse(source):
        return Graph.from_scipy(source, threads=threads)
    if _is_networkx(source):
        return Graph.from_networkx(source, threads=threads)
    raise InputError(
        "expected a Graph, a sparse matrix or, where one fits, a Mesh or Footprints, not "
        f"{type(source).__name__}: make one with Graph.from_edges(pairs), Mesh(points, cells), "
        "read(path) or Footprints(rows)"
    )


def _is_networkx(graph: object) -> bool:
    return hasattr(graph, "adj") and hasattr(graph, "edges")


def vertex_pairs(name: str, pairs: object, num_vertices: int | None = None) -> IntArray:
    """Check a user's list of edges."""
    pairs = integer_array(name, pairs, 2)
    if len(pairs) == 0:
        pairs = pairs.reshape(0, 2)
    if pairs.shape[1] != 2 or len(pairs) > MAX_ITEMS:
        raise InputError(f"{name} must have shape (m, 2) with m < 2**31, not {pairs.shape}")
    count = MAX_ITEMS if num_vertices is None else whole_number("num_vertices", num_vertices)
    check_range(name, pairs, count, "vertices")
    return pairs


def _join_cliques(
    cliques: Rows, num_vertices: int, threads: int | None
) -> tuple[Int64Array, Int32Array]:
    rows_of_vertex = csr_rows(*transpose(cliques, num_vertices, threads))
    neighbors = sharers(rows_of_vertex, cliques, threads)
    del rows_of_vertex  # as large as the result
    return sort_symmetric(neighbors, threads)


def _symmetrize(rows: Rows, threads: int | None) -> tuple[Int64Array, Int32Array]:
    """Unite each row of a square matrix with the column of the same number."""
    count, entries = rows.height, len(rows.indices)
    column_starts, columns = transpose(rows, count, threads)
    rows_then_columns = csr_rows(
        np.concatenate([rows.starts, column_starts + entries]),
        np.concatenate([rows.indices, columns.view(np.uint32)]),
    )
    del columns
    row_and_column = table_rows(np.arange(2 * count, dtype=np.uint32).reshape(2, count).T)
    neighbors = sharers(row_and_column, rows_then_columns, threads)
    del rows_then_columns
    return sort_symmetric(neighbors, threads)
