"""Which parts of a mesh already fit the metric, so that `adapt` leaves them bit for bit.

That is judged from the mesh alone. A finished mesh still has a few edges out of range, but they
miss it narrowly and lie far apart. Where the metric has changed, they miss it widely or in crowds.
Such places are only *suspect*: nothing moves there unless a split or a collapse succeeds, so short
edges that cannot go, as on a frozen side, cause no stir.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.engine.engine import Engine
from meshcolor.adaptation.engine.store import (
    ACTIVE,
    SETTLED,
    SUSPECT,
    Store,
    first_corner,
    is_cell,
    next_corner,
    opposite,
)
from meshcolor.adaptation.steps.survey import survey
from meshcolor.adaptation.tuning import (
    BAD_QUALITY,
    CROWDED,
    FAR_TOO_LONG,
    FAR_TOO_SHORT,
    MOSTLY_ACTIVE,
    PAYING_CELLS,
    PAYING_EDGES,
    PAYING_FACTOR,
    SAVED_SLACK,
)
from meshcolor.arrays import BoolArray, FloatArray, Index, Int32Array, IntArray
from meshcolor.metrics.geometry.measures import exceeds, score_of_quality
from meshcolor.runtime.jit import inlined, kernel
from meshcolor.runtime.threads import parallel, parts_for, share

_WORK_PER_BALL = 64  # in the array entries that `parts_for` counts


class Fitness(NamedTuple):
    """How well a whole mesh fits."""

    cells: int
    unit_share: float
    longest: float
    worst_quality: float
    unsettled: float  # as a share of the vertices


def settle_what_fits(engine: Engine) -> Fitness:
    """Make each vertex settled or suspect, and measure the mesh."""
    engine.activate_all()
    state, store = survey(engine, SAVED_SLACK), engine.mesh.store
    engine.settle_all()
    limits = FAR_TOO_SHORT, FAR_TOO_LONG, score_of_quality(BAD_QUALITY, store.cell_dim)
    for has_misfit in state.has_long, state.has_short:
        vertices = np.flatnonzero(has_misfit & (store.activity[: len(has_misfit)] == SETTLED))
        parts = parts_for(_WORK_PER_BALL * len(vertices), engine.mesh.threads)
        _mark_suspects(parts, store, vertices, has_misfit, limits)
    store.activity[np.flatnonzero(engine.stuck())] = ACTIVE
    unsettled = np.count_nonzero(store.activity != SETTLED) / store.used[0]
    return Fitness(state.cells, state.unit_share, state.longest, store.worst_quality(), unsettled)


def has_paid(before: Fitness, after: Fitness, touched: int) -> bool:
    """Tell whether the gain is worth having changed so many cells."""
    return (
        (after.unit_share - before.unit_share) * after.cells > PAYING_EDGES * touched
        or abs(after.cells - before.cells) > PAYING_CELLS * touched
        or after.worst_quality > PAYING_FACTOR * before.worst_quality
        or before.longest > PAYING_FACTOR * after.longest
    )


def activate_islands(engine: Engine) -> None:
    """If most of the mesh is active, add the vertices whose neighbors mostly are."""
    store = engine.mesh.store
    is_active = store.activity[: store.used[0]] == ACTIVE
    if np.count_nonzero(is_active) > MOSTLY_ACTIVE * len(live := store.live_vertices()):
        _mark_islands(store, live[~is_active[live]], is_active)


def activate_poor(store: Store, quality: float) -> None:
    """Leave only the corners of the cells below a quality active."""
    store.activity[: store.used[0]] = SETTLED
    store.activity[_corners(store, _cells_below(store, quality))] = ACTIVE


def low_scores(store: Store, quality: float) -> FloatArray:
    """Return the scores of the cells below a quality that have an active corner."""
    poor = _cells_below(store, quality)
    return store.scores[poor[(store.activity[_corners(store, poor)] == ACTIVE).any(axis=1)]]


def _cells_below(store: Store, quality: float) -> IntArray:
    return np.flatnonzero(store.scores[: store.used[1]] < score_of_quality(quality, store.cell_dim))


def _corners(store: Store, cells: IntArray) -> Int32Array:
    return store.simplices[cells, : store.cell_dim + 1]


@parallel
def _mark_suspects(
    part: int,
    parts: int,
    store: Store,
    vertices: IntArray,
    has_misfit: BoolArray,
    limits: tuple[float, float, float],
) -> None:
    first, last = share(len(vertices), part, parts)
    for vertex in vertices[first:last]:
        if _is_far_off(store, vertex, limits) or _is_crowded(store, vertex, has_misfit):
            store.activity[vertex] = SUSPECT


@kernel
def _mark_islands(store: Store, vertices: IntArray, is_active: BoolArray) -> None:
    for vertex in vertices:
        if _is_crowded(store, vertex, is_active):
            store.activity[vertex] = ACTIVE


@inlined
def _is_far_off(store: Store, vertex: Index, limits: tuple[float, float, float]) -> bool:
    """Tell whether a vertex has an edge far out of range, or a bad cell."""
    (shortest, longest, bad), vertices, corner = limits, store.vertices, first_corner(store, vertex)
    while corner >= 0:
        if store.scores[corner >> 2] < bad:
            return True
        if is_cell(store, corner >> 2):
            for place in range(len(vertices.cell_axes)):
                end = opposite(store, corner)[place]
                is_long = exceeds(vertices, vertex, end, longest)
                if is_long or not exceeds(vertices, vertex, end, shortest):
                    return True
        corner = next_corner(store, corner)
    return False


@inlined
def _is_crowded(store: Store, vertex: Index, is_chosen: BoolArray) -> bool:
    """Tell whether many neighbors are chosen. Each counts once for each cell that it shares."""
    neighbors, chosen, corner = 0, 0, first_corner(store, vertex)
    while corner >= 0:
        if is_cell(store, corner >> 2):
            for place in range(len(store.vertices.cell_axes)):
                end = opposite(store, corner)[place]
                neighbors, chosen = neighbors + 1, chosen + is_chosen[end]
        corner = next_corner(store, corner)
    return chosen > CROWDED * neighbors
