import curved
import judge
import numpy as np
import pytest
from curved import has_all, shapes_of

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("size", [0.11, 0.6])
def test_the_vertices_stay_with_all_that_lies_among_them(dim, size):
    mesh = mc.Mesh(*judge.box(dim, 4, jitter=0.2))
    frozen = (mesh.points[:, 0] == 0) | (abs(mesh.points - 0.63).max(axis=1) < 0.2)
    result = mc.adapt(mesh, size, freeze=frozen)
    judge.assert_nothing_lost(mesh, result)
    for width in range(1, dim + 2):
        parts = judge.sides(mesh.cells, width).reshape(-1, width)
        kept = shapes_of(mesh, parts[frozen[parts].all(axis=1)])
        assert kept and has_all(result, kept, width)
    assert (len(result.cells) > len(mesh.cells)) == (size < 0.2)


@pytest.mark.parametrize(("dim", "size"), [(2, 0.02), (3, 0.1)])
def test_the_mesh_is_graded_toward_frozen_edges_that_are_far_too_long(dim, size):
    mesh = mc.Mesh(*judge.box(dim, 2))
    result = mc.adapt(mesh, size, freeze=np.flatnonzero(mesh.points[:, 0] == 0))
    assert np.count_nonzero(result.points[:, 0] == 0) == 3 ** (dim - 1)
    assert mc.quality(result).min() > 0.4 and len(result.cells) > 0.5 / size**dim


def test_a_frozen_part_of_a_curved_wall_keeps_its_facets():
    mesh = curved.bend(3, 4)
    inner = curved.radii(mesh.points[:, :2]) < 0.51
    result = mc.adapt(mesh, 0.12, boundary="smooth", tolerance=2e-3, freeze=inner)
    facets = curved.skin(mesh)
    assert has_all(result, shapes_of(mesh, facets[inner[facets].all(axis=1)]), 3)
    assert curved.off_bend(curved.wall_points(result)).max() < 2e-4


def test_medit_flags_are_obeyed_and_written_again(tmp_path):
    points, cells = judge.box(3, 3)
    facets = curved.skin(mc.Mesh(points, cells))
    lines = np.array([[21, 22], [4, 5], [5, 6]])  # one inside, and two on the side x = 0
    text = "MeshVersionFormatted 2\nDimension 3\nVertices\n64\n"
    text += "".join(f"{x!r} {y!r} {z!r} 0\n" for x, y, z in points.tolist())
    sections = {"Edges": lines, "Triangles": facets, "Tetrahedra": cells}
    for name, rows in sections.items():
        text += f"{name}\n{len(rows)}\n" + "".join(
            " ".join(map(str, row + 1)) + " 0\n" for row in rows
        )
    text += "RequiredEdges\n1\n1\nRidges\n2\n2\n3\nRequiredTriangles\n1\n100\n"
    text += "RequiredTetrahedra\n1\n150\nRequiredVertices\n1\n26\nCorners\n1\n10\nEnd\n"
    (tmp_path / "in.mesh").write_text(text)
    mesh = mc.read(tmp_path / "in.mesh")
    mc.write(tmp_path / "out.mesh", mc.adapt(mesh, 0.15, boundary="smooth"))
    result = mc.read(tmp_path / "out.mesh")
    for rows in lines[:1], facets[99:100], cells[149:150], np.c_[[25, 9]]:
        assert has_all(result, shapes_of(mesh, rows), rows.shape[1])
    required = result.facets[result.facet_sets["RequiredTriangles"]]
    assert shapes_of(result, required) == shapes_of(mesh, facets[99:100])
    on_ridge = (result.points[:, :2] == points[4, :2]).all(axis=1)
    assert np.count_nonzero(on_ridge) > 4


@pytest.mark.parametrize(
    ("freeze", "message"),
    [
        ([True, False], "mesh has 9 points"),
        ([9], "freeze"),
        ([0.5], "freeze"),
        ([0, 1] * 4 + [0], "pass booleans"),
    ],
)
def test_a_bad_choice_is_named(freeze, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.adapt(mc.Mesh(*judge.box(2, 2)), 0.3, freeze=freeze)


def test_the_mesh_is_graded_toward_frozen_edges_that_only_the_tolerance_makes_too_long():
    mesh = curved.ball(2, 6)
    frozen = mesh.cells[np.isin(mesh.cells, curved.skin(mesh)).sum(axis=1) == 1][0]
    result = mc.adapt(mesh, 1.0, boundary="smooth", tolerance=1e-4, freeze=frozen)
    assert has_all(result, shapes_of(mesh, frozen[None]), 3)
    assert mc.quality(result).min() > 0.3


@pytest.mark.parametrize("freeze", ["left", {1, 2}, len])
def test_the_error_for_another_kind_of_freeze_says_what_it_takes(freeze):
    with pytest.raises(mc.MeshColorError, match=f"mask.* numbers, not {type(freeze).__name__}"):
        mc.adapt(curved.ball(2, 2), 0.5, freeze=freeze)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("tags", [[1, "baffle"], ("west", np.int64(7)), "both"])
def test_facets_are_frozen_by_tag_name_or_set(dim, tags):
    mesh = judge.furnished(dim)
    west, both = (np.flatnonzero(np.isin(mesh.facet_tags, some)) for some in ([1], [1, 7]))
    mesh.facet_sets = {"west": west, "both": both}
    result = mc.adapt(mesh, 0.15, freeze_tags=tags)
    for tag in 1, 3, 7:
        old, new = (shapes_of(m, m.facets[m.facet_tags == tag]) for m in (mesh, result))
        assert (old == new) == (tag != 3)


@pytest.mark.parametrize(
    ("tags", "message"),
    [([4], "no facet has the tag '4'.*baffle"), ([1.0], "not 1.0"), (True, "not True")],
)
def test_a_bad_tag_is_named(tags, message):
    with pytest.raises(mc.MeshColorError, match=f"freeze_tags.*{message}"):
        mc.Remesher(judge.furnished(2), 0.3, freeze_tags=tags)
