"""Moving a vertex on all periodic sides at once.

Each image goes the same share of the way to its image of one neighbor. So they stay on their sides
and still match, whatever the map between them, and whether or not the file states it.
"""

import numpy as np

from meshcolor.adaptation.constraints.periodic.seam import (
    Seam,
    gather_neighbors,
    gather_orbit,
    gather_paths,
    refresh,
    worst_in_orbit,
)
from meshcolor.adaptation.engine.store import Store, first_corner, next_corner, score_now
from meshcolor.adaptation.tuning import SLIDE_GAIN, SLIDES
from meshcolor.arrays import NONE, FloatArray, Int64Array
from meshcolor.metrics.geometry.measures import LEAST_SCORE, point, put_vector, vector_at
from meshcolor.metrics.geometry.vectors import minus, plus
from meshcolor.runtime.jit import helper, kernel


@kernel
def propose_slides(
    store: Store, seam: Seam, vertices: Int64Array, good: float, gain: float, targets: FloatArray
) -> None:
    """Find better points for some vertices and their images, in their present metric.

    `targets` has a row for each slot, which is left alone for a vertex that stays.
    """
    table, axes, orbit = store.vertices.table, store.vertices.axes, seam.orbit
    for a in vertices:
        count = gather_orbit(seam, a, a, a, a)
        worst = worst_in_orbit(store, seam, count)
        if worst >= good:
            continue
        least, chosen, best = _energy(store, seam, count, 0.0) / SLIDE_GAIN, NONE, 0.0
        for at in range(count):
            put_vector(targets, orbit[at, 0], point(store.vertices, orbit[at, 0]))
        for neighbor in range(gather_neighbors(store, seam, a, np.int64(seam.freedom[a]))):
            paths = gather_paths(store, seam, a, seam.neighbors[neighbor])
            for share in SLIDES:
                _slide(store, seam, paths, share)
                energy = _energy(store, seam, paths, gain * worst)
                if paths and energy < least:
                    least, chosen, best = energy, seam.neighbors[neighbor], share
                for at in range(paths):
                    put_vector(table, orbit[at, 0], vector_at(targets, orbit[at, 0], axes))
        if chosen != NONE:
            _slide(store, seam, gather_paths(store, seam, a, chosen), best)
        _exchange(store, seam, gather_orbit(seam, a, a, a, a), targets)
        if chosen == NONE:
            for at in range(count):
                targets[orbit[at, 0], 0] = np.nan


@kernel
def make_slides(
    store: Store, seam: Seam, vertices: Int64Array, gain: float, rows: FloatArray
) -> int:
    """Give each orbit its `rows` if that still pays, as its neighbors now lie. Count the moves."""
    moved = 0
    for a in vertices:
        count = gather_orbit(seam, a, a, a, a)
        floor, before = gain * worst_in_orbit(store, seam, count), _energy(store, seam, count, 0.0)
        _exchange(store, seam, count, rows)
        if not _energy(store, seam, count, floor) < before:
            _exchange(store, seam, count, rows)
            continue
        moved += count
        for at in range(count):
            corner = first_corner(store, seam.orbit[at, 0])
            while corner >= 0:
                refresh(store, np.int64(corner >> 2))
                corner = next_corner(store, corner)
    return moved


@helper
def _slide(store: Store, seam: Seam, count: int, share: float) -> None:
    for at in range(count):
        here = point(store.vertices, seam.orbit[at, 0])
        way = minus(point(store.vertices, seam.orbit[at, 3]), here)
        put_vector(store.vertices.table, seam.orbit[at, 0], plus(here, share, way))


@helper
def _exchange(store: Store, seam: Seam, count: int, rows: FloatArray) -> None:
    """Exchange the start of each of the orbit's rows of `Vertices` with that in `rows`."""
    table = store.vertices.table
    for at in range(count):
        vertex = seam.orbit[at, 0]
        for k in range(rows.shape[1]):
            table[vertex, k], rows[vertex, k] = rows[vertex, k], table[vertex, k]


@helper
def _energy(store: Store, seam: Seam, count: int, floor: float) -> float:
    """Sum a power of the inverse scores around the orbit. It is infinite if one is too low."""
    total = 0.0
    for at in range(count):
        corner = first_corner(store, seam.orbit[at, 0])
        while corner >= 0:
            score, corner = score_now(store, corner >> 2), next_corner(store, corner)
            if not score >= max(floor, LEAST_SCORE):
                return np.inf
            total += (1 / score) ** 4
    return total
