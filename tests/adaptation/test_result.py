import pickle

import judge
import numpy as np
import pytest

import meshcolor as mc

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
may_not_converge = pytest.mark.filterwarnings("ignore:adaptation did not converge")


@both_dimensions
@may_not_converge
def test_tags_and_fields_survive_refining_and_coarsening(dim):
    mesh = judge.furnished(dim)
    original = pickle.dumps(mesh)
    fine = mc.adapt(mesh, 0.1)
    coarse = mc.adapt(fine, 5.0)
    assert pickle.dumps(mesh) == original
    assert len(coarse.cells) < len(mesh.cells) < len(fine.cells) / 4
    for result in fine, coarse:
        judge.assert_nothing_lost(mesh, result)
        assert np.allclose(result.point_data["position"], result.points, atol=1e-13, rtol=0)
        assert np.allclose(result.point_data["linear"], 1 + result.points @ np.arange(2, dim + 2))
        assert np.array_equal(result.cell_data["density"], result.cell_tags / 10 + 0.5)
        assert result.cell_tag_names == mesh.cell_tag_names
        assert result.facet_tag_names == mesh.facet_tag_names


@both_dimensions
@may_not_converge
def test_sets_follow_the_mesh(dim):
    mesh = judge.furnished(dim, 8)
    probe = np.flatnonzero((mesh.points == 0.125).all(axis=1))
    mesh.point_sets = {
        "top": np.flatnonzero(mesh.points[:, 1] == 1),
        "right": np.flatnonzero(mesh.points[:, 0] >= 0.5),
        "probe": probe,
        "rim": np.flatnonzero((mesh.points[:, 1:] == 0).all(axis=1)),
    }
    mesh.cell_sets = {"low": np.flatnonzero(mesh.points[mesh.cells][..., 1].mean(axis=1) < 0.25)}
    mesh.facet_sets = {"baffle": np.flatnonzero(mesh.facet_tags == 7)}
    mesh.facet_data = {"twice": 2 * mesh.facet_tags}
    for size in 0.08, 0.5:
        result = mc.adapt(mesh, size)
        points, sets = result.points, result.point_sets
        assert np.array_equal(sets["top"], np.flatnonzero(points[:, 1] == 1))
        assert np.array_equal(sets["right"], np.flatnonzero(points[:, 0] >= 0.5))
        assert np.array_equal(sets["rim"], np.flatnonzero((points[:, 1:] == 0).all(axis=1)))
        assert np.array_equal(points[sets["probe"]], mesh.points[probe])
        assert judge.volumes(result)[result.cell_sets["low"]].sum() == pytest.approx(0.25)
        assert np.array_equal(result.facet_sets["baffle"], np.flatnonzero(result.facet_tags == 7))
        assert np.array_equal(result.facet_data["twice"], 2 * result.facet_tags)


def test_whole_numbers_are_not_averaged_and_old_colors_go():
    points, cells = judge.box(2, 4)
    fields = {"marker": 10 * (points[:, 0] > 0.5), "single": points[:, 0].astype(np.float32)}
    fields["color"] = mc.color(mc.Mesh(points, cells)).colors
    result = mc.adapt(mc.Mesh(points, cells, point_data=fields), 0.1).point_data
    assert set(result) == {"marker", "single"} and set(result["marker"]) == {0, 10}
    assert result["single"].dtype == np.float32


def test_a_shuffled_planar_mesh_keeps_its_height_and_its_unused_points():
    points, cells = judge.box(2, 40, jitter=0.2)
    order = np.random.default_rng(0).permutation(len(points))
    points = np.r_[[[9, 9, 9]], np.c_[points[order], np.full(len(points), 2.0)]]
    mesh = mc.Mesh(points, 1 + np.argsort(order)[cells])
    assert np.array_equal(mc.adapt(mesh, steps="swap").points, points)
    assert np.array_equal(np.sort(mc.adapt(mesh, steps="smooth").cells), np.sort(mesh.cells))
    result = mc.adapt(mesh, np.r_[np.nan, 0.01 + 0.1 * points[1:, 0]])
    judge.assert_nothing_lost(mesh, result)
    assert result.points[0].tolist() == [9, 9, 9] and (result.points[1:, 2] == 2).all()


def assert_origin_is_true(mesh, result, origin):
    old = origin.vertices[origin.vertices >= 0]
    assert len(origin.vertices) == len(result.points) and len(set(old)) == len(old)
    numbers = {frozenset(cell): number for number, cell in enumerate(mesh.cells.tolist())}
    rows = origin.vertices[result.cells].tolist()
    assert origin.cells.tolist() == [numbers.get(frozenset(row), -1) for row in rows]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_origin_survives_refining_coarsening_and_renumbering(dim):
    points, cells = judge.box(dim, 40 if dim == 2 else 10, jitter=0.1)
    order = np.random.default_rng(0).permutation(len(points))
    mesh = mc.Mesh(np.r_[np.full((1, dim), 9), points[order]], np.argsort(order)[cells] + 1)
    size = 0.027 if dim == 2 else 0.12
    result, origin = mc.adapt(mesh, lambda at: size * (0.4 + 1.5 * at[:, 0]), return_origin=True)
    assert_origin_is_true(mesh, result, origin)
    kept = origin.vertices >= 0
    assert origin.vertices[0] == 0 and 0 < kept.sum() < min(len(kept), len(mesh.points))
    assert (origin.cells >= 0).any() and (origin.cells < 0).any()
    moves = np.linalg.norm(result.points[kept] - mesh.points[origin.vertices[kept]], axis=1)
    assert 0 < np.median(moves) < size


def test_moved_vertices_and_their_cells_keep_their_origin():
    mesh = mc.Mesh(*judge.box(2, 6, jitter=0.2))
    result, origin = mc.adapt(mesh, steps="smooth", return_origin=True)
    assert not np.array_equal(result.points, mesh.points)
    assert origin.vertices.tolist() == list(range(len(mesh.points)))
    assert origin.cells.tolist() == list(range(len(mesh.cells)))
    with pytest.raises(mc.MeshColorError, match="return_origin"):
        mc.adapt(mesh, return_origin="yes")
