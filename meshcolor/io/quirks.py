"""Formats that meshio reads once their faults are headed off: ANSYS, AVS, DOLFIN, Nastran, STL."""

import re

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.gmsh_reading import read_gmsh
from meshcolor.io.guard import as_utf8, as_xml, plain_copy, quiet_meshio, read_with
from meshcolor.io.numbers import strip_comments, too_few
from meshcolor.io.source import Source, load
from meshcolor.mesh.blocks import Block
from meshcolor.mesh.flat import FlatMesh


def read_msh(source: Source) -> FlatMesh:
    """Read Gmsh, or the ANSYS format in which meshio writes a .msh by default."""
    if not re.match(rb"\s*\(", source.data):
        return read_gmsh(source)
    # meshio would return the faces as if they were the cells.
    if re.search(rb"(?m)^\s*\((20|30)?13\s*\(", source.data):
        raise InputError("it is a Fluent mesh that gives cells by their faces: not supported")
    return read_with("ansys", "rb", source)


def read_avs(source: Source) -> FlatMesh:
    """Count the lines first, since NumPy prints a warning if meshio asks it for missing ones."""
    header, _, body = strip_comments(source.data, b"#").strip().partition(b"\n")
    num_nodes, num_cells = map(int, header.split()[:2])
    if num_nodes + num_cells > (found := body.count(b"\n") + bool(body)):
        raise too_few("nodes and cells", num_nodes + num_cells, found)
    return read_with("avsucd", "r", source)


def read_dolfin(source: Source) -> FlatMesh:
    """Read the mesh, and the regions that dolfin-convert puts beside it."""
    if b"<dolfin" not in source.data:
        raise InputError("it is no DOLFIN mesh, the only kind of .xml file that is supported")
    # meshio leaves the rows that are missing uninitialized.
    for what, entry in (("vertices", rb"<vertex\s"), ("cells", rb"<(?:triangle|tetrahedron)\s")):
        claimed = re.search(rb"<%b\s+size=.(\d+)" % what.encode(), source.data)
        if claimed and int(claimed[1]) > (found := len(re.findall(entry, source.data))):
            raise too_few(what, int(claimed[1]), found)
    # Its public reader also takes every NAME_*.xml for a cell field, and fails on the others.
    with quiet_meshio() as meshio, plain_copy(as_xml(source)) as path:
        points, cells, _ = meshio.dolfin._dolfin._read_mesh(str(path))
    flat = FlatMesh.untagged(points, [Block(*block) for block in cells])
    name = re.sub(r"(?i)(?=\.xml(\.gz)?$)", "_physical_region", source.path.name)
    if (regions := source.path.with_name(name)).is_file():
        entries = re.findall(rb'<entity\s+index="(\d+)"\s+value="(-?\d+)"', load(regions).data)
        if len(entries) != len(flat):
            raise InputError(f"{name} has {len(entries)} regions for {len(flat)} cells")
        cell, tag = np.array(entries).astype(np.int64).T
        flat.tags[cell] = tag
    return flat


def read_nastran(source: Source) -> FlatMesh:
    """Read a whole deck, or bulk data that is meant to be included in one."""
    if re.search(rb"(?mi)^INCLUDE\b", source.data):
        raise InputError("INCLUDE is not supported: give the file that holds the mesh")
    if not re.search(rb"(?m)^\s*BEGIN BULK", source.data):
        source = source._replace(data=b"BEGIN BULK\n%b\nENDDATA\n" % source.data)
    elif b"ENDDATA" not in source.data:
        raise InputError("it is cut off: there is no ENDDATA")
    # meshio takes blanks past the 80th column for further fields.
    cards = re.sub(rb"(?m)^([^\r\n]{80})[ \t]+(?=\r?$)", rb"\1", source.data)
    return read_with("nastran", "r", source._replace(data=cards))


def read_stl(source: Source) -> FlatMesh:
    data = source.data
    claimed, found = int.from_bytes(data[80:84], "little"), max(len(data) - 84, 0) // 50
    if b"\0" in data:
        if not 0 < claimed <= found:
            raise too_few("triangles", claimed, found)
        data = data[: 84 + 50 * claimed]
    elif b"endsolid" in (data := as_utf8(source).data.lower().lstrip()).rpartition(b"endfacet")[2]:
        data = re.sub(rb"\n\s*\n", b"\n", data)
    else:
        raise InputError("it is cut off or no STL file: there is no endsolid")
    flat = read_with("stl", None, source._replace(data=data))
    flat.fields.clear()  # only the normals, which follow from the points
    return flat
