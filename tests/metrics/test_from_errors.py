import judge
import numpy as np
import pytest

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def modelled_errors(mesh, order):
    """Those of a solution whose error per volume is exp(3x) times the size to the order."""
    volumes, x = abs(judge.volumes(mesh)), mesh.points[mesh.cells, 0].mean(axis=1)
    return np.exp(3 * x) * volumes ** (order / mesh.dim + 0.5)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("order", [1, 2])
def test_the_sizes_even_out_the_error_whatever_the_old_sizes(dim, order):
    points, cells = judge.box(dim, 10)
    mesh = mc.Mesh(points * (1 + points) / 2, cells)
    errors, x = modelled_errors(mesh, order), mesh.points[:, 0]
    sizes = mc.sizes_from_errors(mesh, errors, order=order, target_vertices=10**5)
    expected = (np.exp(3 * x) * sizes ** (order + dim / 2))[(abs(points - 0.5) < 0.49).all(axis=1)]
    assert expected.max() < 1.25 * expected.min()


def test_the_adapted_mesh_has_the_target_size_and_even_errors():
    mesh = mc.Mesh(*judge.box(2, 10, jitter=0.2))
    mesh.cell_data["eta"] = modelled_errors(mesh, 1)
    result = mc.adapt(mesh, mc.sizes_from_errors(mesh, "eta", target_vertices=1500))
    assert len(result.points) == pytest.approx(1500, rel=0.2)
    assert np.log(modelled_errors(result, 1)).std() < np.log(mesh.cell_data["eta"]).std() / 3


def test_cells_without_error_keep_within_the_limits():
    mesh = mc.Mesh(*judge.box(2, 10))
    limits = {"min_size": 0.02, "max_size": 0.2, "gradation": None}
    sizes = mc.sizes_from_errors(mesh, np.arange(200) == 55, target_vertices=1000, **limits)
    assert sizes.min() == pytest.approx(0.02) and sizes.max() <= 0.2
    sizes = mc.sizes_from_errors(mesh, np.arange(200) == 55, target_vertices=50, **limits)
    assert sizes.min() >= 0.02 - 1e-12 and sizes.max() == pytest.approx(0.2)
    assert np.ptp(mc.sizes_from_errors(mesh, np.zeros(200))) == 0


@pytest.mark.parametrize(
    ("errors", "options", "message"),
    [
        ("eta", {}, "unknown cell field"),
        (np.ones(4), {}, "each of the 2 cells"),
        ([1, -1], {}, "cell 1"),
        ([np.nan, 1], {}, "cell 0"),
        ([1, 1], {"order": 0}, "order"),
    ],
)
def test_bad_input_is_refused(errors, options, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.sizes_from_errors(mc.Mesh(*judge.box(2, 1)), errors, **options)
