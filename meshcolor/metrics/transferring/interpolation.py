"""Point values, interpolated at the points of another mesh."""

from typing import cast

import numpy as np

from meshcolor.arrays import BoolArray, FloatArray, Int32Array, ValueArray
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.mesh import Mesh
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.location import (
    Places,
    extrapolating_weights,
    find_anywhere,
    find_nearby,
    greatest_bulges,
    interpolate,
)
from meshcolor.metrics.transferring.columns import as_columns, holds_numbers, shaped_like
from meshcolor.metrics.transferring.nearness import Nearness
from meshcolor.metrics.transferring.quadratic import (
    divided,
    follow_curves,
    is_quadratic,
    shape_functions,
    weights_in_parents,
)
from meshcolor.metrics.transferring.simplices import corner_means


def interpolate_point_values(
    old: Mesh,
    new: Mesh,
    fields: list[ValueArray],
    extrapolate: bool,
    tolerance: float | None,
    threads: int | None,
) -> list[ValueArray]:
    domain = Domain(divided(old), threads)
    nearness = Nearness(domain, new, tolerance)
    centers, is_used = _centers_beside(new.cells, nearness.targets)
    nearness.check_outermost(np.flatnonzero(is_used))

    order = curve_order(centers, threads)
    targets, is_used = nearness.targets.take(order, 0), is_used[order]
    hosts, weights, distances = _find_from_inside(domain, nearness, targets, centers.take(order, 0))
    outside = np.flatnonzero((distances > 0) & is_used)
    beyond = Places(hosts[outside], weights[outside], distances[outside])
    nearness.check_points(order[outside], beyond)
    if extrapolate:
        weights[outside] = extrapolating_weights(domain, targets[outside], hosts[outside])
    nodes = domain.oriented.take(hosts, 0)
    nearest = nodes[np.arange(len(nodes)), weights.argmax(axis=1)]
    is_shared = np.count_nonzero(weights, axis=1) == 1  # a shared point keeps its value exactly
    if is_quadratic(old):
        parents = old.cells.take(hosts >> old.dim, 0)
        nodes, weights = parents, weights_in_parents(parents, nodes, weights)
        reached = np.flatnonzero((distances == 0) | (is_used & extrapolate))
        coordinates = domain.points[nodes[reached]]
        weights[reached] = follow_curves(coordinates, targets[reached], weights[reached])
        weights = shape_functions(weights)

    results = []
    for field in fields:
        rows = field[nearest]
        if holds_numbers(field):
            mixed: ValueArray = interpolate(cast(FloatArray, field), nodes, weights)
            if is_quadratic(old) and not extrapolate:
                mixed = _within_range(mixed, field, nodes)
            rows[~is_shared] = mixed[~is_shared]
        results.append(np.empty(rows.shape, field.dtype))
        results[-1][order] = rows
    return results


def _centers_beside(cells: Int32Array, points: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Return the center of a cell at each point, and which points have a cell.

    A point that no cell uses is its own center.
    """
    cell_at = np.full(len(points) + 1, -1, np.int32)  # padding goes to the last entry
    cell_at[cells] = np.arange(len(cells), dtype=np.int32)[:, None]
    is_used, rows = cell_at[:-1] >= 0, cells.take(cell_at[:-1], 0)
    nodes = np.where(is_used[:, None] & (rows >= 0), rows, np.arange(len(points))[:, None])
    return corner_means(points, nodes), is_used


def _find_from_inside(
    domain: Domain, nearness: Nearness, targets: FloatArray, centers: FloatArray
) -> Places:
    """Find each target by way of its cell's center, which tells the two sides of a slit apart."""
    starts = find_anywhere(domain, centers)
    radii = np.linalg.norm(targets - centers, axis=1) + starts.distances
    # A flood from far outside would cover the whole mesh, for each point.
    outside = np.flatnonzero(starts.distances)
    radii[outside[starts.distances[outside] > nearness.allowance(starts.hosts[outside])]] = 0
    places = find_nearby(domain, targets, starts.hosts, radii)

    # Behind a wall that only the old mesh has, the other side is the right one after all.
    outside = np.flatnonzero(places.distances)
    bulges = greatest_bulges(domain, places.hosts[outside])
    astray = outside[places.distances[outside] > bulges]
    hosts, weights, distances = places
    hosts[astray], weights[astray], distances[astray] = find_anywhere(domain, targets[astray])
    return places


def _within_range(mixed: ValueArray, field: ValueArray, nodes: Int32Array) -> ValueArray:
    """Clip each row to the range at its nodes, which a quadratic can overshoot."""
    at_nodes = as_columns(field)[nodes]
    return shaped_like(field, as_columns(mixed).clip(at_nodes.min(axis=1), at_nodes.max(axis=1)))
