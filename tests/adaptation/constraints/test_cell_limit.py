import judge
import numpy as np
import pytest

import meshcolor as mc


def test_too_many_cells_are_refused_with_the_estimate():
    mesh = mc.Mesh(*judge.box(2, 2))
    with pytest.raises(mc.MeshColorError, match=r"about 230,940,108 cells.*max_cells"):
        mc.adapt(mesh, 1e-4)
    with pytest.raises(mc.MeshColorError, match="about 924 cells"):
        mc.Remesher(mesh, lambda points: 0.05, max_cells=900).split()
    with pytest.raises(mc.MeshColorError, match="about 1,000,000 cells"):
        mc.adapt(mesh, np.diag([1e12, 1e-6]), max_cells=100_000)
    assert 750 < len(mc.adapt(mesh, 0.05, max_cells=1000).cells) < 1100


def test_a_layer_that_the_estimate_misses_is_refused_on_the_way():
    def sizes(points):
        return np.where(points[:, 1] == 0.5, 1e-9, 1.0)

    with pytest.raises(mc.MeshColorError, match="more than"):
        mc.Remesher(mc.Mesh(*judge.box(2, 2)), sizes, max_cells=1000).split()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_function_gets_the_same_estimate_as_an_array(dim):
    """The sizes exceed the box in all directions but one, so its volume asks for few cells."""
    mesh, tensor = mc.Mesh(*judge.box(dim, 2)), np.diag([1e16, 1e-14, 1e-14][:dim])
    messages = []
    for metric in tensor, lambda points: tensor:
        with pytest.raises(mc.MeshColorError, match=r"about [12]00,000,0\d\d cells") as refusal:
            mc.adapt(mesh, metric, callback=pytest.fail)
        messages.append(str(refusal.value))
    assert messages[0] == messages[1]


def test_a_function_that_is_fine_only_at_the_vertices_is_not_refused():
    def sizes(points):
        return 1e-5 + 0.5 * np.hypot(*(points - points.round()).T)

    assert len(mc.adapt(mc.Mesh(*judge.box(2, 1)), sizes, max_cells=5000).cells) < 5000
