import judge
import numpy as np
import pytest

import meshcolor as mc

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
pytestmark = pytest.mark.usefixtures("eager_threads")


@both_dimensions
def test_smoothing_slides_along_the_boundary(dim):
    points, cells = judge.box(dim, 5)
    remesher = mc.Remesher(mc.Mesh(points**2, cells))
    remesher.smooth()
    moved, walls = remesher.mesh.points, (points == 0) | (points == 1)
    assert np.array_equal(moved[walls], points[walls])
    for count in range(dim):
        assert (moved != points**2)[walls.sum(axis=1) == count].any()


@both_dimensions
def test_smoothing_never_lowers_the_worst_in_a_varying_metric(dim):
    metric = judge.layer(0.3, 0.02)
    remesher = mc.Remesher(mc.Mesh(*judge.box(dim, 6, jitter=0.2)), metric)
    worst = []
    for _ in range(3):
        worst.append(judge.mean_ratios(remesher.mesh, metric(remesher.mesh.points)).min())
        remesher.smooth()
    assert worst[0] < worst[1] <= worst[2] + 1e-12


def test_a_wall_vertex_that_has_lost_its_facets_stays():
    """It has no tangents to move along, and must not read those of another."""
    mesh = mc.Mesh(*judge.box(2, 6, jitter=0.2))
    remesher = mc.Remesher(mesh)
    store = remesher._job.store
    store.freedom[store.freedom == 2] = 1
    remesher.smooth()
    inner = mesh.points[((mesh.points > 0) & (mesh.points < 1)).all(axis=1)]
    assert len(inner) == 25
    assert set(map(tuple, inner)) <= set(map(tuple, remesher.mesh.points))
