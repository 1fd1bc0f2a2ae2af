"""Quadratic triangles and tetrahedra, whose edges may be curved."""

import itertools

import numpy as np
from scipy.special import roots_jacobi

from meshcolor.arrays import FloatArray, Int32Array, IntArray
from meshcolor.mesh.mesh import Mesh

QUADRATIC_TYPES = ("triangle6", "tetra10")

# The corners between which the further nodes lie. A triangle has the first three.
_EDGES = np.array([[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]])
# The linear cells into which the nodes divide a quadratic one.
_PARTS = {
    2: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    3: [
        *([0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]),
        *([6, 8, 4, 5], [6, 8, 5, 9], [6, 8, 9, 7], [6, 8, 7, 4]),
    ],
}
_NEWTON_STEPS = 8


def is_quadratic(mesh: Mesh) -> bool:
    return mesh.cell_blocks[0].type in QUADRATIC_TYPES


def of_corners(mesh: Mesh) -> Mesh:
    """Return the linear cells between the corners of a mesh's simplices."""
    return _linear(mesh, mesh.cells[:, : mesh.dim + 1]) if is_quadratic(mesh) else mesh


def divided(mesh: Mesh) -> Mesh:
    """Return linear cells through all nodes. Those of one quadratic cell follow one another."""
    if not is_quadratic(mesh):
        return mesh
    return _linear(mesh, mesh.cells[:, _PARTS[mesh.dim]].reshape(-1, mesh.dim + 1))


def weights_in_parents(nodes: Int32Array, corners: Int32Array, weights: FloatArray) -> FloatArray:
    """Turn barycentric weights at the `corners` of parts into those in the quadratic cells."""
    identity = np.eye(corners.shape[1])
    at_nodes = np.vstack([identity, identity[_edges(len(identity))].mean(axis=1)])
    places = (corners[:, :, None] == nodes[:, None]).argmax(axis=2)
    return np.einsum("nc,ncw->nw", weights, at_nodes[places])


def follow_curves(coordinates: FloatArray, targets: FloatArray, weights: FloatArray) -> FloatArray:
    """Correct weights by Newton's method, until cells with these nodes map them to the targets."""
    offsets, weights = coordinates - targets[:, None], weights.copy()
    misses = np.einsum("nk,nkx->nx", shape_functions(weights), offsets)
    rounding = 1e-15 * abs(coordinates).max(axis=(1, 2), initial=0)
    active = np.flatnonzero(np.linalg.norm(misses, axis=1) > rounding)
    for _ in range(_NEWTON_STEPS):
        jacobians = np.einsum("nkx,nke->nxe", offsets[active], _gradients(weights[active]))
        is_regular = np.linalg.det(jacobians) != 0
        active = active[is_regular]
        steps = np.linalg.solve(jacobians[is_regular], misses[active, :, None])[:, :, 0]
        trials = weights[active] + np.column_stack([steps.sum(axis=1), -steps])
        after = np.einsum("nk,nkx->nx", shape_functions(trials), offsets[active])
        gains = np.linalg.norm(after, axis=1) < np.linalg.norm(misses[active], axis=1)
        active = active[gains]
        weights[active], misses[active] = trials[gains], after[gains]
    return weights


def shape_functions(weights: FloatArray) -> FloatArray:
    """Return the share of each node in the value at the places with these barycentric weights."""
    first, second = _edges(weights.shape[1]).T
    return np.hstack([weights * (2 * weights - 1), 4 * weights[:, first] * weights[:, second]])


def node_integrals(points: FloatArray, cells: Int32Array) -> FloatArray:
    """Integrate each shape function over each cell. A cell's row sums to its volume."""
    coordinates = points[cells] - points[cells[:, :1]]
    places, shares = _quadrature(points.shape[1])
    signed = np.column_stack(
        [np.linalg.det(gradients.T @ coordinates) for gradients in _gradients(places)]
    )
    return np.asarray(abs(signed) * shares @ shape_functions(places))


def _linear(mesh: Mesh, cells: IntArray) -> Mesh:
    return Mesh(mesh.points, [("triangle" if mesh.dim == 2 else "tetra", cells)])


def _edges(width: int) -> IntArray:
    return _EDGES[: width * (width - 1) // 2]


def _gradients(weights: FloatArray) -> FloatArray:
    """Differentiate the shape functions along the edges that leave the first corner."""
    identity = np.eye(weights.shape[1])
    first, second = _edges(len(identity)).T
    of_corners = (4 * weights - 1)[:, :, None] * identity
    of_edges = (
        weights[:, first, None] * identity[second] + weights[:, second, None] * identity[first]
    )
    by_weights = np.concatenate([of_corners, 4 * of_edges], axis=1)
    return by_weights[:, :, 1:] - by_weights[:, :, :1]


def _quadrature(dim: int) -> tuple[FloatArray, FloatArray]:
    """Return the places and shares of the conical product rule, which is exact to degree 5."""
    rules = [zip(*roots_jacobi(3, power, 0), strict=True) for power in reversed(range(dim))]
    places, shares = [], []
    for factors in itertools.product(*rules):
        rest, place, share = 1.0, [], 1.0
        for axis, (root, weight) in enumerate(factors):
            place.append(rest * (1 + root) / 2)
            rest, share = rest - place[-1], share * weight / 2 ** (dim - axis)
        places.append([rest, *place])
        shares.append(share)
    return np.array(places), np.array(shares)
