"""The groups that a file shows to other programs, and those that it may leave out."""

import dataclasses

import numpy as np

from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.flags import groups_in, without_flags
from meshcolor.mesh.parts.attachments import Sets

TYPE_SET = "abaqus:"  # starts the name of the set of all elements of one Abaqus type


def named_groups(flat: FlatMesh) -> Sets:
    """Return the sets of elements, but for Medit's flags and Abaqus's types."""
    return {name: set_ for name, set_ in groups_in(flat).items() if not name.startswith(TYPE_SET)}


def with_optional_groups(flat: FlatMesh, *, cell_tags: bool = True) -> FlatMesh:
    """Let a format of cells alone drop the groups and the lower elements that a mesh has now.

    Programs count on converting such files, which earlier releases read as cells alone.
    """
    return dataclasses.replace(flat, optional_groups=frozenset(_keys(flat, cell_tags=cell_tags)))


def less_optional_groups(flat: FlatMesh) -> FlatMesh:
    """Drop what one remesher or one solver noted, and then the groups if all are optional."""
    sets = {name: members for name, members in flat.sets.items() if not name.startswith(TYPE_SET)}
    flat = without_flags(dataclasses.replace(flat, sets=sets))
    if not (flat.optional_groups and _keys(flat) <= flat.optional_groups):
        return flat
    dims = flat.dimensions()
    cells = flat.take(np.flatnonzero(dims == dims.max()))
    fields = {n: v for n, v in cells.fields.items() if dims.max() in flat.field_dims.get(n, [])}
    return dataclasses.replace(cells, tags=0 * cells.tags, fields=fields, sets={}, point_sets={})


def _keys(flat: FlatMesh, *, cell_tags: bool = True) -> set[str]:
    """Name each set, and each tag of each dimension. Below the cells, 0 counts too."""
    keys, dims = {f"set {name}" for name in [*flat.sets, *flat.point_sets]}, flat.dimensions()
    for dim in np.unique(dims).tolist():
        tags = set(np.unique(flat.tags[dims == dim]).tolist())
        if dim == dims.max():
            tags = tags - {0} if cell_tags else set()
        keys |= {f"tag {dim} {tag}" for tag in tags}
    return keys
