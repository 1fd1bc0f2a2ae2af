"""Boundaries that touch themselves."""

import curved
import judge
import numpy as np
import pytest

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")


def two_blocks(dim, divisions):
    """Squares that share a corner, or blocks that share an edge."""
    points, cells = judge.box(dim, divisions)
    x, y = points[cells].mean(axis=1).T[:2]
    return mc.Mesh(points, cells[(x < 0.5) == (y < 0.5)])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("divisions", "size"), [(2, 0.12), (8, 0.4)])
def test_blocks_still_touch_and_are_resized_there(dim, divisions, size):
    mesh = two_blocks(dim, divisions)
    result = mc.adapt(mesh, size)
    judge.assert_nothing_lost(mesh, result)
    assert judge.mean_ratios(result, np.eye(dim)).min() > 0.45
    corners = result.points[np.unique(result.cells)]
    shared = np.sort(corners[(corners[:, :2] == 0.5).all(axis=1), -1])
    assert len(shared) == 1 if dim == 2 else 0.6 < (len(shared) - 1) * size < 1.7


def test_the_vertex_at_which_smooth_walls_touch_stays():
    ball = curved.ball(3, 6)
    count, pole = len(ball.points), ball.points[:, 0].argmax()
    mirrored = np.where(ball.cells == pole, pole, ball.cells + count)
    points = np.r_[ball.points, 2 * ball.points[pole] - ball.points]
    mesh = mc.Mesh(points, np.r_[ball.cells, mirrored])
    result, origin = mc.adapt(mesh, 0.6, boundary="smooth", return_origin=True)
    (vertex,) = np.flatnonzero(origin.vertices == pole)
    assert (result.points[vertex] == points[pole]).all()
    around = result.points[result.cells[(result.cells == vertex).any(axis=1)], 0].mean(axis=1)
    assert around.min() < points[pole, 0] < around.max()
    assert judge.invariants(result)["euler",] == judge.invariants(mesh)["euler",]
