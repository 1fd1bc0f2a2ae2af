"""Reading Gmsh files.

meshio cannot be steered here: it refuses a file in which only some elements have a physical group,
keeps one group of several, and pairs field values with elements by position and not by number.
"""

import re

import numpy as np

from meshcolor.arrays import Int64Array
from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source
from meshcolor.io.formats.ansys import is_ansys, read_ansys
from meshcolor.io.formats.gmsh.element_types import from_gmsh_order
from meshcolor.io.formats.gmsh.sections import (
    Dialect,
    Entities,
    Section,
    physical_names,
    sections_of,
)
from meshcolor.io.formats.gmsh.views import as_fields
from meshcolor.io.numbers.counts import check_affordable
from meshcolor.io.numbers.labels import Labels
from meshcolor.mesh.exchange.flat import FlatMesh
from meshcolor.mesh.indexing.lookup import as_table, first_occurrences
from meshcolor.mesh.parts.attachments import Arrays, Sets
from meshcolor.mesh.parts.periodic import checked_links
from meshcolor.mesh.parts.runs import CellRun

# How other files with this extension begin.
_OTHER_KINDS = {
    rb"\$NOD\s": "in Gmsh's format version 1",
    rb"(?i)(#.*\s+)*mesh\b.*\bdimension\b": "a GiD mesh",
    rb"\d+[ \t]+\d+[ \t]+\d+[ \t\r]*\n": "a FreeFEM mesh",
    rb"(?i)(#.*\s+)*MeshVersionFormatted": "a Medit or BAMG mesh",
}


def read_gmsh(source: Source) -> FlatMesh:
    if is_ansys(source):  # which has the same extension
        return read_ansys(source)
    for start, kind in _OTHER_KINDS.items():
        if re.match(start, source.data[:1000].lstrip()):
            raise InputError(f"it is {kind}, but a .msh file must be Gmsh's, version 2 or 4")
    sections = sections_of(source.data)
    if not sections["MeshFormat"]:
        raise InputError("it is no Gmsh mesh: it has no $MeshFormat section")
    for name in ("Nodes", "Elements"):
        if not (sections[name] or sections[f"Parametric{name}"]):
            has_views = any(key.endswith("Data") for key, found in sections.items() if found)
            cause = "holds only views" if has_views else "is cut off, or was saved with no mesh"
            raise InputError(f"it has no ${name} section, so it {cause}")
    nodes = sections["Nodes"] + sections["ParametricNodes"]
    dialect = Dialect(sections["MeshFormat"][0].text())
    entities: Entities = {}
    for name in ("Entities", "PartitionedEntities"):
        for section in sections[name]:
            entities |= dialect.entities(section.text(), partitioned=name != "Entities")
    # A file of several views may repeat the mesh before each.
    if any(a.text() != b.text() for a, *others in (nodes, sections["Elements"]) for b in others):
        raise InputError("it holds several meshes: open it in Gmsh and save it as one")
    labels, points = dialect.nodes(nodes[0], parametric=not sections["Nodes"])
    numbering = Labels(labels, "node")
    from_one = np.array_equal(labels, np.arange(1, len(labels) + 1))
    runs, element_labels, groups, elementary_tags = dialect.elements(
        sections["Elements"][0], entities
    )
    for at, (kind, rows) in enumerate(runs):
        rows -= 1
        # Read as unsigned, a negative number is huge, so one test checks both bounds.
        if not from_one or rows.view(f"u{rows.itemsize}").max(initial=0) >= len(points):
            rows = numbering.find(rows + 1)
        runs[at] = CellRun(kind, from_gmsh_order(kind, rows))

    names = physical_names(b"".join(section.text() for section in sections["PhysicalNames"]))
    flat = FlatMesh(points, runs, groups[:, 0], names, elementary_tags=elementary_tags)
    for section in sections["Periodic"][:1]:
        flat.periodic = checked_links(
            list(dialect.periodic(section.text(), numbering)), len(points)
        )
    flat.point_data = _fields(dialect, sections["NodeData"], numbering, len(points))
    if views := sections["ElementData"]:
        elements = Labels(np.concatenate(element_labels), "element")
        flat.fields = _fields(dialect, views, elements, len(flat))
    flat.point_data = as_fields(flat.point_data, source.notes.get("point_fields", {}))
    flat.fields = as_fields(flat.fields, source.notes.get("fields", {}))
    if dialect.version < 4 and not source.notes:
        firsts = _first_listings(flat)
        flat.sets = _overlapping_groups(flat, groups, firsts)
        return flat.take(np.flatnonzero(firsts == np.arange(len(flat))))
    if groups.shape[1] > 1:
        flat.sets = _overlapping_groups(flat, groups, np.arange(len(flat)))
    # Our own files have the mesh's order in the labels.
    return flat.take(np.argsort(np.concatenate(element_labels))) if source.notes else flat


def _fields(dialect: Dialect, views: list[Section], numbering: Labels, count: int) -> Arrays:
    """Name the later time steps of a field "name[step]". Rows that are not given are NaN."""
    fields: Arrays = {}
    first_steps: dict[str, int] = {}
    for name, step, labels, values in (dialect.field(view.text()) for view in views):
        key = name if first_steps.setdefault(name, step) == step else f"{name}[{step}]"
        if len(labels) == 0:  # then no data vouches for the width
            check_affordable(count * values.shape[1], count)
        if key not in fields:
            fields[key] = np.full((count, values.shape[1]), np.nan)
        fields[key][numbering.find(labels)] = values
    return fields


def _first_listings(flat: FlatMesh) -> Int64Array:
    """Find where each element is first listed, since version 2 lists it once for each group."""
    firsts = np.arange(len(flat))
    for kind in {kind for kind, _ in flat.runs}:
        places = np.flatnonzero(flat.per_element([run.type == kind for run in flat.runs]))
        if np.ptp(flat.tags[places]) == 0:
            continue
        nodes = np.concatenate([run.nodes for run in flat.runs if run.type == kind])
        firsts[places] = places[first_occurrences(as_table(nodes))]
    return np.where(flat.tags[firsts] == flat.tags, np.arange(len(flat)), firsts)


def _overlapping_groups(flat: FlatMesh, groups: Int64Array, firsts: Int64Array) -> Sets:
    """Make sets of all the groups of each dimension in which a tag cannot tell the whole story."""
    dims = flat.dimensions()
    in_several = groups[:, 1:].any(axis=1) | (flat.tags != flat.tags[firsts])
    sets: Sets = {}
    for dim in np.unique(dims[in_several]).tolist():
        places = np.flatnonzero(dims == dim)
        for tag in np.setdiff1d(groups[places], [0]).tolist():
            name = flat.tag_names.get((dim, tag), str(tag))
            members = firsts[places[(groups[places] == tag).any(axis=1)]]
            sets[name] = np.union1d(sets.get(name, members), members)
    return sets
