"""Snapping: a vertex goes onto a curved wall, or as near to it as its cells allow.

A split puts its vertex on the straight edge, where no cell can invert. Next to a concave wall, a
thin cell may then be in the way. The vertex then stops short, and goes on once the other steps,
or `give_way`, have cleared that cell.
"""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import cg

from meshcolor.adaptation.engine.store import (
    ACTIVE,
    EVERY_STEP,
    FROZEN,
    Store,
    dimension,
    first_corner,
    is_cell,
    next_corner,
    opposite,
    score_now,
)
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.adaptation.tuning import (
    SNAP_LEAST_SCORE,
    SNAP_VOLUME_KEPT,
    SPRING_ITERATIONS,
    YIELDING_RINGS,
)
from meshcolor.arrays import NONE, BoolArray, FloatArray, Index, Int32Array
from meshcolor.metrics.geometry.measures import (
    determinant,
    point,
    put_vector,
    rounding_error,
    spans,
    vector_at,
)
from meshcolor.metrics.geometry.vector_arrays import dots
from meshcolor.metrics.geometry.vectors import Vector, minus, plus
from meshcolor.runtime.jit import inlined, kernel

_MARGIN = 1000  # times the rounding error, for a volume to stay positive


@kernel
def find_marks(store: Store, vertices: Int32Array, marks: Int32Array) -> None:
    """Find an input mark of each vertex's ridge, or else of its patch, or NONE."""
    for at in range(len(vertices)):
        least, marks[at] = len(store.vertices.cell_axes), NONE
        corner = first_corner(store, vertices[at])
        while corner >= 0:
            simplex, corner = corner >> 2, next_corner(store, corner)
            if dimension(store, simplex) < least and store.parent[simplex] != FROZEN:
                least, marks[at] = dimension(store, simplex), store.parent[simplex]


@inlined
def _free_share(store: Store, vertex: Index, goal: Vector) -> float:
    """Return how much of the way to `goal` a vertex can go. Volumes are linear in its place."""
    table, share, corner = store.vertices.table, 1.0, first_corner(store, vertex)
    while corner >= 0:
        if is_cell(store, corner >> 2):
            b, c, d = opposite(store, corner)
            edges = spans(table, point(store.vertices, vertex), b, c, d)
            before, after = determinant(edges), determinant(spans(table, goal, b, c, d))
            least = before * max(SNAP_VOLUME_KEPT, SNAP_LEAST_SCORE / store.scores[corner >> 2])
            least = min(max(least, _MARGIN * rounding_error(edges)), before)
            if after < least:
                share = min(share, (before - least) / (before - after))
        corner = next_corner(store, corner)
    return share


@kernel
def snap(store: Store, vertices: Int32Array, rows: FloatArray, shares: FloatArray) -> None:
    """Move vertices, one by one, toward the points of `rows`, and give them those metrics.

    `shares` tells how far each came.
    """
    table = store.vertices.table
    for at in range(len(vertices)):
        vertex = vertices[at]
        here, goal = point(store.vertices, vertex), vector_at(rows, at, store.vertices.axes)
        shares[at] = share = _free_share(store, vertex, goal)
        for column in range(table.shape[1]):
            table[vertex, column] = rows[at, column]
        if share < 1:
            put_vector(table, vertex, plus(here, share, minus(goal, here)))
        corner = first_corner(store, vertex)
        while corner >= 0:
            simplex, corner = corner >> 2, next_corner(store, corner)
            store.scores[simplex] = score_now(store, simplex)
            for end in store.simplices[simplex]:
                near = np.uint32(vertex if end == NONE else end)
                store.awake[near], store.activity[near] = EVERY_STEP, ACTIVE


def give_way(
    store: Store, vertices: Int32Array, shifts: FloatArray, is_loose: BoolArray
) -> tuple[Int32Array, FloatArray]:
    """Find how the mesh behind some vertices must move for them to make their `shifts`.

    Each edge is a spring, the stiffer the shorter. So a layer moves as a whole, and the larger
    cells beyond it take up the strain. Return the loose vertices nearby, farthest first, and their
    own shifts.
    """
    count = int(store.used[0])
    cells, rings = (
        store.simplices[store.live_cells(), : store.cell_dim + 1],
        np.full(count, YIELDING_RINGS + 1),
    )
    rings[vertices] = 0
    for ring in range(1, YIELDING_RINGS + 1):
        near = cells[(rings < ring)[cells].any(axis=1)]
        rings[near[is_loose[near] & (rings[near] > ring)]] = ring
    loose = np.flatnonzero((rings > 0) & (rings < YIELDING_RINGS))
    loose = loose[np.argsort(-rings[loose], kind="stable")]

    edges, points = parts_of(near, 2), store.vertices.table[:count, : store.space_dim]
    vectors = points[edges[:, 0]] - points[edges[:, 1]]
    springs = coo_array((1 / dots(vectors, vectors), tuple(edges.T)), (count, count))
    springs = (springs + springs.T).tocsr()[loose]
    totals = springs.sum(axis=1)
    system, scaling = diags_array(totals) - springs[:, loose], diags_array(1 / totals)
    pulls = springs[:, vertices] @ shifts
    moves = [cg(system, pull, M=scaling, maxiter=SPRING_ITERATIONS)[0] for pull in pulls.T]
    return loose.astype(np.int32), np.column_stack(moves)
