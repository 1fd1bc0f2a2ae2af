import curved
import judge
import numpy as np
import pytest
from scipy.spatial import KDTree

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")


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


@pytest.mark.parametrize("dim", [2, 3])
def test_sides_are_refined_alike_in_every_direction_and_written_out(dim, tmp_path):
    mesh = linked(mc.Mesh(*judge.box(dim, 3)), [shift(axis) for axis in range(dim)])
    result = mc.adapt(mesh, lambda points: 0.04 * (dim - 1) ** 1.5 + 0.15 * points[:, 0])
    judge.assert_nothing_lost(mesh, result)
    assert mc.quality(result).min() > 0.4
    for link, along in zip(file_extras(result).periodic, result.points.T, strict=True):
        assert_sides_match(result, link, along == 1, along == 0)
        assert len(link.pairs) > 1.5 * 4 ** (dim - 1)
    mc.write(tmp_path / "out.msh", result)
    written = file_extras(mc.read(tmp_path / "out.msh")).periodic
    assert [sorted(link.pairs.tolist()) for link in written] == [
        sorted(link.pairs.tolist()) for link in file_extras(result).periodic
    ]


def test_the_rims_of_periodic_ends_follow_a_curved_wall():
    affine = np.eye(4)
    affine[2, 3] = 0.5
    mesh = linked(curved.bend(3, 4), [affine])
    result = mc.adapt(mesh, lambda points: 0.08 + 0.1 * points[:, 2], boundary="smooth")
    heights = result.points[:, 2]
    assert_sides_match(result, file_extras(result).periodic[0], heights == 0.5, heights == 0)
    assert curved.off_bend(curved.wall_points(result)).max() < 2e-4


def test_a_turned_side_matches_and_freezing_one_side_holds_both():
    affine = np.eye(4)
    affine[:2, :2] = [[0, -1], [1, 0]]
    mesh = linked(curved.bend(2, 4), [affine])
    for freeze, count in (None, 17), (mesh.points[:, 1] == 0, 5):
        result = mc.adapt(mesh, 0.03, boundary="smooth", freeze=freeze)
        (link,) = file_extras(result).periodic
        assert_sides_match(result, link, *(abs(result.points.T) < 1e-12))
        assert len(link.pairs) == count


@pytest.mark.parametrize("dim, size", [(2, 0.02), (3, 0.1)])
def test_freezing_one_side_is_the_same_as_freezing_both(dim, size):
    mesh = linked(mc.Mesh(*judge.box(dim, 3)), [shift(0)])
    x = mesh.points[:, 0]
    one, both = (mc.adapt(mesh, size, freeze=f, deterministic=True) for f in (x == 0, x % 1 == 0))
    assert min(judge.mean_ratios(result, np.eye(dim)).min() for result in (one, both)) > 0.3
    assert len(one.cells) == pytest.approx(len(both.cells), rel=0.02)
