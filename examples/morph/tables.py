"""The plain arrays that the steps in this folder work on.

`neighbors[t, k]` is the cell that faces corner `k` of cell `t`, or -1, as in SciPy's `Delaunay`.
"""

import numba
import numpy as np
from scipy.spatial import Delaunay

import meshcolor as mc


def random_mesh(count, dim):
    """Return the points, positive cells and neighbors of a unit box, numbered with locality."""
    corners = np.indices([2] * dim).reshape(dim, -1).T
    margin = count ** (-1 / dim) / 2  # points that fall into it are moved onto the boundary
    points = np.random.default_rng(0).uniform(-margin, 1 + margin, (count, dim)).clip(0, 1)
    points = np.unique(np.r_[corners, points], axis=0)
    given = Delaunay(points)
    mesh, order = mc.renumber(mc.Mesh(points, given.simplices))
    cells = mesh.cells.copy()
    neighbors = np.append(np.argsort(order.cells), -1)[given.neighbors[order.cells]]
    inverted = volumes(mesh.points, cells) < 0
    for table in cells, neighbors:
        table[inverted, :2] = table[inverted, 1::-1]
    return mesh.points, cells, neighbors.astype(np.int32)


def tables_of(mesh):
    """Return the points, positive cells and neighbors of a flat mesh of triangles."""
    points, cells = mesh.points[:, :2].copy(), mesh.cells.copy()
    inverted = volumes(points, cells) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    ends = np.sort([np.roll(cells, 1, axis=1).ravel(), np.roll(cells, 2, axis=1).ravel()], axis=0)
    order = np.lexsort(ends)
    is_pair = (ends[:, order[1:]] == ends[:, order[:-1]]).all(axis=0)
    one, other, neighbors = order[:-1][is_pair], order[1:][is_pair], np.full_like(cells, -1)
    neighbors.flat[one], neighbors.flat[other] = other // 3, one // 3
    return points, cells, neighbors


def volumes(points, cells):
    """Return each cell's signed area or volume."""
    spans = points[cells[:, 1:]] - points[cells[:, :1]]
    return np.linalg.det(spans) / (2 if points.shape[1] == 2 else 6)


def with_room(table, rows):
    """Return a table with so many more rows, all -1."""
    return np.pad(table, ((0, rows), (0, 0)), constant_values=-1)


@numba.njit
def place_of(value, table, row):
    """Return the column in which a row holds a value."""
    place = 0
    for column in range(table.shape[1]):
        place = column if table[row, column] == value else place
    return place


@numba.njit
def redirect(neighbors, cell, old, new):
    """Tell a cell, if there is one, that another has taken a neighbor's place."""
    if cell >= 0:
        neighbors[cell, place_of(old, neighbors, cell)] = new
