"""`renumber`: what is close in the mesh comes close in memory."""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import read_only
from meshcolor.arrays import Int32Array
from meshcolor.graph.rows import table_rows, transpose
from meshcolor.mesh.exchange.flat import Layer, runs_of
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.mesh import Mesh, as_mesh, checked_copy, file_extras
from meshcolor.mesh.parts.attachments import Arrays
from meshcolor.mesh.parts.cell_types import guess_facet_type
from meshcolor.mesh.parts.runs import PADDING, CellRun, pack
from meshcolor.mesh.scikit_fem import renumbered_boundaries
from meshcolor.runtime.numba_internals.intrinsics import prefetch
from meshcolor.runtime.threads import check_threads, parallel, parts_for, share

_AHEAD = np.uint64(16)  # rows


class Renumbering(NamedTuple):
    """The old number of each new vertex, cell and facet, so ``values[order.cells]`` follows."""

    vertices: Int32Array
    cells: Int32Array
    facets: Int32Array


def renumber(mesh: object, *, threads: int | None = None) -> tuple[Mesh, Renumbering]:
    """Number a mesh's vertices along a Hilbert curve, and its cells and facets to match.

    Loops over the result keep their data in the cache, and `color_blocks` can cut it into plain
    ranges. Tags, sets, fields, and a file's colors and periodic links follow. A cell keeps the
    order of its nodes, and the cells of one type come together.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
        Of any cell types. It is not changed.
    threads : int, optional
        The most threads to use. The result does not depend on it.

    Returns
    -------
    ordered : Mesh
    order : named tuple of arrays
        ``order.vertices``, ``order.cells`` and ``order.facets`` hold the old number of each row
        of ``ordered.points``, ``ordered.cells`` and ``ordered.facets``. So ``old[order.cells]``
        carries an array over, and ``old[order.cells] = new`` carries it back.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mesh = mc.Mesh([[0, 0], [1, 1], [1, 0], [0, 1]], [[0, 2, 1], [0, 1, 3]])
    >>> ordered, order = mc.renumber(mesh)
    >>> bool((ordered.points == mesh.points[order.vertices]).all())
    True
    """
    threads, mesh = check_threads(threads), checked_copy(as_mesh(mesh))
    vertices = curve_order(mesh.points, threads)
    numbers = new_numbers(vertices)
    cells, cell_blocks = _sorted_runs(mesh.cells, mesh.cell_blocks, numbers, threads)
    facets, facet_blocks = _sorted_runs(mesh.facets, mesh.facet_blocks, numbers, threads)
    ordered = Mesh(
        mesh.points.take(vertices, axis=0),
        cell_blocks,
        facets=facet_blocks,
        cell_tags=mesh.cell_tags.take(cells) if mesh.cell_tags.any() else None,
        facet_tags=mesh.facet_tags.take(facets),
        point_data=_fields_in(vertices, mesh.point_data),
        cell_data=_fields_in(cells, mesh.cell_data | renumbered_boundaries(mesh, numbers)),
        facet_data=_fields_in(facets, mesh.facet_data),
        cell_tag_names=mesh.cell_tag_names,
        facet_tag_names=mesh.facet_tag_names,
        point_sets=_sets_in(vertices, mesh.point_sets),
        cell_sets=_sets_in(cells, mesh.cell_sets),
        facet_sets=_sets_in(facets, mesh.facet_sets),
    )
    order = Renumbering(vertices, cells, facets)
    _carry_file_contents(mesh, ordered, order, numbers)
    return ordered, order


def new_numbers(order: Int32Array) -> Int32Array:
    """Invert a permutation. An extra last entry maps the padding, -1, to itself."""
    numbers = np.full(len(order) + 1, PADDING, np.int32)
    numbers[order] = np.arange(len(order), dtype=np.int32)
    return numbers


def by_lowest_vertex(table: Int32Array, numbers: Int32Array, threads: int | None) -> Int32Array:
    """Sort the rows of a padded table of vertices by the lowest of their `new_numbers`."""
    lowest = np.empty((len(table), 1), np.int32)
    _find_lowest(parts_for(table.size, threads), _plain(table), numbers, lowest)
    return transpose(table_rows(lowest), len(numbers), threads)[1]


def gather_rows(
    table: Int32Array, order: Int32Array, numbers: Int32Array, rows: Int32Array, threads: int | None
) -> None:
    """Start `rows` with those of a padded table that `order` lists, in their `new_numbers`."""
    _gather_rows(parts_for(table.size, threads), _plain(table), order, numbers, rows)


def _sorted_runs(
    table: Int32Array, runs: tuple[CellRun, ...], numbers: Int32Array, threads: int | None
) -> tuple[Int32Array, list[CellRun]]:
    """Return the new order of some elements, and the elements in it with their new vertices."""
    order = by_lowest_vertex(table, numbers, threads)
    kinds = [(kind, nodes.shape[1]) for kind, nodes in runs]
    distinct, spans = list(dict.fromkeys(kinds)), [slice(None)]
    if len(distinct) > 1:
        ranks = np.repeat(list(map(distinct.index, kinds)), [len(nodes) for _, nodes in runs])
        order = order[np.argsort(ranks[order], kind="stable")]
        spans = runs_of(ranks[order])
    rows = np.empty(table.shape, np.int32)
    gather_rows(table, order, numbers, rows, threads)
    pairs = zip(distinct, spans, strict=True)
    return order, [CellRun(kind, rows[span, :width]) for (kind, width), span in pairs]


def _fields_in(order: Int32Array, fields: Arrays) -> Arrays:
    return {name: values.take(order, axis=0) for name, values in fields.items()}


def _sets_in(order: Int32Array, sets: Arrays) -> Arrays:
    numbers = new_numbers(order) if sets else order
    return {name: numbers[members] for name, members in sets.items()}


def _carry_file_contents(
    mesh: Mesh, ordered: Mesh, order: Renumbering, numbers: Int32Array
) -> None:
    """Hand on what only files supply."""
    old, new = file_extras(mesh), file_extras(ordered)
    new.periodic = tuple(link.renumbered(numbers) for link in old.periodic)
    moves = {mesh.dim: order.cells, mesh.dim - 1: order.facets}
    for dim, tags in old.elementary_tags.items():
        new.elementary_tags[dim] = tags.take(moves[dim]) if dim in moves else tags
    for dim, layer in old.lower_layers.items():
        renamed = [CellRun(kind, numbers[nodes]) for kind, nodes in layer.runs]
        _, runs = pack("cells", renamed, guess_facet_type, len(mesh.points))
        fields, sets = ({name: a.copy() for name, a in arrays.items()} for arrays in layer[3:])
        new.lower_layers[dim] = Layer(runs, layer.tags.copy(), dict(layer.tag_names), fields, sets)
    # Colors that are no field list the vertices of their items, and are matched by those.
    stored = old.colors
    if stored is not None and stored.entities is not None:
        stored = stored._replace(entities=numbers[stored.entities])
    new.colors = stored


def _plain(table: Int32Array) -> Int32Array:
    """Keep to one numba type, so that the kernels are compiled once."""
    return read_only(np.ascontiguousarray(table, np.int32))


@parallel
def _find_lowest(
    part: int, parts: int, table: Int32Array, numbers: Int32Array, lowest: Int32Array
) -> None:
    first, last = share(len(table), part, parts)
    for row in range(first, last):
        least = np.int32(len(numbers) - 1)
        for place in range(table.shape[1]):
            if table[row, place] != PADDING:
                least = min(least, numbers[table[row, place]])
        lowest[row, 0] = least


@parallel
def _gather_rows(
    part: int,
    parts: int,
    table: Int32Array,
    order: Int32Array,
    numbers: Int32Array,
    rows: Int32Array,
) -> None:
    first, last = share(len(order), part, parts)
    for row in range(first, last):
        prefetch(table, order[min(row + _AHEAD, last - np.uint64(1))] * table.shape[1])
        old = np.uint32(order[row])
        for place in range(table.shape[1]):
            vertex = table[old, place]
            rows[row, place] = PADDING if vertex == PADDING else numbers[vertex]
