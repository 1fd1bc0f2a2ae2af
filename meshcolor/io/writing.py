"""Writing meshes and their colors."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.atomic import check_destination, replacing
from meshcolor.mesh.alignment import colors_on
from meshcolor.mesh.mesh import as_mesh


def check_writable(path: Path, source: Any, on: str | None) -> None:
    """Refuse, before any work, to write a mesh with colors `on` its items if any would be lost."""
    check_destination(path)
    if path.suffix != ".vtu" or on == "edge":
        raise InputError(f"cannot write {path}: vertex and cell colors go to .vtu")


def write(path: str | os.PathLike[str], mesh: Any, coloring: Any = None) -> None:
    """Write a mesh, with its colors in a field named "color"."""
    path, mesh = Path(path), as_mesh(mesh)
    colors, on, _ = (None, None, None) if coloring is None else colors_on(mesh, coloring)
    check_writable(path, mesh, on)
    out = mesh.to_meshio()
    if on == "vertex":
        out.point_data["color"] = colors
    elif colors is not None:
        padded = np.append(colors, np.full(len(mesh.facets), -1, np.int32))
        out.cell_data["color"] = np.split(padded, np.cumsum([len(b) for b in out.cells])[:-1])
    with replacing(path) as draft:
        out.write(draft)
