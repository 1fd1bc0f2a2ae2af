"""The colors of changing blocks."""

import numpy as np

from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.coloring.fewer.balance import balance_classes
from meshcolor.coloring.fewer.eviction import drop_classes
from meshcolor.coloring.gaps import fill_gaps
from meshcolor.coloring.result import NO_COLOR
from meshcolor.coloring.statistics import Statistics
from meshcolor.dynamic.blocks.sums import Nonzeros, column_of, row_of
from meshcolor.dynamic.repair import color_waiting, uncolor_suspects
from meshcolor.graph.graph import Graph, graph_from_sorted, neighbor_rows
from meshcolor.runtime.jit import kernel

_VISITS = 4  # neighbors that the search for fewer colors may visit, per entry of the graph
_LEAST_BUDGET = 20_000  # visits


def clashing_blocks(shared: Nonzeros, colors: Int32Array) -> Int32Array:
    """List the blocks that share a resource with one of their own color."""
    found = np.empty(len(colors), np.int32)
    return found[: _list_clashing(shared.keys, colors, found)]


def graph_among(blocks: IntArray, shared: Nonzeros, num_blocks: int) -> Graph:
    """Return the conflicts among `blocks`, which are all that have items, by their places."""
    ranks = np.zeros(num_blocks, np.int32)
    ranks[blocks] = np.arange(len(blocks))
    indptr = np.append(shared.offsets(num_blocks)[blocks], len(shared.keys))
    return graph_from_sorted(indptr, ranks[column_of(shared.keys)])


def repair_colors(graph: Graph, colors: Int32Array, suspects: IntArray, threads: int) -> Statistics:
    """Recolor one end of each clash, color the blocks that have no color, and leave no gap."""
    neighbors = neighbor_rows(graph)
    if len(suspects):
        uncolor_suspects(neighbors, colors, suspects.astype(np.uint32), threads)
    waiting = np.flatnonzero(colors == NO_COLOR).astype(np.int32)
    statistics = color_waiting(neighbors, colors, waiting, threads, deterministic=False)
    fill_gaps(colors, np.bincount(colors) > 0)
    return statistics


def tidy_colors(graph: Graph, colors: Int32Array, fewest: int, threads: int) -> Int32Array:
    """Return colors in even classes, and in as few, down to `fewest`, as a short search finds."""
    budget = max(_VISITS * len(graph.indices), _LEAST_BUDGET)
    colors = drop_classes(neighbor_rows(graph), colors, max(fewest, 1), budget)
    if colors.any():
        balance_classes(graph, colors, threads)
    return colors


@kernel
def _list_clashing(keys: Int64Array, colors: Int32Array, found: Int32Array) -> int:
    count = 0
    for key in keys:
        block = row_of(key)
        if colors[block] == colors[column_of(key)] and (count == 0 or found[count - 1] != block):
            found[count], count = block, count + 1
    return count
