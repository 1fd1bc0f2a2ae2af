"""How a metric that is given at the vertices varies between them."""

import curved
import judge
import numpy as np
import pytest

import meshcolor as mc


@pytest.mark.parametrize("dim", [2, 3])
def test_a_very_fine_vertex_is_reached_with_few_cells(dim):
    mesh = mc.Mesh(*judge.box(dim, 6, jitter=0.1))
    sizes = np.full(len(mesh.points), 0.25)
    sizes[len(sizes) // 2] = 1e-5
    result = mc.adapt(mesh, sizes, max_cells=40_000)
    assert judge.lengths(result, np.eye(dim)).min() < 2e-5
    assert len(result.cells) < {2: 1000, 3: 15_000}[dim]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_layer_sampled_on_a_coarse_mesh_costs_what_its_function_does(dim):
    mesh, layer = mc.Mesh(*judge.box(dim, 2)), judge.layer(0.2, 1e-3)
    sampled = mc.adapt(mesh, layer(mesh.points))
    assert len(sampled.cells) == pytest.approx(len(mc.adapt(mesh, layer).cells), rel=0.1)
    assert judge.unit_share(sampled, layer(sampled.points)) > 0.9


def test_a_layer_stays_thin_where_it_bends():
    mesh = curved.bend(2, 12)
    radii = curved.radii(mesh.points)
    across = np.einsum("ni,nj,n->nij", mesh.points, mesh.points, radii**-2)
    heights = 1e-3 + 0.3 * (1 - radii)
    result = mc.adapt(mesh, (np.eye(2) - across) / 0.03**2 + across / heights[:, None, None] ** 2)
    assert judge.lengths(result, np.eye(2)).min() < 2e-3


def test_the_estimate_of_the_cells_follows_the_same_sizes():
    mesh, layer = mc.Mesh(*judge.box(2, 2)), judge.layer(0.05, 1e-3)
    exact = 2 * np.log(50) / 0.098 / 0.05 / (3**0.5 / 4)
    with pytest.raises(mc.MeshColorError, match="about"):
        mc.adapt(mesh, layer(mesh.points), max_cells=int(0.9 * exact))
    result = mc.adapt(mesh, layer(mesh.points), max_cells=int(1.1 * exact))
    assert len(result.cells) == pytest.approx(exact, rel=0.15)
