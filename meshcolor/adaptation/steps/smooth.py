"""Smooth: a vertex takes a Newton step on the energy of the simplices around it, its *ball*.

The energy is a power of the cells' inverse scores, plus springs along the edges. No move lowers
the ball's worst score.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshcolor.adaptation.engine.moving import Balls, worst_score
from meshcolor.adaptation.engine.star import advance_clock, seen_at
from meshcolor.adaptation.engine.store import Store, is_cell, opposite, row_of, score_now
from meshcolor.adaptation.steps.step import Pass, Step
from meshcolor.adaptation.tuning import MOVE_TRIES, SINGLE_STEP, Stage
from meshcolor.arrays import NONE, FloatArray, Index, Int32Array, Int64Array, UInt32Array
from meshcolor.metrics.geometry.measures import (
    LEAST_SCORE,
    determinant,
    edge_sum,
    finest,
    point,
    put_vector,
    score_of_quality,
    spans,
    squared_edge_sum,
    tensor,
    vector_at,
    volume_gradient,
)
from meshcolor.metrics.geometry.vectors import (
    Symmetric,
    Vector,
    apply,
    dot,
    minus,
    outer,
    plus,
    solve,
    solve_2x2,
    squared,
    times,
)
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.tasks import STRETCHES, next_task
from meshcolor.runtime.threads import parallel, share

if TYPE_CHECKING:
    from meshcolor.adaptation.engine.engine import Engine


class SmoothingRules(NamedTuple):
    """What smoothing aims for. `Stage` explains the last four."""

    good: float
    squarings: int
    least_move: float
    stiffness: float
    gain: float


def _smooth(engine: "Engine", stage: Stage) -> None:
    good = score_of_quality(stage.smooth_below, engine.mesh.store.cell_dim)
    rules = SmoothingRules(good, stage.squarings, stage.least_move, stage.stiffness, stage.gain)
    engine.change_held(
        lambda holder, at: holder.move_held(engine.mesh, at, good, stage.gain),
        stage.smoothing_rounds,
    )
    engine.move("smooth", _propose_moves, rules, stage.smoothing_rounds)


def _in_pass(engine: "Engine", this: Pass) -> None:
    _smooth(engine, this.stage)


def _alone(engine: "Engine") -> None:
    _smooth(engine, SINGLE_STEP)


SMOOTH = Step("smooth", _in_pass, _alone, needs_sizes=False)


@inlined
def _newton_step(
    store: Store,
    tangents: FloatArray,
    vertex: Index,
    pair: Index,
    downhill: Vector,
    hessian: Symmetric,
) -> Vector:
    """Solve for the step, along a pair of `tangents` if the vertex is on a ridge or a patch."""
    freedom, axes = store.freedom[vertex], store.vertices.axes
    if freedom == len(axes):
        return solve(hessian, downhill)
    u = vector_at(tangents, 2 * pair, axes)
    if freedom == 1:
        return times(dot(u, downhill) / squared(hessian, u), u)
    v = vector_at(tangents, 2 * pair + 1, axes)
    within = squared(hessian, u), dot(u, apply(hessian, v)), squared(hessian, v)
    along_u, along_v = solve_2x2(within, (dot(u, downhill), dot(v, downhill)))
    return plus(times(along_u, u), along_v, v)


@inlined
def _beats(store: Store, ball: Int32Array, floor: float) -> bool:
    """Tell whether all of a ball scores at least `floor` as its vertices now lie."""
    for simplex in ball:  # noqa: SIM110, as kernels have no generators
        if not score_now(store, np.int64(simplex)) >= floor:
            return False
    return True


@parallel
def _propose_moves(
    part: int,
    parts: int,
    taken: Int64Array,
    store: Store,
    balls: Balls,
    members: UInt32Array,
    rules: SmoothingRules,
    last_seen: Int64Array,
    targets: FloatArray,
) -> None:
    """Find a better point for each member of a class, in its present metric, or else NaN."""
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
            here, worst, targets[at, 0] = point(vertices, vertex), worst_score(store, ball), np.nan
            downhill, hessian, size = _shape_derivatives(
                store, rules.squarings, vertex, ball, worst
            )
            if rules.stiffness:
                pull, resistance = _edge_derivatives(store, vertex, ball, last_seen[part])
                downhill = plus(downhill, rules.stiffness, pull)
                hessian = plus(hessian, rules.stiffness, resistance)
            step = _newton_step(store, balls.tangents, vertex, balls.pairs[item], downhill, hessian)
            least = (rules.least_move * min(worst, 1.0)) ** 2 * size
            for _ in range(MOVE_TRIES):
                if not squared(tensor(vertices, vertex), step) > least:
                    break
                put_vector(vertices.table, vertex, plus(here, 1.0, step))
                if _beats(store, ball, max(rules.gain * worst, LEAST_SCORE)):
                    put_vector(targets, at, point(vertices, vertex))
                    break
                step = times(0.5, step)
            put_vector(vertices.table, vertex, here)


@inlined
def _shape_derivatives(
    store: Store, squarings: int, vertex: Index, ball: Int32Array, worst: float
) -> tuple[Vector, Symmetric, float]:
    """Return the energy's downhill gradient, a definite Hessian, and a mean squared edge length."""
    vertices, dim = store.vertices, len(store.vertices.cell_axes)
    here, own = point(vertices, vertex), tensor(vertices, vertex)
    downhill, hessian, size = times(0.0, here), times(0.0, own), 0.0
    power = 1 << squarings
    for simplex in ball:
        if not is_cell(store, np.int64(simplex)):
            continue
        a, b, c, d = row_of(store, np.int64(simplex))
        metric = tensor(vertices, finest(vertices, a, b, c, d))
        b, c, d = opposite(
            store, 4 * simplex + (b == vertex) + 2 * (c == vertex) + 3 * (d == vertex)
        )
        edges = spans(vertices.table, here, b, c, d)
        total, weight = squared_edge_sum(metric, edges), worst / store.scores[np.uint32(simplex)]
        for _ in range(squarings):
            weight *= weight
        # The logarithm of the score is that of the volume, less d/2 times that of the total.
        swelling = times(1 / determinant(edges), volume_gradient(edges))
        gradient = plus(swelling, dim / total, apply(metric, edge_sum(edges)))
        downhill = plus(downhill, weight, gradient)
        hessian = plus(hessian, weight * dim * dim / total, metric)
        hessian = plus(hessian, weight * power, outer(gradient))
        size += total
    return downhill, hessian, size / (len(ball) * dim * (dim + 1) / 2)


@inlined
def _edge_derivatives(
    store: Store, vertex: Index, ball: Int32Array, last_seen: Int64Array
) -> tuple[Vector, Symmetric]:
    """Like `_shape_derivatives`, for springs that pull hard only on edges far from unit length."""
    vertices, now = store.vertices, advance_clock(last_seen, 0)
    here, own = point(vertices, vertex), tensor(vertices, vertex)
    downhill, hessian = times(0.0, here), times(0.0, own)
    last_seen[seen_at(vertex)] = last_seen[seen_at(NONE)] = now
    for simplex in ball:
        for place in range(len(vertices.cell_axes) + 1):
            end = store.simplices[np.uint32(simplex), place]
            if last_seen[seen_at(end)] == now:
                continue
            last_seen[seen_at(end)], edge = now, minus(point(vertices, end), here)
            pull = times(0.5, apply(plus(own, 1.0, tensor(vertices, end)), edge))
            square = dot(pull, edge)
            inverse = 1 / square
            strain = square - inverse
            downhill = plus(downhill, strain**3 * inverse, pull)
            hessian = plus(hessian, 6 * (strain * inverse) ** 2 * (square + inverse), outer(pull))
    return downhill, hessian
