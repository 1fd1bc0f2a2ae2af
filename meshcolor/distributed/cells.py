"""A rank's part of a mesh that is spread by cells.

Each rank borrows the cells that touch its vertices. Every conflict of its items, of any kind, then
shows in an ordinary local mesh.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.distributed.cell_input import check_cells
from meshcolor.distributed.ghost_cells import border_cells
from meshcolor.distributed.group import Group, Route
from meshcolor.distributed.numbering import Numbering
from meshcolor.distributed.owners import find_owners
from meshcolor.distributed.part import Part
from meshcolor.graph.footprints import count_items
from meshcolor.mesh.blocks import Block
from meshcolor.mesh.lookup import ABSENT
from meshcolor.mesh.relations import relation_of
from meshcolor.mesh.topology import Topology


def part_of_cells(
    group: Group, cells: Any, on: str, via: str, cell_type: str | None, threads: int
) -> Part:
    """Make the relation among the items of a rank's own and borrowed cells."""
    cells, nodes, shape = check_cells(group, cells, cell_type, on == "edge" or via == "facet")
    table, names, num_own, route, lent = _extend(group, nodes, threads)
    del nodes
    borrowed = np.arange(len(cells), len(table))

    topology = Topology(table, (Block(shape, table),), len(names))
    mesh: Any = SimpleNamespace(_topology=topology, cells=table)
    relation = relation_of(mesh, on, via, threads)
    halo, foreign = find_owners(route, topology, on, count_items(relation), lent, borrowed)

    held: slice | NDArray[np.bool_]
    if on == "edge":
        held = np.ones(len(topology.edges()), np.bool_)
        held[foreign] = False
        entities = names.take(topology.edges().compress(held, axis=0))
    else:
        entities = names[:num_own, None] if on == "vertex" else cells.astype(np.int64)
        held = slice(len(entities))

    def name(item: int) -> Any:
        if on == "vertex":
            return int(names[item])
        members = topology.edges()[item] if on == "edge" else table[item]
        return tuple(sorted(set(names[members].tolist())))

    return Part(relation, halo, held, len(entities), name, entities, on, via)


def _extend(
    group: Group, nodes: NDArray[Any], threads: int
) -> tuple[NDArray[np.int32], NDArray[np.int64], int, Route, NDArray[np.int64]]:
    """Trade border cells with the neighbors, and number all vertices locally, the own ones first.

    Return the own and borrowed cells, each vertex's global number, how many are the rank's own,
    and the route and the cells that it lent.
    """
    own, (count, width) = Numbering(nodes), nodes.shape
    table = np.empty((count + count // 2, width), np.int32)  # room that stays unwritten is free
    route, lent = border_cells(group, own.find(nodes, threads, out=table[:count]), own)
    borrowed = route.send(nodes.take(lent, axis=0).astype(np.int64, copy=False))

    theirs = Numbering(borrowed)
    local = own.find(theirs.distinct)
    is_new = local == ABSENT
    local[is_new] = len(own) + np.arange(is_new.sum())
    total = count + len(borrowed)
    table = (
        table[:total]
        if total <= len(table)
        else np.pad(table[:count], [(0, len(borrowed)), (0, 0)])
    )
    table[count:] = local.take(theirs.find(borrowed))
    return table, np.concatenate([own.distinct, theirs.distinct[is_new]]), len(own), route, lent
