"""Reading colored blocks, ready to be swept."""

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.blocks.partition import Partition
from meshcolor.blocks.result import BlockColoring, trusted_blocks
from meshcolor.coloring.result import Coloring
from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph, as_graph
from meshcolor.graph.rows import offsets_of
from meshcolor.io.colors.fields import colors_in
from meshcolor.io.disk.source import FilePath, as_path, blaming, suffix_of
from meshcolor.io.reading import read, read_colors
from meshcolor.io.table import COLOR_FORMATS
from meshcolor.mesh.colors.alignment import aligned
from meshcolor.mesh.colors.of_blocks import numbered_blocks
from meshcolor.mesh.exchange.stored_colors import StoredColors
from meshcolor.mesh.mesh import Mesh, as_mesh, is_mesh
from meshcolor.mesh.relations import PLURALS, check_relation


def read_blocks(path: FilePath, source: object = None) -> BlockColoring:
    """Read the blocks that `write` or ``meshcolor color --blocks`` put in a file.

    Parameters
    ----------
    path : str or path-like
        A mesh file, or a list in .npy or .csv.
    source : Mesh, meshio.Mesh, Graph, sparse matrix or NetworkX graph, optional
        What the blocks are for; by default, the mesh in the file. A list of edges or facets needs
        it, since it names them by their corners.

    Returns
    -------
    BlockColoring
        As it was written, less any empty blocks. Only `verify` looks for clashes.

    Raises
    ------
    MeshColorError
        If the file is missing or damaged, has no blocks, or does not fit `source`.
    """
    path = as_path(path)
    owner: Mesh | Graph | None = None
    if suffix_of(path) in COLOR_FORMATS:
        stored: StoredColors | None = read_colors(path)
    else:
        owner = read(path)
        stored = colors_in(owner) if isinstance(owner, Mesh) else None
    if source is not None:
        owner = as_mesh(source) if is_mesh(source) else as_graph(source, None)
    with blaming(path, "color"):
        if stored is None or stored.block_of is None:
            raise InputError("it has no colored blocks")
        if stored.entities is not None and not isinstance(owner, Mesh):
            items = PLURALS[stored.on or "item"]
            raise InputError(f"it names {items} by their corners: give the mesh too")
        return _as_blocks(stored if owner is None else aligned(owner, stored))


def _as_blocks(stored: StoredColors) -> BlockColoring:
    assert stored.places is not None
    block_of, colors = numbered_blocks(stored)
    order = np.lexsort([stored.places, block_of]).astype(np.int32)
    consecutive = bool((order[1:] > order[:-1]).all())
    blocks = Partition(order, offsets_of(np.bincount(block_of)), consecutive)
    on, via = check_relation(stored.on, stored.via, facets=True) if stored.on else (None, None)
    distance = whole_number("distance", stored.distance, least=1)
    return trusted_blocks(blocks, Coloring(colors), on, via, distance)
