"""Solve a sparse system with symmetric multicolor Gauss-Seidel.

Rows of one color do not mention each other's unknowns, so they can be relaxed at once.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

import meshcolor as mc


def relax(row, indptr, indices, values, right_side, x):
    """Solve one equation for its own unknown."""
    rest, diagonal = right_side[row], 0.0
    for at in range(indptr[row], indptr[row + 1]):
        if indices[at] == row:
            diagonal = values[at]
        else:
            rest -= values[at] * x[indices[at]]
    x[row] = rest / diagonal


# One implicit step of diffusion along the edges of a mesh.
rng = np.random.default_rng(0)
points, right_side = rng.random((5000, 2)), rng.random(5000)
edges = mc.adjacency(mc.Mesh(points, Delaunay(points).simplices)).to_scipy().astype(float)
matrix = (scipy.sparse.diags_array(1 + edges.sum(axis=1)) - edges).tocsr()

coloring, x = mc.color(matrix), np.zeros(5000)
system = matrix.indptr, matrix.indices, matrix.data, right_side, x
for _ in range(80):
    mc.sweep(coloring, relax, *system)
    mc.sweep(coloring, relax, *system, reverse=True)

error = abs(x - spsolve(matrix, right_side)).max()
print(f"{coloring}: within {error:.0e} of a direct solve")
assert error < 1e-9
