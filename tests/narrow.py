"""Meshes with thin gaps, thin parts and flat floors, and a test for overlap, in NumPy alone."""

import curved
import judge
import numpy as np

import meshcolor as mc


def joined(*meshes):
    """Several bodies as one mesh. Each one's cells and facets are tagged with its place, from 1."""
    firsts = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    cells, facets = (
        [rows(mesh) + first for mesh, first in zip(meshes, firsts, strict=False)]
        for rows in (lambda mesh: mesh.cells, curved.skin)
    )
    cell_tags, facet_tags = (
        np.repeat(np.arange(len(meshes)) + 1, list(map(len, parts))) for parts in (cells, facets)
    )
    return mc.Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate(cells),
        cell_tags=cell_tags,
        facets=np.concatenate(facets),
        facet_tags=facet_tags,
    )


def arch(dim, divisions, inner, outer, turn=0.0):
    """A quarter of a ring or pipe, one or two cells thick, that starts at the angle `turn`."""
    points, cells = judge.box(dim, divisions)
    layers = 2 if outer - inner > 0.1 else 1
    levels = np.rint(points * divisions)
    limits = np.array([layers, divisions, 3])[:dim]
    used, cells = np.unique(cells[(levels[cells] <= limits).all(axis=(1, 2))], return_inverse=True)
    points = levels[used] / limits
    radius, angle = inner + (outer - inner) * points[:, 0], turn + np.pi / 2 * points[:, 1]
    points = np.c_[radius * np.cos(angle), radius * np.sin(angle), points[:, 2:] / 2]
    return mc.Mesh(points, cells.reshape(-1, dim + 1))


def rotor_and_stator(dim, gap, inner_divisions, outer_divisions, turn=0.0):
    rotor = arch(dim, inner_divisions, 0.6, 1, turn)
    return joined(rotor, arch(dim, outer_divisions, 1 + gap, 1.4))


def onto_arches(gap):
    """The true walls of `rotor_and_stator`, for a mesh whose flat faces have lost their tags."""

    def project(points, tags):
        radius, walls = curved.radii(points[:, :2]), np.array([0, 1, 1 + gap])
        points[:, :2] *= np.where(tags > 0, walls[tags] / radius, 1)[:, None]
        return points

    return project


def with_only_the_gap_tagged(mesh, gap):
    radius = np.hypot(*mesh.points.T[:2])[mesh.facets]
    at_gap = (abs(radius - 1) < 1.001 * gap).all(axis=1)
    return mc.Mesh(
        mesh.points, mesh.cells, facets=mesh.facets[at_gap], facet_tags=mesh.facet_tags[at_gap]
    )


def floor_height(places):
    """A floor at -1 with a hill up to -0.4, over the unit line or square."""
    return -1 + 0.6 * np.exp(-((places - 0.45) ** 2).sum(axis=1) / 0.03)


def lake(dim, divisions, width):
    """Water of depth 1 over that floor, and a coarse metric that is as flat."""
    points, cells = judge.box(dim, divisions)
    used, cells = np.unique(
        cells[points[cells, -1].max(axis=1) < 2.5 / divisions], return_inverse=True
    )
    places, down = points[used, :-1], 1 - np.rint(points[used, -1] * divisions) / 2
    mesh = mc.Mesh(np.c_[width * places, down * floor_height(places)], cells.reshape(-1, dim + 1))
    return mesh, np.diag(np.r_[[0.4 * width] * (dim - 1), 0.5] ** -2.0)


def floor_of(mesh, width):
    """How often the floor covers the lake, and the farthest that it is from `floor_height`."""
    corners = mesh.points[curved.skin(mesh)]
    corners = corners[(corners[..., -1] < -0.2).all(axis=1)] / np.r_[[width] * (mesh.dim - 1), 1]
    shadows = abs(np.linalg.det(corners[:, 1:, :-1] - corners[:, :1, :-1])) / (mesh.dim - 1)
    middles = corners[shadows > 1e-6].mean(axis=1)
    return shadows.sum(), abs(middles[:, -1] - floor_height(middles[:, :-1])).max()


def overlaps(mesh):
    """Count the edges of the boundary that pass through the inside of a cell.

    Along an edge each barycentric weight in a cell is linear, so all are positive on one interval.
    """
    facets, uses, _, _ = judge.facet_table(mesh)
    pairs = np.stack([facets[uses == 1], np.roll(facets[uses == 1], 1, axis=1)], axis=-1)
    edges = np.unique(np.sort(pairs.reshape(-1, 2)), axis=0)
    points = np.c_[mesh.points[:, : mesh.dim] / np.ptp(mesh.points, axis=0)[: mesh.dim]]
    corners, count = points[mesh.cells], 0
    lows, highs = corners.min(axis=1), corners.max(axis=1)
    inverses = np.linalg.inv(np.dstack([corners, np.ones(mesh.cells.shape)]))
    for ends in points[edges]:
        near = ((lows < ends.max(axis=0)) & (highs > ends.min(axis=0))).all(axis=1)
        first, last = (np.r_[end, 1] @ inverses[near] - 1e-7 for end in ends)
        zeros = first / np.where(first == last, 1, first - last)
        enters, leaves = np.where(first < 0, zeros, 0), np.where(last < 0, zeros, 1)
        is_outside = ((first < 0) & (last < 0)).any(axis=1)
        count += (~is_outside & (enters.max(axis=1) < leaves.min(axis=1))).any()
    return count
