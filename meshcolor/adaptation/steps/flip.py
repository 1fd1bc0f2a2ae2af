"""Planning flips, which are the swaps of 2D, and the tests that every swap must pass."""

import numpy as np

from meshcolor.adaptation.store.star import (
    END,
    FIRST,
    corner_of,
    gather_spokes,
    next_entry,
    spoke_dimension,
)
from meshcolor.adaptation.store.store import Store, opposite
from meshcolor.adaptation.sweeping.plans import (
    Rules,
    WorkArrays,
    begin_plan,
    insert,
    is_claimed,
    planner,
    remove_around,
    submit_plan,
)
from meshcolor.arrays import NONE, Index
from meshcolor.metrics.geometry.measures import LEAST_SCORE, exceeds, length, score
from meshcolor.runtime.jit import inlined

_GAIN = 1 + 1e-6  # more than rounding, so that equally good cavities do not take turns


@inlined
def score_to_beat(worst: float) -> float:
    return max(worst * _GAIN, LEAST_SCORE)


@planner
def plan_flips(store: Store, scratch: WorkArrays, rules: Rules, a: Index, num_corners: int) -> None:
    """Replace the triangles `a b p` and `a q b` with `a q p` and `b p q`, where that pays."""
    star, vertices = scratch.star, store.vertices
    for spoke in range(gather_spokes(store, star, a, num_corners, a)):
        if spoke_dimension(store, star, a, spoke) < 2:
            continue
        b, entry = star.spokes[spoke, END], star.spokes[spoke, FIRST]
        one, other = corner_of(star, entry), corner_of(star, next_entry(star, entry))
        worst = min(store.scores[np.uint32(one >> 2)], store.scores[np.uint32(other >> 2)])
        if worst >= rules.good or is_claimed(scratch, one >> 2) | is_claimed(scratch, other >> 2):
            continue
        left = one if opposite(store, one)[0] == b else other
        right = one ^ other ^ left
        p, q = opposite(store, left)[1], opposite(store, right)[0]
        floor = score_to_beat(worst)
        if score(vertices, a, q, p, p) <= floor or score(vertices, b, p, q, q) <= floor:
            continue
        if is_overlong(store, rules, a, b, p, q):
            continue
        plan = begin_plan(scratch)
        remove_around(scratch, plan, spoke)
        insert(scratch, plan, (a, q, p, np.int32(NONE)), store.origin[one >> 2])
        insert(scratch, plan, (b, p, q, np.int32(NONE)), store.origin[other >> 2])
        submit_plan(store, scratch, plan)


@inlined
def is_overlong(store: Store, rules: Rules, a: Index, b: Index, p: Index, q: Index) -> bool:
    """Tell whether a new edge `p q` is too long, and longer than the edge `a b` too."""
    vertices = store.vertices
    return exceeds(vertices, p, q, rules.longest) and exceeds(
        vertices, p, q, length(vertices, a, b)
    )
