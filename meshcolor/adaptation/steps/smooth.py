"""Moving vertices, each by a Newton step on the energy of its surroundings.

A vertex's footprint is the simplices around it, its *ball*. No move lowers the ball's worst score.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.steps.energy import edge_derivatives, shape_derivatives
from meshcolor.adaptation.store.store import (
    EVERY_STEP,
    Store,
    dimension,
    first_corner,
    next_corner,
    score_now,
)
from meshcolor.arrays import NONE, FloatArray, Index, Int32Array, Int64Array, UInt32Array
from meshcolor.metrics.geometry.measures import LEAST_SCORE, point, put_vector, tensor, vector_at
from meshcolor.metrics.geometry.vectors import (
    Symmetric,
    Vector,
    apply,
    dot,
    plus,
    solve,
    solve_2x2,
    squared,
    times,
)
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.tasks import STRETCHES, next_task
from meshcolor.runtime.threads import parallel, share

_TRIES = 3  # each with half the step of the last


class SmoothingRules(NamedTuple):
    """What smoothing aims for."""

    good: float = np.inf  # a vertex whose cells all score this much stays
    squarings: int = 1  # the inverse scores are squared this often: more favors the worst cell
    least_move: float = 0.02  # in edge lengths
    stiffness: float = 0.0  # how hard edges pull toward unit length


class Balls(NamedTuple):
    """Vertex `vertices[i]` has the simplices `simplices[starts[i]:stops[i]]`."""

    vertices: Int32Array
    simplices: Int32Array
    starts: Int64Array
    stops: Int64Array
    marks: Int32Array  # an input mark of the vertex's ridge or patch, or NONE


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
                if dimension(store, simplex) == store.freedom[vertex]:
                    balls.marks[item] = store.origin[simplex]
        if worst >= good or (not is_inside and balls.marks[item] == NONE):  # as at a corner
            at = balls.starts[item]
        balls.stops[item] = at
    return 0


@inlined
def _worst(store: Store, ball: Int32Array) -> float:
    worst = np.inf
    for simplex in ball:
        worst = min(worst, store.scores[np.uint32(simplex)])
    return worst


@inlined
def _newton_step(
    store: Store,
    tangents: FloatArray,
    vertex: Index,
    mark: Index,
    downhill: Vector,
    hessian: Symmetric,
) -> Vector:
    """Solve for the step, along a mark's two `tangents` if the vertex is on a ridge or a patch."""
    freedom, axes = store.freedom[vertex], store.vertices.axes
    if freedom == len(axes):
        return solve(hessian, downhill)
    u = vector_at(tangents, 2 * mark, axes)
    if freedom == 1:
        return times(dot(u, downhill) / squared(hessian, u), u)
    v = vector_at(tangents, 2 * mark + 1, axes)
    within = squared(hessian, u), dot(u, apply(hessian, v)), squared(hessian, v)
    along_u, along_v = solve_2x2(within, (dot(u, downhill), dot(v, downhill)))
    return plus(times(along_u, u), along_v, v)


@inlined
def _beats(store: Store, ball: Int32Array, floor: float) -> bool:
    """Tell whether all of a ball scores at least `floor` as its vertices now lie."""
    for simplex in ball:  # noqa: SIM110, as kernels have no generators
        if not score_now(store, simplex) >= floor:
            return False
    return True


@parallel
def propose_moves(
    part: int,
    parts: int,
    taken: Int64Array,
    store: Store,
    balls: Balls,
    members: UInt32Array,
    rules: SmoothingRules,
    tangents: FloatArray,
    last_seen: Int64Array,
    targets: FloatArray,
) -> None:
    """Find where each member of a class would be better off if its metric stayed; else NaN."""
    vertices = store.vertices
    while True:
        turn = next_task(taken, STRETCHES * parts, part, parts)
        if turn == NONE:
            return
        first, last = share(len(members), turn, STRETCHES * parts)
        for at in range(first, last):
            item = members[at]
            vertex = balls.vertices[item]
            ball = balls.simplices[balls.starts[item] : balls.stops[item]]
            here, worst, targets[at, 0] = point(vertices, vertex), _worst(store, ball), np.nan
            downhill, hessian, size = shape_derivatives(store, rules.squarings, vertex, ball, worst)
            if rules.stiffness:
                pull, resistance = edge_derivatives(store, vertex, ball, last_seen[part])
                downhill = plus(downhill, rules.stiffness, pull)
                hessian = plus(hessian, rules.stiffness, resistance)
            step = _newton_step(store, tangents, vertex, balls.marks[item], downhill, hessian)
            least = (rules.least_move * min(worst, 1.0)) ** 2 * size
            for _ in range(_TRIES):
                if not squared(tensor(vertices, vertex), step) > least:
                    break
                put_vector(vertices.table, vertex, plus(here, 1.0, step))
                if _beats(store, ball, max(worst, LEAST_SCORE)):
                    put_vector(targets, at, point(vertices, vertex))
                    break
                step = times(0.5, step)
            put_vector(vertices.table, vertex, here)


@inlined
def _exchange(table: FloatArray, vertex: Index, rows: FloatArray, row: Index) -> None:
    for column in range(table.shape[1]):
        table[vertex, column], rows[row, column] = rows[row, column], table[vertex, column]


@inlined
def _rescore(store: Store, ball: Int32Array) -> float:
    worst = np.inf
    for simplex in ball:
        store.scores[np.uint32(simplex)] = score = score_now(store, simplex)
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
) -> int:
    """Give members of a class their new points and metrics, unless that does harm after all."""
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
            worst = _worst(store, ball)
            for is_undoing in False, True:
                _exchange(store.vertices.table, vertex, rows, at)
                if _rescore(store, ball) >= worst and not is_undoing:
                    moved += 1
                    for simplex in ball:
                        for place in range(len(store.vertices.axes) + 1):
                            end = store.simplices[np.uint32(simplex), place]
                            store.awake[np.uint32(vertex if end == NONE else end)] = EVERY_STEP
                    break
