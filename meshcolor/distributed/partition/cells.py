"""A rank's part of a mesh that is spread by cells.

Each rank borrows the cells that touch its vertices. Every conflict of its items, of any kind, then
shows in an ordinary local mesh.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import BoolArray, Int32Array, Int64Array, IntArray
from meshcolor.distributed.group import Group, Route
from meshcolor.distributed.part import Halo, ItemName, Part
from meshcolor.distributed.partition.cell_input import Cells, refuse_quadrilaterals
from meshcolor.distributed.partition.ghost_cells import border_cells
from meshcolor.distributed.partition.numbering import Numbering
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import count_items, rows_of
from meshcolor.mesh.indexing.lookup import ABSENT, Lookup, as_table
from meshcolor.mesh.parts.runs import CellRun
from meshcolor.mesh.relations import relation_among
from meshcolor.mesh.topology import Topology
from meshcolor.runtime.jit import kernel

_UNKNOWN = np.iinfo(np.int64).max


class _Extended(NamedTuple):
    """A rank's cells and vertices, each followed by those that it borrowed."""

    table: Int32Array  # the cells, in local vertex numbers
    names: Int64Array  # the global number of each vertex
    num_own_vertices: int
    route: Route  # that the border's cells took
    lent: Int64Array  # the cells that left by it


def part_of_cells(group: Group, cells: Cells, on: On, via: Via, threads: int) -> Part:
    """Make the relation among the items of a rank's own and borrowed cells."""
    table, names, num_own, route, lent = _extend(group, cells.nodes, threads)
    borrowed = np.arange(len(cells.nodes), len(table))

    topology = Topology(table, (CellRun(cells.shape, table),), len(names))
    # Only the border's conflicts are read twice, which does not repay a graph of the vertices.
    relation = (
        topology.cells_of_vertices(threads)
        if on == "vertex"
        else relation_among(topology, on, via, threads)
    )
    if via == "facet" and cells.shape == "tetra":
        refuse_quadrilaterals(group, table, rows_of(relation), cells.is_presumed)
    halo, foreign = _find_owners(route, topology, on, count_items(relation), lent, borrowed)

    held: slice | BoolArray
    if on == "edge":
        held = np.ones(len(topology.edges()), np.bool_)
        held[foreign] = False
        entities = names.take(topology.edges().compress(held, axis=0))
    else:
        entities = names[:num_own, None] if on == "vertex" else cells.given
        held = slice(len(entities))

    def name(item: int) -> ItemName:
        if on == "vertex":
            return int(names[item])
        members = topology.edges()[item] if on == "edge" else table[item]
        return tuple(sorted(set(names[members].tolist())))

    return Part(relation, halo, held, len(entities), name, entities, on, names[:num_own])


def _extend(group: Group, nodes: Int64Array, threads: int) -> _Extended:
    """Trade border cells with the neighbors, and number all vertices locally."""
    own, (count, width) = Numbering(nodes), nodes.shape
    table = np.empty((count + count // 2, width), np.int32)  # room that stays unwritten is free
    lent, counts = border_cells(group, own.find(nodes, threads, out=table[:count]), own.distinct)
    borrowed, route = group.send(nodes.take(lent, axis=0), counts)

    theirs = Numbering(borrowed)
    local = own.find(theirs.distinct)
    is_new = local == ABSENT
    local[is_new] = len(own) + np.arange(is_new.sum())
    names = np.concatenate([own.distinct, theirs.distinct[is_new]])

    total = count + len(borrowed)
    if total > len(table):
        table = np.pad(table[:count], [(0, len(borrowed)), (0, 0)])
    table[count:total] = local.take(theirs.find(borrowed))
    return _Extended(table[:total], names, len(own), route, lent)


def _find_owners(
    route: Route,
    topology: Topology,
    on: On,
    num_items: int,
    lent_cells: IntArray,
    borrowed_cells: IntArray,
) -> tuple[Halo, IntArray]:
    """Return the halo, and the items that only borrowed cells have.

    An item's owner is the lowest rank that holds it.
    Both ends of the cells' route walk through the same cells, so they list the same items in the
    same order, and need not tell each other which items they mean.
    """
    group = route.group
    items = _items_of_cells(topology, on, np.concatenate([lent_cells, borrowed_cells]))
    lent, outgoing = _list_once(items[: len(lent_cells)], route.outgoing, num_items)
    borrowed, incoming = _list_once(items[len(lent_cells) :], route.incoming, num_items)
    route = Route(group, outgoing, incoming)

    # An address is a rank, then the item's number there.
    addresses = np.empty(num_items, np.int64)
    addresses[borrowed] = _UNKNOWN
    addresses[lent] = group.rank << 32 | lent
    foreign = borrowed[addresses[borrowed] == _UNKNOWN]
    # The holders agree, then tell those who only borrow. A cell has just one holder.
    for _ in range(1 if on == "cell" else 2):
        np.minimum.at(addresses, borrowed, route.send(addresses[lent]))

    is_ghost = np.zeros(num_items, np.bool_)
    is_ghost[borrowed] = addresses[borrowed] >> 32 != group.rank
    ghosts = np.flatnonzero(is_ghost)
    return Halo(group, ghosts, addresses[ghosts] >> 32, addresses[ghosts] & 0xFFFFFFFF), foreign


def _items_of_cells(topology: Topology, on: On, cells: IntArray) -> Int32Array:
    """Return a row of items for each cell. An edge that is collapsed to a point is `ABSENT`."""
    if on == "cell" or len(cells) == 0:
        return as_table(cells[:, None])
    nodes = topology.cells.take(cells, axis=0)
    if on == "vertex":
        return nodes
    is_near, edges = np.zeros(topology.num_points, np.bool_), topology.edges()
    is_near[nodes] = True
    near = np.flatnonzero(is_near.take(edges[:, 0]))
    lookup = Lookup.blank(edges.take(near, axis=0))
    lookup.enter(np.arange(len(near), dtype=np.int32))
    ends = nodes.take(np.transpose(np.triu_indices(nodes.shape[1], 1)), axis=1).reshape(-1, 2)
    numbers = np.append(near, ABSENT).astype(np.int32).take(lookup.find(ends))
    numbers[ends[:, 0] == ends[:, 1]] = ABSENT
    return numbers.reshape(len(cells), -1)


def _list_once(
    items: Int32Array, rows_per_rank: Int64Array, num_items: int
) -> tuple[Int64Array, Int64Array]:
    """List the items in each rank's rows by their first mention, and count them for each rank."""
    listed, counts = np.empty(items.size, np.int64), rows_per_rank * items.shape[1]
    _drop_repeats(items.reshape(-1), counts, np.zeros(num_items, np.int32), listed)
    return listed[: counts.sum()], counts


@kernel
def _drop_repeats(
    items: Int32Array, counts: IntArray, last_listed: IntArray, listed: IntArray
) -> None:
    start, end = 0, 0
    for rank in range(len(counts)):
        before = end
        for item in items[start : start + counts[rank]]:
            if item != ABSENT:
                listed[end] = item
                end += last_listed[item] != rank + 1
                last_listed[item] = rank + 1
        start, counts[rank] = start + counts[rank], end - before
