"""From a value for each cell to a linear function in each cell, which has that value as its mean.

The slope is fitted by least squares to the cells that share a corner with the cell. It is then
limited as in Kuzmin's vertex-based limiter: no corner may leave the range of the cells around it.

At a wall those cells all lie to one side, so that rule would flatten every slope that leads there.
Where the field is smooth, corners therefore need only stay in the range of their whole region.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import FloatArray, Index, Int32Array
from meshcolor.graph.rows import Rows, csr_rows, span, table_rows, transpose
from meshcolor.metrics.geometry.measures import put_vector, spans, vector_at
from meshcolor.metrics.geometry.vectors import (
    Symmetric,
    Vector,
    dot,
    minus,
    outer,
    plus,
    solve,
)
from meshcolor.metrics.transferring.simplices import corner_means
from meshcolor.metrics.transferring.source import SourceCells
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, parts_for, share

# A fit's *misfit* is the root of its squared residuals over the squared differences that it fits.
_SMOOTH, _LINEAR = 0.15, 1e-7
_SINGULAR = 1e-12  # a pivot, relative to its entry on the diagonal


class _Stencils(NamedTuple):
    axes: tuple[int, ...]
    points: FloatArray
    cells: Int32Array
    centers: FloatArray
    around: Rows  # the cells at each point


def reconstruct(source: SourceCells, values: FloatArray, extrapolate: bool) -> FloatArray:
    """Return the values at the corners of `source.domain.oriented`, for each column of `values`.

    If `extrapolate`, a field that is linear to rounding in a whole region only keeps its sign.
    """
    domain, cells = source.domain, source.domain.oriented
    around = csr_rows(*transpose(table_rows(cells), len(domain.points), domain.threads))
    stencils = _Stencils(
        domain.axes, domain.points, cells, corner_means(domain.points, cells), around
    )
    rises, misfits = np.empty((*values.shape, domain.cell_dim)), np.empty(values.shape)
    # Squares of the values must neither overflow nor vanish.
    scales = np.array([abs(c).max(where=np.isfinite(c), initial=0) or 1.0 for c in values.T])
    parts = parts_for(20 * cells.size * values.shape[1], domain.threads)
    _fit_all(parts, stencils, values / scales, rises, misfits)
    ranges = np.empty((len(domain.points), values.shape[1], 3))
    _survey_points(parts, around, values, misfits, ranges)
    _widen_where_smooth(source, ranges, extrapolate)
    corner_values = np.empty((*cells.shape, values.shape[1]))
    _limit_all(parts, stencils, values, rises * scales[:, None], ranges, corner_values)
    return corner_values


def _widen_where_smooth(source: SourceCells, ranges: FloatArray, extrapolate: bool) -> None:
    regions = np.empty(len(ranges), np.intp)
    regions[source.domain.cells] = source.regions[:, None]
    count = regions.max() + 1
    # A plane passes through any `cell_dim + 1` values, so that few prove nothing.
    has_evidence = np.bincount(source.regions, minlength=count) > source.domain.cell_dim + 1
    for low, high, misfit in ranges.transpose(1, 2, 0):
        is_smooth, is_linear = misfit < _SMOOTH, has_evidence & extrapolate
        is_linear[regions[np.isfinite(misfit) & (misfit >= _LINEAR)]] = False
        for bound, farthest, sign in (low, np.minimum, -1), (high, np.maximum, 1):
            of_regions = np.full(count, -sign * np.inf)
            farthest.at(of_regions, regions, bound)
            # Even a linear field keeps its sign, since it may be a density.
            of_regions[is_linear] = np.where(sign * of_regions > 0, sign * np.inf, 0)[is_linear]
            bound[is_smooth] = of_regions[regions[is_smooth]]


@parallel
def _fit_all(
    part: int,
    parts: int,
    stencils: _Stencils,
    values: FloatArray,
    rises: FloatArray,
    misfits: FloatArray,
) -> None:
    """Find the rise along the edges that leave each cell's first corner."""
    first, last = share(len(values), part, parts)
    for cell in range(np.int64(first), np.int64(last)):
        corners, axes = stencils.cells[cell], stencils.axes
        apex = vector_at(stencils.points, corners[0], axes)
        edges = spans(stencils.points, apex, corners[1], corners[2], corners[len(axes)])
        for column in range(values.shape[1]):
            slope, misfits[cell, column] = _fit(stencils, cell, values, column)
            for edge in range(len(axes)):
                rises[cell, column, edge] = dot(slope, edges[edge])


@helper
def _fit(stencils: _Stencils, cell: int, values: FloatArray, column: int) -> tuple[Vector, float]:
    """Return the slope and the misfit. A cell that shares more corners counts more often."""
    right = flat = _offset(stencils, cell, cell)
    normal, squares = outer(flat), 0.0
    for corner in stencils.cells[cell]:
        for at in span(stencils.around, corner):
            other = stencils.around.indices[at]
            offset = _offset(stencils, cell, other)
            difference = values[other, column] - values[cell, column]
            normal, right = plus(normal, 1.0, outer(offset)), plus(right, difference, offset)
            squares += difference * difference
    if not 0 < squares < np.inf or _is_singular(normal):  # a NaN spoils only its own cell
        return flat, 0.0 if squares == 0 else np.inf
    slope = solve(normal, right)
    residuals = squares - dot(slope, right)
    if residuals < 1e-4 * squares:  # the subtraction may have left too few digits
        residuals = 0.0
        for corner in stencils.cells[cell]:
            for at in span(stencils.around, corner):
                other = stencils.around.indices[at]
                fitted = dot(slope, _offset(stencils, cell, other))
                residuals += (values[other, column] - values[cell, column] - fitted) ** 2
    return slope, np.sqrt(residuals / squares)


@inlined
def _offset(stencils: _Stencils, cell: Index, other: Index) -> Vector:
    here = vector_at(stencils.centers, cell, stencils.axes)
    return minus(vector_at(stencils.centers, other, here), here)


@inlined
def _is_singular(m: Symmetric) -> bool:
    """Tell whether elimination meets a pivot that is lost in rounding."""
    if len(m) == 3:
        return not m[0] * m[2] - m[1] * m[1] > _SINGULAR * m[0] * m[2]
    yy, yz, zz = plus((m[3], m[4], m[5]), -1 / m[0], outer((m[1], m[2])))
    return not (m[0] > 0 and yy > _SINGULAR * m[3] and zz - yz * yz / yy > _SINGULAR * m[5])


@parallel
def _survey_points(
    part: int, parts: int, around: Rows, values: FloatArray, misfits: FloatArray, out: FloatArray
) -> None:
    """Find the least and greatest value, and the greatest misfit, in the cells at each point."""
    first, last = share(len(out), part, parts)
    for point in range(first, last):
        for column in range(values.shape[1]):
            low, high, misfit = np.inf, -np.inf, 0.0
            for at in span(around, point):
                cell = around.indices[at]
                low, high = min(low, values[cell, column]), max(high, values[cell, column])
                misfit = max(misfit, misfits[cell, column])
            put_vector(out[point], column, (low, high, misfit))


@parallel
def _limit_all(
    part: int,
    parts: int,
    stencils: _Stencils,
    values: FloatArray,
    rises: FloatArray,
    ranges: FloatArray,
    out: FloatArray,
) -> None:
    first, last = share(len(values), part, parts)
    width = len(stencils.axes) + 1
    for cell in range(first, last):
        for column in range(values.shape[1]):
            mean, at_first, limiter = values[cell, column], 0.0, 1.0
            for edge in range(width - 1):
                at_first -= rises[cell, column, edge] / width
            for place in range(width):
                step = at_first + (rises[cell, column, place - 1] if place else 0.0)
                room = ranges[stencils.cells[cell, place], column, int(step > 0)] - mean
                if abs(step) > abs(room):
                    limiter = min(limiter, room / step)
                out[cell, place, column] = step
            for place in range(width):
                bounds = ranges[stencils.cells[cell, place], column]
                value = mean + limiter * out[cell, place, column]
                # Rounding must not take a value out of its bounds, such as below zero.
                value = bounds[0] if value < bounds[0] else value
                out[cell, place, column] = bounds[1] if value > bounds[1] else value
