import meshio
import numpy as np
import pytest
from squares import SQUARES, sets_of

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_a_cell_in_two_gmsh_groups_counts_once_and_keeps_both(file):
    mesh = mc.read(file("a.msh", SQUARES["v2.msh"]))
    assert mesh.cell_tags.tolist() == [1, 1]
    assert sets_of(mesh.cell_sets) == {"all of it": [0, 1], "8": [0]}


def test_gmsh_fields_go_by_label_and_time_step(file):
    view = '$NodeData\n1\n"u"\n1\n0.0\n3\n{}\n1\n2\n7 {}\n10 2.5\n$EndNodeData\n'
    mesh = mc.read(file("a.msh", SQUARES["v2.msh"] + view.format(0, 1) + view.format(1, 4)))
    np.testing.assert_array_equal(mesh.point_data["u"], [2.5, np.nan, np.nan, 1])
    assert mesh.point_data["u[1]"][3] == 4


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("$NOD\n1\n1 0 0 0\n$ENDNOD\n", "version 1"),
        ("3 1 0\n0 0 1\n1 0 1\n0 1 1\n1 2 3 0\n", "FreeFEM"),
        ("# a plate\nMESH dimension 2 ElemType Triangle Nnode 3\n", "GiD"),
        ("Dear reader,\n", "no Gmsh mesh"),
    ],
)
def test_another_kind_of_msh_is_called_what_it_is(file, text, kind):
    with pytest.raises(mc.MeshColorError, match=kind) as refusal:
        mc.read(file("a.msh", text))
    assert "cut off" not in str(refusal.value)


@pytest.mark.parametrize("name", ["gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities"])
@pytest.mark.parametrize("values", [[4, 9, 9, 4], [0.5, -1, 0, 2]])
def test_fields_may_have_the_names_of_meshios_own_arrays(plate, tmp_path, name, values):
    mesh = plate("cells")
    mesh.cell_data[name], mesh.point_data[name] = values, [*values, 1]
    mc.write(tmp_path / "a.msh", mesh)
    back = mc.read(tmp_path / "a.msh")
    assert {key: rows.tolist() for key, rows in back.cell_data.items()} == {name: values}
    assert back.point_data[name].tolist() == [*values, 1]
    if min(values) > 0:
        assert meshio.read(tmp_path / "a.msh", "gmsh").cell_data[name][0].tolist() == values


def test_a_file_of_views_alone_is_not_called_cut_off(file):
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$NodeData\n$EndNodeData\n"
    with pytest.raises(mc.MeshColorError, match="so it holds only views"):
        mc.read(file("a.msh", text))


@pytest.mark.parametrize("version", ["gmsh22", "gmsh"])
@pytest.mark.parametrize("end", [b"\n$EndNodes", b"\n$EndElements"])
@pytest.mark.parametrize("gained", [-8, -4, 1, 8])
def test_binary_gmsh_that_lost_or_gained_bytes_is_refused(tmp_path, version, end, gained):
    path, points = tmp_path / "a.msh", np.random.default_rng(0).random((4, 3))
    meshio.write(path, meshio.Mesh(points, [("triangle", [[0, 1, 2], [1, 3, 2]])]), version)
    np.testing.assert_array_equal(mc.read(path).points, points)
    head, _, tail = path.read_bytes().partition(end)
    head = head[:gained] if gained < 0 else head[:-8] + head[-8:][:gained] + head[-8:]
    path.write_bytes(head + end + tail)
    with pytest.raises(mc.MeshColorError):
        mc.read(path)
