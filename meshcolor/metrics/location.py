"""Finding points in a mesh, from which a metric or a field is then interpolated.

The remesher always goes back to its input, so that repeated changes smear no field.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import FloatArray, Int32Array, IntArray
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.search.tree import search_tree
from meshcolor.metrics.search.walking import flood_all, walk_all, weigh_hosts
from meshcolor.metrics.search.weights import Search
from meshcolor.runtime.threads import parts_for

_BULGE = 1 / 3  # of a cell's longest edge: a circle stands 0.29 off its inscribed triangle
_WORK_PER_WALK = 400  # in the array entries that `parts_for` counts


class Places(NamedTuple):
    """For each target a cell, and the weights in `domain.oriented` of its nearest point."""

    hosts: Int32Array
    weights: FloatArray
    distances: FloatArray  # 0 if the cell holds the target


def locate(
    domain: Domain, targets: FloatArray, near: Int32Array, curved: bool = False
) -> tuple[Int32Array, FloatArray]:
    """Return the cell that holds each target, and its barycentric weights in `domain.oriented`.

    The search starts at the cells `near`, and a target on a slit stays on their side of it. If
    walls are `curved`, so does one that has bulged into the cells on the other side.
    No weight is negative: a target outside the mesh gets those of the nearest point inside.
    """
    search = _walked(domain, targets, near)
    hosts, weights, lost = search.hosts, search.weights, search.gaps.nonzero()[0]
    if len(lost):
        lost = lost[curve_order(targets[lost], domain.threads)]
        hosts[lost], weights[lost], distances = find_anywhere(domain, targets[lost])
        held = lost[distances == 0]  # maybe by the cells on both sides of a slit
        corners = domain.points[domain.cells[near[held]]]
        radii = np.linalg.norm(corners - targets[held, None], axis=2).max(axis=1)
        nearby = find_nearby(domain, targets[held], near[held], radii)
        found = nearby.distances <= (greatest_bulges(domain, nearby.hosts) if curved else 0)
        hosts[held[found]], weights[held[found]] = nearby.hosts[found], nearby.weights[found]
    return hosts, weights


def find_anywhere(domain: Domain, targets: FloatArray) -> Places:
    """Find each target's nearest cell in the whole mesh."""
    search = _new_search(domain, targets, np.zeros(len(targets), np.int32))
    search_tree(domain, search)
    return Places(search.hosts, search.weights, np.sqrt(search.gaps))


def find_nearby(domain: Domain, targets: FloatArray, near: Int32Array, radii: FloatArray) -> Places:
    """Find each target's nearest cell among those that `near` leads to without crossing a wall.

    A way around a wall is sought only within `radii` of the targets.
    """
    search = _walked(domain, targets, near)
    if lost := int(np.count_nonzero(search.gaps)):
        shape = parts_for(1000 * lost, domain.threads), len(domain.cells)
        flood_all(shape[0], search, radii, np.empty(shape, np.int32), np.zeros(shape, np.bool_))
    return Places(search.hosts, search.weights, np.sqrt(search.gaps))


def weigh_within(domain: Domain, targets: FloatArray, hosts: Int32Array) -> FloatArray:
    """Return the weights of the nearest point to each target in a given cell."""
    search = _new_search(domain, targets, hosts)
    weigh_hosts(parts_for(_WORK_PER_WALK * len(targets) // 8, domain.threads), search)
    return search.weights


def greatest_bulges(domain: Domain, cells: IntArray) -> FloatArray:
    """Return how far outside these cells a smooth wall through their corners may run."""
    corners = domain.points[domain.cells[cells]]
    first, second = np.triu_indices(domain.cell_dim + 1, 1)
    return _BULGE * np.linalg.norm(corners[:, first] - corners[:, second], axis=2).max(axis=1)


def extrapolating_weights(domain: Domain, targets: FloatArray, hosts: Int32Array) -> FloatArray:
    """Return the weights that give back targets outside their hosts, so some are negative."""
    corners = domain.points[domain.oriented[hosts]]
    edges, offsets = corners[:, 1:] - corners[:, :1], targets - corners[:, 0]
    weights = np.linalg.solve(edges.transpose(0, 2, 1), offsets[:, :, None])[:, :, 0]
    return np.column_stack([1 - weights.sum(axis=1), weights])


def interpolate(values: FloatArray, corners: IntArray, weights: FloatArray) -> FloatArray:
    """Combine the values at each row of `corners`. Equal values give that value exactly.

    A NaN or an infinity counts only at a corner that has weight.
    """
    base = values.take(corners[:, 0], 0)
    result, shape = base.astype(np.result_type(base, float)), (-1,) + (1,) * (values.ndim - 1)
    with np.errstate(invalid="ignore"):
        for place in range(1, corners.shape[1]):
            result += weights[:, place].reshape(shape) * (values.take(corners[:, place], 0) - base)
        if (spoiled := ~np.isfinite(result)).any():
            shares = weights.reshape(weights.shape + shape[1:])
            result[spoiled] = np.where(shares == 0, 0, shares * values[corners]).sum(axis=1)[
                spoiled
            ]
    return result


def _new_search(domain: Domain, targets: FloatArray, near: Int32Array) -> Search:
    return Search(
        domain.points,
        domain.axes,
        domain.cell_axes,
        domain.oriented,
        domain.neighbors,
        np.ascontiguousarray(targets),
        hosts=near.astype(np.int32),
        weights=np.empty((len(targets), domain.cell_dim + 1)),
        gaps=np.full(len(targets), np.inf),
    )


def _walked(domain: Domain, targets: FloatArray, near: Int32Array) -> Search:
    search = _new_search(domain, targets, near)
    walk_all(parts_for(_WORK_PER_WALK * len(targets), domain.threads), search)
    return search
