"""Packing a store, so that what is close in the mesh is close in memory."""

import numpy as np

from meshcolor.adaptation.engine.store import (
    Store,
    link_and_score,
    new_store,
    to_spare,
    vertex_arrays,
)
from meshcolor.arrays import NONE, IntArray
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.renumbering import by_lowest_vertex, gather_rows


def is_scattered(store: Store, num_vertices: int) -> bool:
    """Tell whether a numbering is much less orderly than that of a grid, row by row."""
    cells, count = store.simplices[:, : store.cell_dim + 1], store.used[1]
    rows = np.arange(0, count - 1, count // 1000 + 1)
    rows = rows[(store.scores[rows] < np.inf) & (store.scores[rows + 1] < np.inf)]
    spread = np.ptp(np.hstack([cells[rows], cells[rows + 1]]), axis=1)
    layer = num_vertices ** (1 - 1 / store.cell_dim)
    return bool(np.count_nonzero(spread > 4 * layer) > len(rows) / 4)


def packed(store: Store, vertices: IntArray, threads: int | None, room: int = 2) -> Store:
    """Copy a store without gaps: `vertices` along a Hilbert curve, simplices by lowest vertex.

    The copy has `room` times the slots that it needs. Links and scores are made anew, and the
    store need not have them.
    """
    points = np.ascontiguousarray(store.vertices.table[vertices, : store.space_dim])
    order = vertices[curve_order(points, threads)]
    numbers = np.full(store.used[0] + 1, NONE, np.int32)
    numbers[order] = np.arange(len(order), dtype=np.int32)

    live = (store.parent[: store.used[1]] != NONE).nonzero()[0]
    rows, count = store.simplices.take(live, axis=0), len(live)
    sources = by_lowest_vertex(rows, numbers, threads)
    result = new_store(store.vertices, room * len(order), to_spare(count, room))
    result.used[:] = len(order), count
    for new, old in zip(vertex_arrays(result), vertex_arrays(store), strict=True):
        np.take(old, order, axis=0, out=new[: len(order)], mode="clip")
    np.take(store.parent, live.take(sources), out=result.parent[:count], mode="clip")
    gather_rows(rows, sources, numbers, result.simplices, threads)
    link_and_score(result, threads)
    return result
