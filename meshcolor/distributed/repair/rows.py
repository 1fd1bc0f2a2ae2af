"""Repairing rows: one pass finds the clashes, and only the entries at those make a graph."""

import numpy as np

from meshcolor.arrays import Int32Array, Int64Array, UInt32Array
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.coloring.result import NO_COLOR
from meshcolor.coloring.statistics import Statistics
from meshcolor.distributed.calls import Call
from meshcolor.distributed.partition.given_colors import starting_colors
from meshcolor.distributed.partition.rows import Pattern
from meshcolor.distributed.rounds import repair_part
from meshcolor.graph.graph import Graph, graph_from_sorted
from meshcolor.graph.rows import Rows, csr_rows, offsets_of, span
from meshcolor.runtime.jit import inlined, kernel


def repair_rows(call: Call, pattern: Pattern, previous: object) -> tuple[Int32Array, Statistics]:
    """Keep the previous colors that do not clash, and color the other rows."""
    rows = csr_rows(pattern.indptr, pattern.columns)
    start = starting_colors(call.group, previous, pattern.num_own)
    colors = np.pad(start, (0, rows.height - len(start)))
    pattern.halo.update(colors)
    pairs = _pairs_to_heed(rows, colors)
    clashes = pairs[(colors[pairs] != NO_COLOR).all(axis=1)]
    if len(clashes):  # either end may give way, and must then know all its neighbors
        colors[clashes] = NO_COLOR
        pairs = _pairs_to_heed(rows, colors)
    part, is_suspect = pattern.part_with(_graph_of(pairs, rows.height)), colors == NO_COLOR
    return repair_part(call.group, part, start, is_suspect[: len(start)], call.threads)


def _pairs_to_heed(rows: Rows, colors: Int32Array) -> Int64Array:
    """List the entries off the diagonal whose row and column clash, or lack a color."""
    pairs = np.empty((len(rows.indices), 2), np.uint32)  # room that stays unwritten is free
    return pairs[: _list_pairs(rows, colors, pairs)].astype(np.int64)


def _graph_of(pairs: Int64Array, count: int) -> Graph:
    """Like `Graph.from_edges`, in a time that hardly depends on the vertices without an edge."""
    entries = distinct((pairs << 32 | pairs[:, ::-1]).reshape(-1))
    indptr = offsets_of(np.bincount(entries >> 32, minlength=count))
    return graph_from_sorted(indptr, (entries & 0xFFFFFFFF).astype(np.int32))


@inlined
def _needs_heed(color: np.int32, other: np.int32) -> np.bool_:
    """Equal colors give 0, and `NO_COLOR` with any other gives less."""
    return color ^ other <= 0


@kernel
def _list_pairs(rows: Rows, colors: Int32Array, pairs: UInt32Array) -> int:
    count = 0
    for row in range(np.uint64(rows.height)):
        color, is_doubtful = colors[row], False
        for at in span(rows, row):  # most rows have none, which a loop with no branch sees sooner
            column = rows.indices[at]
            is_doubtful |= _needs_heed(color, colors[column]) & (column != row)
        if not is_doubtful:
            continue
        for at in span(rows, row):
            column = rows.indices[at]
            if _needs_heed(color, colors[column]) and column != row:
                pairs[count, 0], pairs[count, 1], count = row, column, count + 1
    return count
