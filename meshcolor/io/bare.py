"""Writing formats that get only points and cells."""

from pathlib import Path

import numpy as np

from meshcolor.io.guard import quiet_meshio
from meshcolor.io.notes import Notes, plain
from meshcolor.io.numbers import write_rows
from meshcolor.mesh.convert import meshio_from_flat
from meshcolor.mesh.flat import FlatMesh

FACE_TYPES = {"triangle", "quad", "polygon"}
INP_TYPES = {"line", "triangle", "quad", "tetra", "tetra10", "wedge", "hexahedron", "hexahedron20"}


def write_with(module: str, path: Path, flat: FlatMesh, notes: Notes) -> None:
    with quiet_meshio() as meshio:
        getattr(meshio, module).write(path, meshio_from_flat(plain(flat)))


def write_off(path: Path, flat: FlatMesh, notes: Notes) -> None:
    """Write faces of any size, where meshio would leave out all but the triangles."""
    with path.open("wb") as file:
        file.write(b"OFF\n%d %d 0\n" % (len(flat.points), len(flat)))
        write_rows(file, plain(flat).points)
        for _, nodes in flat.blocks:
            write_rows(file, nodes, prefix=f"{nodes.shape[1]} ")


def stl_objection(flat: FlatMesh) -> str | None:
    used = np.unique(np.concatenate([nodes for _, nodes in flat.blocks]))
    if len(np.unique(flat.points[used], axis=0)) < len(flat.points):
        return "points that are unused or coincide"
    return None
