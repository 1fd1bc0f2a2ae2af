import hard
import judge
import numpy as np
import pytest
from scipy.spatial import Delaunay

import meshcolor as mc


@pytest.mark.parametrize("dim", [2, 3])
def test_a_lone_cell_is_equilateral_in_it_and_unused_points_are_harmless(dim):
    points = np.random.default_rng(dim).random((dim + 2, dim)) * [1e3, 1, 30][:dim]
    mesh = mc.Mesh(points, [np.arange(dim + 1)])
    tensors = mc.implied_metric(mesh)
    assert np.allclose(judge.lengths(mesh, tensors), 1)
    assert np.linalg.eigvalsh(tensors).min() > 0


@pytest.mark.parametrize("dim", [2, 3])
def test_improving_keeps_a_layer(dim):
    layer = judge.layer(0.05 * (dim - 1) ** 2, 1e-3)
    mesh = mc.adapt(mc.Mesh(*judge.box(dim, 2)), layer)
    result = mc.adapt(mesh, mc.implied_metric(mesh))
    assert len(result.cells) == pytest.approx(len(mesh.cells), rel=0.15)
    assert judge.mean_ratios(result, layer(result.points)).min() > 0.4


@pytest.mark.parametrize("dim", [2, 3])
def test_improving_gets_past_slivers_that_need_a_new_vertex(dim):
    points = np.r_[judge.box(dim, 1)[0], np.random.default_rng(0).uniform(0.01, 0.99, (200, dim))]
    mesh = mc.Mesh(points, Delaunay(points).simplices)
    result = mc.adapt(mesh, mc.implied_metric(mesh))
    judge.assert_nothing_lost(mesh, result)
    assert judge.mean_ratios(result, np.eye(dim)).min() > 0.4
    assert 0.4 < len(result.cells) / len(mesh.cells) < 1.6


def test_only_the_simplices_of_a_mixed_mesh_count():
    points, blocks = hard.layered(2, 4)
    mixed, plain = mc.Mesh(points, blocks), mc.Mesh(points, blocks[1:])
    assert np.array_equal(mc.implied_metric(mixed), mc.implied_metric(plain))
