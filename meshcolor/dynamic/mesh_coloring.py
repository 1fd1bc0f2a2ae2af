"""A coloring that follows edits of a mesh.

Each relation rests on one table and its transpose, the `Lists` of the rows that hold each number.

    on, via         a row for each   that holds its   the items are
    vertex, cell    cell             vertices         what the rows hold
    edge, cell      cell             edges            what the rows hold
    edge, vertex    edge             ends             the rows
    facet, cell     cell             facets           what the rows hold
    facet, vertex   facet            corners          the rows
    cell, vertex    cell             vertices         the rows
    cell, facet     cell             facets           the rows
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import integer_array, whole_number
from meshcolor.arrays import BoolArray
from meshcolor.blocks.locality import warn_of_scattering
from meshcolor.blocks.options import CutOptions
from meshcolor.blocks.result import BlockColoring
from meshcolor.color_and_verify import color
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.coloring.conflicts.two_hop import TwoHop
from meshcolor.coloring.result import Coloring, check_sound, editing, is_sound
from meshcolor.dynamic.blocks.rows import sorted_rows, spread_rows, taken_rows
from meshcolor.dynamic.blocks.upkeep import LiveBlocks
from meshcolor.dynamic.changes import Changes
from meshcolor.dynamic.colors.live import CopiedInFull, LiveColors, coloring_in
from meshcolor.dynamic.tables.edges_or_facets import EdgesOrFacets
from meshcolor.dynamic.tables.edits import cell_table, check_distinct, net_edit
from meshcolor.dynamic.tables.entities import Change, EntityTable
from meshcolor.dynamic.tables.growth import room_for
from meshcolor.dynamic.tables.lists import Lists
from meshcolor.errors import InputError
from meshcolor.graph.items import On, Via
from meshcolor.graph.rows import Rows, table_rows, transpose
from meshcolor.mesh.indexing.lookup import Numbers, Table, as_table
from meshcolor.mesh.mesh import Mesh, as_mesh, topology_of
from meshcolor.mesh.relations import check_relation, entities_of
from meshcolor.pickling.state import Picklable, State, as_state
from meshcolor.runtime.threads import check_threads

if TYPE_CHECKING:
    import meshio


class MeshColoring(CopiedInFull, Picklable):
    """A mesh's coloring that stays valid as cells are replaced, at a cost set by the edit size.

    Items start out numbered as in `color`, and keep their numbers for as long as they exist. A
    number that is not in use has color -1 and is in no class, until a new item takes it.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        The mesh to start from, with cells of one type. It is not changed.
    on, via : str, optional
        The items and how they conflict, as in `adjacency`. Edges and facets need linear
        triangles or tetrahedra.
    threads : int, optional
        The most threads to use. By default, all that are allowed. Small edits use one.
    deterministic : bool, default False
        Give the same colors for the same edits, on every run and for every thread count.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mesh = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> live = mc.MeshColoring(mesh, on="edge", via="cell")
    >>> live.replace_cells(mesh.cells, [[0, 1, 3], [1, 2, 3]]).added.tolist()
    [1]
    >>> live.coloring.entities.tolist()
    [[0, 1], [1, 3], [0, 3], [1, 2], [2, 3]]
    """

    _STATE_VERSION = 2
    _blocks: LiveBlocks | None = None  # kept up only once a user has asked for them

    def __init__(
        self,
        mesh: Mesh | meshio.Mesh,
        on: On | None = None,
        via: Via | None = None,
        *,
        threads: int | None = None,
        deterministic: bool = False,
    ) -> None:
        mesh, threads = as_mesh(mesh), check_threads(threads)
        self._on, self._via = check_relation(on, via, facets=True)
        cells = _editable_cells(mesh, self._needs_faces())
        self._coloring = color(mesh, on, via, threads=threads, deterministic=deterministic)
        self._num_vertices = topology_of(mesh).num_points
        faces = None
        if self._needs_faces():
            known = cells[:0, 1:] if self._on == "cell" else entities_of(mesh, self._on)
            faces = EntityTable(as_table(known))
        self._connect(EntityTable(cells), faces, threads)
        members = np.flatnonzero(self._exists()).astype(np.int32)
        self._colors = LiveColors(self._coloring, members, threads, deterministic, self._cliques())
        self._publish()

    @property
    def coloring(self) -> Coloring:
        """The current coloring, at no cost. It is one object, which follows every later edit."""
        check_sound(self._coloring)
        return self._coloring

    @property
    def blocks(self) -> BlockColoring:
        """The same items in colored blocks, as `DynamicBlocks.blocks`. Later edits leave it alone.

        The blocks are built on first use. From then on, every edit repairs them too.
        """
        check_sound(self._coloring)
        if self._blocks is None:
            self._blocks, is_scattered = LiveBlocks.cut(
                *self._all_footprints(), self._cut_options()
            )
            if is_scattered:
                warn_of_scattering()
        return self._blocks.snapshot(self._on, self._via)

    def replace_cells(self, old_cells: ArrayLike, new_cells: ArrayLike) -> Changes:
        """Remove cells, add others, and repair the coloring.

        Parameters
        ----------
        old_cells, new_cells : array_like of int
            A row of vertex numbers for each cell, in any order within the row. Either may be
            empty. A cell in both stays as it is; the other new cells take over the numbers of the
            other old ones, in order. A number past the last vertex adds the vertices up to it.

        Returns
        -------
        Changes
            A named tuple with the numbers of the items `added`, `removed` and `recolored`.

        Raises
        ------
        MeshColorError
            For an old cell that is not there, a new one that is, a cell listed twice, a repeated
            vertex or a wrong width. Nothing has changed then.
        """
        check_sound(self._coloring)
        width = self._cells.width
        lost, gained = net_edit(
            self._cells.lookup,
            cell_table("old_cells", old_cells, width),
            cell_table("new_cells", new_cells, width),
        )
        num_vertices = max(self._num_vertices, int(gained.max(initial=-1)) + 1)
        # A huge vertex number exhausts memory here, while nothing has changed yet.
        if "vertex" in (self._on, self._via):
            self._holders.reserve(num_vertices)
        if self._on == "vertex":
            self._colors.reserve(num_vertices)
        with editing(self._coloring):
            self._num_vertices = num_vertices
            change, gone = self._rewire(lost, gained)
            self._repair(change, gone)
            self._publish()
            if self._blocks is not None:
                self._repair_blocks(self._blocks, change, gone)
            return self._colors.changes(removed=gone)

    def __repr__(self) -> str:
        coloring = self.coloring
        return f"<MeshColoring on {self._on} via {self._via}: {coloring.num_colors} colors>"

    def _state(self) -> State:
        if not is_sound(self._coloring):
            return {"coloring": self._coloring}
        return {
            "num_vertices": self._num_vertices,
            "cells": self._cells.state(),
            "faces": None if self._faces is None else self._faces.table.state(),
            "layout": self._holders.layout(),
            "blocks": None if self._blocks is None else self._blocks.state(),
            **self._colors.state(),
        }

    def _restore(self, state: State) -> None:
        self._coloring = coloring_in(state)
        if not is_sound(self._coloring):
            return
        self._on, self._via = check_relation(self._coloring.on, self._coloring.via, facets=True)
        self._num_vertices = whole_number("num_vertices", state["num_vertices"])
        layout = as_state(state["layout"])
        room = integer_array("room", layout["room"], 1)
        if "vertex" in (self._on, self._via) and self._num_vertices > len(room):
            raise InputError("it has more vertices than lists")
        cells = EntityTable.restored("cells", as_state(state["cells"]), self._num_vertices)
        faces = None
        if self._needs_faces():
            faces = EntityTable.restored("faces", as_state(state["faces"]), self._num_vertices)
            width = 2 if self._on == "edge" else cells.width - 1
            if cells.width not in (3, 4) or faces.width != width:
                raise InputError("its edges or facets are not those of triangles or tetrahedra")
        self._connect(cells, faces, threads=1)
        self._holders.restore_layout(layout, self._num_held())
        self._colors = LiveColors.restored(
            state, self._exists(), self._conflicts(), self._cliques()
        )
        self._publish()
        if state["version"] != 1 and state["blocks"] is not None:
            blocks, options = as_state(state["blocks"]), self._cut_options()
            self._blocks = LiveBlocks.restored(blocks, *self._all_footprints(), options)

    def _connect(self, cells: EntityTable, faces: EntityTable | None, threads: int | None) -> None:
        """Build the relation's table and its transpose."""
        self._cells, self._vertices = cells, np.zeros((0, 1), np.int32)
        self._faces = None if faces is None else EdgesOrFacets(cells, faces)
        numbers = (faces if faces and self._via == "vertex" else cells).numbers()
        rows = table_rows(self._table().take(numbers, axis=0))
        offsets, places = transpose(rows, self._num_held(), threads)
        self._holders = Lists(offsets, numbers.take(places))

    def _rewire(self, lost: Numbers, gained: Table) -> tuple[Change, Numbers]:
        """Edit the topology, and return the change of the table, and the items that are gone."""
        change = self._cells.replace(lost, gained)
        if self._faces is not None:
            faces, faces_of_cells = self._faces.follow(change)
            change = faces if self._via == "vertex" else faces_of_cells
            lost = faces.lost.numbers if self._on != "cell" else lost
        self._holders.reserve(self._num_held())
        self._holders.remove(*change.lost)
        self._holders.add(*change.gained)
        if self._on == "vertex":
            lost = self._holders.empty_among(change.lost.rows)
        return change, lost

    def _repair(self, change: Change, gone: Numbers) -> None:
        colors, gained = self._colors, change.gained
        colors.reserve(self._items()[0])
        colors.uncolor(gone)
        waiting = colors.uncolor_clashes(gained.rows) if self._via == "cell" else gained.numbers
        edited = len(change.lost.rows) + len(gained.rows)
        colors.repair(self._conflicts(), waiting, edited, len(self._table()))

    def _repair_blocks(self, blocks: LiveBlocks, change: Change, gone: Numbers) -> None:
        if self._via == "cell":
            touched = np.append(change.lost.rows, change.gained.rows)
        else:
            touched = np.append(gone, change.gained.numbers)
        items = distinct(touched)
        rows = self._footprints(items, self._colors.have_colors(items))
        bounds = self._items()[0], self._num_resources()
        blocks.reserve(rows, *bounds)
        blocks.update(items, rows, *bounds)

    def _footprints(self, items: Numbers, exists: BoolArray) -> Rows:
        rows = spread_rows(taken_rows(self._conflicts().footprints, items[exists]), exists)
        # The lists of holders are in arbitrary order, and the blocks must not depend on it.
        return sorted_rows(rows) if self._via == "cell" else rows

    def _all_footprints(self) -> tuple[Rows, int]:
        items = np.arange(self._items()[0], dtype=np.int32)
        return self._footprints(items, self._exists()), self._num_resources()

    def _num_resources(self) -> int:
        return self._cells.count if self._via == "cell" else self._num_held()

    def _cut_options(self) -> CutOptions:
        return CutOptions.checked(None, self._colors.threads, self._colors.deterministic)

    def _needs_faces(self) -> bool:
        return self._on in ("edge", "facet") or self._via == "facet"

    def _conflicts(self) -> TwoHop:
        rows, holders = table_rows(self._table()), self._holders.rows
        return TwoHop(holders, rows) if self._via == "cell" else TwoHop(rows, holders)

    def _cliques(self) -> Lists | None:
        return self._holders if self._via == "vertex" else None

    def _exists(self) -> BoolArray:
        """Tell which of the items' numbers are in use."""
        count, rows = self._items()
        if self._on == "vertex":
            return self._holders.lengths(np.arange(count)) > 0
        return rows[:count, 0] >= 0

    def _publish(self) -> None:
        self._colors.publish(*self._items())

    def _table(self) -> Table:
        if self._faces is None:
            return self._cells.rows
        return self._faces.table.rows if self._via == "vertex" else self._faces.of_cells

    def _num_held(self) -> int:
        """Return a bound on the numbers in the table."""
        if self._faces is None or self._via == "vertex":
            return self._num_vertices
        return self._faces.table.count

    def _items(self) -> tuple[int, Table]:
        """Return how many numbers the items have taken up, and the vertices of each."""
        if self._on == "vertex":
            if self._num_vertices > len(self._vertices):
                self._vertices = np.arange(room_for(self._num_vertices), dtype=np.int32)[:, None]
            return self._num_vertices, self._vertices
        table = self._faces.table if self._faces and self._on != "cell" else self._cells
        return table.count, table.rows


def _editable_cells(mesh: Mesh, needs_faces: bool) -> Table:
    kinds = sorted({block.type for block in mesh.cell_blocks})
    if len(kinds) > 1 or mesh.cells.min(initial=0) < 0:
        raise InputError(
            f"MeshColoring needs cells of one type and size, but the mesh mixes {', '.join(kinds)}"
            " cells: recolor takes any mesh"
        )
    if needs_faces and topology_of(mesh).corners().shape != mesh.cells.shape:
        raise InputError(
            f"MeshColoring follows the edges and facets of linear cells, not of {kinds[0]}: "
            "give it a mesh of their corners"
        )
    cells = as_table(mesh.cells)
    check_distinct("mesh.cells", cells)
    return cells
