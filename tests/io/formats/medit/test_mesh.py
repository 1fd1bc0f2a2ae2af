import pickle
import struct

import numpy as np
import pytest

import meshcolor as mc
from meshcolor.mesh.flags import _flagged_elements, flagged_vertices, required_elements

HEAD = "MeshVersionFormatted 2\nDimension 3\nVertices 5\n0 0 0 0 1 0 0 0 0 1 0 0 0 0 1 0 1 1 1 0\n"
FLAGGED = f"""{HEAD}Corners 2 5 1\nRequiredVertices 1 3\nEdges 3 1 2 0 2 3 0 4 5 0\nRidges 1 3
RequiredEdges 1 1\nTriangles 2 1 3 2 0 1 2 4 0\nRequiredTriangles 1 2
Tetrahedra 2 1 2 3 4 0 2 3 4 5 0\nRequiredTetrahedra 1 2\nEnd\n"""


def flags_of(mesh):
    def places(nodes):
        return ["".join(str(int(x)) for x in point) for point in mesh.points[nodes.ravel()]]

    return {
        "corners": sorted(places(flagged_vertices(mesh, "Corners"))),
        "vertices": places(flagged_vertices(mesh, "RequiredVertices")),
        "ridges": [at for _, nodes in _flagged_elements(mesh, "Ridges") for at in places(nodes)],
        **{kind: places(nodes) for kind, nodes in required_elements(mesh)},
    }


@pytest.mark.parametrize("suffix", [".mesh", ".meshb", ".vtu", ".vtk", ".msh", ".su2"])
def test_flags_stay_on_their_elements(file, tmp_path, suffix):
    mesh = mc.renumber(mc.read(file("in.mesh", FLAGGED)))[0]
    mc.write(tmp_path / f"out{suffix}", pickle.loads(pickle.dumps(mesh)))
    assert flags_of(mc.read(tmp_path / f"out{suffix}")) == {
        "corners": ["000", "111"],
        "vertices": ["010"],
        "ridges": ["001", "111"],
        "line": ["000", "100"],
        "triangle": ["000", "100", "001"],
        "tetra": ["100", "010", "001", "111"],
    }


def test_flags_that_were_edited_by_hand_count(file, tmp_path):
    mc.write(path := tmp_path / "out.mesh", mc.read(file("in.mesh", FLAGGED)))
    path.write_text(path.read_text().replace("Corners\n2\n1\n5", "Corners\n1\n2"))
    assert mc.read(path).point_sets["Corners"].tolist() == [1]


@pytest.mark.parametrize("suffix", [".obj", ".stl", ".ply", ".off"])
def test_flags_do_not_bar_a_format_of_cells_alone(file, tmp_path, suffix):
    text = f"{HEAD}Triangles 2 1 3 2 0 2 4 5 0\nRequiredTriangles 1 2\nCorners 1 1\nEnd\n"
    mc.write(tmp_path / f"out{suffix}", mc.read(file("in.mesh", text)))
    assert len(mc.read(tmp_path / f"out{suffix}").cells) == 2


def test_a_flag_on_no_element_is_ignored_as_mmg_does(file):
    loose = mc.read(file("a.mesh", FLAGGED.replace("Ridges 1 3", "Ridges 3 4 0 3")))
    assert repr(loose.to_meshio().cell_sets) == repr(
        mc.read(file("b.mesh", FLAGGED)).to_meshio().cell_sets
    )


@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_surface_with_no_end_is_not_called_cut_off(file, ending):
    with pytest.raises(mc.MeshColorError, match=r"no End.*add it"):
        mc.read(file("a.mesh", f"{HEAD}Triangles 1 1 2 3 0{ending}"))


def test_an_ordering_says_where_the_nodes_of_curved_cells_are(file):
    text = """MeshVersionFormatted 2\nDimension 2\nVertices 6\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 0 2 0
    TrianglesP2 1 1 2 3 4 5 6 0\nTrianglesP2Ordering 6 2 0 0 1 1 0 0 2 0 1 0 1 0 1 1 0 0 2\nEnd\n"""
    mesh = mc.read(file("in.mesh", text))
    nodes = mesh.points[mesh.cells[0]]
    assert nodes[:3].tolist() == [[0, 0], [2, 0], [0, 2]]
    np.testing.assert_array_equal(nodes[3:], (nodes[:3] + nodes[[1, 2, 0]]) / 2)


@pytest.mark.parametrize(("keyword", "code"), [("PrismsP2", 86), ("EdgesP3", 92), ("Polygons", 47)])
def test_cells_that_are_not_supported_are_never_skipped(file, tmp_path, keyword, code):
    mc.write(tmp_path / "sound.meshb", mc.read(file("sound.mesh", FLAGGED)))
    data = (tmp_path / "sound.meshb").read_bytes().rpartition(struct.pack("<2i", 54, 0))[0]
    binary = file("a.meshb", data + struct.pack("<5i", code, len(data) + 12, 1, 54, 0))
    for path in binary, file("a.mesh", FLAGGED.replace("End", f"{keyword} 1 1 2 3 4 0\nEnd")):
        with pytest.raises(mc.MeshColorError, match=f"{keyword} cells are not supported"):
            mc.read(path)
