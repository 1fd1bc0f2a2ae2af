"""A coloring that follows edits of a graph."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.color_and_verify import color
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.coloring.result import Coloring, check_sound, editing, is_sound
from meshcolor.dynamic.changes import Changes
from meshcolor.dynamic.colors.live import CopiedInFull, LiveColors, coloring_in
from meshcolor.dynamic.tables.lists import Lists
from meshcolor.errors import InputError
from meshcolor.graph.edges import edges_of
from meshcolor.graph.graph import Graph, GraphLike, as_graph, graph_from_sorted, vertex_pairs
from meshcolor.graph.rows import transpose
from meshcolor.mesh.indexing.lookup import Numbers, Table, as_table
from meshcolor.mesh.mesh import is_mesh
from meshcolor.pickling.state import Picklable, State, as_state
from meshcolor.runtime.threads import check_threads


class DynamicColoring(CopiedInFull, Picklable):
    """A graph's coloring that stays valid as edges come and go, at a cost set by the edit size.

    Parameters
    ----------
    graph : Graph, sparse matrix or NetworkX graph
        The graph to start from. It is not changed.
    threads : int, optional
        The most threads to use. By default, all that are allowed. Small edits use one.
    deterministic : bool, default False
        Give the same colors for the same edits, on every run and for every thread count.

    Examples
    --------
    >>> import meshcolor as mc
    >>> live = mc.DynamicColoring(mc.Graph.from_edges([(0, 1), (1, 2)]))
    >>> live.update(add=[(0, 2), (2, 3)]).recolored.tolist()
    [2]
    >>> live.coloring.colors.tolist()
    [0, 1, 2, 0]
    """

    def __init__(
        self, graph: GraphLike, *, threads: int | None = None, deterministic: bool = False
    ) -> None:
        threads = check_threads(threads)
        if is_mesh(graph):
            raise InputError("DynamicColoring follows a graph: for a mesh, use MeshColoring")
        graph = as_graph(graph, threads)
        self._coloring = color(graph, threads=threads, deterministic=deterministic)
        self._neighbors = Lists(graph.indptr, graph.indices)
        vertices = np.arange(graph.num_vertices, dtype=np.int32)
        self._colors = LiveColors(self._coloring, vertices, threads, deterministic)
        self._colors.publish(graph.num_vertices)

    @property
    def coloring(self) -> Coloring:
        """The current coloring, at no cost. It is one object, which follows every later edit."""
        check_sound(self._coloring)
        return self._coloring

    def update(self, add: ArrayLike | None = None, remove: ArrayLike | None = None) -> Changes:
        """Remove edges, then add others, and repair the coloring.

        Parameters
        ----------
        add : array_like of int, shape (m, 2), optional
            Edges to add. One that is there already is left alone. A number past the last vertex
            adds the vertices up to it.
        remove : array_like of int, shape (m, 2), optional
            Edges to remove. Their ends remain vertices, and still have a color.

        Returns
        -------
        Changes
            A named tuple with the numbers of the items `added`, `removed` and `recolored`.

        Raises
        ------
        MeshColorError
            For an edge to remove that is not there, or a loop. Nothing has changed then.
        """
        before, colors, neighbors = len(self.coloring), self._colors, self._neighbors
        added, removed = _edges("add", add), _edges("remove", remove)
        if not (is_there := neighbors.are_joined(removed)).all():
            edge = tuple(removed[is_there.argmin()].tolist())
            raise InputError(f"cannot remove the edge {edge}: it is not in the graph")
        count = max(before, int(added.max(initial=-1)) + 1)
        neighbors.reserve(count)
        colors.reserve(count)
        with editing(self._coloring):
            neighbors.remove(*_both_ways(removed))
            added = added[~neighbors.are_joined(added)]
            neighbors.add(*_both_ways(added))
            waiting = colors.uncolor_clashes(added)
            appeared = np.arange(before, count, dtype=np.int32)
            waiting = np.concatenate([waiting[waiting < before], appeared])
            colors.repair(neighbors.rows, waiting, len(added) + len(removed), count)
            colors.publish(count)
            return colors.changes(removed=np.zeros(0, np.int32))

    def __repr__(self) -> str:
        coloring = self.coloring
        return f"<DynamicColoring: {len(coloring):,} vertices, {coloring.num_colors} colors>"

    def _state(self) -> State:
        if not is_sound(self._coloring):
            return {"coloring": self._coloring}
        count = len(self._coloring)
        neighbors = self._neighbors.rows._replace(height=count)
        edges = edges_of(graph_from_sorted(*transpose(neighbors, count, threads=1)), threads=1)
        return {"edges": edges, "layout": self._neighbors.layout(), **self._colors.state()}

    def _restore(self, state: State) -> None:
        self._coloring = coloring_in(state)
        if not is_sound(self._coloring):
            return
        count = len(self._coloring)
        graph = Graph.from_edges(vertex_pairs("edges", state["edges"]), count, threads=1)
        self._neighbors = Lists(graph.indptr, graph.indices)
        self._neighbors.restore_layout(as_state(state["layout"]), count)
        self._colors = LiveColors.restored(state, np.ones(count, np.bool_), self._neighbors.rows)
        self._colors.publish(count)


def _edges(name: str, pairs: ArrayLike | None) -> Table:
    """Check a user's edges, and list each once."""
    ends = vertex_pairs(name, [] if pairs is None else pairs).astype(np.int64).T
    low, high = np.minimum(*ends), np.maximum(*ends)
    if (is_loop := low == high).any():
        at = is_loop.argmax()
        raise InputError(f"{name}[{at}] repeats vertex {low[at]}: an edge needs two ends")
    codes = distinct(low << 32 | high)
    return as_table(np.column_stack([codes >> 32, codes & 2**32 - 1]))


def _both_ways(edges: Table) -> tuple[Numbers, Table]:
    """Return each end of each edge, and the other end, whose list it belongs in."""
    return edges.reshape(-1), as_table(edges[:, ::-1]).reshape(-1, 1)
