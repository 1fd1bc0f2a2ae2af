"""Colored blocks in mesh files and in lists."""

import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
import shapes

import meshcolor as mc

WRITTEN = Path(__file__).parents[1] / "written"


def contents(blocks):
    arrays = blocks.order, blocks.starts, blocks.coloring.colors
    return [array.tolist() for array in arrays], blocks.on, blocks.via, blocks.distance


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".msh", ".xdmf", ".npy", ".csv"])
@pytest.mark.parametrize("on", ["vertex", "edge", "facet", "cell"])
def test_blocks_come_back_and_verify(on, suffix, cli, tmp_path):
    mesh, path = mc.Mesh(*shapes.hybrid(3)), tmp_path / f"blocks{suffix}"
    blocks = mc.color_blocks(mesh, on, size=5, distance=2)
    mc.write(tmp_path / "mesh.vtu", mesh)
    mc.write(path, mesh, blocks)
    is_list = suffix in (".npy", ".csv")
    assert contents(mc.read_blocks(path, mesh if is_list else None)) == contents(blocks)
    status, report, _ = cli("verify", *[tmp_path / "mesh.vtu"] * is_list, path, "--json")
    assert (status, report["on"], report["distance"]) == (0, on, 2)
    assert report["num_blocks"] == len(blocks.starts) - 1


@pytest.mark.parametrize("on", ["vertex", "edge", "cell"])
def test_a_mesh_keeps_its_blocks_until_colors_replace_them(on, plate, summary, cli, tmp_path):
    path, blocks = tmp_path / "a.vtu", mc.color_blocks(plate(), on, size=2)
    mc.write(path, plate(), blocks)
    mesh = pickle.loads(pickle.dumps(mc.read(path)))
    mc.write(tmp_path / "again.msh", mesh)
    assert contents(mc.read_blocks(tmp_path / "again.msh")) == contents(blocks)
    mc.write(path, mc.renumber(mesh)[0])
    assert " blocks of " in cli("verify", path)[1]
    mc.write(path, mesh, mc.color(mesh))
    assert summary(mc.read(path)) == summary(plate())
    with pytest.raises(mc.MeshColorError, match="no colored blocks"):
        mc.read_blocks(path)


@pytest.mark.parametrize("suffix", [".vtu", ".csv"])
def test_ones_own_blocks_keep_their_order_and_lose_only_empty_ones(suffix, plate, tmp_path):
    path = tmp_path / f"a{suffix}"
    mc.write(path, plate(), mc.BlockColoring([4, 1, 3, 2, 0], [0, 2, 2, 3, 5], [1, 0, -1, 0]))
    assert contents(mc.read_blocks(path))[0] == [[4, 1, 3, 2, 0], [0, 2, 3, 5], [1, -1, 0]]


def test_other_programs_see_the_sweep_order_and_no_item_colors(plate, cli, tmp_path):
    blocks = mc.BlockColoring([3, 0, 1, 2], [0, 2, 4], [1, 0])
    for name in "a.csv", "a.npy", "a.vtu":
        mc.write(tmp_path / name, plate("cells"), blocks)
    text = "cell_via_vertex,sweep_block,sweep_color\n1,1,0\n2,1,0\n3,0,1\n0,0,1\n"
    assert (tmp_path / "a.csv").read_text() == text
    assert np.load(tmp_path / "a.npy").tolist() == [[1, 1, 0], [2, 1, 0], [3, 0, 1], [0, 0, 1]]
    theirs = meshio.read(tmp_path / "a.vtu")
    assert "color" not in theirs.cell_data
    assert theirs.cell_data["sweep_place"][0].tolist() == [3, 0, 1, 2]
    theirs.write(tmp_path / "no-notes.vtu")
    assert cli("verify", tmp_path / "no-notes.vtu")[1].endswith("in 2 blocks of 2 colors\n")


@pytest.mark.parametrize(
    ("rows", "status", "cause"),
    [
        ("0,0,0 1,0,0 2,1,0 3,1,0", 1, "both have color 0"),
        ("0,0,-1 1,1,0 2,1,0 3,1,0", 1, "cell 0 has no color"),
        ("0,0,0 1,0,0 2,0,1 3,0,1", 2, "block 0 have 0 and 1"),
        ("0,-1,0 1,0,1 2,0,1 3,0,1", 2, "a color but no block"),
        ("0,0,0 2,1,1 1,0,0 3,1,1", 2, "row 3 is out of order"),
        ("0,0,0 1,0,0 1,1,1 3,1,1", 2, "each once"),
        ("0,0,0 1,0,0 2,1,1", 2, "3 colors for 4 cells"),
        ("0,0 1,0 2,1 3,1", 2, "3 headings for 2 columns"),
    ],
)
def test_a_faulty_list_is_found_out(rows, status, cause, plate, cli, file, tmp_path):
    mc.write(tmp_path / "a.vtu", plate())
    path = file("a.csv", "\n".join(["cell,sweep_block,sweep_color", *rows.split()]))
    result = cli("verify", tmp_path / "a.vtu", path)
    assert (result[0], cause in result[2]) == (status, True)


def test_a_list_of_edges_needs_its_mesh_and_each_edge_once(plate, file, tmp_path):
    mc.write(path := tmp_path / "a.csv", plate(), mc.color_blocks(plate(), "edge"))
    with pytest.raises(mc.MeshColorError, match="give the mesh"):
        mc.read_blocks(path)
    lines = path.read_text().splitlines()
    with pytest.raises(mc.MeshColorError, match="twice"):
        mc.read_blocks(file("b.csv", "\n".join([*lines, lines[-1]])), plate())


def test_a_column_named_block_does_not_excuse_a_clash(plate, cli, file, tmp_path):
    mc.write(tmp_path / "a.vtu", plate())
    path = file("a.csv", "cell,block,color\n0,0,0\n1,0,0\n2,0,0\n3,0,0\n")
    assert cli("verify", tmp_path / "a.vtu", path)[0] == 1


def test_a_format_with_only_item_colors_refuses_blocks(plate, tmp_path):
    with pytest.raises(mc.MeshColorError, match="Abaqus cannot keep block colors"):
        mc.write(tmp_path / "a.inp", plate("cells"), mc.color_blocks(plate(), "cell"))


@pytest.mark.parametrize("name", ["v3-blocks.vtu", "v3-blocks.npy", "v3-blocks.csv"])
def test_blocks_of_version_3_are_read(name, plate):
    arrays = [[7, 0, 1, 2, 3, 4, 5, 6], [0, 3, 8], [1, 0]]
    assert contents(mc.read_blocks(WRITTEN / name, plate())) == (arrays, "edge", "vertex", 1)
