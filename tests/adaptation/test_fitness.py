import curved
import judge
import numpy as np
import pytest
from shapes import SAMPLES

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def changed(old, new):
    """Tell which cells of `old` are not in `new`, by the exact places of their corners."""

    def shapes(mesh):
        return [frozenset(map(tuple, cell)) for cell in mesh.points[mesh.cells].tolist()]

    kept = set(shapes(new))
    return np.array([shape not in kept for shape in shapes(old)])


def shaken(dim):
    return mc.Mesh(*judge.box(dim, 5, jitter=0.2))


def tensors_of(sizes, dim):
    return np.eye(dim) / np.reshape(sizes, (-1, 1, 1)) ** 2


def bent_layer(coarse, fine):
    def metric(points):
        radii = np.linalg.norm(points + 0.2, axis=1)
        normals = (points + 0.2) / radii[:, None]
        across = np.minimum(fine + 2 * coarse * abs(radii - 1), coarse)
        extra = np.einsum("n,ni,nj->nij", across**-2 - coarse**-2, normals, normals)
        return np.eye(points.shape[1]) / coarse**2 + extra

    return metric


@pytest.mark.parametrize(
    ("start", "metric", "options"),
    [
        (lambda: shaken(2), 0.02, {}),
        (lambda: shaken(3), 0.12, {}),
        (lambda: shaken(2), judge.layer(0.05, 5e-4), {}),
        (lambda: shaken(3), judge.layer(0.25, 2.5e-3), {}),
        (lambda: shaken(2), bent_layer(0.05, 5e-4), {}),
        (lambda: mc.read(SAMPLES / "plate.msh"), 0.04, {}),
        (lambda: curved.ball(2, 6), 0.06, {"boundary": "smooth"}),
        (lambda: curved.ball(3, 6), 0.25, {"boundary": "smooth"}),
        (lambda: curved.ball(3, 6), 0.25, {"boundary": curved.onto_sphere}),
        (lambda: curved.ball(3, 6), 0.4, {"boundary": "smooth", "tolerance": 8e-3}),
    ],
    ids=["2D", "3D", "layer 2D", "layer 3D", "bent", "facets", "disk", "ball", "geometry", "tight"],
)
@pytest.mark.filterwarnings("ignore:adaptation did not converge. only about")
def test_adapting_again_changes_next_to_nothing_and_then_nothing(start, metric, options):
    meshes = [start()]
    for _ in range(5):
        meshes.append(mc.adapt(meshes[-1], metric, deterministic=True, **options))
    first, second, *_, fourth, fifth = meshes[1:]
    assert changed(first, second).mean() <= 0.03
    assert np.array_equal(fourth.points, fifth.points) and np.array_equal(fourth.cells, fifth.cells)
    assert mc.quality(fifth, metric).min() >= mc.quality(first, metric).min() - 0.02


def test_a_metric_that_cannot_be_met_does_not_keep_the_mesh_in_motion():
    metric = bent_layer(0.3, 0.005)
    with pytest.warns(RuntimeWarning, match="edges are in range"):
        first = mc.adapt(shaken(3), metric, deterministic=True)
    with pytest.warns(RuntimeWarning, match="edges are in range"):
        second = mc.adapt(first, metric, deterministic=True)
    assert changed(first, second).mean() <= 0.03


def test_a_mesh_stays_after_a_file_has_rounded_it_and_with_the_metric_as_an_array(tmp_path):
    metric = judge.layer(0.05, 0.005)
    mesh = mc.adapt(shaken(2), metric, deterministic=True)
    mc.write(tmp_path / "saved.msh", mc.Mesh(mesh.points.round(7), mesh.cells[::-1]))
    saved = mc.read(tmp_path / "saved.msh")
    again = mc.adapt(saved, metric(saved.points[:, :2]), deterministic=True)
    assert changed(saved, again).mean() <= 0.005


@pytest.mark.parametrize(("dim", "far", "worst"), [(2, 0.015, 0.65), (3, 0.07, 0.55)])
def test_a_moving_spot_is_followed_and_leaves_distant_cells_alone(dim, far, worst):
    def sizes(points):
        return far * np.interp(np.linalg.norm(points - middle, axis=1), (0, 0.15), (0.35, 1))

    middle = np.full(dim, 0.25)
    mesh = mc.adapt(shaken(dim), sizes, deterministic=True)
    for _ in range(6):
        middle[0] += 0.025
        old, mesh = mesh, mc.adapt(mesh, sizes, deterministic=True)
        is_far = np.linalg.norm(old.points[old.cells].mean(axis=1) - middle, axis=1) > 0.4
        assert changed(old, mesh)[is_far].mean() < 0.01
    tensors = tensors_of(sizes(mesh.points), dim)
    assert judge.mean_ratios(mesh, tensors).min() > worst
    assert judge.unit_share(mesh, tensors) > 0.97
    assert np.all(abs(np.log2(judge.lengths(mesh, tensors))) < 1.1)


def test_a_smooth_wall_does_not_creep_under_a_moving_spot():
    def sizes(points):
        return np.interp(np.linalg.norm(points - middle, axis=1), (0, 0.3), (0.03, 0.08))

    mesh = mc.adapt(curved.ball(2, 12), 0.08, boundary="smooth", deterministic=True)
    for angle in 0.4 * np.sin(np.arange(100) / 3):
        middle = np.array([np.cos(angle), np.sin(angle)])
        mesh = mc.adapt(mesh, sizes, boundary="smooth", deterministic=True)
    assert abs(curved.radii(curved.wall_points(mesh)) - 1).max() < 1e-5


def test_a_size_that_drifts_by_small_steps_is_followed():
    mesh = shaken(2)
    for size in 0.05 * 0.99 ** np.r_[np.arange(50), np.arange(50, 0, -1)]:
        mesh = mc.adapt(mesh, size, deterministic=True)
        assert judge.unit_share(mesh, tensors_of(size, 2)) > 0.93


def test_one_poor_cell_is_mended_where_it_lies():
    mesh = mc.adapt(shaken(2), 0.03, deterministic=True)
    cell = mesh.cells[np.linalg.norm(mesh.points[mesh.cells] - 0.5, axis=2).sum(axis=1).argmin()]
    points = mesh.points.copy()
    points[cell[0]] += 0.6 * (points[cell[1:]].mean(axis=0) - points[cell[0]])
    spoiled = mc.Mesh(points, mesh.cells)
    mended = mc.adapt(spoiled, 0.03, deterministic=True)
    assert mc.quality(spoiled).min() < 0.65 < mc.quality(mended).min()
    assert changed(spoiled, mended).mean() < 0.02


def test_without_a_metric_a_mesh_that_fits_is_still_polished():
    mesh = mc.adapt(shaken(3), 0.15, deterministic=True)
    assert mc.quality(mc.adapt(mesh)).mean() > mc.quality(mesh).mean() + 0.002
