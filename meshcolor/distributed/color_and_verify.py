"""The collective calls. Every rank of the communicator makes the same one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arrays import Int32Array
from meshcolor.coloring.result import NO_COLOR, Coloring
from meshcolor.coloring.verification import find_clash
from meshcolor.distributed.calls import begin, finish
from meshcolor.distributed.cells import color_own_cells
from meshcolor.distributed.group import collectively
from meshcolor.distributed.part import Part
from meshcolor.distributed.partition.cell_input import check_cells
from meshcolor.distributed.partition.cells import part_of_cells
from meshcolor.distributed.partition.given_colors import colors_of_held, plural
from meshcolor.distributed.partition.rows import MatrixRows, is_rows, pattern_of_rows
from meshcolor.distributed.repair.rows import repair_rows
from meshcolor.distributed.rounds import color_part
from meshcolor.errors import InputError, InvalidColoring
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import count_items
from meshcolor.mesh.relations import check_relation

if TYPE_CHECKING:
    from mpi4py import MPI


def color_rows(
    rows: MatrixRows,
    comm: MPI.Intracomm,
    *,
    previous: Coloring | ArrayLike | None = None,
    threads: int | None = None,
) -> Coloring:
    """Color the rows of a square sparse matrix, of which each rank holds a consecutive range.

    Rows ``i`` and ``j`` conflict when entry ``(i, j)`` or ``(j, i)`` is stored.

    Parameters
    ----------
    rows : sparse matrix, or tuple (indptr, indices)
        This rank's rows, with global column numbers. They follow those of the rank before. A
        third array in the tuple, such as the values from petsc4py's ``getValuesCSR``, is ignored.
    comm : mpi4py.MPI.Intracomm
    previous : Coloring or array_like of int, optional
        This rank's colors before a change, to be kept unless they clash. A Coloring is matched by
        position, so rows may come and go at the end. An array has a color, or -1, for each row.
    threads : int, optional
        The most threads for this rank. By default, its share of the cores that it may run on.

    Returns
    -------
    Coloring
        Of this rank's rows. ``num_colors``, ``rounds`` and ``conflicts`` are the same on all
        ranks, and a class may be empty on some.

    Examples
    --------
    >>> from mpi4py import MPI
    >>> from meshcolor import distributed
    >>> distributed.color_rows(([0, 1, 2, 2], [1, 2]), MPI.COMM_SELF).colors.tolist()
    [0, 1, 0]
    """
    with collectively(comm) as group:
        call = begin(group, "color_rows", threads, previous)
        pattern = pattern_of_rows(group, rows)
        if call.is_repair:
            colors, statistics = repair_rows(call, pattern, previous)
        else:
            colors, statistics = color_part(group, pattern.part(call.threads), call.threads)
        return finish(call, colors, statistics)[0]


def color_cells(
    cells: ArrayLike,
    comm: MPI.Intracomm,
    on: On = "vertex",
    via: Via | None = None,
    *,
    cell_type: str | None = None,
    previous: Coloring | ArrayLike | None = None,
    threads: int | None = None,
) -> Coloring:
    """Color the vertices, edges or cells of a mesh, of which each rank holds some cells.

    Parameters
    ----------
    cells : array_like of int
        This rank's own cells, with no ghost layer: a row of global vertex numbers each, from 0 to
        ``2**63 - 1`` and with any gaps. Short rows are padded with -1.
    comm : mpi4py.MPI.Intracomm
    on, via : str, optional
        The items and how they conflict, as in `meshcolor.adjacency`, but for ``on="facet"``. The
        same on all ranks.
    cell_type : str, optional
        meshio's name for the cells, which matters only for edges and facets. By default, three
        nodes make a triangle and four a tetrahedron.
    previous : Coloring or array_like of int, optional
        This rank's colors before a change, to be kept unless they clash. A Coloring is matched by
        the vertices of its items. An array has a color, or -1, for each item of the result.
    threads : int, optional
        The most threads for this rank. By default, its share of the cores that it may run on.

    Returns
    -------
    Coloring
        Of the items in this rank's cells, with their global vertex numbers in ``entities``:
        vertices and edges sorted, cells as given. Ranks agree on the items that they share.
        ``num_colors``, ``rounds`` and ``conflicts`` are the same on all ranks, and a class may be
        empty on some.

    Examples
    --------
    >>> from mpi4py import MPI
    >>> from meshcolor import distributed
    >>> coloring = distributed.color_cells([[10, 20, 30], [10, 30, 40]], MPI.COMM_SELF)
    >>> coloring.entities[:, 0].tolist(), coloring.colors.tolist()
    ([10, 20, 30, 40], [0, 1, 2, 1])
    """
    with collectively(comm) as group:
        on, via = check_relation(on, via)
        call = begin(group, f"color_cells({on=!s}, {via=!s})", threads, previous)
        return color_own_cells(call, cells, cell_type, on, via, previous)


def verify(
    source: MatrixRows | ArrayLike,
    coloring: Coloring | ArrayLike,
    comm: MPI.Intracomm,
    on: On | None = None,
    via: Via | None = None,
    *,
    cell_type: str | None = None,
) -> None:
    """Check that every item has one color on all ranks, and no two that conflict have the same.

    Parameters
    ----------
    source : sparse matrix, tuple or array_like of int
        This rank's `rows` as for `color_rows`, or its `cells` as for `color_cells`. A tuple of two
        or three is taken for rows, unless `coloring` came from `color_cells`.
    coloring : Coloring or array_like of int
        This rank's colors. Plain ones follow the order of the items in a Coloring.
    comm : mpi4py.MPI.Intracomm
    on, via : str, optional
        For cells. By default, what the Coloring was made for; for plain colors, vertices.
    cell_type : str, optional
        As in `color_cells`.

    Raises
    ------
    InvalidColoring
        The same on every rank. For a clash, its ``pair`` holds the global numbers of two rows or
        vertices, or the vertices of two edges or cells as tuples.

    Examples
    --------
    >>> from mpi4py import MPI
    >>> from meshcolor import distributed
    >>> distributed.verify([[10, 20, 30]], [0, 1, 1], MPI.COMM_SELF)
    Traceback (most recent call last):
    meshcolor.errors.InvalidColoring: vertices 20 and 30 conflict, and both have color 1
    """
    with collectively(comm) as group:
        of_mesh = coloring if isinstance(coloring, Coloring) and coloring.on else None
        if is_rows(source) and not (of_mesh is not None and isinstance(source, tuple)):
            if (on, via, cell_type) != (None, None, None):
                raise InputError("on, via and cell_type apply to cells, not to a matrix's rows")
            threads = begin(group, "verify(rows)").threads
            part = pattern_of_rows(group, source).part(threads)
        else:
            if of_mesh is not None and on in (None, of_mesh.on):
                on, via = of_mesh.on, via or of_mesh.via
            on, via = check_relation(on, via)
            threads = begin(group, f"verify({on=!s}, {via=!s})").threads
            cells = check_cells(group, source, cell_type, on, via)
            part = part_of_cells(group, cells, on, via, threads)
        colors = colors_of_held("coloring", coloring, part.num_held, part.on, part.entities)
        _verify_part(part, colors, group.rank)


def _verify_part(part: Part, own_colors: Int32Array, rank: int) -> None:
    """Raise if a held item has no color, has another on its owner, or clashes."""
    noun = part.on or "row"
    given = np.full(count_items(part.relation), NO_COLOR, np.int32)
    given[part.held] = own_colors
    if own_colors.min(initial=0) < 0:
        item = np.arange(len(given))[part.held][own_colors.argmin()]
        raise InvalidColoring(f"{noun} {part.name(int(item))} has no color on rank {rank}")

    colors = given.copy()
    part.halo.update(colors)
    if len(disputed := np.flatnonzero((given != colors) & (given != NO_COLOR))):
        item = disputed[0]
        raise InvalidColoring(
            f"{noun} {part.name(int(item))} has color {given[item]} on rank {rank}, "
            f"but color {colors[item]} on a lower rank"
        )
    if pair := find_clash(part.relation, colors):
        first, second = sorted(part.name(int(item)) for item in pair)
        raise InvalidColoring(
            f"{plural(part.on)} {first} and {second} conflict, "
            f"and both have color {colors[pair[0]]}",
            (first, second),  # type: ignore[arg-type]  # across ranks, they may be tuples
        )
