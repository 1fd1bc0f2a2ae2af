"""Smoothing on a curved wall: a vertex steps along its tangents, and is put back on the wall."""

import numpy as np

from meshcolor.adaptation.boundary.gauges import squared_span
from meshcolor.adaptation.boundary.hinges import row_maxima
from meshcolor.adaptation.boundary.wall import Wall
from meshcolor.adaptation.steps.smooth import Balls
from meshcolor.adaptation.store.store import FROZEN, Store, is_cell
from meshcolor.adaptation.sweeping.wall_keeper import points_of
from meshcolor.arrays import NONE, FloatArray, Int32Array, IntArray, UInt32Array
from meshcolor.runtime.jit import kernel


class WallMoves:
    """One sweep's moves. `balls` is the one given, with rows of `tangents` for curved vertices."""

    def __init__(self, wall: Wall, store: Store, balls: Balls) -> None:
        self._wall, self._store, self._marks = wall, store, balls.marks
        on_wall = (balls.marks != NONE).nonzero()[0]
        curved = on_wall[wall.is_curved.take(balls.marks[on_wall])]
        points = store.vertices.table.take(balls.vertices[curved], axis=0)[:, : store.dim]
        own = wall.tangents_at(points, balls.marks[curved])
        self.tangents = np.concatenate([wall.tangents, own]).reshape(-1, store.dim)
        self.balls = balls._replace(marks=balls.marks.copy())
        self.balls.marks[curved] = np.arange(len(wall.tangents), len(self.tangents) // 2)
        # A class has no more facets to list than there are simplices in all balls on the wall.
        room = int((balls.stops[on_wall] - balls.starts[on_wall]).sum())
        self._found, self._corners = np.empty((2, room), np.int32), np.empty((room, 3, store.dim))

    def land(self, members: UInt32Array, targets: FloatArray) -> None:
        """Put the targets of a class on the wall. Make NaN those from which a facet would stray."""
        store, wall = self._store, self._wall
        is_curved = self.balls.marks.take(members) >= len(wall.tangents)
        curved = (is_curved & np.isfinite(targets[:, 0])).nonzero()[0]
        if len(curved):
            marks = self._marks.take(members[curved])
            targets[curved] = wall.project(targets.take(curved, axis=0), marks)
        listed = self._found, self._corners
        if count := _list_large(store, self.balls, members, targets, wall.safe_spans, *listed):
            movers, facets = self._found[:, :count]
            targets[movers[self._stray(facets, self._corners[:count])]] = np.nan

    def _stray(self, facets: Int32Array, corners: FloatArray) -> IntArray:
        """Pick the facets that new corners take beyond the tolerance, or further beyond."""
        store, wall, marks = self._store, self._wall, self._store.origin.take(facets)
        after = row_maxima(wall.gaps(corners, marks)) / wall.tolerance
        if len(far := (after > 1).nonzero()[0]) == 0:
            return far
        before = wall.strays(points_of(store, store.simplices[facets[far], :3]), marks[far])
        return far[after[far] > before]


@kernel
def _list_large(
    store: Store,
    balls: Balls,
    members: UInt32Array,
    targets: FloatArray,
    safe_spans: FloatArray,
    found: Int32Array,
    corners: FloatArray,
) -> int:
    """List the marks that the moves leave large enough to stray: movers, slots and new corners."""
    count = 0
    for at in range(len(members)):
        item = members[at]
        if balls.marks[item] == NONE or np.isnan(targets[at, 0]):
            continue
        for simplex in balls.simplices[balls.starts[item] : balls.stops[item]]:
            if is_cell(store, simplex) or store.origin[simplex] == FROZEN:
                continue
            for place in range(3):
                vertex = store.simplices[simplex, place]
                vertex = store.simplices[simplex, 0] if vertex == NONE else vertex
                for axis in range(corners.shape[2]):
                    moves, old = vertex == balls.vertices[item], store.vertices.table[vertex, axis]
                    corners[count, place, axis] = targets[at, axis] if moves else old
            found[0, count], found[1, count] = at, simplex
            count += squared_span(corners, count) > safe_spans[store.origin[simplex]]
    return count
