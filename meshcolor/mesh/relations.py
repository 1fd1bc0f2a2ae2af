"""The ways in which a mesh's items conflict."""

import numpy as np

from meshcolor.arguments import one_of, read_only
from meshcolor.arrays import Int32Array
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import Overlaps, Relation, spell_out
from meshcolor.graph.rows import padded_rows
from meshcolor.mesh.mesh import Mesh, as_mesh, topology_of
from meshcolor.mesh.topology import Topology
from meshcolor.runtime.threads import check_threads

# For each kind of item, what two of them may share. The first is the default.
RELATIONS: dict[On, tuple[Via, ...]] = {
    "vertex": ("cell",),
    "edge": ("vertex", "cell"),
    "facet": ("cell", "vertex"),
    "cell": ("vertex", "facet"),
}
PLURALS = {
    "vertex": "vertices",
    "edge": "edges",
    "facet": "facets",
    "cell": "cells",
    "item": "items",
}


def check_relation(on: object, via: object, *, facets: bool = False) -> tuple[On, Via]:
    """Validate `on` and `via`, and fill in their defaults. `facets` allows those as items."""
    on = one_of("on", "vertex" if on is None else on, RELATIONS)
    if on == "facet" and not facets:
        raise InputError("on='facet' is not supported across ranks")
    if via is None:
        return on, RELATIONS[on][0]
    if not isinstance(via, str) or via not in RELATIONS[on]:
        choices = " or ".join(map(repr, RELATIONS[on]))
        raise InputError(f"{PLURALS[on]} cannot conflict via {via!r}: via must be {choices}")
    return on, via


def relation_of(mesh: Mesh, on: On, via: Via, threads: int | None) -> Relation:
    """Describe the conflicts among a mesh's items, in the form that is quickest to color."""
    return relation_among(topology_of(mesh), on, via, threads)


def relation_among(topology: Topology, on: On, via: Via, threads: int | None) -> Relation:
    """Like `relation_of`, for cells that have no points to make a Mesh with."""
    if on == "vertex":
        return topology.vertex_graph(threads)
    if on == "cell":
        if via == "facet":
            return topology.shared_facets(threads)
        return Overlaps(topology.nodes(), topology.num_points)
    if via == "cell":
        return topology.cells_of_faces(on, threads)
    return Overlaps(padded_rows(topology.faces(on, threads)), topology.num_points)


def entities_of(mesh: Mesh, on: On) -> Int32Array:
    """List the vertex numbers of each item, padded with -1."""
    return entities_among(topology_of(mesh), on, None)


def entities_among(topology: Topology, on: On, threads: int | None) -> Int32Array:
    """Like `entities_of`, for a mesh's topology."""
    if on == "vertex":
        return read_only(np.arange(topology.num_points, dtype=np.int32)[:, None])
    return topology.cells if on == "cell" else topology.faces(on, threads)


def adjacency(
    mesh: object, on: On = "vertex", via: Via | None = None, *, threads: int | None = None
) -> Graph:
    """Build the graph of the conflicts among a mesh's vertices, edges, facets or cells.

    Parameters
    ----------
    mesh : Mesh or meshio.Mesh
    on : {"vertex", "edge", "facet", "cell"}
        The items, numbered as in ``mesh.points``, ``mesh.edges`` or ``mesh.cells``. The facets are
        all sides of the cells, inner ones too, ordered by their sorted vertex numbers.
    via : {"cell", "vertex", "facet"}, optional
        What two items share when they conflict. Vertices conflict via "cell"; edges via "vertex"
        (the default) or "cell"; facets via "cell" (the default) or "vertex"; cells via "vertex"
        (the default) or "facet".
    threads : int, optional
        The most threads to use. By default, all that are allowed.

    Returns
    -------
    Graph
        A vertex for each item.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mesh = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> mc.adjacency(mesh, on="edge", via="cell")
    <Graph: 5 vertices, 6 edges>
    """
    threads = check_threads(threads)
    return spell_out(
        relation_of(as_mesh(mesh), *check_relation(on, via, facets=True), threads), threads
    )
