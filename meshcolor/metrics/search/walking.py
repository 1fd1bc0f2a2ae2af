"""Searches that pass from cell to cell through facets, and so never jump a slit."""

import numpy as np

from meshcolor.arrays import NONE, BoolArray, FloatArray, Index, Int32Array
from meshcolor.metrics.search.weights import (
    Search,
    gap_to_box,
    store_volumes,
    try_cell,
    weigh,
    weigh_host,
)
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, share

_LONGEST_WALK = 2000


@parallel
def walk_all(part: int, parts: int, search: Search) -> None:
    first, last = share(len(search.targets), part, parts)
    for target in range(np.int64(first), np.int64(last)):
        walk(search, target, np.int64(search.hosts[target]), np.int64(_LONGEST_WALK))


@parallel
def weigh_hosts(part: int, parts: int, search: Search) -> None:
    first, last = share(len(search.targets), part, parts)
    for target in range(np.int64(first), np.int64(last)):
        weigh_host(search, target)


@helper
def walk(search: Search, target: Index, cell: Index, most_steps: Index) -> Index:
    """Step through a facet that has the target behind it, until there is none. Return that cell.

    If a wall or the limit ends the walk, the target's host and gap stay as they were.
    """
    for step in range(most_steps):
        may_hold, tolerance = store_volumes(search, target, cell)
        ahead = _cell_ahead(search, target, cell, step)
        if may_hold and weigh(search, target, cell, tolerance) == 0:
            search.hosts[target], search.gaps[target] = cell, 0.0
            break
        if ahead == NONE:
            break
        cell = np.int64(ahead)
    return cell


@inlined
def _cell_ahead(search: Search, target: Index, cell: Index, step: int) -> Index:
    """Return a neighbor beyond a facet whose stored volume is negative, or NONE."""
    # Trying the facets in an irregular order keeps the walk from going in circles.
    ahead, turn, width = NONE, step * 2654435761 >> 13, len(search.cell_axes) + 1
    for offset in range(width):
        place = (turn + offset) % width
        if search.weights[target, place] < 0 and search.neighbors[cell, place] != NONE:
            ahead = search.neighbors[cell, place]
    return ahead


@parallel
def flood_all(
    part: int, parts: int, search: Search, radii: FloatArray, queues: Int32Array, seen: BoolArray
) -> None:
    first, last = share(len(search.targets), part, parts)
    for target in range(np.int64(first), np.int64(last)):
        if search.gaps[target] > 0:
            _flood(search, target, radii[target], queues[part], seen[part])


@helper
def _flood(search: Search, target: int, radius: float, queue: Int32Array, seen: BoolArray) -> None:
    """Search breadth first for the nearest cell, among those within `radius` of the target."""
    queue[0] = search.hosts[target]
    seen[queue[0]], head, tail = True, 0, 1
    while head < tail and search.gaps[target] > 0:
        cell, head = np.int64(queue[head]), head + 1
        least = gap_to_box(search, target, cell)
        if least < search.gaps[target]:
            try_cell(search, target, cell)
        if least <= radius**2:
            for neighbor in search.neighbors[cell]:
                if neighbor != NONE and not seen[neighbor]:
                    seen[neighbor], queue[tail], tail = True, neighbor, tail + 1
    weigh_host(search, target)
    for at in range(tail):
        seen[queue[at]] = False
