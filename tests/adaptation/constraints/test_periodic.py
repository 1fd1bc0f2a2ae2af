import curved
import judge
import numpy as np
import pytest
from repeating import assert_box_repeats, assert_sides_match, linked, shift

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")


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


@pytest.mark.parametrize("dim, directions", [(2, 1), (2, 2), (3, 2), (3, 3)])
def test_sides_coarsen_alike(dim, directions):
    mesh = mc.Mesh(*judge.box(dim, {2: 30, 3: 12}[dim], jitter=0.1))
    result = mc.adapt(linked(mesh, [shift(axis) for axis in range(directions)]), 0.22)
    judge.assert_nothing_lost(mesh, result)
    assert_box_repeats(result)
    assert judge.unit_share(result, np.eye(dim) / 0.22**2) > 0.9
    assert judge.mean_ratios(result, np.eye(dim)).min() > 0.5


@pytest.mark.parametrize("directions", [1, 2])
def test_a_layer_crosses_the_sides_with_good_cells(directions):
    mesh = linked(mc.Mesh(*judge.box(3, 3, 0.1)), [shift(axis) for axis in range(directions)])
    layer = judge.layer(0.25, 0.002)
    result = mc.adapt(mesh, layer)
    assert_box_repeats(result)
    assert judge.mean_ratios(result, layer(result.points)).min() > 0.45


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("has_map", [True, False])
def test_turned_sides_that_meet_at_their_axis_coarsen(dim, has_map):
    turn = np.eye(4)
    turn[:2, :2] = [[0, -1], [1, 0]]
    mesh = linked(mc.Mesh(*judge.box(dim, 10, jitter=0.1)), [turn])
    if not has_map:
        file_extras(mesh).periodic = (file_extras(mesh).periodic[0]._replace(affine=None),)
    result = mc.adapt(mesh, 0.25)
    judge.assert_nothing_lost(mesh, result)
    (link,) = file_extras(result).periodic
    assert_sides_match(result, link._replace(affine=turn), *(result.points.T[:2] == 0))
    assert judge.unit_share(result, np.eye(dim) / 0.25**2) > 0.9


def test_single_steps_keep_the_sides_matched_and_spoil_nothing():
    mesh = linked(mc.Mesh(*judge.box(3, 6, jitter=0.2)), [shift(0), shift(1)])
    remesher = mc.Remesher(mesh, 0.3)
    worst = remesher.collapse().worst_quality
    for step in remesher.swap, remesher.smooth:
        before, worst = worst, step().worst_quality
        assert worst >= before
        assert_box_repeats(remesher.mesh)
    assert len(file_extras(remesher.mesh).periodic[0].pairs) < 49
