"""`boundary="smooth"`, judged against the shapes that the inputs were made from."""

import curved
import judge
import numpy as np
import pytest
from curved import radii, wall_points
from scipy.spatial import ConvexHull
from shapes import SAMPLES

import meshcolor as mc


def smooth(mesh, metric, **options):
    result = mc.adapt(mesh, metric, boundary="smooth", deterministic=True, **options)
    assert judge.volumes(result).min() > 0
    assert judge.invariants(result)["euler",] == judge.invariants(mesh)["euler",]
    return result


@pytest.mark.parametrize(
    ("dim", "divisions", "size", "off"),
    [(2, 6, 0.05, 1e-6), (2, 40, 0.2, 1e-9), (3, 6, 0.2, 2e-3), (3, 12, 0.4, 2e-4)],
)
def test_a_ball_is_refined_and_coarsened_on_its_sphere(dim, divisions, size, off):
    result = smooth(curved.ball(dim, divisions), size, tolerance=0.1)
    assert abs(radii(wall_points(result)) - 1).max() < off
    assert mc.quality(result).min() > 0.55
    assert judge.unit_share(result, np.eye(dim) / size**2) > 0.95


@pytest.mark.parametrize("dim", [2, 3])
def test_interfaces_are_walls_too(dim):
    result = smooth(curved.ball(dim, 8 if dim == 2 else 10, inner=0.8 - 0.3 * (dim == 2)), 0.2)
    radius = radii(wall_points(result))
    assert np.minimum(abs(radius - 1), abs(radius - 0.8 + 0.3 * (dim == 2))).max() < 1e-3


@pytest.mark.parametrize(("divisions", "size"), [(4, 0.1), (12, 0.2)])
def test_ridges_follow_their_curves_and_flat_faces_stay_flat(divisions, size):
    mesh = curved.bend(3, divisions)
    mesh.point_data["linear"] = mesh.points @ [1, 2, 3]
    result = smooth(mesh, size)
    points = wall_points(result)
    rim = points[(points[:, 2] == 0) & (radii(points) > 0.99)]
    assert len(rim) != divisions + 1 and abs(radii(rim) - 1).max() < 1e-5
    assert curved.off_bend(points).max() < 2e-4
    assert set(points[points[:, 2] > 0.499, 2]) == {0.5}
    assert np.allclose(result.point_data["linear"], result.points @ [1, 2, 3])


@pytest.mark.parametrize(
    ("dim", "divisions", "tolerance"), [(2, 4, 1e-4), (2, 60, 1e-3), (3, 4, 3e-3)]
)
def test_the_tolerance_overrules_the_size(dim, divisions, tolerance):
    result = smooth(curved.bend(dim, divisions), 0.5, tolerance=tolerance)
    corners = result.points[curved.skin(result)]
    samples = np.r_[corners.mean(axis=1), corners[:, :2].mean(axis=1)]
    assert tolerance / 3 < curved.off_bend(samples).max() < 1.05 * tolerance
    assert mc.quality(result).min() > 0.5


def test_swaps_and_moves_alone_keep_to_the_tolerance():
    mesh = curved.bend(3, 8)
    mesh = mc.Mesh(mesh.points * [1, 1, 8], mesh.cells)
    result = smooth(mesh, None, tolerance=1e-3)
    off = [
        abs(np.c_[radii(middles[:, :2]) - 1, middles, middles[:, 2] - 4]).min(axis=1)[outer].max()
        for one in (mesh, result)
        for middles in [one.points[curved.skin(one)].mean(axis=1)]
        for outer in [radii(middles[:, :2]) > 0.9]
    ]
    assert off[1] < 1.2 * off[0]


@pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")
@pytest.mark.parametrize(("dim", "length"), [(2, 0.02), (2, 0.1), (3, 0.12)])
def test_a_layer_of_100_to_1_lies_along_a_concave_wall(dim, length):
    metric = curved.along_bend(length, length / 100)
    result = smooth(curved.bend(dim, 3), metric)
    assert curved.off_bend(wall_points(result)).max() < 1e-3
    assert mc.quality(result, metric).min() > (0.45 if length < 0.05 else 0.1)


def test_a_sharp_trailing_edge_stays_and_the_wing_keeps_its_sides():
    mesh = mc.read(SAMPLES / "airfoil.msh")
    result = smooth(mesh, 0.05)
    tag = {name: tag for tag, name in mesh.facet_tag_names.items()}["wing"]
    old, new = (one.points[one.facets[one.facet_tags == tag]] for one in (mesh, result))
    assert len(new) < len(old) / 3 and new[..., 0].max() == old[..., 0].max()
    along, away = old[:, 1] - old[:, 0], new[:, :1] - old[:, 0]
    shares = np.clip((away * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
    assert np.linalg.norm(away - shares[..., None] * along, axis=2).min(axis=1).max() < 2e-4


@pytest.mark.parametrize("height", [0.5, 2.0])
def test_a_cone_keeps_its_tip(height):
    result = smooth(curved.fan(curved.circle(16), apex=(0, 0, height)), 0.17)
    points = wall_points(result)
    side = points[points[:, 2] > 0]
    assert [0, 0, height] in side.tolist()
    assert abs(radii(side[:, :2]) + side[:, 2] / height - 1).max() < 0.012  # facets: 0.019


@pytest.mark.parametrize("straight", [0, 3])
def test_a_flat_side_does_not_bulge_where_an_arc_continues_it(straight):
    right = curved.circle(9, -np.pi / 2, np.pi / 2, endpoint=True) + np.array([1, 0])
    top = np.c_[np.linspace(1, -1, straight + 2)[1:-1], np.ones(straight)]
    points = wall_points(smooth(curved.fan(np.r_[right, top, -right, -top]), 0.1))
    is_flat = abs(points[:, 0]) < 1
    assert set(abs(points[is_flat, 1])) == {1}
    assert abs(radii(abs(points[~is_flat]) - [1, 0]) - 1).max() < 1e-5


@pytest.mark.parametrize("style", ["%.6g", "%.6f", "float32"])
def test_a_slanted_box_that_was_saved_with_few_digits_is_still_a_box(style):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    points, cells = judge.box(3, 6)
    points = points @ turn + 2
    points = points.astype("f4") if style == "float32" else np.char.mod(style, points)
    result = smooth(mc.Mesh(points.astype(float), cells), 0.4)
    upright = (wall_points(result) - 2) @ turn.T
    assert len(result.cells) < len(cells) / 4
    assert abs(np.c_[upright, upright - 1]).min(axis=1).max() < 1.5e-5


def test_corners_come_from_the_angle_from_tags_and_from_flags():
    mesh = curved.fan(curved.circle(12))
    assert abs(radii(wall_points(smooth(mesh, 0.1))) - 1).max() < 1e-5
    judge.assert_nothing_lost(mesh, smooth(mesh, 0.1, angle=25))

    fine = curved.fan(curved.circle(60))
    tags = 1 + (np.arange(60) >= 7)
    sets = {"Corners": [20, 21]}
    mesh = mc.Mesh(
        fine.points, fine.cells, facets=fine.cells[:, :2], facet_tags=tags, point_sets=sets
    )
    result = smooth(mesh, 0.2)
    assert curved.has_all(result, curved.shapes_of(mesh, np.c_[[0, 7, 20, 21]]), 1)
    assert (result.points[result.point_sets["Corners"]] == mesh.points[[20, 21]]).all()


def test_a_small_hole_does_not_close_whatever_the_tolerance():
    mesh = curved.ball(2, 20, inner=0.2)
    result = smooth(mesh, 0.7, tolerance=10)
    assert judge.volumes(result)[result.cell_tags == 1].sum() > 0.6 * np.pi * 0.2**2


def test_a_sliver_among_the_facets_does_not_crumple_the_wall():
    points = curved.onto_sphere(wall_points(curved.ball(3, 6)), None)
    facets = ConvexHull(points).simplices
    a, b, c = facets[0]
    points[a] = 0.07 * points[a] + 0.465 * (points[b] + points[c])
    points = np.r_[curved.onto_sphere(points, None), np.zeros((1, 3))]
    mesh = mc.Mesh(points, np.c_[facets, np.full(len(facets), len(points) - 1)])
    result = smooth(mesh, 0.15, tolerance=0.008, angle=70, max_cells=40_000)
    assert abs(radii(wall_points(result)) - 1).max() < 2e-3 and mc.quality(result).min() > 0.55


def test_a_remesher_stays_on_the_wall_after_each_step():
    remesher = mc.Remesher(curved.bend(3, 5), 0.13, boundary="smooth")
    for step in remesher.split, remesher.collapse, remesher.swap, remesher.smooth:
        assert step().changed > 0
        assert curved.off_bend(wall_points(remesher.mesh)).max() < 1e-4


@pytest.mark.usefixtures("eager_threads")
def test_deterministic_holds_on_a_curved_wall():
    one, other = (smooth(curved.bend(3, 4), 0.12, threads=threads) for threads in (1, None))
    assert one.points.tobytes() == other.points.tobytes() and (one.cells == other.cells).all()


def test_the_warning_names_the_option_only_if_that_would_help():
    with pytest.warns(RuntimeWarning, match='boundary="smooth"'):
        mc.adapt(curved.ball(2, 40), 0.4)
    with pytest.warns(RuntimeWarning, match="Corners and frozen"):
        mc.adapt(mc.Mesh(*judge.box(2, 4)), 9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": "round"}, "not 'round'"),
        ({"boundary": np.zeros(3)}, "not ndarray"),
        ({"tolerance": 0.1}, 'add boundary="smooth"'),
        ({"boundary": "smooth", "tolerance": 0}, "positive distance"),
        ({"boundary": "smooth", "tolerance": np.nan}, "positive distance"),
        ({"boundary": "smooth", "tolerance": 1e-14, "max_cells": 10**5}, "larger tolerance"),
        ({"boundary": "smooth", "angle": 120}, "between 0 and 90"),
        ({"boundary": "smooth", "angle": "40"}, "between 0 and 90"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.adapt(curved.ball(2, 6), 0.3, **options)


def test_a_cell_field_does_not_cross_a_curved_interface():
    mesh = curved.ball(2, 8, inner=0.5)
    mesh.cell_data["stiffness"] = 10.0 * mesh.cell_tags
    result = smooth(mesh, 0.03)
    assert (result.cell_data["stiffness"] == 10.0 * result.cell_tags).all()


def test_no_field_crosses_a_curved_slit():
    inner = curved.bend(2, 4)
    count, outer = len(inner.points), 2 * inner.points
    mesh = mc.Mesh(np.r_[inner.points, outer], np.r_[inner.cells, inner.cells + count])
    mesh.point_data["side"] = np.repeat([0.0, 1.0], count)
    mesh.cell_data["side"] = np.repeat([0, 1], len(inner.cells))
    result = smooth(mesh, 0.04)
    is_outer = radii(result.points[result.cells].mean(axis=1)) > 1
    assert (result.cell_data["side"] == is_outer).all()
    assert (result.point_data["side"][result.cells] == is_outer[:, None]).all()
