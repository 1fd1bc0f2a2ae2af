"""Periodic meshes for the tests, and whether their sides match."""

import curved
import numpy as np
from scipy.spatial import KDTree

from meshcolor.mesh.mesh import file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink


def shift(axis):
    affine = np.eye(4)
    affine[axis, 3] = 1
    return affine


def images(mesh, affine):
    return mesh.points @ affine[: mesh.dim, : mesh.dim].T + affine[: mesh.dim, 3]


def repeats(mesh, affine):
    """The rows of a boundary vertex and the one that it is the image of."""
    wall = np.unique(curved.skin(mesh))
    gaps, masters = KDTree(images(mesh, affine)[wall]).query(mesh.points[wall])
    return np.c_[wall, wall[masters]][gaps < 1e-12].astype(np.int32)


def linked(mesh, affines):
    file_extras(mesh).periodic = tuple(
        PeriodicLink(mesh.dim - 1, 2 * at + 2, 2 * at + 1, affine, repeats(mesh, affine))
        for at, affine in enumerate(affines)
    )
    return mesh


def assert_sides_match(mesh, link, on_side, on_master):
    assert sorted(link.pairs.tolist()) == repeats(mesh, link.affine).tolist()
    masters, facets = np.full(len(mesh.points), -1), curved.skin(mesh)
    masters[link.pairs[:, 0]] = link.pairs[:, 1]
    side, master = (facets[mask[facets].all(axis=1)] for mask in (on_side, on_master))
    assert sorted(np.sort(masters[side]).tolist()) == master.tolist()


def assert_box_repeats(mesh):
    """The links of the unit box, which are those of its first axes, hold."""
    for link, along in zip(file_extras(mesh).periodic, mesh.points.T, strict=False):
        assert_sides_match(mesh, link, along == 1, along == 0)
