"""Planning collapses: a vertex on a short edge merges into the neighbor that suits it best."""

import numpy as np

from meshcolor.adaptation.store.star import (
    END,
    FIRST,
    LOWEST_VERTEX,
    Star,
    gather_spokes,
    next_entry,
    simplex_of,
    spoke_dimension,
)
from meshcolor.adaptation.store.store import Store, holds, is_cell
from meshcolor.adaptation.sweeping.plans import (
    Rules,
    WorkArrays,
    begin_plan,
    insert,
    is_claimed,
    planner,
    remove,
    replaced,
    submit_plan,
)
from meshcolor.arrays import NONE, Index
from meshcolor.metrics.geometry.measures import LEAST_SCORE, exceeds, score
from meshcolor.runtime.jit import inlined

TOLERABLE = 0.3  # the quality down to which a collapse may usually make cells worse

_MOST_TRIES = 64  # neighbors to merge into: each costs a walk over the star, which at a hub is vast


@inlined
def _worst_after(
    store: Store, scratch: WorkArrays, count: int, a: Index, b: Index, floor: float
) -> float:
    """Return the worst score once `a` has merged into `b`, or one that is not above `floor`."""
    worst = np.inf
    for corner in scratch.star.corners[:count]:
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
def plan_collapses(store: Store, scratch: WorkArrays, rules: Rules, a: Index, count: int) -> None:
    star, floor = scratch.star, rules.tolerable
    if store.freedom[a] == 0:
        return
    for corner in star.corners[:count]:
        if is_claimed(scratch, corner >> 2):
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
        if tries > _MOST_TRIES:
            break
        if _makes_long_edge(store, star, spokes, b, rules.longest):
            continue
        worst = _worst_after(store, scratch, count, a, b, floor)
        if floor < worst < np.inf:
            floor, chosen = worst, b
    if chosen == NONE:
        return
    plan = begin_plan(scratch)
    for corner in star.corners[:count]:
        remove(scratch, plan, corner >> 2)
    for corner in star.corners[:count]:
        if not holds(store, corner >> 2, chosen):
            insert(
                scratch, plan, replaced(store, corner >> 2, a, chosen), store.origin[corner >> 2]
            )
    submit_plan(store, scratch, plan)
