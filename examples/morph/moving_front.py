"""A whole adaptivity loop: an explicit solver, with its own refinement behind a moving front.

Fisher's equation, u' = D laplace(u) + u (1 - u), sends a front from left to right. Each cycle
bisects the triangles in which u is steep, tells the blocks which rows changed, and takes some time
steps with linear elements.
"""

from typing import NamedTuple

import numba
import numpy as np
from bisection import cut_path_end, longest_edge
from tables import tables_of, volumes, with_room

import meshcolor as mc

STEEP = 0.05  # the change of u across a triangle that asks for a smaller one


class State(NamedTuple):
    """The mesh and the solution, with spare rows."""

    points: np.ndarray
    cells: np.ndarray
    neighbors: np.ndarray
    is_changed: np.ndarray
    u: np.ndarray
    flow: np.ndarray
    mass: np.ndarray
    stiffness: np.ndarray  # the diagonal, which limits the time step
    size: float  # no edge this short is cut
    diffusion: float


def start(tables, size):
    """Put a front, a few small cells wide, near the left end of a mesh."""
    points, cells, neighbors = (with_room(table, 3 * len(table) + 20_000) for table in tables)
    left, right = tables[0][:, 0].min(), tables[0][:, 0].max()
    u = (1 - np.tanh((points[:, 0] - (4 * left + right) / 5) / (8 * size))) / 2
    is_changed, zeros = np.zeros(len(cells), bool), np.zeros((3, len(points)))
    return State(points, cells, neighbors, is_changed, u, *zeros, size, (1.5 * size) ** 2)


@numba.njit(inline="always")
def is_steep(cell, s):
    a, b, c = s.u[s.cells[cell, 0]], s.u[s.cells[cell, 1]], s.u[s.cells[cell, 2]]
    return max(a, b, c) - min(a, b, c) > STEEP


@numba.njit(inline="always")
def mark(cell, s, is_marked):
    is_marked[cell] = s.cells[cell, 0] >= 0 and is_steep(cell, s)


def refine(cell, work, s):
    if not (work.claim(cell) and is_steep(cell, s)):
        return
    k, longest = longest_edge(s.points, s.cells, cell)
    if longest > s.size**2:
        middle, a, b, halves = cut_path_end(work, s.points, s.cells, s.neighbors, cell, k, longest)
        if middle >= 0:
            s.u[middle] = (s.u[a] + s.u[b]) / 2
            for half in halves:
                if half >= 0:
                    s.is_changed[half] = True


@numba.njit(inline="always", error_model="numpy")
def couplings(s, a, b, c):
    """Return a triangle's area, and how strongly the edges that face a, b and c conduct."""
    ax, ay = s.points[c, 0] - s.points[b, 0], s.points[c, 1] - s.points[b, 1]
    bx, by = s.points[a, 0] - s.points[c, 0], s.points[a, 1] - s.points[c, 1]
    cx, cy, area = -ax - bx, -ay - by, (ax * by - ay * bx) / 2
    scale = -s.diffusion / (4 * area)
    return (
        area,
        scale * (bx * cx + by * cy),
        scale * (cx * ax + cy * ay),
        scale * (ax * bx + ay * by),
    )


@numba.njit(inline="always", error_model="numpy")
def lump(cell, s):
    a, b, c = s.cells[cell, 0], s.cells[cell, 1], s.cells[cell, 2]
    area, bc, ca, ab = couplings(s, a, b, c)
    for vertex, coupling in (a, ca + ab), (b, ab + bc), (c, bc + ca):
        s.mass[vertex] += area / 3
        s.stiffness[vertex] += coupling


@numba.njit(inline="always", error_model="numpy")
def stable_step(vertex, s):
    return 0.8 * s.mass[vertex] / s.stiffness[vertex] if s.mass[vertex] else np.inf


@numba.njit(inline="always", error_model="numpy")
def diffuse(cell, s):
    a, b, c = s.cells[cell, 0], s.cells[cell, 1], s.cells[cell, 2]
    _, bc, ca, ab = couplings(s, a, b, c)
    b_to_a, c_to_b, a_to_c = ab * (s.u[b] - s.u[a]), bc * (s.u[c] - s.u[b]), ca * (s.u[a] - s.u[c])
    s.flow[a] += b_to_a - a_to_c
    s.flow[b] += c_to_b - b_to_a
    s.flow[c] += a_to_c - c_to_b


@numba.njit(inline="always", error_model="numpy")
def advance(vertex, s, dt):
    """Take a time step, and return this vertex's part of the integral of u."""
    u, mass = s.u[vertex], s.mass[vertex]
    if mass:  # or else the row is spare
        s.u[vertex], s.flow[vertex] = u + dt * (s.flow[vertex] / mass + u * (1 - u)), 0
    return mass * s.u[vertex]


def refine_front(s, used, free):
    """Bisect where u is steep. `used` and `free` count and list the rows of cells and of points."""
    mc.sweep(used[0], mark, s, is_marked := np.empty(used[0], bool))
    pending = np.flatnonzero(is_marked)
    while len(pending):
        # A few rows at a time, so that the gaps among those in use stay small.
        for kind, table in enumerate([s.cells, s.points]):
            more = max(2 * len(pending) + 8 - len(free[kind]), 0)
            free[kind] = np.concatenate([free[kind], np.arange(used[kind], used[kind] + more)])
            used[kind] += more
            assert used[kind] <= len(table), "the tables need more spare rows"
        report = mc.morph(pending, refine, s, resources=used[0], slots=free)
        pending, free[:] = report.pending, report.free


def solve(s, num_cells, num_points, cycles, steps):
    """Return the integral of u after each cycle."""
    blocks, integrals = mc.DynamicBlocks(s.cells[:num_cells]), []
    used, free = [num_cells, num_points], [np.arange(0), np.arange(0)]
    for _ in range(cycles):
        refine_front(s, used, free)
        changed = np.flatnonzero(s.is_changed[: used[0]])
        blocks.update(changed, s.cells[changed])
        s.is_changed[changed], s.mass[: used[1]], s.stiffness[: used[1]] = False, 0, 0

        mc.sweep(blocks, lump, s)
        dt = mc.sweep(used[1], stable_step, s, reduce="min")
        for _ in range(steps):
            mc.sweep(blocks, diffuse, s)
            integral = mc.sweep(used[1], advance, s, dt, reduce="sum")
        integrals.append(integral)
    return integrals


if __name__ == "__main__":
    plate = mc.renumber(mc.read("sample_meshes/plate.msh"))[0]
    tables = tables_of(plate)
    state = start(tables, size=0.02)
    integrals = solve(state, len(plate.cells), len(plate.points), cycles=40, steps=20)

    mesh = mc.Mesh(state.points, state.cells[state.cells[:, 0] >= 0])
    print(f"{len(plate.cells):,} triangles became {len(mesh.cells):,}")
    print(f"the integral of u grew from {integrals[0]:.3f} to {integrals[-1]:.3f}")
    areas, u = volumes(mesh.points, mesh.cells), state.u[mesh.cells]
    assert areas.min() > 0 and np.isclose(areas.sum(), volumes(*tables[:2]).sum())
    assert np.isclose(areas @ u.mean(axis=1), integrals[-1]) and integrals[-1] > 2 * integrals[0]
    assert -1e-3 < u.min() < u.max() < 1 + 1e-3
    holes = [len(np.unique(m.cells)) - len(m.edges) + len(m.cells) for m in (plate, mesh)]
    assert holes[0] == holes[1]  # no hanging vertex
