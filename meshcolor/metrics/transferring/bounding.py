"""Bringing point values into bounds without changing their integral.

What a node holds beyond its bounds is its *excess*, and what it could still take is its *room*.
The excess goes to the nearest room: at the neighbors, then in the same patch of fresh cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.metrics.transferring.balance import scaling_steps, sums_by
from meshcolor.metrics.transferring.simplices import Nodes, connected_nodes

_ROUNDS = 8  # of passing the excess to the neighbors
_LEAST_ROOM = 1e-9  # of the field's range: with no room nearby, the excess spreads evenly
_ROUNDING = 1e-14


class Bounded(NamedTuple):
    """A row of values for each node, their bounds, and the integral of its shape function."""

    values: FloatArray
    low: FloatArray
    high: FloatArray
    masses: FloatArray


class Freedom(NamedTuple):
    """Which nodes may leave their interpolated values."""

    is_free: BoolArray
    may_move: BoolArray  # the free ones, and those that may if the free ones lack the room


def bring_into_bounds(
    field: Bounded, start: FloatArray, freedom: Freedom, nodes: Nodes, mass_matrix: csr_array
) -> tuple[IntArray, FloatArray]:
    """Return the nodes' vertices, each once, and their values. `start` has interpolated ones."""
    is_free = freedom.is_free
    low, high = (np.where(is_free[:, None], bound, start) for bound in (field.low, field.high))
    held = _pass_to_neighbors(field._replace(low=low, high=high), mass_matrix)
    values, left = _fill_room(held, connected_nodes(nodes.cells, len(is_free)))
    if is_free.all() and not left.any():
        return nodes.vertices, values

    # The nodes of each vertex merge, and interfaces too take what has found no room.
    vertices, merged = np.unique(nodes.vertices, return_inverse=True)
    masses = sums_by(merged, field.masses, len(vertices))
    shares = (field.masses / masses[merged])[:, None]
    values, left, low, high = (
        _average(merged, shares, rows) for rows in (values, left, field.low, field.high)
    )
    patches = connected_nodes(merged[nodes.cells], len(vertices))
    values, left = _fill_room(Bounded(values + left, low, high, masses), patches)
    # Only a moved wall or pinned nodes can leave a patch with more than its bounds allow.
    movable = sums_by(merged, field.masses * freedom.may_move, len(vertices))
    missing = sums_by(patches, masses[:, None] * left, patches.max() + 1)
    return vertices, values + scaling_steps(missing, patches, movable[:, None], values)


def _pass_to_neighbors(field: Bounded, mass_matrix: csr_array) -> Bounded:
    """Divide each node's excess among its neighbors, by their room, a few times over."""
    columns = []
    for values, low, high in zip(
        field.values.T, field.low.T.copy(), field.high.T.copy(), strict=True
    ):
        span = (high.max() - low.min()) or 1.0
        for _ in range(_ROUNDS):
            inside = values.clip(low, high)
            excess, values = field.masses * (values - inside), inside.copy()
            for part, room in (excess.clip(0), high - inside), (excess.clip(None, 0), inside - low):
                if part.any():
                    room = room / span + _LEAST_ROOM
                    values += room * (mass_matrix @ (part / (mass_matrix @ room))) / field.masses
        columns.append(values)
    return field._replace(values=np.column_stack(columns))


def _fill_room(field: Bounded, patches: IntArray) -> tuple[FloatArray, FloatArray]:
    """Spread each patch's excess over its room. Return the values, and what to add for the rest."""
    masses, count = field.masses[:, None], patches.max() + 1
    values = field.values.clip(field.low, field.high)
    excess = sums_by(patches, masses * (field.values - values), count)
    room = np.where(excess[patches] > 0, field.high, field.low) - values
    total = sums_by(patches, masses * room, count)
    fits = abs(excess) < abs(total)
    filled = np.divide(excess, total, out=np.ones(excess.shape), where=fits)
    values = (values + filled[patches] * room).clip(field.low, field.high)
    left = np.where(fits, 0, excess - total)
    left[abs(left) <= _ROUNDING * sums_by(patches, masses * abs(values), count)] = 0
    return values, (left / sums_by(patches, masses, count))[patches]


def _average(groups: IntArray, shares: FloatArray, rows: FloatArray) -> FloatArray:
    """Average the rows of each group. Equal rows give that row exactly."""
    base = np.empty((groups.max() + 1, rows.shape[1]))
    base[groups] = rows
    return base + sums_by(groups, shares * (rows - base[groups]), len(base))
