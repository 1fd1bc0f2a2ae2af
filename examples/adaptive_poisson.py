"""Solve, estimate, adapt: a Poisson problem with a steep front, with scikit-fem.

The adapted mesh ends with a far lower error than a uniformly refined one of no fewer vertices.
"""

import numpy as np
import skfem
from skfem.models.poisson import laplace

import meshcolor as mc

STEEPNESS, RADIUS = 60, 0.7


def exact(x):
    return np.tanh(STEEPNESS * (x[0] ** 2 + x[1] ** 2 - RADIUS**2))


@skfem.LinearForm
def load(v, w):
    u, squared_radius = exact(w.x), w.x[0] ** 2 + w.x[1] ** 2
    return 4 * STEEPNESS * (1 - u**2) * (2 * STEEPNESS * squared_radius * u - 1) * v


@skfem.Functional
def squared_error(w):
    return (w.u - exact(w.x)) ** 2


def solve(mesh):
    """Return the solution at the vertices, and its error in the L2 norm."""
    grid = skfem.MeshTri(mesh.points.T.copy(), mesh.cells.T.copy())
    basis = skfem.Basis(grid, skfem.ElementTriP1(), intorder=8)
    system = laplace.assemble(basis), load.assemble(basis)
    u = skfem.solve(*skfem.condense(*system, x=exact(grid.p), D=basis.get_dofs()))
    return u, np.sqrt(squared_error.assemble(basis, u=basis.interpolate(u)))


def uniform(refinements):
    grid = skfem.MeshTri().refined(refinements)
    return mc.Mesh(grid.p.T, grid.t.T)


mesh = uniform(5)
u, error = solve(mesh)
for _ in range(4):
    mesh = mc.adapt(mesh, mc.metric_from_field(mesh, u, target_vertices=3600))
    u, error = solve(mesh)
    print(f"adapted: {len(mesh.points):,} vertices, error {error:.1e}")

reference = uniform(6)
_, reference_error = solve(reference)
print(f"uniform: {len(reference.points):,} vertices, error {reference_error:.1e}")
assert len(mesh.points) <= len(reference.points) and error < reference_error / 5
