"""What a user asks to have colored, whether it is a mesh, a graph, a matrix or footprints."""

from typing import NamedTuple

from meshcolor.arguments import flag
from meshcolor.arrays import Int32Array
from meshcolor.errors import InputError
from meshcolor.graph.footprints import Footprints, as_relation
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import Relation
from meshcolor.mesh.mesh import Mesh, as_mesh, file_extras, is_mesh, topology_of
from meshcolor.mesh.relations import check_relation, entities_of, relation_of
from meshcolor.mesh.seams import periodic_relation


class Subject(NamedTuple):
    """Items and their conflicts. All but `relation` is None unless they are a mesh's."""

    relation: Relation
    mesh: Mesh | None = None
    on: On | None = None
    via: Via | None = None
    entities: Int32Array | None = None  # the vertices of each item, padded with -1


def subject_of(
    source: object,
    on: str | None,
    via: str | None,
    threads: int | None,
    *,
    one_pass: bool = False,
    periodic: bool = False,
) -> Subject:
    """Check a user's source with its `on` and `via`, and find the conflicts.

    `one_pass` says that they will be read about once, so that a graph would not repay its building.
    """
    periodic = flag("periodic", periodic)
    if is_mesh(source):
        mesh, (on, via) = as_mesh(source), check_relation(on, via, facets=True)
        if periodic and not file_extras(mesh).periodic:
            raise InputError(
                "a periodic coloring needs the links between the sides, and this mesh has none: "
                "read it from a Gmsh file that has a $Periodic section"
            )
        relation: Relation = (
            periodic_relation(mesh, on, via, threads)
            if periodic
            else topology_of(mesh).cells_of_vertices(threads)
            if one_pass and on == "vertex"
            else relation_of(mesh, on, via, threads)
        )
        return Subject(relation, mesh, on, via, entities_of(mesh, on))
    if periodic:
        raise InputError("periodic applies to a mesh: a graph or Footprints has no linked sides")
    if isinstance(source, Footprints) and (on is not None or via is not None):
        raise InputError("on and via apply to a mesh: Footprints have only their rows to color")
    if on not in (None, "vertex") or via is not None:
        raise InputError("on and via apply to a mesh: a graph has only its vertices to color")
    return Subject(as_relation(source, threads))
