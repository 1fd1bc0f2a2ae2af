import judge
import meshio
import numpy as np
import pytest
from shapes import SAMPLES

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
may_not_converge = pytest.mark.filterwarnings("ignore:adaptation did not converge")


def slit(dim, divisions):
    """A box with a cut inside it, and a field that is 1 above the cut and -1 below."""
    points, cells = judge.box(dim, divisions)
    others = points[:, :-1]
    lip = (points[:, -1] == 0.5) & ((others > 0.25) & (others < 0.75)).all(axis=1)
    twins = np.where(lip, len(points) + np.cumsum(lip) - 1, np.arange(len(points)))
    above = points[cells][..., -1].mean(axis=1) > 0.5
    cells[above] = twins[cells[above]]
    jump = np.r_[np.sign(points[:, -1] - 0.5) - lip, np.ones(lip.sum())]
    return mc.Mesh(np.r_[points, points[lip]], cells, point_data={"side": jump})


@both_dimensions
def test_a_facet_that_is_listed_twice_keeps_both_tags(dim):
    base = judge.furnished(dim)
    again = base.facets[base.facet_tags == 1]
    tags = np.r_[base.facet_tags, np.full(len(again), 9)]
    mesh = mc.Mesh(base.points, base.cells, facets=np.r_[base.facets, again], facet_tags=tags)
    judge.assert_nothing_lost(mesh, mc.adapt(mesh, judge.skewed(dim, 0.3)))


@may_not_converge
@pytest.mark.parametrize("size", [0.12, 2.0])
def test_a_file_s_tagged_lines_and_points_are_kept(size):
    solid = judge.furnished(3)
    points, edges = solid.points, solid.edges
    along = (points[edges][:, :, 2] == 0.5).all(axis=1)
    lines = [edges[along & (points[edges][:, :, 1] == y).all(axis=1)] for y in (0.25, 1)]
    lines += [[[0, len(points) - 1]]]  # a strut, which is no edge
    runs = [("tetra", solid.cells), ("line", np.concatenate(lines)), ("vertex", [[31]])]
    tags = [solid.cell_tags, np.repeat([4, 5, 6], list(map(len, lines))), [8]]
    source = meshio.Mesh(points, runs, cell_data={"gmsh:physical": tags})
    result = mc.adapt(source, size)
    judge.assert_nothing_lost(mc.Mesh.from_meshio(source), result)
    lower = {layer.runs[0].type: layer for layer in file_extras(result).lower_layers.values()}
    assert np.array_equal(result.points[lower["vertex"].runs[0].nodes], points[[[31]]])
    ends, tags = lower["line"].runs[0].nodes, lower["line"].tags
    assert np.allclose(np.bincount(tags, judge.areas(result.points, ends))[4:], [1, 1, 3**0.5])
    assert (result.points[ends[tags == 4], 1:] == [0.25, 0.5]).all()
    assert set(map(tuple, np.sort(ends[tags < 6]))) <= set(map(tuple, result.edges))
    assert (tags == 5).sum() != 4


@pytest.mark.parametrize("divisions", [1, 4])
def test_boundary_markers_stay_on_the_boundary(divisions):
    points, cells = judge.box(2, divisions)
    markers = ((points == 0) | (points == 1)).any(axis=1).astype(int)
    result = mc.adapt(mc.Mesh(points, cells, point_data={"point_tags": markers}), 0.05)
    on_boundary = ((result.points == 0) | (result.points == 1)).any(axis=1)
    assert np.array_equal(result.point_data["point_tags"], on_boundary)


@may_not_converge
@pytest.mark.parametrize("size", [0.01, 0.3])
def test_a_stretch_with_its_own_marker_keeps_its_place(size):
    points, cells = judge.box(2, 20)
    markers = ((points == 0) | (points == 1)).any(axis=1).astype(int)
    markers[(points[:, 1] == 0) & (abs(points[:, 0] - 0.4) < 0.06)] = 2
    result = mc.adapt(mc.Mesh(points, cells, point_data={"point_tags": markers}), size)
    (x, y), markers = result.points.T, result.point_data["point_tags"]
    assert {0.35, 0.45} <= set(x[markers == 2]) and abs(x[markers == 2] - 0.4).max() < 0.0751
    assert (markers[(y == 0) & (x >= 0.35) & (x <= 0.45)] == 2).all()


@both_dimensions
@may_not_converge
def test_a_slit_stays_open_and_keeps_its_sides_apart(dim):
    mesh = slit(dim, 8)
    judge.assert_nothing_lost(mesh, mc.adapt(mesh, 10.0))
    fine = mc.adapt(mesh, 0.08)
    judge.assert_nothing_lost(mesh, fine)
    corners = fine.points[fine.cells]
    on_lip = (corners[..., -1] == 0.5) & (abs(corners[..., :-1] - 0.5) <= 0.125).all(axis=2)
    side = np.sign(corners[..., -1].mean(axis=1, keepdims=True) - 0.5)
    assert on_lip.any() and np.allclose((fine.point_data["side"][fine.cells] * side)[on_lip], 1)


@pytest.mark.parametrize(
    ("name", "size"), [("plate", 0.03), ("plate", 0.5), ("airfoil", 0.1), ("bracket", 12.0)]
)
@may_not_converge
def test_curved_boundaries_keep_their_facets_shape(name, size):
    mesh = mc.read(SAMPLES / f"{name}.msh")
    mesh.point_data["position"] = mesh.points
    result = mc.adapt(mesh, size)
    judge.assert_nothing_lost(mesh, result)
    assert np.allclose(result.point_data["position"], result.points, atol=1e-10)
    assert not 0.7 < len(result.cells) / len(mesh.cells) < 2


@may_not_converge
@pytest.mark.parametrize("size", [0.2, 5.0])
def test_flagged_vertices_stay_and_do_not_spread(size):
    points, cells = judge.box(2, 2)
    flags = {"Corners": [0, 1, 2], "RequiredVertices": [4]}
    result = mc.adapt(mc.Mesh(points, cells, point_sets=flags), size)
    for name, members in flags.items():
        assert np.array_equal(result.points[result.point_sets[name]], points[members])
