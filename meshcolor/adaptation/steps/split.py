"""Planning splits: a long edge is cut at its metric middle, with every simplex on it.

Slivers are the exception. An edge's length is judged from its two ends, so it can cross a thin
layer unseen, while a cell is judged in the metric of its finest corner. A cell that has one corner
in the layer thus has *widest* edges, in its own metric, that seem short. Cutting the others makes
it ever flatter, until rounding stops it. So a sliver with a long edge is cut across its widest
edge, as in Rivara's bisection.
"""

import numpy as np

from meshcolor.adaptation.store.star import (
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
from meshcolor.adaptation.store.store import Store, is_cell, opposite, row_of
from meshcolor.adaptation.sweeping.plans import (
    FREEDOM,
    NEW_VERTEX,
    ONE_END,
    OTHER_END,
    Rules,
    WorkArrays,
    begin_plan,
    insert,
    is_claimed,
    planner,
    remove_around,
    replaced,
    submit_plan,
)
from meshcolor.arrays import NONE, Index, Int32Array, Int64Array
from meshcolor.metrics.geometry.measures import (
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

SLIVER = 0.05  # the score below which a cell usually counts as one

_NEAREST_END = 0.2  # of the edge
_MARGIN = 100  # times the rounding error, for a volume to be positive in anybody's arithmetic
# A sliver's edges, by their squared length as a share of the greatest: those that it wants cut,
# and those that it lets be cut.
_WIDEST, _WIDE = 0.999, 0.5


@inlined
def _metric_midpoint(vertices: Vertices, a: Index, b: Index) -> Vector:
    """Return the point that halves the metric length, if the size varies geometrically."""
    at_a, at_b = squared_lengths(vertices, a, b)
    ratio, share = np.sqrt(at_b / at_a), 0.5
    if abs(ratio - 1) > 1e-3:
        share = min(max(np.log((1 + ratio) / 2) / np.log(ratio), _NEAREST_END), 1 - _NEAREST_END)
    return plus(point(vertices, a), share, minus(point(vertices, b), point(vertices, a)))


@inlined
def _is_free(scratch: WorkArrays, spoke: int) -> bool:
    is_free, entry = True, scratch.star.spokes[spoke, FIRST]
    while entry != NONE:
        is_free &= not is_claimed(scratch, simplex_of(scratch.star, entry))
        entry = next_entry(scratch.star, entry)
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
    for i in range(len(vertices.axes) + 1):
        for j in range(i):
            p, q = store.simplices[cell, i], store.simplices[cell, j]
            widest = max(widest, squared(metric, minus(point(vertices, p), point(vertices, q))))
            longest = max(longest, length(vertices, p, q))
    return squared(metric, minus(point(vertices, a), point(vertices, b))) / widest, longest


@inlined
def _length_among_slivers(store: Store, star: Star, sliver: float, a: Index, spoke: int) -> float:
    """Return the length that a spoke counts for.

    A sliver's widest edge counts as its longest, and its narrow edges wait their turn.
    """
    b, entry = star.spokes[spoke, END], star.spokes[spoke, FIRST]
    own, on_behalf = length(store.vertices, a, b), 0.0
    while entry != NONE:
        simplex, entry = simplex_of(star, entry), next_entry(star, entry)
        if store.scores[simplex] < sliver:
            width, longest = _measure_sliver(store, simplex, a, b)
            if width >= _WIDEST:
                on_behalf = max(on_behalf, longest)
            elif width < _WIDE:
                own = 0.0
    return max(own, on_behalf)


@planner
def plan_splits(
    store: Store, scratch: WorkArrays, rules: Rules, a: Index, num_corners: int
) -> None:
    """Cut the longest edge at a vertex, of those that can be cut."""
    star, chosen, longest, freedom = scratch.star, NONE, rules.longest, 0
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
        if size <= longest or not _is_free(scratch, spoke):
            continue
        rank = spoke_dimension(store, star, a, spoke)
        if rank and _halves_are_solid(store, star, a, spoke):
            chosen, longest, freedom = spoke, size, rank
    if chosen == NONE:
        return
    plan, b, entry = begin_plan(scratch), star.spokes[chosen, END], star.spokes[chosen, FIRST]
    scratch.words[plan + ONE_END], scratch.words[plan + OTHER_END] = a, b
    scratch.words[plan + FREEDOM] = freedom
    remove_around(scratch, plan, chosen)
    while entry != NONE:
        simplex, entry = simplex_of(star, entry), next_entry(star, entry)
        for end in a, b:
            insert(scratch, plan, replaced(store, simplex, end, NEW_VERTEX), store.origin[simplex])
    submit_plan(store, scratch, plan)


@kernel
def place_new_vertices(store: Store, words: Int32Array, plans: Int64Array, base: int) -> None:
    """Fill in all but the metric of the vertices that the plans add, from slot `base` on."""
    for at in range(len(plans)):
        a, b, new = words[plans[at] + ONE_END], words[plans[at] + OTHER_END], base + at
        put_vector(store.vertices.table, new, _metric_midpoint(store.vertices, a, b))
        store.freedom[new], store.host[new] = words[plans[at] + FREEDOM], store.host[a]
