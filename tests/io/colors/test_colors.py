"""Colors in files of their own, the verify command, and the files of earlier releases."""

import csv
from pathlib import Path

import numpy as np
import pytest

import meshcolor as mc

# Written by version 1 of the notes. Never write these again: later releases must read them as is.
WRITTEN = Path(__file__).parents[1] / "written"


@pytest.fixture
def square(plate, tmp_path):
    mc.write(tmp_path / "square.vtu", plate("cells"))
    return tmp_path / "square.vtu"


@pytest.mark.parametrize(
    ("name", "on", "via", "distance"),
    [
        ("v1.vtu", "edge", "cell", 1),
        ("v1.msh", "cell", "facet", 2),
        ("v1.vtk", "vertex", "cell", 2),
        ("v1.xdmf", "edge", "vertex", 1),
        ("v1.npy", "edge", "cell", 2),
        ("v1.csv", "cell", "facet", 2),
    ],
)
def test_colors_of_version_1_are_read(plate, summary, cli, name, on, via, distance):
    report = cli("verify", WRITTEN / "v1.su2", WRITTEN / name, "--json")[1]
    assert [report[key] for key in ("valid", "on", "via", "distance")] == [True, on, via, distance]
    if not name.endswith((".npy", ".csv")):
        assert summary(mc.read(WRITTEN / name)) == summary(plate())


@pytest.mark.parametrize("name", ["v1.su2", "v1.mesh", "v1.meshb"])
def test_tags_of_version_1_are_read(plate, summary, name):
    assert summary(mc.read(WRITTEN / name)) == summary(plate("tags"))


def test_later_notes_may_add_keys_but_a_new_version_is_refused(file):
    text = (WRITTEN / "v1.mesh").read_text()
    assert mc.read(file("a.mesh", text.replace('"version":1', '"version":1,"new":0'))).cell_sets
    with pytest.raises(mc.MeshColorError, match="upgrade"):
        mc.read(file("a.mesh", text.replace('"version":1', '"version":4')))


def test_other_programs_read_the_lists(plate, tmp_path):
    mesh = plate()
    edges, vertices = mc.color(mesh, "edge"), mc.color(mesh)
    for name in ("edges.npy", "edges.csv", "vertices.npy", "vertices.csv"):
        mc.write(tmp_path / name, mesh, edges if name.startswith("edges") else vertices)
    table = np.column_stack([mesh.edges, edges.colors]).tolist()
    assert np.load(tmp_path / "edges.npy").tolist() == table
    assert np.loadtxt(tmp_path / "edges.csv", delimiter=",", skiprows=1).tolist() == table
    assert np.load(tmp_path / "vertices.npy", mmap_mode="r").tolist() == vertices.colors.tolist()
    rows = list(csv.DictReader((tmp_path / "vertices.csv").read_text().splitlines()))
    assert rows == [{"vertex": str(i), "color": str(c)} for i, c in enumerate(vertices.colors)]


@pytest.mark.parametrize(
    "contents",
    [
        "0\n1\n0\n1\n2\n",
        "0.0e+00\n1.0e+00\n0.0e+00\n1.0e+00\n2.0e+00\n",
        "color\r\n0\r\n1\r\n\r\n0\r\n1\r\n2",
        '\ufeffRun 3\n"Vertex";"Color"\n"0";"0"\n2;0\n1;1\n3;1\n4;2\n;\n',
        "vertex\tcolor\n0\t0\n1\t1\n2\t0\n3\t1\n4\t2\n".encode("utf-16"),
        "color,vertex\n0,0\n1,1\n0,2\n1,3\n2,4\n",
        ",color\n0,0\n1,1\n2,0\n3,1\n4,2\n",
    ],
)
def test_colors_from_a_spreadsheet_or_a_script(square, file, cli, contents):
    status, out, _ = cli("verify", square, file("colors.csv", contents))
    assert status == 0
    assert out.endswith("colors.csv: valid, 5 vertices (via cell) in 3 colors\n")


def test_a_clash_has_status_1(square, cli, tmp_path):
    np.save(tmp_path / "cells.npy", [0, 1, 0, 1])
    assert cli("verify", square, tmp_path / "cells.npy", "--via", "facet")[0] == 0
    assert cli("verify", square, tmp_path / "cells.npy", "--via", "facet", "--distance", 2)[0] == 1
    status, report, err = cli("verify", square, tmp_path / "cells.npy", "--json")
    assert (status, report["valid"], report["pair"]) == (1, False, [0, 2])
    assert "cells 0 and 2 conflict" in err


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("0\n1\n0\n", "3 colors for 5 vertices"),
        ("0\n1\n0.5\n1\n2\n", "0.5 stands where a whole number should"),
        ("0\n1\nred\n1\n2\n", "'red' stands where a number should"),
        ("vertex,color\n0,0\n1,1\n1,0\n3,1\n4,2\n", "each once"),
        ("vertex,color\n0,0\n1,\n2,0\n3,1\n4,2\n", "entry 2 of the colors is cut short"),
    ],
)
def test_bad_colors_have_status_2(square, file, cli, contents, cause):
    status, out, err = cli("verify", square, file("colors.csv", contents))
    assert (status, out) == (2, "")
    assert cause in err


def test_a_mesh_without_colors_is_refused(square, cli):
    status, _, err = cli("verify", square)
    assert status == 2
    assert "square.vtu has no field" in err


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_a_graphs_colors(file, cli, tmp_path, suffix):
    graph, out = file("path.col", "p edge 3 2\ne 1 2\ne 2 3\n"), tmp_path / f"colors{suffix}"
    assert cli("color", graph, "-o", out, "--distance", 2)[0] == 0
    assert cli("verify", graph, out)[1].endswith("valid, 3 vertices (distance 2) in 3 colors\n")
    assert ".npy or .csv" in cli("color", graph, "-o", tmp_path / "out.vtu")[2]
    empty = file("empty.col", "p edge 0 0\n")
    assert cli("color", empty, "-o", out)[0] == cli("verify", empty, out)[0] == 0


@pytest.mark.parametrize("header", ["vertex,color\n", "vertex\n"])
def test_numbers_with_no_colors_are_not_taken_for_colors(plate, cli, file, tmp_path, header):
    mc.write(tmp_path / "a.vtu", plate())
    status, _, error = cli(
        "verify", tmp_path / "a.vtu", file("a.csv", header + "0,\n1,\n2,\n3,\n4,\n")
    )
    assert (status, "'color' is missing or empty" in error) == (2, True)
