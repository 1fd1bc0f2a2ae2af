import judge
import numpy as np
import pytest
from scipy.linalg import logm

import meshcolor as mc

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
may_not_converge = pytest.mark.filterwarnings("ignore:adaptation did not converge")


@both_dimensions
@pytest.mark.filterwarnings("ignore:logm")
def test_a_metric_at_the_vertices_has_linear_sizes_along_the_axes_of_its_mean_logarithm(dim):
    corners = np.r_[np.zeros((1, dim)), np.eye(dim)]
    roots = np.random.default_rng(0).normal(size=(dim + 1, dim, dim))
    tensors = 3 * roots @ roots.transpose(0, 2, 1) + 30 * np.eye(dim)
    remesher = mc.Remesher(mc.Mesh(corners, [range(dim + 1)]), tensors)
    remesher.split()
    remesher.smooth()
    points = remesher.mesh.points
    weights = np.c_[1 - points.sum(axis=1), points]
    logs = np.array([logm(tensor) for tensor in tensors])
    axes = np.linalg.eigh(np.tensordot(weights, logs, 1))[1]
    at_corners = np.exp(-np.einsum("nik,cij,njk->nck", axes, logs, axes) / 2)
    sizes = np.einsum("nc,nck->nk", weights, at_corners)
    expected = np.einsum("nik,nk,njk->nij", axes, sizes**-2, axes)
    assert len(points) > 15 and np.allclose(remesher._job.tensors(), expected)


def test_a_metric_function_is_asked_only_inside_the_domain():
    points, cells = judge.box(2, 4)
    mesh = mc.Mesh(points, cells[~(points[cells] >= 0.5).all(axis=(1, 2))])

    def sizes(points):
        assert points.min() >= 0 and points.max() <= 1 and points.min(axis=1).max() <= 0.5
        return 0.01 + 0.2 * np.hypot(*(points - 0.5).T)

    assert len(mc.adapt(mesh, sizes).cells) > 400


@both_dimensions
@pytest.mark.parametrize(("scale", "shift"), [(1e-60, 0), (1e60, 0), (1, 1e6)])
def test_units_and_position_do_not_matter(dim, scale, shift):
    points, cells = judge.box(dim, 8)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(dim, dim)))[0]
    mesh = mc.Mesh(points @ turn * scale + shift, cells, point_data={"x": points[:, 0]})
    result = mc.adapt(mesh, 0.25 * scale)
    judge.assert_nothing_lost(mesh, result, tolerance=1e-7)
    assert len(result.cells) < len(cells) / 2 and mc.quality(result).min() > 0.5
    back = (result.points - shift) / scale @ turn.T
    assert np.allclose(result.point_data["x"], back[:, 0], atol=1e-7)
