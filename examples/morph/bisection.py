"""Rivara's longest-edge bisection, until no edge is longer than a size.

Steps add vertices and triangles, so they take free slots, and the arrays grow when those run out.
Only triangles are claimed: a point never changes once it is made.
"""

import numba
import numpy as np
from tables import place_of, random_mesh, redirect, volumes, with_room

import meshcolor as mc

CELL, VERTEX = 0, 1  # the kinds of slots; the one that is claimed comes first


def bisect(start, work, points, cells, neighbors, size):
    if not work.claim(start):
        return
    k, longest = longest_edge(points, cells, start)
    if longest > size * size:
        cut_path_end(work, points, cells, neighbors, start, k, longest)


@numba.njit
def cut_path_end(work, points, cells, neighbors, start, k, longest):
    """Walk on to an edge that is the longest of both its triangles, or on the boundary, and cut it.

    Return the new vertex, the edge's ends and the four halves, with -1 for what is not there.
    """
    t, u, refused = start, neighbors[start, k], (-1, -1, -1, (-1, -1, -1, -1))
    while u >= 0:
        if not work.claim(u):
            return refused
        j, length = longest_edge(points, cells, u)
        if length <= longest:
            break
        t, k, longest, u = u, j, length, neighbors[u, j]
    j = place_of(t, neighbors, u) if u >= 0 else 0
    for outer in neighbors[t, (k + 1) % 3], neighbors[u, (j + 1) % 3] if u >= 0 else np.int32(-1):
        if outer >= 0 and not work.claim(outer):
            return refused
    middle, t2, u2 = work.take(VERTEX), work.take(CELL), work.take(CELL) if u >= 0 else -1
    if middle < 0 or t2 < 0 or (u >= 0 and u2 < 0):
        return refused
    a, b = np.int64(cells[t, (k + 1) % 3]), np.int64(cells[t, (k + 2) % 3])
    for axis in 0, 1:
        points[middle, axis] = (points[a, axis] + points[b, axis]) / 2
    work.revisit(start)
    halve(work, cells, neighbors, middle, t, k, t2, u2, u)
    if u >= 0:
        halve(work, cells, neighbors, middle, u, j, u2, t2, t)
    return middle, a, b, (t, t2, np.int64(u), u2)


@numba.njit
def halve(work, cells, neighbors, middle, t, k, new, facing_old, facing_new):
    """Cut `p a b`, with `p` at corner `k`, into `p a middle` and the new `p middle b`."""
    after, before = (k + 1) % 3, (k + 2) % 3
    outer = neighbors[t, after]
    cells[new, 0], cells[new, 1], cells[new, 2] = cells[t, k], middle, cells[t, before]
    neighbors[new, 0], neighbors[new, 1], neighbors[new, 2] = facing_new, outer, t
    cells[t, before], neighbors[t, k], neighbors[t, after] = middle, facing_old, new
    redirect(neighbors, outer, t, new)
    work.revisit(t)
    work.revisit(new)


@numba.njit
def longest_edge(points, cells, t):
    """Return the corner that faces the longest edge, and that edge's length squared."""
    corner, longest = 0, 0.0
    for k in range(3):
        a, b = cells[t, (k + 1) % 3], cells[t, (k + 2) % 3]
        length = (points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2
        if length > longest:
            corner, longest = k, length
    return corner, longest


if __name__ == "__main__":
    (points, cells, neighbors), size = random_mesh(5000, dim=2), 0.01
    pending, free_cells, free_points = range(len(cells)), np.arange(0), np.arange(0)
    while len(pending):
        slots = [
            np.r_[free_cells, len(cells) : 2 * len(cells)],
            np.r_[free_points, len(points) : 2 * len(points)],
        ]
        tables = [with_room(table, len(table)) for table in (points, cells, neighbors)]
        points, cells, neighbors = tables
        report = mc.morph(pending, bisect, *tables, size, resources=len(cells), slots=slots)
        pending, (free_cells, free_points) = report.pending, report.free
        print(f"{report.steps:,} steps, {len(pending):,} items left for larger arrays")

    mesh = mc.Mesh(points, np.delete(cells, free_cells, axis=0))
    assert np.linalg.norm(np.diff(points[mesh.edges], axis=1), axis=2).max() <= size
    assert np.isclose(abs(volumes(points, mesh.cells)).sum(), 1)
    num_vertices = len(points) - len(free_points)
    assert num_vertices - len(mesh.edges) + len(mesh.cells) == 1  # no hanging vertex
