"""Split: a long edge is cut at its metric middle, with every simplex on it.

Slivers are the exception. An edge's length is judged from its two ends, so it can cross a thin
layer unseen, while a cell is judged in the metric of its finest corner. A cell that has one corner
in the layer thus has *widest* edges, in its own metric, that seem short. Cutting the others makes
it ever flatter, until rounding stops it. So a sliver with a long edge is cut across its widest
edge, as in Rivara's bisection.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshcolor.adaptation.engine.plans import (
    FREEDOM,
    NEW_VERTEX,
    ONE_END,
    OTHER_END,
    Rewiring,
    WorkArrays,
    begin_plan,
    insert,
    is_planned,
    planner,
    remove_around,
    replaced,
    submit_plan,
)
from meshcolor.adaptation.engine.star import (
    END,
    FIRST,
    LOWEST_VERTEX,
    Star,
    corner_of,
    gather_spokes,
    next_entry,
    simplex_of,
    spoke_dimension,
)
from meshcolor.adaptation.engine.store import Store, is_cell, opposite, row_of
from meshcolor.adaptation.steps.step import Pass, Step
from meshcolor.adaptation.steps.survey import survey
from meshcolor.adaptation.tuning import (
    MOST_SPLITTING_LEVELS,
    NEAREST_END,
    SINGLE_STEP,
    SLIVER,
    WIDE,
    WIDEST,
)
from meshcolor.arrays import NONE, BoolArray, Index, Int32Array, Int64Array
from meshcolor.metrics.geometry.measures import (
    LONGEST,
    Vertices,
    determinant,
    exceeds,
    finest,
    length,
    point,
    put_vector,
    rounding_error,
    spans,
    squared_lengths,
    tensor,
)
from meshcolor.metrics.geometry.vectors import Vector, minus, plus, squared
from meshcolor.runtime.jit import helper, inlined, kernel

if TYPE_CHECKING:
    from meshcolor.adaptation.engine.engine import Engine

_MARGIN = 100  # times the rounding error, so that any program finds the volume positive


class SplitRules(NamedTuple):
    """What splitting aims for."""

    longest: float  # edges of a greater metric length are cut
    sliver: float = 0.0  # a cell with a lower score is cut only across its widest edges
    good: float = np.inf


def _split(engine: "Engine", rules: SplitRules, rounds: float, among: BoolArray) -> None:
    for constraint in engine.constraints:
        engine.totals.changed += constraint.split_edges(engine.mesh, rules.longest)
    engine.rewire(Rewiring("split", _plan_splits, _place_new_vertices), rules, rounds, among)
    for constraint in engine.constraints:
        constraint.catch_up(engine.mesh)


def _in_pass(engine: "Engine", this: Pass) -> None:
    rules = SplitRules(this.longest, SLIVER)
    _split(engine, rules, this.stage.splitting_rounds, this.survey.has_long)


def _alone(engine: "Engine") -> None:
    """Work down from the longest edges, until none is too long."""
    limit = np.inf
    for _ in range(MOST_SPLITTING_LEVELS):
        engine.tighten(thorough=True)
        state, before = survey(engine), engine.totals.changed
        limit = max(min(limit, state.longest) / LONGEST, LONGEST)
        _split(engine, SplitRules(limit), SINGLE_STEP.splitting_rounds, state.has_long)
        if limit == LONGEST and engine.totals.changed == before:
            return


SPLIT = Step("split", _in_pass, _alone, needs_sizes=True)


@inlined
def _metric_midpoint(vertices: Vertices, a: Index, b: Index) -> Vector:
    """Return the point that halves the metric length, if the size varies geometrically."""
    at_a, at_b = squared_lengths(vertices, a, b)
    ratio, share = np.sqrt(at_b / at_a), 0.5
    if abs(ratio - 1) > 1e-3:
        share = min(max(np.log((1 + ratio) / 2) / np.log(ratio), NEAREST_END), 1 - NEAREST_END)
    return plus(point(vertices, a), share, minus(point(vertices, b), point(vertices, a)))


@inlined
def _is_free(work: WorkArrays, spoke: int) -> bool:
    is_free, entry = True, work.star.spokes[spoke, FIRST]
    while entry != NONE:
        is_free &= not is_planned(work, simplex_of(work.star, entry))
        entry = next_entry(work.star, entry)
    return is_free


@inlined
def _halves_are_solid(store: Store, star: Star, a: Index, spoke: int) -> bool:
    """Tell whether the new cells are sure to be positive, once the new point is rounded."""
    middle, entry = (
        _metric_midpoint(store.vertices, a, star.spokes[spoke, END]),
        star.spokes[spoke, FIRST],
    )
    while entry != NONE:
        simplex = simplex_of(star, entry)
        if is_cell(store, simplex):
            for place in corner_of(star, entry) & 3, entry & 3:
                b, c, d = opposite(store, 4 * simplex + place)
                edges = spans(store.vertices.table, middle, b, c, d)
                if determinant(edges) <= _MARGIN * rounding_error(edges):
                    return False
        entry = next_entry(star, entry)
    return True


@helper
def _measure_sliver(store: Store, cell: Index, a: Index, b: Index) -> tuple[float, float]:
    """Return how wide the edge `a b` is among a cell's edges, and the greatest of their lengths."""
    vertices, (p, q, r, s) = store.vertices, row_of(store, cell)
    metric, widest, longest = tensor(vertices, finest(vertices, p, q, r, s)), 0.0, 0.0
    for i in range(len(vertices.cell_axes) + 1):
        for j in range(i):
            p, q = store.simplices[cell, i], store.simplices[cell, j]
            widest = max(widest, squared(metric, minus(point(vertices, p), point(vertices, q))))
            longest = max(longest, length(vertices, p, q))
    return squared(metric, minus(point(vertices, a), point(vertices, b))) / widest, longest


@inlined
def _length_among_slivers(store: Store, star: Star, sliver: float, a: Index, spoke: int) -> float:
    """Return the length that a spoke counts for.

    A sliver's widest edge counts as long as its longest edge. Its narrow edges count as 0.
    """
    b, entry = star.spokes[spoke, END], star.spokes[spoke, FIRST]
    own, on_behalf = length(store.vertices, a, b), 0.0
    while entry != NONE:
        simplex, entry = simplex_of(star, entry), next_entry(star, entry)
        if store.scores[simplex] < sliver:
            width, longest = _measure_sliver(store, simplex, a, b)
            if width >= WIDEST:
                on_behalf = max(on_behalf, longest)
            elif width < WIDE:
                own = 0.0
    return max(own, on_behalf)


@planner
def _plan_splits(
    store: Store, work: WorkArrays, rules: SplitRules, a: Index, num_corners: int
) -> None:
    """Cut the longest edge at a vertex, of those that can be cut."""
    star, chosen, longest, freedom = work.star, NONE, rules.longest, 0
    has_sliver = False
    for corner in star.corners[:num_corners]:
        has_sliver |= store.scores[np.uint32(corner >> 2)] < rules.sliver
    for spoke in range(gather_spokes(store, star, a, num_corners, LOWEST_VERTEX)):
        b = star.spokes[spoke, END]
        if has_sliver:
            size = _length_among_slivers(store, star, rules.sliver, a, spoke)
        elif exceeds(store.vertices, a, b, longest):
            size = length(store.vertices, a, b)
        else:
            continue
        if size <= longest or not _is_free(work, spoke):
            continue
        rank = spoke_dimension(store, star, a, spoke)
        if rank and _halves_are_solid(store, star, a, spoke):
            chosen, longest, freedom = spoke, size, rank
    if chosen == NONE:
        return
    plan, b, entry = begin_plan(work), star.spokes[chosen, END], star.spokes[chosen, FIRST]
    work.words[plan + ONE_END], work.words[plan + OTHER_END] = a, b
    work.words[plan + FREEDOM] = freedom
    remove_around(work, plan, chosen)
    while entry != NONE:
        simplex, entry = simplex_of(star, entry), next_entry(star, entry)
        for end in a, b:
            insert(work, plan, replaced(store, simplex, end, NEW_VERTEX), store.parent[simplex])
    submit_plan(store, work, plan)


@kernel
def _place_new_vertices(store: Store, words: Int32Array, plans: Int64Array, base: int) -> None:
    """Fill in all but the metric of the vertices that the plans add, from slot `base` on."""
    for at in range(len(plans)):
        a, b, new = words[plans[at] + ONE_END], words[plans[at] + OTHER_END], base + at
        put_vector(store.vertices.table, new, _metric_midpoint(store.vertices, a, b))
        store.freedom[new], store.host[new] = words[plans[at] + FREEDOM], store.host[a]
