"""Reading meshes, graphs and colors."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

from meshcolor.errors import FileAccessError, InputError
from meshcolor.graph.graph import Graph
from meshcolor.io.colors.fields import colors_in, mesh_with_colors
from meshcolor.io.disk.source import FilePath, as_path, blaming, load, suffix_of, suspecting
from meshcolor.io.notes.contents import restore
from meshcolor.io.table import COLOR_FORMATS, FORMATS
from meshcolor.mesh.exchange.stored_colors import COLOR, StoredColors
from meshcolor.mesh.mesh import Mesh

if TYPE_CHECKING:

    class MeshOrGraph(Mesh, Graph):
        """Accepted as a Mesh or a Graph, since a type checker cannot see the file's extension."""

else:
    MeshOrGraph = Mesh | Graph

_NO_MESH = {
    ".sol": "it is a metric or a solution, for read_metric, --metric or --solution",
    ".solb": "it is a metric or a solution, for read_metric, --metric or --solution",
    ".npy": "it can hold only colors: give the mesh or the graph first",
    ".csv": "it can hold only colors: give the mesh or the graph first",
}


def read(path: FilePath) -> MeshOrGraph:
    """Read a mesh or a graph, in the format that the extension names.

    Parameters
    ----------
    path : str or path-like
        The file, which may be packed with gzip. docs/formats.md lists the formats.

    Returns
    -------
    Mesh or Graph
        A Graph for .mtx and .col. A Mesh has the file's cells of the highest dimension, with its
        facets, tags, names, sets and fields. Vertex or cell colors are in the field "color",
        and `read_blocks` gives colored blocks.

    Raises
    ------
    MeshColorError
        If the file is missing, damaged or unsupported. It names the file and the cause.
    """
    return cast(MeshOrGraph, _read(as_path(path)))


def _read(path: Path) -> Mesh | Graph:
    suffix = suffix_of(path)
    if suffix not in FORMATS:
        if not path.is_file():
            cause = "it is a folder" if path.is_dir() else "No such file or directory"
            raise FileAccessError(f"cannot read {path}: {cause}")
        unknown = f"its extension is none of {', '.join(sorted(FORMATS))}"
        raise InputError(f"cannot read {path}: {_NO_MESH.get(suffix, unknown)}")
    format = FORMATS[suffix]
    with blaming(path, format.name):
        source = load(path)
        with suspecting(source):
            format.check_installed()
            contents, notes = format.read(source), source.notes
            if not isinstance(contents, Graph) and len(contents) == 0:
                raise InputError("it has no cells")
        del source  # as large as the mesh
        if isinstance(contents, Graph):
            return contents
        return mesh_with_colors(contents, notes, intact=restore(contents, notes))


def read_colors(path: Path, on: str | None = None) -> StoredColors:
    """Read the colors of a .npy or .csv file, or those in a mesh file."""
    if suffix_of(path) not in COLOR_FORMATS:
        return colors_of(read(path), path, on)
    with blaming(path, "color"), suspecting(source := load(path)):
        return COLOR_FORMATS[suffix_of(path)].read(source)


def colors_of(source: Mesh | Graph, path: Path, on: str | None = None) -> StoredColors:
    """Return the colors that came with a mesh from the file at `path`."""
    stored = colors_in(source, on) if isinstance(source, Mesh) else None
    if stored is None:
        raise InputError(
            f"{path} has no field of whole numbers named {COLOR!r}: give a colored mesh, "
            "or a .npy or .csv file of colors after it"
        )
    return stored
