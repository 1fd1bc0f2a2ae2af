"""A rank's part of a mesh that is spread by cells.

Each rank borrows the cells that touch its vertices. Every conflict of its items, of any kind, then
shows in an ordinary local mesh.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import BoolArray, Int32Array, Int64Array
from meshcolor.distributed.group import Group, Route
from meshcolor.distributed.part import ItemName, Part
from meshcolor.distributed.partition.cell_input import Cells, refuse_quadrilaterals
from meshcolor.distributed.partition.ghost_cells import border_cells
from meshcolor.distributed.partition.numbering import Numbering
from meshcolor.distributed.partition.owners import find_owners
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import count_items, rows_of
from meshcolor.mesh.indexing.lookup import ABSENT
from meshcolor.mesh.parts.runs import CellRun
from meshcolor.mesh.relations import relation_among
from meshcolor.mesh.topology import Topology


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
    relation, users = (
        (topology.cells_of_vertices(threads), topology.nodes())
        if on == "vertex"
        else (relation_among(topology, on, via, threads), None)
    )
    if via == "facet" and cells.shape == "tetra":
        refuse_quadrilaterals(group, table, rows_of(relation), cells.is_presumed)
    halo, foreign = find_owners(route, topology, on, count_items(relation), lent, borrowed)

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

    return Part(relation, halo, held, len(entities), name, entities, on, names[:num_own], users)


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
