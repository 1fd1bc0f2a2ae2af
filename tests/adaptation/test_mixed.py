"""Simplices beside cells of other types."""

import hard
import judge
import numpy as np
import pytest
import shapes

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")

STRIP = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [3, 0]]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("size", [0.15, 2])
def test_other_cells_stay_and_the_simplices_fit_them(dim, size):
    for points, blocks in hard.layered(dim, 4), shapes.hybrid(dim):
        mesh = hard.furnished(points / points.max(), blocks, np.random.default_rng(0))
        result, origin = mc.adapt(mesh, size, return_origin=True)
        hard.assert_mixed_mesh_kept(mesh, result, origin)
        assert [kind for kind, _ in result.cell_blocks] == [kind for kind, _ in blocks]


@pytest.mark.parametrize(("dim", "size"), [(2, 0.03), (3, 0.12)])
def test_the_cells_on_a_layer_are_good(dim, size):
    result = mc.adapt(mc.Mesh(*hard.layered(dim, 4)), size)
    assert len(result.cells) > 1 / size**dim
    assert judge.mean_ratios(hard.simplices_of(result), np.eye(dim)).min() > 0.4


def test_a_periodic_side_stays_if_its_image_is_a_quadrilateral_side():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [9, 0], [9, 1], [5, 0], [5, 1]]
    triangles = [[1, 6, 7], [1, 7, 2], [6, 4, 5], [6, 5, 7]]
    mesh = mc.Mesh(points, [("quad", [[0, 1, 2, 3]]), ("triangle", triangles)])
    hard.link_sides(mesh, [0])
    result = mc.adapt(mesh, 0.1)
    assert np.count_nonzero(result.points[:, 0] == 9) == 2 and len(result.cells) > 100
    (link,) = file_extras(result).periodic
    assert (result.points[link.pairs[:, 0]] - result.points[link.pairs[:, 1]] == [9, 0]).all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("size", [0.17, 0.6])
def test_conserved_fields_keep_their_values_on_the_layer(dim, size):
    points, blocks = hard.layered(dim, 4)
    count, rng = sum(len(nodes) for _, nodes in blocks), np.random.default_rng(0)
    fields = {"point_data": {"u": rng.random(len(points))}, "cell_data": {"c": rng.random(count)}}
    mesh = mc.Mesh(points, blocks, **fields)
    found = []
    for each in mesh, mc.adapt(mesh, size, conservative=True):
        u, c, free = each.point_data["u"], each.cell_data["c"], hard.is_simplex(each)
        simplices = hard.simplices_of(each)
        integrals = abs(judge.volumes(simplices)) @ np.c_[u[simplices.cells].mean(axis=1), c[free]]
        found.append(np.r_[integrals, c[~free], u[each.cells[~free]].ravel()])
    assert np.allclose(*found, rtol=1e-12, atol=0)


def test_a_tag_of_the_fixed_cells_alone_may_be_named():
    cells = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]])]
    mesh = mc.Mesh(STRIP, cells, facets=[[0, 3]], facet_tags=[5], facet_tag_names={5: "wing"})
    result = mc.adapt(mesh, 0.3, freeze_tags=[5, "wing"])
    assert result.facets.tolist() == [[0, 3]] and not result.facet_sets


@pytest.mark.parametrize(
    ("triangles", "facets", "message"),
    [
        ([[1, 4, 2], [1, 4, 5]], None, "cell 2 is flat"),
        ([[1, 4, 2], [1, 2, 5]], None, "cell 1 and cell 2 overlap"),
        ([[1, 4, 2]], [[0, 1], [0, 2]], r"facet 1, with vertices \[0, 2\]"),
    ],
)
def test_errors_count_all_cells_and_facets(triangles, facets, message):
    mesh = mc.Mesh(STRIP, [("quad", [[0, 1, 2, 3]]), ("triangle", triangles)], facets=facets)
    with pytest.raises(mc.MeshColorError, match=message):
        mc.adapt(mesh, 0.5)
