"""Collapse: a vertex on a short edge merges into the neighbor that leaves the best cells."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshcolor.adaptation.engine.plans import (
    Rewiring,
    WorkArrays,
    begin_plan,
    insert,
    is_planned,
    planner,
    remove,
    replaced,
    submit_plan,
)
from meshcolor.adaptation.engine.star import (
    END,
    FIRST,
    LOWEST_VERTEX,
    Star,
    gather_spokes,
    next_entry,
    simplex_of,
    spoke_dimension,
)
from meshcolor.adaptation.engine.store import Store, holds, is_cell
from meshcolor.adaptation.steps.step import Pass, Step
from meshcolor.adaptation.tuning import COLLAPSE_TRIES, REMOVAL_ROUNDS, SINGLE_STEP, Stage
from meshcolor.arrays import NONE, BoolArray, Index
from meshcolor.metrics.geometry.measures import (
    LEAST_SCORE,
    LONGEST,
    SHORTEST,
    exceeds,
    score,
    score_of_quality,
)
from meshcolor.runtime.jit import inlined

if TYPE_CHECKING:
    from meshcolor.adaptation.engine.engine import Engine


class CollapseRules(NamedTuple):
    """What collapsing aims for. Lengths are metric, and the others are scores."""

    shortest: float  # shorter edges are collapsed
    longest: float  # no new edge may be longer
    tolerable: float  # a collapse may make cells worse, down to this
    good: float = np.inf


def remove_vertices(engine: "Engine", chosen: BoolArray) -> int:
    """Collapse the vertices of a mask, however long their edges. Return how many went."""
    return engine.rewire(_COLLAPSES, CollapseRules(np.inf, np.inf, 0.0), REMOVAL_ROUNDS, chosen)


def _collapse(engine: "Engine", stage: Stage, longest: float, among: BoolArray | None) -> None:
    tolerable = score_of_quality(stage.tolerable, engine.mesh.store.cell_dim)
    rules = CollapseRules(SHORTEST, longest, tolerable)
    engine.change_held(
        lambda holder, at: holder.collapse_held(engine.mesh, at, longest, tolerable),
        stage.collapsing_rounds,
        among,
    )
    engine.rewire(_COLLAPSES, rules, stage.collapsing_rounds, among)


def _in_pass(engine: "Engine", this: Pass) -> None:
    _collapse(engine, this.stage, this.longest, this.survey.has_short)


def _alone(engine: "Engine") -> None:
    _collapse(engine, SINGLE_STEP, LONGEST, None)


COLLAPSE = Step("collapse", _in_pass, _alone, needs_sizes=True)


@inlined
def _worst_after(
    store: Store, work: WorkArrays, count: int, a: Index, b: Index, floor: float
) -> float:
    """Return the worst score once `a` has merged into `b`, or one that is not above `floor`."""
    worst = np.inf
    for corner in work.star.corners[:count]:
        if is_cell(store, corner >> 2) and not holds(store, corner >> 2, b):
            p, q, r, s = replaced(store, corner >> 2, a, b)
            worst = min(worst, score(store.vertices, p, q, r, s))
            if worst <= floor:
                break
    return worst


@inlined
def _makes_long_edge(store: Store, star: Star, spokes: int, b: Index, limit: float) -> bool:
    """Tell whether `b` is too far from the end of a spoke, and not yet joined to it."""
    for spoke in range(spokes):
        if exceeds(store.vertices, b, star.spokes[spoke, END], limit):
            entry = star.spokes[spoke, FIRST]
            while entry != NONE and not holds(store, simplex_of(star, entry), b):
                entry = next_entry(star, entry)
            if entry == NONE:
                return True
    return False


@planner
def _plan_collapses(
    store: Store, work: WorkArrays, rules: CollapseRules, a: Index, count: int
) -> None:
    star, floor = work.star, rules.tolerable
    if store.freedom[a] == 0:
        return
    for corner in star.corners[:count]:
        if is_planned(work, corner >> 2):
            return
        floor = min(floor, store.scores[corner >> 2])
    floor, chosen, tries = max(floor, LEAST_SCORE), NONE, 0
    spokes = gather_spokes(store, star, a, count, LOWEST_VERTEX)
    for spoke in range(spokes):
        b = star.spokes[spoke, END]
        if exceeds(store.vertices, a, b, rules.shortest):
            continue
        if spoke_dimension(store, star, a, spoke) != store.freedom[a]:
            continue  # a vertex of a ridge or a patch may only go along it
        tries += 1
        if tries > COLLAPSE_TRIES:
            break
        if _makes_long_edge(store, star, spokes, b, rules.longest):
            continue
        worst = _worst_after(store, work, count, a, b, floor)
        if floor < worst < np.inf:
            floor, chosen = worst, b
    if chosen == NONE:
        return
    plan = begin_plan(work)
    for corner in star.corners[:count]:
        remove(work, plan, corner >> 2)
    for corner in star.corners[:count]:
        if not holds(store, corner >> 2, chosen):
            insert(work, plan, replaced(store, corner >> 2, a, chosen), store.parent[corner >> 2])
    submit_plan(store, work, plan)


_COLLAPSES = Rewiring("collapse", _plan_collapses, removes_vertices=True)
