"""The integrals of an old field over each new cell.

A new cell starts at an old cell that it overlaps, and goes on through the facets that cut it, as
in Alauzet and Mehrenberger's method. So it never reaches across a slit. Each new cell gathers its
own sums, which therefore do not depend on the threads.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import NONE, FloatArray, Index, Int32Array, Int64Array
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.measures import vector_at
from meshcolor.metrics.transferring.overlap.barycentric import frame_of, weights_at
from meshcolor.metrics.transferring.overlap.clipping import (
    DEEPEST,
    Clipper,
    Products,
    facets_crossed,
    intersect,
    least_weight,
    set_corner,
)
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, parts_for

_WORK_PER_CELL = 500  # in the array entries that `parts_for` counts
_RUN = 256  # cells; the threads take runs in turn, since the cost of a cell varies with the place


class Integrals(NamedTuple):
    """Over the part of each new cell that the old mesh covers, and divided by its whole volume."""

    covered: FloatArray  # (cell, corner): of the corner's barycentric weight
    moments: FloatArray  # (cell, corner, column): of that weight times the field
    low: FloatArray  # (cell, column): the field's range in the old cells that it overlaps
    high: FloatArray
    holders: Int32Array  # (cell, corner): of those old cells, the one that holds the corner best
    depths: FloatArray  # the corner's least weight in it, which is negative beyond a wall


class _Meshes(NamedTuple):
    axes: tuple[int, ...]
    old_points: FloatArray
    old_cells: Int32Array
    neighbors: Int32Array
    corner_values: FloatArray
    new_points: FloatArray
    new_cells: Int32Array
    hosts: Int32Array


def integrate(
    old: Domain, corner_values: FloatArray, points: FloatArray, cells: Int32Array, hosts: Int32Array
) -> Integrals:
    """Integrate a field that is linear in each old cell, given at the corners of `old.oriented`.

    `hosts` has the nearest old cell to the center of each new one. A new cell that overlaps none
    gets the range of its host.
    """
    columns, parts = corner_values.shape[2], parts_for(_WORK_PER_CELL * len(cells), old.threads)
    meshes = _Meshes(
        old.axes, old.points, old.oriented, old.neighbors, corner_values, points, cells, hosts
    )
    low, high = (np.full((len(cells), columns), bound) for bound in (np.inf, -np.inf))
    covered, moments = np.full(cells.shape, 0.0), np.full((*cells.shape, columns), 0.0)
    holders, depths = np.zeros(cells.shape, np.int32), np.full(cells.shape, -np.inf)
    sums = Integrals(covered, moments, low, high, holders, depths)
    rows = parts, 2 * DEEPEST  # the spare half keeps the threads on different cache lines
    scratch = np.empty((*rows, 8)), np.empty((*rows, 3), np.int64), np.empty(rows)
    queues = np.empty((parts, len(old.cells)), np.int32)
    _integrate_all(parts, meshes, sums, *scratch, queues, np.full_like(queues, NONE))
    return sums


@parallel
def _integrate_all(
    part: int,
    parts: int,
    meshes: _Meshes,
    sums: Integrals,
    vertices: FloatArray,
    waiting: Int64Array,
    shares: FloatArray,
    queues: Int32Array,
    visitors: Int32Array,
) -> None:
    clipper, count = Clipper(vertices[part], waiting[part], shares[part]), len(meshes.new_cells)
    for first in range(part * _RUN, count, parts * _RUN):
        for cell in range(first, min(first + _RUN, count)):
            _integrate_cell(meshes, sums, cell, clipper, queues[part], visitors[part])


@helper
def _integrate_cell(
    meshes: _Meshes,
    sums: Integrals,
    cell: int,
    clipper: Clipper,
    queue: Int32Array,
    visitors: Int32Array,
) -> None:
    """Visit the old cells breadth first. `visitors` has the last new cell to queue each."""
    host, width = meshes.hosts[cell], len(meshes.axes) + 1
    queue[0], visitors[host], head, tail = host, cell, 0, 1
    while head < tail:
        old, head = queue[head], head + 1
        frame, sides = frame_of(meshes.old_points, meshes.old_cells, old, meshes.axes), 0
        for place in range(width):
            corner = vector_at(meshes.new_points, meshes.new_cells[cell, place], meshes.axes)
            sides |= set_corner(clipper, place, weights_at(frame, corner))
        products, touched = intersect(clipper, sides, width)
        if touched or facets_crossed(sides) == 0 or old == host:
            _add_overlap(meshes, sums, cell, old, products)
            for place in range(width):
                depth = least_weight(clipper, place, width)
                if depth > sums.depths[cell, place]:
                    sums.holders[cell, place], sums.depths[cell, place] = old, depth
        # Beyond a curved wall, the host need not overlap the cell although its neighbors do.
        exits = facets_crossed(sides) & (15 if old == host else touched)
        for place in range(width):
            neighbor = meshes.neighbors[old, place]
            if exits >> place & 1 and neighbor != NONE and visitors[neighbor] != cell:
                queue[tail], visitors[neighbor], tail = neighbor, cell, tail + 1


@inlined
def _add_overlap(
    meshes: _Meshes, sums: Integrals, cell: int, old: Index, products: Products
) -> None:
    values, width = meshes.corner_values, len(meshes.axes) + 1
    for i in range(width):
        sums.covered[cell, i] += products[i][0] + products[i][1] + products[i][2] + products[i][3]
    for column in range(values.shape[2]):
        low, high = sums.low[cell, column], sums.high[cell, column]
        for i in range(width):
            low, high = min(low, values[old, i, column]), max(high, values[old, i, column])
            moment = 0.0
            for j in range(width):
                moment += products[i][j] * values[old, j, column]
            sums.moments[cell, i, column] += moment
        sums.low[cell, column], sums.high[cell, column] = low, high
