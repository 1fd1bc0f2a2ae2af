"""Flip edges in parallel until a triangulation is Delaunay, on plain arrays.

Edges of one color lie in different triangles, so their flips do not meet. A flip spoils the
colors around it, so each round flips one class, and then reports what has changed.
"""

import numpy as np
from scipy.spatial import Delaunay

import meshcolor as mc


def flip(edge, sides, points, cells):
    """Flip an edge if the two angles that face it add up to more than a straight one."""
    left, right = sides[edge]
    cotangents = 0.0
    for side in left, right:
        apex, a, b = np.roll(cells[side // 3], -(side % 3))
        ux, uy = points[a, 0] - points[apex, 0], points[a, 1] - points[apex, 1]
        vx, vy = points[b, 0] - points[apex, 0], points[b, 1] - points[apex, 1]
        cotangents += (ux * vx + uy * vy) / (ux * vy - uy * vx)
    if cotangents < 0:
        cells[left // 3, (left + 2) % 3] = cells[right // 3, right % 3]
        cells[right // 3, (right + 2) % 3] = cells[left // 3, left % 3]


def sides_of(edges, cells):
    """Return the corner, as 3 * cell + place, that faces each edge from either side, or -1."""
    ends = np.stack([np.roll(cells, -1, axis=1), np.roll(cells, -2, axis=1)], axis=2)
    corner_at = {tuple(pair): corner for corner, pair in enumerate(ends.reshape(-1, 2).tolist())}
    return np.array([[corner_at.get(k, -1) for k in ((a, b), (b, a))] for a, b in edges.tolist()])


# Counterclockwise triangles that were Delaunay before the points were stretched.
points = np.random.default_rng(0).random((1000, 2))
cells = Delaunay(points).simplices.copy()
points *= 5, 1

live = mc.MeshColoring(mc.Mesh(points, cells), on="edge", via="cell")
rounds = quiet = 0
while quiet < live.coloring.num_colors:
    coloring, before = live.coloring, cells.copy()
    sides = sides_of(coloring.entities, cells)
    active = (coloring.colors == rounds % coloring.num_colors) & (sides >= 0).all(axis=1)
    mc.sweep(coloring, flip, sides, points, cells, active=active)
    changed = (cells != before).any(axis=1)
    if changed.any():
        live.replace_cells(before[changed], cells[changed])
    rounds, quiet = rounds + 1, 0 if changed.any() else quiet + 1

print(f"{live}: Delaunay after {rounds} rounds")
mc.verify(mc.Mesh(points, cells), live.coloring)
assert np.array_equal(
    mc.Mesh(points, cells).edges, mc.Mesh(points, Delaunay(points).simplices).edges
)
