"""Writing Gmsh files, as text.

Version 2.2 is the one that most solvers read, and it keeps the elements' order. But it can put an
element in two groups only by listing it twice, and meshio fails on its element fields if there are
several types of element. Such meshes get version 4.1, as do periodic ones: by default Gmsh ignores
the links in version 2.2.
"""

import collections
import dataclasses
from pathlib import Path
from typing import BinaryIO

import numpy as np

from meshcolor.arrays import IntArray
from meshcolor.io.formats.gmsh.element_types import GMSH_CODES, to_gmsh_order
from meshcolor.io.formats.gmsh.geometry import GmshGeometry, geometry_of
from meshcolor.io.formats.gmsh.views import as_element_views, as_views, view_names
from meshcolor.io.groups import named_groups
from meshcolor.io.notes.contents import describe, plain
from meshcolor.io.notes.line import Notes, encode
from meshcolor.io.numbers.text import write_rows
from meshcolor.mesh.exchange.flat import FlatMesh, runs_of
from meshcolor.mesh.parts.attachments import Arrays


def gmsh_would_lose(flat: FlatMesh) -> str | None:
    """Name what only Gmsh cannot keep."""
    for name in [*flat.tag_names.values(), *flat.sets, *flat.point_data, *flat.fields]:
        if set(name) & set('"\n\r') or not 0 < len(name.encode()) < 128:
            return f"the name {name!r}"
    for name, values in [*flat.point_data.items(), *flat.fields.items()]:
        if values.dtype.kind in "iu" and max(int(values.max()), -int(values.min())) > 2**53:
            return f"the large integers of the field {name!r}"
    for fields in flat.point_data, flat.fields:
        views = [view for name, rows in fields.items() for view in view_names(name, rows[0].size)]
        for name, count in collections.Counter(views).items():
            if count > 1:
                return f"the name {name!r}, which is taken"
    return None


def write_gmsh(path: Path, flat: FlatMesh, notes: Notes) -> None:
    geometry = geometry_of(flat)
    entity_of = geometry.entity_of
    first_groups = np.array([[*groups, 0][0] for *_, groups in geometry.entities])[entity_of]
    renumbered = bool(named_groups(flat)) or not np.array_equal(first_groups, flat.tags)
    notes = notes | describe(dataclasses.replace(flat, periodic=()), tags=renumbered)
    flat = plain(flat)
    overlap = any(len(groups) > 1 for *_, groups in geometry.entities)
    version_4 = overlap or flat.periodic or (flat.fields and len(flat.runs) > 1)
    with path.open("wb") as file:
        file.write(b"$MeshFormat\n%b 0 8\n$EndMeshFormat\n" % (b"4.1" if version_4 else b"2.2"))
        if geometry.names:
            rows = "".join(f'{d} {tag} "{name}"\n' for (d, tag), name in geometry.names.items())
            file.write(f"$PhysicalNames\n{len(geometry.names)}\n{rows}$EndPhysicalNames\n".encode())
        if version_4:
            order = _write_mesh_4(file, flat, geometry)
        else:
            numbers = np.array([entity.number for entity in geometry.entities])
            order = _write_mesh_2(file, flat, first_groups, numbers[entity_of])
        if flat.periodic:
            _write_periodic(file, flat)
        _write_fields(file, "NodeData", as_views(flat.point_data), np.arange(len(flat.points)))
        _write_fields(file, "ElementData", as_element_views(flat.fields), order)
        file.write(b"$Comments\n%b\n$EndComments\n" % encode(notes))


def _write_mesh_2(file: BinaryIO, flat: FlatMesh, groups: IntArray, entities: IntArray) -> IntArray:
    file.write(b"$Nodes\n%d\n" % len(flat.points))
    write_rows(file, np.arange(len(flat.points)) + 1, flat.points)
    file.write(b"$EndNodes\n$Elements\n%d\n" % len(flat))
    order = np.arange(len(flat))
    for (kind, nodes), span in zip(flat.runs, flat.spans(), strict=True):
        heads = np.broadcast_to([GMSH_CODES[kind], 2], (len(nodes), 2))
        rows = to_gmsh_order(kind, nodes) + 1
        write_rows(file, order[span] + 1, heads, groups[span], entities[span], rows)
    file.write(b"$EndElements\n")
    return order


def _write_entities(file: BinaryIO, flat: FlatMesh, geometry: GmshGeometry) -> None:
    dims = [entity.dim for entity in geometry.entities]
    file.write(b"$Entities\n%d %d %d %d\n" % tuple(map(dims.count, range(4))))
    box = [*flat.points.min(axis=0).tolist(), *flat.points.max(axis=0).tolist()]
    # meshio wants a group for every entity or for none, and 0 is version 2.2's word for no group.
    no_group = [0] if any(entity.groups for entity in geometry.entities) else []
    filled = {entity[:2] for entity in geometry.entities[: geometry.entity_of.max() + 1]}
    for dim, number, groups in sorted(geometry.entities):
        groups = groups or no_group * ((dim, number) in filled)
        words = [number, *box[: 6 if dim else 3], len(groups), *groups, *[0][:dim]]
        file.write(f"{' '.join(map(str, words))}\n".encode())
    file.write(b"$EndEntities\n")


def _write_mesh_4(file: BinaryIO, flat: FlatMesh, geometry: GmshGeometry) -> IntArray:
    """Write the elements entity by entity, numbered in their own order. Return the file's order."""
    _write_entities(file, flat, geometry)
    count, home = len(flat.points), geometry.entities[geometry.entity_of[0]]
    file.write(b"$Nodes\n1 %d 1 %d\n" % (count, count))
    file.write(b"%d %d 0 %d\n" % (home.dim, home.number, count))
    write_rows(file, np.arange(count) + 1)
    write_rows(file, flat.points)

    codes = flat.per_element([GMSH_CODES[kind] for kind, _ in flat.runs])
    order = np.lexsort((codes, geometry.entity_of))
    keys = geometry.entity_of * (codes.max() + 1) + codes
    sizes = np.unique(keys, return_counts=True)[1]
    file.write(b"$EndNodes\n$Elements\n%d %d 1 %d\n" % (len(sizes), len(flat), len(flat)))
    ordered, headers = flat.take(order), dict(zip(sizes.cumsum() - sizes, sizes, strict=True))
    for (kind, nodes), span in zip(ordered.runs, ordered.spans(), strict=True):
        for run in runs_of(keys[order[span]]):
            if size := headers.get(span.start + run.start):
                dim, number, _ = geometry.entities[geometry.entity_of[order[span][run.start]]]
                file.write(b"%d %d %d %d\n" % (dim, number, GMSH_CODES[kind], size))
            write_rows(file, order[span][run] + 1, to_gmsh_order(kind, nodes[run]) + 1)
    file.write(b"$EndElements\n")
    return order


def _write_periodic(file: BinaryIO, flat: FlatMesh) -> None:
    file.write(b"$Periodic\n%d\n" % len(flat.periodic))
    for dim, entity, master, affine, pairs in flat.periodic:
        entries = [] if affine is None else affine.ravel().tolist()
        mapping = " ".join(map(str, [len(entries), *entries]))
        file.write(f"{dim} {entity} {master}\n{mapping}\n{len(pairs)}\n".encode())
        write_rows(file, pairs + 1)
    file.write(b"$EndPeriodic\n")


def _write_fields(file: BinaryIO, section: str, views: Arrays, order: IntArray) -> None:
    for name, values in views.items():
        width = values.shape[1]
        file.write(f'${section}\n1\n"{name}"\n1\n0.0\n3\n0\n{width}\n{len(values)}\n'.encode())
        write_rows(
            file, order + 1, values[order].astype(float if values.dtype.kind == "f" else int)
        )
        file.write(f"$End{section}\n".encode())
