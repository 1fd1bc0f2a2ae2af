import judge
import numpy as np
import pytest
from shapes import SAMPLES

import meshcolor as mc

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def front(points):
    return np.tanh(30 * (points[:, 0] + points[:, 1] / 2 - 0.7))


def sizes_of(tensors):
    return np.linalg.eigvalsh(tensors) ** -0.5


@both_dimensions
def test_a_quadratic_gives_its_absolute_hessian_at_every_vertex(dim):
    mesh = mc.Mesh(*judge.box(dim, 6, jitter=0.2))
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(dim, dim)))[0]
    curvatures = np.array([1.0, -9.0, 4.0])[:dim]
    values = (mesh.points @ axes) ** 2 @ curvatures + mesh.points[:, 0]
    tensors = mc.metric_from_field(mesh, values, target_vertices=5000)
    expected = axes * abs(curvatures) @ axes.T
    assert np.allclose(tensors / tensors[0].trace(), expected / expected.trace(), atol=1e-5)


@both_dimensions
@pytest.mark.parametrize("slope", [0, 1e9])
def test_a_linear_field_gives_a_uniform_metric(dim, slope):
    points, cells = judge.box(dim, 5, jitter=0.2)
    mesh = mc.Mesh(np.r_[points, points[:1] + 5], cells)
    tensors = mc.metric_from_field(mesh, np.r_[slope * points[:, 0], np.nan], target_vertices=900)
    assert np.allclose(tensors, tensors[0, 0, 0] * np.eye(dim))


@pytest.mark.parametrize(("dim", "divisions", "target"), [(2, 40, 3000), (3, 12, 3000)])
def test_the_adapted_mesh_has_about_the_target_size(dim, divisions, target):
    mesh = mc.Mesh(*judge.box(dim, divisions))
    mesh.point_data["u"] = front(mesh.points)
    result = mc.adapt(mesh, mc.metric_from_field(mesh, "u", target_vertices=target))
    assert len(result.points) == pytest.approx(target, rel=0.15)


@pytest.mark.parametrize(("name", "target"), [("bracket", 4000), ("airfoil", 2500), ("plate", 900)])
def test_the_target_counts_the_vertices_of_thin_walls_and_curved_boundaries(name, target):
    mesh = mc.read(SAMPLES / f"{name}.msh")
    values = front((mesh.points - mesh.points.min(axis=0)) / np.ptp(mesh.points, axis=0).max())
    result = mc.adapt(mesh, mc.metric_from_field(mesh, values, target_vertices=target))
    assert len(result.points) == pytest.approx(target, rel=0.15)


def test_adapting_to_a_field_cuts_its_interpolation_error():
    def error(mesh):
        corners = mesh.points[mesh.cells]
        misfit = front(corners.mean(axis=1)) - front(mesh.points)[mesh.cells].mean(axis=1)
        return np.sqrt(abs(judge.volumes(mesh)) @ misfit**2)

    mesh = uniform = mc.Mesh(*judge.box(2, 30))
    for _ in range(2):
        mesh = mc.adapt(mesh, mc.metric_from_field(mesh, front(mesh.points), target_vertices=900))
    assert error(mesh) < error(uniform) / 10


def test_the_limits_hold():
    mesh = mc.Mesh(*judge.box(2, 40))
    limits = {"min_size": 0.008, "max_size": 0.1, "max_aspect": 5}
    sizes = sizes_of(mc.metric_from_field(mesh, front(mesh.points), gradation=None, **limits))
    assert (sizes.min(), sizes.max()) == pytest.approx((0.008, 0.1))
    assert (sizes[:, 0] / sizes[:, 1]).max() == pytest.approx(5)

    def steepest(gradation):
        tensors = mc.metric_from_field(mesh, front(mesh.points), max_aspect=1, gradation=gradation)
        rises = np.diff(sizes_of(tensors)[mesh.edges, 0])[:, 0]
        return abs(rises / mc.edge_lengths(mesh)).max()

    assert steepest(1.2) < 1.2 * np.log(1.2) < steepest(None) / 3


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ("pressure", {}, "unknown point field"),
        (np.ones(3), {}, "each of the 9 vertices"),
        (np.r_[np.ones(8), np.inf], {}, "vertex 8"),
        ([np.ones(9), np.ones(4)], {}, "each of the 9 vertices"),
        (np.full(9, "a"), {}, "must be numbers"),
        (np.ones(9), {"norm": 0.5}, "norm"),
        (np.ones(9), {"target_vertices": 0}, "target_vertices"),
        (np.ones(9), {"min_size": 2, "max_size": 1}, "larger than max_size"),
        (np.ones(9), {"max_size": np.nan}, "max_size"),
        (np.ones(9), {"max_aspect": 0.5}, "max_aspect"),
        (np.ones(9), {"gradation": "low"}, "gradation"),
    ],
)
def test_bad_input_is_refused(values, options, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.metric_from_field(mc.Mesh(*judge.box(2, 2)), values, **options)


def test_a_quadratic_is_recovered_around_a_hub():
    # So many spokes that visiting each from all others would take minutes.
    spokes = np.arange(60_000)
    angles = 2 * np.pi * spokes / len(spokes)
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    mesh = mc.Mesh(points, np.column_stack([spokes, np.roll(spokes, 1), 0 * spokes + len(spokes)]))
    tensors = mc.metric_from_field(mesh, points**2 @ [1, 4], gradation=None)
    errors = abs(tensors / tensors[-1, 0, 0] - np.diag([1, 4])).max(axis=(1, 2))
    assert np.quantile(errors, 0.99) < 0.01  # cells this thin cost a few fits their digits


@pytest.mark.parametrize("norm", [1, 2, 4.5, np.inf])
def test_the_norm_sets_how_size_follows_curvature(norm):
    mesh = mc.Mesh(*judge.box(2, 30))
    x, y = mesh.points.T
    free = {"gradation": None, "max_size": 10}
    tensors = mc.metric_from_field(mesh, np.exp(2 * x) + 2 * y**2, norm=norm, **free)
    # The Hessian is 4 diag(exp(2x), 1), so the entry for y has only the determinant's power.
    inner = abs(x - 0.5) < 0.4
    slope = np.polyfit(2 * x[inner], np.log(tensors[inner, 1, 1]), 1)[0]
    assert slope == pytest.approx(-1 / (2 * norm + 2), abs=2e-3)


@both_dimensions
def test_components_share_a_scale_in_any_frame(dim):
    mesh = mc.Mesh(*judge.box(dim, 4, jitter=0.2))
    weights, turn = np.array([1, 9, 4])[:dim], np.linalg.qr(np.eye(dim) + 2)[0]
    vectors = weights * mesh.points**2
    pair = vectors[:, 0] + 1j * vectors[:, 1]
    for values in vectors, vectors @ turn, vectors[:, :, None] * turn, vectors.tolist(), pair:
        tensors = mc.metric_from_field(mesh, values, target_vertices=5000)[:, :2, :2]
        assert np.allclose(tensors / tensors[0, 0, 0], np.diag([1, 9]), atol=1e-4)


def test_listed_fields_count_alike_whatever_their_units():
    mesh = mc.Mesh(*judge.box(2, 6, jitter=0.2))
    x, y = mesh.points.T
    mesh.point_data["pressure"] = 1e5 + 300 * x**2
    tensors = mc.metric_from_field(mesh, ["pressure", 1e-9 * y**2, 0 * x], target_vertices=5000)
    assert np.allclose(tensors / tensors[0, 0, 0], np.eye(2), atol=1e-4)


def test_a_list_with_an_entry_for_each_vertex_is_one_field():
    mesh = mc.Mesh(*judge.box(2, 4))
    values = front(mesh.points)
    for same in values.tolist(), list(values[:, None]), [values]:
        assert (mc.metric_from_field(mesh, same) == mc.metric_from_field(mesh, values)).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_cell_field_gives_its_hessian(dim):
    mesh = mc.Mesh(*judge.box(dim, 6, jitter=0.2))
    centers, factors = mesh.points[mesh.cells].mean(axis=1), [1, 9, 4][:dim]
    mesh.cell_data["rho"] = 5 + centers**2 @ factors
    is_inside = abs(mesh.points - 0.5).max(axis=1) < 0.5  # a corner may have too few cells near it
    for values in "rho", mesh.cell_data["rho"].tolist(), ["rho", mesh.points[:, 0]]:
        tensors = mc.metric_from_field(mesh, values, max_size=9, gradation=None)[is_inside]
        assert np.allclose(tensors / tensors[0, 0, 0], np.diag(factors), atol=1e-4)
    flat = mc.metric_from_field(mesh, 1e3 + centers[:, 0], on="cell")
    assert np.allclose(flat, flat[0, 0, 0] * np.eye(dim))
