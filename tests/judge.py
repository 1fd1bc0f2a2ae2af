"""Meshes for the adaptation tests, and what must hold of them, in NumPy alone."""

import itertools
import math
from collections import Counter

import numpy as np

import meshcolor as mc


def box(dim, divisions, jitter=0.0, seed=0):
    """The unit square or cube in cells of mixed orientation, with its inner points shaken."""
    shape = (divisions + 1,) * dim
    points = np.indices(shape).reshape(dim, -1).T / divisions
    numbers = np.arange(len(points)).reshape(shape)
    firsts = numbers[(slice(-1),) * dim].reshape(-1, 1, 1)
    strides = (divisions + 1) ** np.arange(dim)
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(strides)]
    inner = abs(points - 0.5).max(axis=1) < 0.5
    noise = np.random.default_rng(seed).uniform(-jitter, jitter, points.shape) / divisions
    return points + noise * inner[:, None], (firsts + np.array(paths)).reshape(-1, dim + 1)


def layer(coarse, fine):
    """A metric function: size `fine` across the middle of the last axis."""

    def metric(points):
        tensors = np.tile(np.eye(points.shape[1]) / coarse**2, (len(points), 1, 1))
        tensors[:, -1, -1] = np.interp(points[:, -1], (0, 0.5, 1), (coarse, fine, coarse)) ** -2
        return tensors

    return metric


def skewed(dim, size):
    return (np.eye(dim) + 3) / size**2


def sides(cells, size):
    """Every part of `size` vertices of every cell, sorted: (cells, parts, size)."""
    return np.sort(cells, axis=1)[:, list(itertools.combinations(range(cells.shape[1]), size))]


def volumes(mesh):
    corners = mesh.points[mesh.cells][:, :, : mesh.dim]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(mesh.dim)


def areas(points, facets):
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    if facets.shape[1] == 2:
        return np.linalg.norm(edges[:, 0], axis=1)
    return np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2


def facet_table(mesh):
    """The distinct facets, how many cells each has, and the least and greatest of their tags."""
    every = sides(mesh.cells, mesh.dim).reshape(-1, mesh.dim)
    facets, which, uses = np.unique(every, axis=0, return_inverse=True, return_counts=True)
    tags = np.repeat(mesh.cell_tags, mesh.dim + 1)
    low, high = np.full(len(facets), tags.max()), np.full(len(facets), tags.min())
    np.minimum.at(low, which.ravel(), tags)
    np.maximum.at(high, which.ravel(), tags)
    return facets, uses, low, high


def invariants(mesh):
    """The size and first moments of each region, tagged facet group, boundary and interface."""
    facets, uses, low, high = facet_table(mesh)
    assert uses.max() <= 2
    points, totals = mesh.points, Counter()
    points = points - points[mesh.cells].min(axis=(0, 1))

    def add(name, simplices, sizes, keys):
        moments = np.c_[np.ones(len(sizes)), points[simplices].mean(axis=1)] * sizes[:, None]
        for key in np.unique(keys, axis=0):
            chosen = (keys == key).all(axis=1)
            for axis, moment in enumerate(moments[chosen].sum(axis=0)):
                totals[name, *key.tolist(), axis] = moment

    add("region", mesh.cells, abs(volumes(mesh)), mesh.cell_tags[:, None])
    outer = (uses == 1) | (low != high)
    add("skin", facets[outer], areas(points, facets[outer]), np.c_[low, high][outer])
    if len(mesh.facets):
        add("tagged", mesh.facets, areas(points, mesh.facets), mesh.facet_tags[:, None])
        assert set(map(tuple, np.sort(mesh.facets).tolist())) <= set(map(tuple, facets.tolist()))
    totals["euler",] = sum(
        (-1) ** size * len(np.unique(sides(mesh.cells, size).reshape(-1, size), axis=0))
        for size in range(1, mesh.dim + 2)
    )
    return totals


def assert_nothing_lost(before, after, tolerance=1e-10):
    assert volumes(after).min() > 0
    old, new = invariants(before), invariants(after)
    assert old.keys() == new.keys()
    for key in old:
        assert math.isclose(old[key], new[key], rel_tol=tolerance, abs_tol=1e-300) or (
            abs(old[key] - new[key]) < 1e-3 * tolerance * old[*key[:-1], 0]
        ), key


def mean_ratios(mesh, tensors):
    dim = mesh.dim
    tensors = np.broadcast_to(tensors, (len(mesh.points), dim, dim))
    density = np.sqrt(np.linalg.det(tensors))
    finest = np.choose(density[mesh.cells].argmax(axis=1), mesh.cells.T)
    edges = np.diff(mesh.points[sides(mesh.cells, 2)], axis=2)[:, :, 0, :dim]
    squares = np.einsum("cei,cij,cej->ce", edges, tensors[finest], edges)
    unit = math.sqrt((dim + 1) / 2**dim) / math.factorial(dim)
    return (abs(volumes(mesh)) * density[finest] / unit) ** (2 / dim) / squares.mean(1)


def lengths(mesh, tensors):
    """The metric length of each edge, by quadrature of a geometrically varying size."""
    tensors = np.broadcast_to(tensors, (len(mesh.points), mesh.dim, mesh.dim))
    ends = np.unique(sides(mesh.cells, 2).reshape(-1, 2), axis=0)
    edges = np.diff(mesh.points[ends], axis=1)[:, 0, : mesh.dim]
    a, b = np.sqrt(np.einsum("ei,ekij,ej->ke", edges, tensors[ends], edges))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    return (a[:, None] * (b / a)[:, None] ** ((nodes + 1) / 2)) @ weights / 2


def unit_share(mesh, tensors):
    return np.mean(abs(np.log2(lengths(mesh, tensors))) <= 0.5)


def furnished(dim, divisions=4):
    """A box of two regions, with tagged sides, a tagged baffle that ends inside, and fields."""
    points, cells = box(dim, divisions)
    plain = mc.Mesh(points, cells)
    facets = facet_table(plain)[0]
    x, y = points[facets][..., 0], points[facets][..., 1]
    groups = {
        1: (x == 0).all(axis=1),
        2: ((y == 0) & (x <= 0.25)).all(axis=1),
        3: ((y == 0) & (x >= 0.25)).all(axis=1),
        7: ((x == 0.75) & (y >= 0.25) & (y <= 0.75)).all(axis=1),
    }
    tags = sum(tag * chosen for tag, chosen in groups.items())
    right = points[cells][..., 0].mean(axis=1) > 0.5
    return mc.Mesh(
        points,
        cells,
        cell_tags=np.where(right, 20, 10),
        facets=facets[tags > 0],
        facet_tags=tags[tags > 0],
        point_data={"linear": 1 + points @ np.arange(2, dim + 2), "position": points},
        cell_data={"density": np.where(right, 2.5, 1.5)},
        cell_tag_names={10: "left", 20: "right"},
        facet_tag_names={7: "baffle"},
    )
