"""Edges, facets and incidences, derived from a mesh's cells."""

from meshcolor.arguments import MAX_ITEMS, read_only
from meshcolor.arrays import Int32Array
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph, graph_from_cliques
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import Rows, padded_rows, table_rows
from meshcolor.mesh.matching.faces import MatchedSides, match_sides
from meshcolor.mesh.matching.sides import Face, Sides
from meshcolor.mesh.matching.simplex_edges import simplex_edges
from meshcolor.mesh.matching.twins import first_twins
from meshcolor.mesh.parts.cell_types import corners_of, dimension_of, shape_of
from meshcolor.mesh.parts.runs import CellRun


class Topology:
    """What follows from the cells alone. Only the vertices of edges and facets are kept once made.

    Edges and facets, together *faces*, are numbered in the order of their ascending vertices.
    """

    def __init__(self, cells: Int32Array, runs: tuple[CellRun, ...], num_points: int):
        self.cells, self.runs, self.num_points = cells, runs, num_points
        self._faces: dict[Face, Int32Array] = {}

    def nodes(self) -> Rows:
        """List all nodes of each cell."""
        if all(run.nodes.shape[1] == self.cells.shape[1] for run in self.runs):
            return table_rows(self.cells)
        return padded_rows(self.cells)

    def corners(self) -> Int32Array:
        """List the corners of each cell, which must be a triangle or a tetrahedron."""
        for kind, _ in self.runs:
            if shape_of(kind) not in ("triangle", "tetra"):
                raise InputError(
                    f"following edges and facets through edits needs triangles or tetrahedra, but "
                    f"the mesh has {kind} cells: recolor takes any mesh"
                )
        return self.cells[:, : corners_of(self.runs[0].type, 0)]

    def vertex_graph(self, threads: int | None) -> Graph:
        return graph_from_cliques(self.nodes(), self.num_points, threads)

    def cells_of_vertices(self, threads: int | None) -> Overlaps:
        """List the cells around each vertex, ascending."""
        nodes = self.nodes()
        return Overlaps(Overlaps(nodes, self.num_points).users(threads), len(self.cells), nodes)

    def edges(self, threads: int | None = None) -> Int32Array:
        return self.faces("edge", threads)

    def faces(self, kind: Face, threads: int | None) -> Int32Array:
        """List the vertices of each edge or facet in order around it, padded with -1."""
        kind = self._canonical(kind)
        if kind not in self._faces:
            self._faces[kind] = self._list_faces(kind, threads)
        return read_only(self._faces[kind])

    def faces_of_cells(self, kind: Face, threads: int | None) -> Overlaps:
        """List the edges or the facets of each cell, in the order of its `local_sides`."""
        return self._match(kind, threads).faces_of_cells()

    def cells_of_faces(self, kind: Face, threads: int | None) -> Overlaps:
        """List the cells around each edge or facet, ascending."""
        kind = self._canonical(kind)
        if found := self._simplex_edges(kind, threads, with_cells=True):
            vertices, cells = found
        else:
            matched = self._match(kind, threads)
            vertices = self._faces[kind] if kind in self._faces else matched.vertices()
            cells = matched.cells()
        self._faces.setdefault(kind, vertices)  # whoever asks for the cells wants these next
        return Overlaps(cells, len(self.cells))

    def shared_facets(self, threads: int | None) -> Overlaps:
        """List the facets of each cell, each numbered by the place where it first appears."""
        sides = Sides.of(self.cells, self.runs, "facet")
        if sides.total > MAX_ITEMS:  # too many places to number
            return match_sides(sides, self.num_points, threads).faces_of_cells()
        return first_twins(sides, self.num_points, threads)

    def _canonical(self, kind: Face) -> Face:
        """Call the facets of a surface mesh what they are: its edges."""
        return "edge" if dimension_of(self.runs[0].type) == 2 else kind

    def _list_faces(self, kind: Face, threads: int | None) -> Int32Array:
        found = self._simplex_edges(kind, threads, with_cells=False)
        return found[0] if found else self._match(kind, threads).vertices()

    def _simplex_edges(
        self, kind: Face, threads: int | None, *, with_cells: bool
    ) -> tuple[Int32Array, Rows] | None:
        shapes = {shape_of(run.type) for run in self.runs}
        if kind != "edge" or shapes not in ({"triangle"}, {"tetra"}):
            return None
        return simplex_edges(self.corners(), self.num_points, threads, with_cells=with_cells)

    def _match(self, kind: Face, threads: int | None) -> MatchedSides:
        return match_sides(Sides.of(self.cells, self.runs, kind), self.num_points, threads)
