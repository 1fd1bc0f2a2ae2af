"""A finite-volume scheme carries a blob once around a square, through 100 adaptations.

The mass stays to rounding, and the error is far lower than on a fixed mesh of as many cells.
"""

import numpy as np
from scipy.sparse import csr_array, diags

import meshcolor as mc

ADAPTATIONS, VERTICES = 100, 800


def exact(points, time):
    """The blob, which turns about the middle of the square once in unit time."""
    angle = 2 * np.pi * time
    middle = 0.5 + 0.22 * np.array([np.cos(angle), np.sin(angle)])
    return np.exp(-((points - middle) ** 2).sum(axis=1) / 0.005)


def stream_function(points):
    """Constant along the walls, so nothing flows through them."""
    return -np.pi * np.minimum(((points - 0.5) ** 2).sum(axis=1), 0.25)


def centers(mesh):
    return mesh.points[mesh.cells].mean(axis=1)


def areas(mesh):
    return abs(np.linalg.det(np.diff(mesh.points[mesh.cells], axis=1))) / 2


def faces(mesh):
    """Return the cell upwind and downwind of each inner edge, its middle, and the flow through."""
    sides = mc.incidence(mesh, "edge", "cell")
    is_inner = np.diff(sides.indptr) == 2
    first, second = (sides.indices[sides.indptr[:-1][is_inner] + side] for side in (0, 1))
    a, b = mesh.points[mesh.edges[is_inner].T]
    is_left = np.linalg.det(np.stack([b - a, centers(mesh)[first] - a], axis=1)) > 0
    flow = np.where(is_left, 1, -1) * (stream_function(b) - stream_function(a))
    return *np.where(flow > 0, [first, second], [second, first]), (a + b) / 2, abs(flow)


def slopes(mesh):
    """Return the two matrices that fit a gradient to the cells that share a corner with each."""
    corners, x = mc.incidence(mesh, "cell", "vertex"), centers(mesh)
    cells, others = (corners @ corners.T).nonzero()
    offsets, normals = x[others] - x[cells], np.zeros((len(x), 2, 2))
    np.add.at(normals, cells, offsets[:, :, None] * offsets[:, None])
    weights = np.einsum("nij,nj->in", np.linalg.inv(normals)[cells], offsets)
    return [csr_array((w, (cells, others))) - diags(np.bincount(cells, w)) for w in weights]


def advance(mesh, density, duration):
    """Take steps of a second-order upwind scheme, with Heun's method in time."""
    upwind, downwind, middles, flow = faces(mesh)
    cells, area = diags(np.ones(len(density))).tocsr(), areas(mesh)
    (dx, dy), (along_x, along_y) = (middles - centers(mesh)[upwind]).T, slopes(mesh)
    at_faces = cells[upwind] + diags(dx) @ along_x[upwind] + diags(dy) @ along_y[upwind]
    rate = diags(1 / area) @ (cells[downwind] - cells[upwind]).T @ diags(flow) @ at_faces
    steps = int(duration * (np.bincount(upwind, flow, len(area)) / area).max()) + 1
    for _ in range(steps):
        change = duration / steps * (rate @ density)
        density = density + change + duration / steps / 2 * (rate @ change)
    return density


def metric(mesh, density):
    limits = {"min_size": 0.005, "max_size": 0.1, "max_aspect": 2, "gradation": 1.3}
    return mc.metric_from_field(mesh, density, target_vertices=VERTICES, **limits)


def uniform(size):
    square = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    return mc.adapt(square, size, deterministic=True)


def remesh(mesh, density):
    adapted = mc.adapt(mesh, metric(mesh, density), deterministic=True)
    return adapted, mc.transfer(mesh, adapted, density, on="cell", conservative=True)


def simulate(remesh=remesh):
    """Yield the time, the mesh and the density, at the start and after each adaptation."""
    mesh = uniform(0.02)
    for _ in range(2):
        mesh = mc.adapt(mesh, metric(mesh, exact(centers(mesh), 0)), deterministic=True)
    density = exact(centers(mesh), 0)
    yield 0, mesh, density
    for step in range(1, ADAPTATIONS + 1):
        mesh, density = remesh(mesh, advance(mesh, density, 1 / ADAPTATIONS))
        yield step / ADAPTATIONS, mesh, density


def mass(mesh, density):
    return areas(mesh) @ density


def error(time, mesh, density):
    """Return the relative error in the L1 norm."""
    wanted = exact(centers(mesh), time)
    return mass(mesh, abs(density - wanted)) / mass(mesh, wanted)


if __name__ == "__main__":
    start, *_, end = simulate()
    leak = abs(mass(*end[1:]) / mass(*start[1:]) - 1)
    print(f"adapted: {len(end[1].cells):,} cells, error {error(*end):.1%}, mass off by {leak:.0e}")
    fixed = uniform(1.5 / len(end[1].cells) ** 0.5)
    reference = error(1, fixed, advance(fixed, exact(centers(fixed), 0), 1))
    print(f"fixed:   {len(fixed.cells):,} cells, error {reference:.1%}")
    assert leak < 1e-12 and error(*end) < min(0.1, reference / 4)
