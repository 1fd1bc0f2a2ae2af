"""Reading meshes."""

import os
from pathlib import Path

from meshcolor.errors import FileAccessError, InputError
from meshcolor.graph.graph import Graph
from meshcolor.mesh.mesh import Mesh


def read(path: str | os.PathLike[str]) -> Mesh | Graph:
    """Read a mesh file in the format that its extension names."""
    import meshio

    path = Path(path)
    if not path.is_file():
        raise FileAccessError(f"cannot read {path}: no such file")
    try:
        return Mesh.from_meshio(meshio.read(path, "gmsh" if path.suffix == ".msh" else None))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot read {path}: {error}") from error
