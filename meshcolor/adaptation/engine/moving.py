"""Moving vertices. A vertex's footprint is the simplices around it, its *ball*."""

from typing import NamedTuple, Protocol

import numpy as np

from meshcolor.adaptation.engine.plans import Rules
from meshcolor.adaptation.engine.store import (
    EVERY_STEP,
    Store,
    dimension,
    first_corner,
    next_corner,
    score_now,
)
from meshcolor.arrays import NONE, FloatArray, Index, Int32Array, Int64Array, UInt32Array
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.tasks import STRETCHES, next_task
from meshcolor.runtime.threads import parallel, share


class MoveRules(Rules, Protocol):
    """What a step that moves vertices aims for."""

    @property
    def gain(self) -> float:
        """A move must multiply its ball's worst score by this at least."""


class Balls(NamedTuple):
    """Vertex `vertices[i]` has the simplices `simplices[starts[i]:stops[i]]`."""

    vertices: Int32Array
    simplices: Int32Array
    starts: Int64Array
    stops: Int64Array
    marks: Int32Array  # an input mark of the vertex's ridge or patch, or NONE
    tangents: FloatArray  # pairs of rows: vectors along which a vertex on a mark may move
    pairs: Int32Array  # each vertex's pair of `tangents`: its mark, unless a constraint adds one


@parallel
def gather_balls(part: int, parts: int, store: Store, balls: Balls, good: float) -> int:
    """List the balls, with an empty one for a vertex that stays. Return NONE if out of room."""
    first, last = share(len(balls.vertices), part, parts)
    room = len(balls.simplices) // parts
    at = part * room
    for item in range(first, last):
        vertex, worst, balls.starts[item] = balls.vertices[item], np.inf, at
        corner, balls.marks[item] = first_corner(store, vertex), NONE
        while corner >= 0:
            if at == (part + 1) * room:
                return NONE
            balls.simplices[at], at = corner >> 2, at + 1
            worst, corner = min(worst, store.scores[corner >> 2]), next_corner(store, corner)
        is_inside = store.freedom[vertex] == len(store.vertices.axes)
        if worst < good and not is_inside:
            for simplex in balls.simplices[balls.starts[item] : at]:
                if dimension(store, np.int64(simplex)) == store.freedom[vertex]:
                    balls.marks[item] = store.parent[simplex]
        if worst >= good or (not is_inside and balls.marks[item] == NONE):  # as at a corner
            at = balls.starts[item]
        balls.stops[item] = at
    return 0


@inlined
def worst_score(store: Store, ball: Int32Array) -> float:
    worst = np.inf
    for simplex in ball:
        worst = min(worst, store.scores[np.uint32(simplex)])
    return worst


@inlined
def _exchange(table: FloatArray, vertex: Index, rows: FloatArray, row: Index) -> None:
    for column in range(table.shape[1]):
        table[vertex, column], rows[row, column] = rows[row, column], table[vertex, column]


@inlined
def _rescore(store: Store, ball: Int32Array) -> float:
    worst = np.inf
    for simplex in ball:
        store.scores[np.uint32(simplex)] = score = score_now(store, np.int64(simplex))
        worst = min(worst, score)
    return worst


@parallel
def make_moves(
    part: int,
    parts: int,
    taken: Int64Array,
    store: Store,
    balls: Balls,
    members: UInt32Array,
    rows: FloatArray,
    gain: float,
) -> int:
    """Give members of a class their new `rows`, if that multiplies the worst score by `gain`."""
    moved = 0
    while True:
        turn = next_task(taken, STRETCHES * parts, part, parts)
        if turn == NONE:
            return moved
        first, last = share(len(members), turn, STRETCHES * parts)
        for at in range(first, last):
            item = members[at]
            vertex = balls.vertices[item]
            ball = balls.simplices[balls.starts[item] : balls.stops[item]]
            floor = gain * worst_score(store, ball)
            for is_undoing in False, True:
                _exchange(store.vertices.table, vertex, rows, at)
                if _rescore(store, ball) >= floor and not is_undoing:
                    moved += 1
                    for simplex in ball:
                        for place in range(len(store.vertices.cell_axes) + 1):
                            end = store.simplices[np.uint32(simplex), place]
                            store.awake[np.uint32(vertex if end == NONE else end)] = EVERY_STEP
                    break
