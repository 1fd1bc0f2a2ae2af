import judge
import numpy as np
import pytest

import meshcolor as mc


def jump(points):
    """Fine in a slab that ends between the input's vertices."""
    return np.where(points[:, 0] < 0.1, {2: 0.01, 3: 0.06}[points.shape[1]], 100.0)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("is_function", [False, True])
def test_sizes_grow_no_faster_than_asked_and_the_fine_ones_stay(dim, is_function):
    mesh = mc.Mesh(*judge.box(dim, 4))
    result = mc.adapt(mesh, jump if is_function else jump(mesh.points), gradation=1.3)
    x = result.points[:, 0]
    sizes = jump(mesh.points).min() + np.log(1.3) * np.maximum(x - 0.1 * is_function, 0)
    assert judge.unit_share(result, np.eye(dim) / sizes[:, None, None] ** 2) > 0.9
    assert judge.mean_ratios(result, np.eye(dim)).min() > 0.5


def test_a_function_that_grows_slowly_is_left_as_it_is():
    mesh, layer = mc.Mesh(*judge.box(2, 2)), judge.layer(0.1, 1e-3)
    plain, graded = (mc.adapt(mesh, layer, gradation=g, deterministic=True) for g in (None, 1.5))
    assert np.array_equal(plain.points, graded.points)


def test_single_steps_are_graded_too():
    mesh = mc.Mesh(*judge.box(2, 4))
    remesher = mc.Remesher(mesh, lambda points: np.where(points[:, 0], 9, 0.05), gradation=1)
    remesher.split()
    assert judge.lengths(remesher.mesh, np.eye(2)).max() < 0.075


@pytest.mark.parametrize("metric, gradation", [(0.1, 0.9), (0.1, "1.5"), (0.1, np.nan), (None, 2)])
def test_a_senseless_gradation_is_refused(metric, gradation):
    with pytest.raises(mc.MeshColorError, match="gradation"):
        mc.adapt(mc.Mesh(*judge.box(2, 1)), metric, gradation=gradation)
