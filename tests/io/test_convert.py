"""A Mesh from meshio's meshes and from bare arrays."""

import meshio
import numpy as np
import pytest
from shapes import scattered

import meshcolor as mc


def test_the_top_cells_come_from_all_blocks_with_their_tags_fields_and_sets():
    blocks = [
        ("line", [[0, 1]]),
        ("tetra", np.array([[0, 1, 2, 3]], ">u2")),
        ("triangle", [[0, 1, 2], [1, 2, 4]]),
        ("tetra", np.asfortranarray([[1, 2, 3, 4]], np.uint64)),
    ]
    source = meshio.Mesh(
        scattered(3, 6)[0],
        blocks,
        cell_data={"medit:ref": [[9], [1], [3, 4], [2]], "p": [[0.0], [0.1], [0.2, 0.3], [0.4]]},
        cell_sets={"some": [None, [], [1], [0]], "gmsh:bounding_entities": [[-4], [], [], []]},
        field_data={"inlet": np.array([3, 2]), "time": np.array([0.5, 1.0])},
    )
    mesh = mc.Mesh.from_meshio(source)
    assert mesh.cells.tolist() == [[0, 1, 2, 3], [1, 2, 3, 4]]
    assert (mesh.cell_tags.tolist(), mesh.facet_tags.tolist()) == ([1, 2], [3, 4])
    assert (mesh.cell_data["p"].tolist(), mesh.facet_data["p"].tolist()) == ([0.1, 0.4], [0.2, 0.3])
    assert mesh.cell_sets == mesh.facet_sets == {"some": [1]}
    assert (mesh.cell_tag_names, mesh.facet_tag_names) == ({}, {3: "inlet"})
    assert mesh.to_meshio().get_cell_data("gmsh:physical", "line").tolist() == [9]
    assert list(source.cell_data) == ["medit:ref", "p"]


def test_round_trip_shares_nothing(plate, summary):
    mesh = plate()
    mesh.facet_tag_names[5] = "rim"
    wanted, other = summary(mesh), mesh.to_meshio()
    assert summary(mc.Mesh.from_meshio(other)) == wanted
    for array in (other.points, other.cells[0].data, *other.point_data.values()):
        array[...] = 0
    assert summary(mesh) == wanted


@pytest.mark.parametrize("cells", [[], [("triangle", np.zeros((0, 3), int))]])
def test_no_cells(cells):
    mesh = mc.Mesh.from_meshio(meshio.Mesh(np.zeros((2, 3)), cells))
    assert mc.color(mesh).colors.tolist() == [0, 0]
    assert mesh.to_meshio().cells == []


def test_polyhedra_are_refused():
    source = meshio.Mesh(np.zeros((4, 3)), [("polyhedron4", [[[0, 1, 2], [0, 1, 3]]])])
    with pytest.raises(mc.MeshColorError, match="polyhedron4"):
        mc.Mesh.from_meshio(source)


def test_a_table_with_a_column_per_cell_is_refused():
    points, cells = scattered(2, 30)
    with pytest.raises(mc.MeshColorError, match="transpose it"):
        mc.Mesh(points, cells.T)


@pytest.mark.parametrize("axes", [[[1, 0, 0], [0, 0, 1]], [[0.3, 0.1, 0.7], [0.2, -0.9, 0.1]]])
def test_four_nodes_in_any_plane_make_a_quad(axes):
    points = scattered(2, 200)[0] @ axes + 5
    assert mc.Mesh(points, [[0, 1, 2, 3]]).cell_blocks[0].type == "quad"
    points[1, 1] += 0.01
    assert mc.Mesh(points, [[0, 1, 2, 3]]).cell_blocks[0].type == "tetra"


def test_padded_rows_beside_triangles_are_faces():
    cells = [[0, 1, 2, -1, -1, -1], [0, 1, 2, 3, -1, -1], [0, 1, 2, 3, 4, 5]]
    blocks = mc.Mesh(scattered(3, 6)[0], cells).cell_blocks
    assert [kind for kind, _ in blocks] == ["triangle", "quad", "polygon"]


@pytest.mark.parametrize("kind", ["triangle", "tetra"])
@pytest.mark.parametrize(("on", "via"), [("edge", "cell"), ("cell", "facet")])
def test_an_empty_block_has_the_width_of_its_type(kind, on, via):
    assert len(mc.color(mc.Mesh(np.eye(3), [(kind, [])]), on, via)) == 0
