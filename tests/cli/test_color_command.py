import json

import meshio
import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc
from meshcolor.coloring.algorithms import ALGORITHMS
from meshcolor.coloring.greedy import greedy
from meshcolor.coloring.statistics import Statistics

AIRFOIL, PLATE = (shapes.SAMPLES / f"{name}.msh" for name in ("airfoil", "plate"))


def test_the_sample_is_colored_written_drawn_and_verified(run, tmp_path):
    status, output, _ = run("color", AIRFOIL, "-o", "out.vtu", "--plot", "out.png")
    written = meshio.read("out.vtu")
    colors = np.sort(written.point_data["color"][written.cells_dict["triangle"]], axis=1)
    assert status == 0
    assert np.diff(colors, axis=1).all()
    assert f"{len(written.points):,} vertices (via cell) with {colors.max() + 1} colors" in output
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert run("verify", "out.vtu")[0] == 0

    written.point_data["color"][:] = 0
    written.write("bad.vtu")
    status, _, errors = run("verify", "bad.vtu")
    assert (status, "both have color 0" in errors) == (1, True)


def test_json_is_one_object_and_nothing_else(run):
    status, output, errors = run("color", PLATE, "--on", "cell", "--via", "facet", "--json")
    report = json.loads(output)
    assert (status, errors) == (0, "")
    assert report["items"] == sum(report["class_sizes"]) == len(mc.read(PLATE).cells)
    assert report["num_colors"] == len(report["class_sizes"]) <= 4
    assert (report["rounds"], report["conflicts"], report["seconds"] > 0) == (1, 0, True)


@pytest.mark.parametrize(
    ("options", "algorithm", "ran", "line"),
    [
        ([], "greedy", "greedy", "greedy, 1 thread"),
        (["--algorithm", "rsoc"], "rsoc", "greedy", "greedy in place of rsoc, 1 thread"),
        (["--deterministic"], "deterministic", "deterministic", "deterministic, 1 thread"),
    ],
)
def test_a_serial_coloring_is_reported_as_one(options, algorithm, ran, line, run):
    assert f"\n  {line}\n" in run("color", PLATE, *options)[1]
    report = json.loads(run("color", PLATE, *options, "--json")[1])
    assert (report["algorithm"], report["ran"], report["threads"]) == (algorithm, ran, 1)


def test_a_race_is_reported_with_its_counts(run, monkeypatch):
    raced = Statistics(rounds=2, conflicts=7, threads=3)
    monkeypatch.setitem(ALGORITHMS, "rsoc", lambda *arguments: greedy(*arguments).then(raced))
    output = run("color", PLATE, "--algorithm", "rsoc")[1]
    assert "\n  rsoc, 3 threads, 2 rounds, 7 conflicts\n" in output


def test_renumber_writes_the_new_mesh_with_its_colors(run):
    status, output, _ = run("color", PLATE, "--renumber", "--json", "-o", "out.vtu")
    old, new = mc.read(PLATE), mc.read("out.vtu")
    order = mc.renumber(old)[1]
    assert (status, json.loads(output)["renumber"]) == (0, True)
    assert np.array_equal(order.vertices[new.cells], old.cells[order.cells])
    assert np.array_equal(new.facet_tags, old.facet_tags[order.facets])
    oracle.assert_proper(mc.Coloring(new.point_data["color"]), oracle.edges_of(new.cells))


def test_a_graph_is_not_renumbered(run):
    mc.write("path.mtx", mc.Graph.from_edges([(0, 1), (1, 2)]))
    status, _, errors = run("color", "path.mtx", "--renumber")
    assert (status, "needs a mesh" in errors) == (2, True)


@pytest.mark.parametrize("out", ["out.vtu", "out.csv"])
def test_the_facets_of_a_mixed_mesh_are_colored_and_verified(out, run):
    points, blocks = shapes.hybrid(3)
    count = len(oracle.items_and_cells(blocks, len(points))["facet"])
    mc.write("in.vtu", mc.Mesh(points, blocks))
    status, output, _ = run("color", "in.vtu", "--on", "facet", "-o", out)
    assert (status, f"{count} facets (via cell)" in output) == (0, True)
    status, output, _ = run("verify", *([out] if out == "out.vtu" else ["in.vtu", out]))
    assert (status, f"{count} facets" in output) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.msh"], "missing.msh"),
        ([PLATE, "--on", "face"], "face"),
        ([PLATE, "--algorithm", "luby"], "luby"),
        ([PLATE, "--threads", "100000"], "available"),
        ([PLATE, "--renumber", "-o", "out.csv"], "write a mesh"),
        ([PLATE, "--colour"], "--colour"),
        ([PLATE, "-o", "nowhere/out.vtu"], "nowhere"),
        ([PLATE, "-o", "out.vtu", "--plot", "out.doc"], "out.doc"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(arguments, cause, run, tmp_path):
    status, output, errors = run("color", *arguments)
    assert (status, output, cause in errors) == (2, "", True)
    assert not list(tmp_path.iterdir())


def test_help_does_not_import_numba(python):
    done = python("-X", "importtime", "-m", "meshcolor", "color", "--help")
    assert "--algorithm" in done.stdout
    assert "numba" not in done.stderr
    assert "numpy" not in done.stderr


def test_only_the_first_run_compiles_and_says_so(command, tmp_path):
    first, second = (command("color", PLATE, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling" in first.stderr
    assert (second.returncode, second.stderr) == (0, "")
