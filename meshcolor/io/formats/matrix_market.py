"""Graphs in Matrix Market files."""

import io
import re
from pathlib import Path

import numpy as np

from meshcolor.errors import InputError
from meshcolor.graph.edges import edges_of
from meshcolor.graph.graph import Graph
from meshcolor.io.disk.source import Source
from meshcolor.io.numbers.counts import too_few
from meshcolor.io.numbers.edges import graph_of_pairs
from meshcolor.io.numbers.text import strip_comments, write_rows


def read_matrix_market(source: Source) -> Graph:
    """Read where the entries are, after checking the header, which SciPy would take on trust."""
    import scipy.io

    banner = re.match(rb"(?i)\s*%%?MatrixMarket\s+matrix\s+(\w+)\s+(\w+)\s+([\w-]+)", source.data)
    if not banner:
        raise InputError("it does not begin with a '%%MatrixMarket matrix' line")
    header, _, body = strip_comments(source.data, b"%").strip().partition(b"\n")
    height, width, *stated = map(int, header.split())
    if height != width:
        raise InputError(f"the matrix is {height} by {width}, not square, so it is no graph")
    layout, field, symmetry = (word.lower() for word in banner.groups())
    sizes = {b"general": height**2, b"skew-symmetric": height * (height - 1) // 2}
    announced = stated[0] if stated else sizes.get(symmetry, height * (height + 1) // 2)
    if announced > (found := body.count(b"\n") + bool(body)):
        raise too_few("entries", announced, found)
    if len(body.rpartition(b"\n")[2].split()) < len(body.partition(b"\n")[0].split()):
        raise InputError("it is cut off in its last entry")
    if b"\0" in body:  # SciPy would crash
        raise InputError("it is damaged: it holds zero bytes")
    # The other triangle of a sparse matrix adds nothing to its graph.
    kind = b" ".join([layout, field, b"general" if stated else symmetry])
    text = b"%%%%MatrixMarket matrix %b\n%b\n%b\n" % (kind, header, body)
    matrix = scipy.io.mmread(io.BytesIO(text))
    return graph_of_pairs(
        np.column_stack((matrix.row, matrix.col) if stated else matrix.nonzero()), height
    )


def write_matrix_market(path: Path, graph: Graph) -> None:
    with path.open("wb") as file:
        file.write(b"%%MatrixMarket matrix coordinate pattern symmetric\n")
        file.write(b"%d %d %d\n" % (graph.num_vertices, graph.num_vertices, graph.num_edges))
        write_rows(file, edges_of(graph)[:, ::-1] + 1)
