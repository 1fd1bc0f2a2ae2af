"""`boundary=function`."""

import curved
import judge
import numpy as np
import pytest
from curved import onto_sphere, radii, wall_points
from scipy.spatial import ConvexHull, Delaunay

import meshcolor as mc


@pytest.mark.parametrize("dim", [2, 3])
def test_every_vertex_ends_on_the_geometry_though_the_input_is_beside_it(dim):
    mesh = curved.ball(dim, 6)
    result = mc.adapt(mc.Mesh(0.98 * mesh.points, mesh.cells), 0.2, boundary=onto_sphere)
    assert abs(radii(wall_points(result)) - 1).max() < 1e-14
    assert judge.volumes(result).min() > 0 and mc.quality(result).min() > 0.55


def test_a_square_becomes_a_disk_within_the_tolerance():
    square = curved.fan(curved.circle(4))
    result = mc.adapt(square, 0.5, boundary=onto_sphere, tolerance=1e-3)
    assert radii(result.points[curved.skin(result)].mean(axis=1)).min() > 1 - 1e-3


def test_a_ridge_lies_on_both_its_patches_and_unknown_tags_keep_their_shape():
    """The function knows just the outer wall of a bend, which is sheared at its ridges."""
    plain = curved.bend(3, 4)
    facets = curved.skin(plain)
    tags = np.where((radii(plain.points[:, :2])[facets] > 0.99).all(axis=1), 5, 6)
    points = plain.points + np.outer(plain.points[:, 0], [0, 0, 0.4])

    def project(points, tags):
        assert set(tags) <= {5, 6}
        points[tags == 5, :2] /= radii(points[tags == 5, :2])[:, None]
        return points

    mesh = mc.Mesh(points, plain.cells, facets=facets, facet_tags=tags)
    result = mc.adapt(mesh, 0.12, boundary=project)
    outer = result.points[np.unique(result.facets[result.facet_tags == 5])]
    heights = outer[:, 2] - 0.4 * outer[:, 0]
    assert abs(radii(outer[:, :2]) - 1).max() < 1e-13
    assert np.count_nonzero(heights < 0.01) > 8 and abs(heights[heights < 0.01]).max() < 1e-13
    assert abs(radii(result.points[:, :2]).min() - 0.5) < 5e-4


@pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")
def test_a_layer_that_grew_on_coarse_facets_makes_way():
    def project(points, tags):
        return np.where(tags[:, None], onto_sphere(points, tags) / 2, points)

    plain = curved.bend(2, 3)
    facets = curved.skin(plain)
    facets = facets[(radii(plain.points)[facets] < 0.6).all(axis=1)]
    mesh = mc.Mesh(plain.points, plain.cells, facets=facets, facet_tags=[1] * 3)
    metric = curved.along_bend(0.04, 4e-4)
    result = mc.adapt(mc.adapt(mesh, metric), metric, boundary=project)
    assert judge.volumes(result).min() > 0 and radii(result.points).min() > 0.5 - 1e-12
    assert mc.quality(result, metric).min() > 0.15


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda points, tags: points[:, :1], r"shape \(\d+, 2\).*has shape \(\d+, 1\)"),
        (lambda points, tags: None, "object values"),
        (lambda points, tags: points * np.nan, "not finite, for the point .* facet tag 0"),
        (lambda points, tags: points * 1000, "far from the mesh"),
        (lambda points, tags: points + 0.01, "must leave points on the wall .* by 0.0141"),
        (lambda points, tags: points + 1e-5, "must leave points on the wall"),
        (lambda points, tags: points[:, ::-1], "must leave points on the wall"),
    ],
)
def test_a_bad_result_is_named(function, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.adapt(curved.ball(2, 6), 0.3, boundary=function)


@pytest.mark.parametrize("noise", [0, 1e-8])
def test_a_projection_need_not_arrive_in_one_step(noise):
    rng = np.random.default_rng(0)

    def newton_step(points, tags):
        squares = (points**2).sum(axis=1, keepdims=True)
        return points * (1 + 1 / squares) / 2 + noise * rng.normal(size=points.shape)

    result = mc.adapt(curved.ball(2, 6), 0.1, boundary=newton_step, max_passes=40)
    assert judge.volumes(result).min() > 0 and radii(result.points).max() < 1 + 1e-3


def test_a_projection_may_be_less_exact_than_a_fine_input():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    rim = np.c_[np.cos(angles), np.sin(angles)]
    points = np.concatenate([rim, *(rim[:: 2**k] * (1 - 2**k / 200) for k in range(1, 8))])

    def rough(points, tags):
        return onto_sphere(points, tags) * (1 + rng.uniform(-2e-5, 2e-5, (len(points), 1)))

    result = mc.adapt(mc.Mesh(points, Delaunay(points).simplices), 0.1, boundary=rough)
    assert judge.volumes(result).min() > 0 and abs(radii(wall_points(result)) - 1).max() < 3e-5


def test_the_false_ridges_of_a_coarse_ball_do_no_harm():
    heights, angles = np.linspace(13, -13, 14) / 14, 2.4 * np.arange(14)
    corners = np.c_[
        np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(angles), np.sin(angles)], heights
    ]
    facets = ConvexHull(corners).simplices
    mesh = mc.Mesh(np.r_[corners, [[0, 0, 0]]], np.c_[facets, np.full(len(facets), 14)])
    result = mc.adapt(mesh, 0.3, boundary=onto_sphere, deterministic=True, max_cells=5000)
    assert abs(radii(wall_points(result)) - 1).max() < 1e-14
    assert mc.quality(result).min() > 0.5
