"""Graphs in Matrix Market and DIMACS files."""

import re
from pathlib import Path

import numpy as np

from meshcolor.errors import InputError
from meshcolor.graph.graph import Graph
from meshcolor.io.numbers import Lines, integers, strip_comments, write_rows
from meshcolor.io.source import Source
from meshcolor.mesh.topology import edges_of

# Vertices with no edge take no room in a file, so only a limit can stop a false count of them.
_MOST_ISOLATED = 10**8


def read_matrix_market(source: Source) -> Graph:
    """Read where the entries are. SciPy's reader would allocate whatever the header claims."""
    banner = re.match(rb"(?i)\s*%%?MatrixMarket\s+matrix\s+(\w+)\s+(\w+)\s+([\w-]+)", source.data)
    if not banner:
        raise InputError("it does not begin with a '%%MatrixMarket matrix' line")
    layout, field, symmetry = (word.decode().lower() for word in banner.groups())
    header, _, body = strip_comments(source.data, b"%").lstrip().partition(b"\n")
    height, width, *stated = map(int, header.split())
    if height != width:
        raise InputError(f"the matrix is {height} by {width}, not square, so it is no graph")
    if layout == "coordinate":
        lines = Lines.of(body, "entries", int if field == "pattern" else float)
        pairs = lines.exactly(stated[0], "entries").table(2, "entries")
        return _graph(integers(pairs, "entries"), height)
    # A dense matrix comes column by column, from the diagonal down if it is symmetric.
    skew = symmetry == "skew-symmetric"
    count = height**2 if symmetry == "general" else height * (height + 1 - 2 * skew) // 2
    table = (
        Lines.of(body, "entries")
        .exactly(count, "entries")
        .table(1 + (field == "complex"), "entries")
    )
    places = (
        np.divmod(np.arange(count), height or 1)
        if symmetry == "general"
        else np.triu_indices(height, skew)
    )
    return _graph(np.column_stack(places)[table.any(axis=1)] + 1, height)


def read_dimacs(source: Source) -> Graph:
    text = b"\n" + source.data
    if not (problem := re.search(rb"\n[ \t]*p[ \t]+\S+[ \t]+(\d+)[ \t]+(\d+)", text)):
        raise InputError("it has no line 'p edge VERTICES EDGES'")
    body = re.sub(rb"\n[ \t]*[cpnxdv](?![^\s])[^\n]*|\nc[^\n]*", b"", text)
    lines = Lines.of(body.replace(b"e", b" "), "edges", int)
    # Some published graphs count each edge twice, but list it once.
    if 2 * len(lines.starts) != int(problem[2]):
        lines.part(0, int(problem[2]), "edges")
    return _graph(lines.table(2, "edges"), int(problem[1]))


def _graph(pairs: np.ndarray, count: int) -> Graph:
    if count > pairs.size + _MOST_ISOLATED:
        raise InputError(f"it claims {count:,} vertices, but has only {len(pairs):,} edges")
    if (outside := (pairs < 1) | (pairs > count)).any():
        raise InputError(f"it has an index {pairs[outside][0]}, but they run from 1 to {count}")
    return Graph.from_edges(pairs - 1, count)


def write_matrix_market(path: Path, graph: Graph) -> None:
    with path.open("wb") as file:
        file.write(b"%%MatrixMarket matrix coordinate pattern symmetric\n")
        file.write(b"%d %d %d\n" % (graph.num_vertices, graph.num_vertices, graph.num_edges))
        write_rows(file, edges_of(graph)[:, ::-1] + 1)


def write_dimacs(path: Path, graph: Graph) -> None:
    with path.open("wb") as file:
        file.write(b"p edge %d %d\n" % (graph.num_vertices, graph.num_edges))
        write_rows(file, edges_of(graph) + 1, prefix="e ")
