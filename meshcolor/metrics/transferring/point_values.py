"""The conservative transfer of point values: a Galerkin projection that is kept in bounds.

As in Farrell and Maddison's method, the new field is the nearest to the old one in the L2 norm.
Only the corners of fresh cells take part, and we solve for their steps from the interpolated field.
"""

import numpy as np
from scipy.sparse import csr_array, diags

from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.metrics.location import weigh_within
from meshcolor.metrics.transferring.balance import scaling_steps, shortfalls, sums_by
from meshcolor.metrics.transferring.bounding import Bounded, Freedom, bring_into_bounds
from meshcolor.metrics.transferring.overlap.integrals import Integrals
from meshcolor.metrics.transferring.pairing import Pairing
from meshcolor.metrics.transferring.simplices import Nodes, Simplices, corner_means, nodes_of
from meshcolor.runtime.jit import kernel

_ITERATIONS = 20  # each leaves at most 2/3 of the error in 3D, and 3/5 in 2D
_ON_FACET = 1e-13  # a barycentric weight that is rounding
_WHOLE = 1 - 1e-9  # the share of a cell that must be covered for it to count as inside


def conserve_point_values(
    pairing: Pairing, values: FloatArray, is_pinned: BoolArray, means: FloatArray | None = None
) -> FloatArray:
    """Return a row for each new point, given a row of finite numbers for each old one.

    The rows of points that no cell uses mean nothing. Pinned points get interpolated values. So do
    those on an interface, unless the others lack the room to make up for that. `means` has the
    field's mean over each old cell, if that is not the mean of its corners.
    """
    result = values.take(pairing.origins, 0)
    if len(pairing.fresh) == 0:
        return result
    nodes, source = nodes_of(pairing.new, pairing.fresh), pairing.source
    read = values.take(source.vertices, 0)
    sums = pairing.integrate(read.take(source.domain.oriented, 0))
    _interpolate(pairing, nodes, sums, read, result)
    start = result.take(nodes.vertices, 0)
    mass_matrix, fresh_masses = _mass_matrix(pairing, nodes)
    masses = np.asarray(mass_matrix.sum(axis=1)).ravel()
    residuals = _residuals(nodes, pairing.new.volumes[pairing.fresh], sums, start)
    steps = _solve(mass_matrix, masses[:, None], residuals, nodes.cells.shape[1])

    low, high = start.copy(), start.copy()
    _widen_ranges(nodes.cells, sums.low, sums.high, low, high)
    freedom = _freedom(pairing.new, is_pinned, nodes)
    low[~freedom.may_move] = high[~freedom.may_move] = start[~freedom.may_move]
    amounts = fresh_masses[:, None] * start + masses[:, None] * steps
    bodies, missing = _missing(pairing, nodes, values, means, amounts)
    field, start = _scaled(
        Bounded(start + steps, low, high, masses), start, freedom, bodies, missing
    )
    vertices, rows = bring_into_bounds(field, start, freedom, nodes, mass_matrix)
    result[vertices] = rows
    return result


def _interpolate(
    pairing: Pairing, nodes: Nodes, sums: Integrals, read: FloatArray, out: FloatArray
) -> None:
    """Fill in the old field at the fresh cells' vertices, unless a twin has given it.

    Only old cells that overlap a vertex's own count, so it stays on its side of a slit. On a moved
    interface it lies outside one of its regions, whose nearest point is on the old interface.
    """
    domain, depths = pairing.source.domain, np.full(len(nodes.vertices), -np.inf)
    np.maximum.at(depths, nodes.cells.ravel(), sums.depths.ravel())
    is_best, holders = sums.depths == depths[nodes.cells], np.zeros(len(depths), np.int32)
    holders[nodes.cells[is_best]] = sums.holders[is_best]
    least = np.full(len(out), np.inf)
    np.minimum.at(least, nodes.vertices, depths)
    sought = (depths == least[nodes.vertices]) & (pairing.origins[nodes.vertices] == NONE)
    vertices, holders = nodes.vertices[sought], holders[sought]
    weights = weigh_within(domain, pairing.new.points.take(vertices, 0) / domain.unit, holders)
    weights[weights < _ON_FACET] = 0
    at_corners, weights = read.take(domain.oriented.take(holders, 0).T, 0), weights.T[:, :, None]
    mixed = (weights * at_corners).sum(axis=0) / weights.sum(axis=0)
    out[vertices] = mixed.clip(at_corners.min(axis=0), at_corners.max(axis=0))  # for rounding


def _mass_matrix(pairing: Pairing, nodes: Nodes) -> tuple[csr_array, FloatArray]:
    """Return the nodes' mass matrix, and the part of each row's sum that the fresh cells give.

    A twin's mass is lumped at its corners. So each column sums to the integral of its node's shape
    function, although the twin's other corners take no part.
    """
    (count, width), size = nodes.cells.shape, len(nodes.vertices)
    volumes = pairing.new.volumes[pairing.fresh].repeat(width) / width
    layout = nodes.cells.ravel(), np.arange(0, count * width + 1, width, dtype=np.int32)
    corners = csr_array((np.ones(count * width), *layout), (count, size))
    weighted = csr_array((volumes / (width + 1), *layout), (count, size))
    fresh_masses = np.bincount(layout[0], volumes, size).astype(float)
    diagonal = fresh_masses / (width + 1) + _twin_masses(pairing, nodes, fresh_masses)
    return csr_array(corners.T.tocsr() @ weighted + diags(diagonal)), fresh_masses


def _twin_masses(pairing: Pairing, nodes: Nodes, fresh_masses: FloatArray) -> FloatArray:
    """Return the twins' lumped mass at each node. The nodes of one vertex share it."""
    new, width = pairing.new, nodes.cells.shape[1]
    volumes = np.where(pairing.twins == NONE, 0, new.volumes / width)
    at_vertices = np.bincount(new.cells.ravel(), volumes.repeat(width))[nodes.vertices]
    return at_vertices * fresh_masses / np.bincount(nodes.vertices, fresh_masses)[nodes.vertices]


def _residuals(nodes: Nodes, volumes: FloatArray, sums: Integrals, start: FloatArray) -> FloatArray:
    """Integrate the old field less the interpolated one, times each node's shape function."""
    width, means = nodes.cells.shape[1], corner_means(start, nodes.cells)[:, None]
    # Taking out each cell's mean first keeps a large constant from drowning the rest in rounding.
    rises, covered = start.take(nodes.cells, 0) - means, sums.covered[:, :, None]
    moments = sums.moments - covered * means
    residuals = moments - rises / (width * (width + 1))
    # For a cell that reaches beyond the old wall, we know only the total over the covered part.
    shares = np.einsum("ci->c", sums.covered)
    cut = np.flatnonzero(shares < _WHOLE)
    totals = (moments[cut] - covered[cut] * rises[cut]).sum(axis=1, keepdims=True)
    residuals[cut] = totals * covered[cut] / np.maximum(shares[cut], 1e-300)[:, None, None]
    columns = (residuals * volumes[:, None, None]).reshape(nodes.cells.size, -1).T
    return np.column_stack([np.bincount(nodes.cells.ravel(), column) for column in columns])


def _solve(matrix: csr_array, masses: FloatArray, residuals: FloatArray, width: int) -> FloatArray:
    """Solve by Richardson's iteration on the lumped masses. Each iterate keeps the integral."""
    # The eigenvalues of the matrix over the lumped one lie between 1 / (width + 1) and 1.
    steps, damping = residuals / masses, 2 * (width + 1) / (width + 2) / masses
    for _ in range(_ITERATIONS):
        steps += damping * (residuals - matrix @ steps)
    return steps


def _freedom(new: Simplices, is_pinned: BoolArray, nodes: Nodes) -> Freedom:
    may_move = ~is_pinned[nodes.vertices]
    may_move |= not may_move.any()  # the integral comes first
    if not new.regions.any():
        return Freedom(may_move, may_move)
    num_regions = np.bincount(nodes_of(new, np.arange(len(new.cells))).vertices)
    return Freedom(may_move & (num_regions[nodes.vertices] == 1), may_move)


def _missing(
    pairing: Pairing, nodes: Nodes, values: FloatArray, means: FloatArray | None, new: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Return each node's body, and what each body's integral lacks with these `new` amounts."""
    old, gone, bodies = pairing.old, pairing.gone, np.empty(len(nodes.vertices), np.intp)
    bodies[nodes.cells] = pairing.fresh_bodies()[:, None]
    means = corner_means(values, old.cells.take(gone, 0)) if means is None else means.take(gone, 0)
    amounts, count = old.volumes[gone, None] * means, pairing.bodies.max() + 1
    return bodies, shortfalls(pairing.bodies[gone], amounts, bodies, new, count)


def _scaled(
    field: Bounded, start: FloatArray, freedom: Freedom, bodies: IntArray, missing: FloatArray
) -> tuple[Bounded, FloatArray]:
    """Make up what is `missing` by scaling a field, its bounds and its interpolated values."""
    if not missing.any():
        return field, start
    inside, masses = field.values.clip(field.low, field.high), field.masses[:, None]
    is_free, may_move = freedom.is_free[:, None], freedom.may_move[:, None]
    held = sums_by(bodies, masses * is_free * abs(inside), len(missing))
    is_scaled = is_free | may_move & (held < 2 * abs(missing))[bodies]
    steps = scaling_steps(missing, bodies, masses * is_scaled, inside)
    ratios = np.divide(steps, abs(inside), out=np.zeros(steps.shape), where=inside != 0)
    start, low, high = (
        part + np.where(inside != 0, ratios * abs(part), steps)
        for part in (start, field.low, field.high)
    )
    low, high = np.minimum(low, inside + steps), np.maximum(high, inside + steps)
    return Bounded(field.values + steps, low, high, field.masses), start


@kernel
def _widen_ranges(
    cells: Int32Array, lows: FloatArray, highs: FloatArray, low: FloatArray, high: FloatArray
) -> None:
    """Widen the range of each node to those of its cells."""
    for cell in range(len(cells)):
        for node in cells[cell]:
            for column in range(low.shape[1]):
                low[node, column] = min(low[node, column], lows[cell, column])
                high[node, column] = max(high[node, column], highs[cell, column])
