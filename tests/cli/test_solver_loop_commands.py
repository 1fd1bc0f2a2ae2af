"""`metric`, `adapt` and `transfer`, as a script chains them."""

import json
from pathlib import Path

import judge
import numpy as np
import pytest

import meshcolor as mc


def front(points):
    return 1.5 + np.tanh(8 * (points[:, 0] - 0.5))


def mass(mesh):
    return abs(judge.volumes(mesh)) @ mesh.cell_data["rho"]


@pytest.fixture
def flow(run):
    mesh = mc.Mesh(*judge.box(2, 20, jitter=0.2))
    mc.write("mesh.mesh", mesh)
    mesh.point_data = {"Mach": front(mesh.points), "velocity": mesh.points - 0.5}
    mesh.cell_data = {"rho": front(mesh.points[mesh.cells].mean(axis=1))}
    mc.write("flow.vtu", mesh)
    return mesh


def test_a_loop(run, flow):
    words = "metric flow.vtu --field Mach --field rho --vertices 700 --max-aspect 4 --norm inf"
    status, output, _ = run(*words.split(), "--gradation", "inf", "-o", "metric.solb", "--json")
    options = {"target_vertices": 700, "max_aspect": 4, "norm": np.inf, "gradation": None}
    assert (status, json.loads(output)["max_aspect"]) == (0, pytest.approx(4))
    expected = mc.metric_from_field(flow, ["Mach", "rho"], **options)
    assert np.allclose(mc.read_metric("metric.solb"), expected)
    assert run("adapt", "mesh.mesh", "--metric", "metric.solb", "-o", "next.mesh")[0] == 0
    status, output, _ = run("transfer", "flow.vtu", "next.mesh", "--conservative", "-o", "next.vtu")
    assert (status, output) == (0, "Conserved Mach, velocity, rho\nWrote next.vtu\n")
    result = mc.read("next.vtu")
    assert mass(result) == pytest.approx(mass(flow), rel=1e-13)
    assert np.allclose(result.point_data["Mach"], front(result.points), atol=0.03)


@pytest.mark.parametrize("name", ["next.sol", "next.solb"])
def test_solution_files_of_several_fields(run, name):
    mc.write("old.mesh", old := mc.Mesh(*judge.box(2, 1)))
    mc.write("new.mesh", new := mc.Mesh(*judge.box(2, 3)))
    rows = "\n".join(f"{x} {y} {-x} 1 {x} 2 1 2 3 {y}" for x, y in old.points)
    Path("old.sol").write_text(
        f"MeshVersionFormatted 2\nDimension 2\nSolAtVertices\n4\n4 1 2 3 4\n{rows}\n"
        "SolAtTriangles\n2\n1 1\n0.5\n0.5\nEnd\n"
    )
    assert run("transfer", "old.mesh", "new.mesh", "--solution", "old.sol", "-o", name)[0] == 0
    assert name.endswith("b") or "16\n4 1 2 3 4\n" in Path(name).read_text()
    assert run("transfer", "new.mesh", "new.mesh", "--solution", name, "-o", "new.vtu")[0] == 0
    result, (x, y) = mc.read("new.vtu"), new.points.T
    assert np.allclose(result.point_data["sol2"], np.c_[y, -x])
    assert np.allclose(result.point_data["sol3"].reshape(-1, 4), np.c_[x**0, x, x, 2 * x**0])
    assert np.allclose(result.point_data["sol4"][:, 3], y)
    assert np.allclose(result.cell_data["sol5"], 0.5)
    status, output, _ = run("metric", "new.mesh", "--solution", name, "-o", "m.sol", "--json")
    assert (status, len(json.loads(output)["fields"])) == (0, 5)
    assert "is for 16 vertices" in run("metric", "old.mesh", "--solution", name, "-o", "m.sol")[2]
    assert "meshcolor metric" in run("adapt", "new.mesh", "--metric", name, "-o", "a.mesh")[2]


def test_adapt_conserves_and_drops_fields(run, flow):
    assert run("adapt", "flow.vtu", "--size", 0.2, "--conservative", "-o", "a.vtu")[0] == 0
    assert mass(mc.read("a.vtu")) == pytest.approx(mass(flow), rel=1e-13)
    status, _, errors = run("adapt", "flow.vtu", "--size", 0.2, "-o", "a.su2")
    assert status == 2 and "--drop-fields" in errors
    status, output, _ = run("adapt", "flow.vtu", "--size", 0.2, "-o", "a.su2", "--drop-fields")
    assert status == 0 and "Dropped the fields Mach, velocity, rho" in output
    assert not mc.read("a.su2").point_data


@pytest.mark.parametrize(
    ("name", "status"), [("Mach", 0), ("velocity", 2), ("rho", 2), ("signed", 2), ("tiny", 2)]
)
def test_a_solution_that_is_given_as_a_metric(run, flow, name, status):
    flow.point_data |= {"signed": flow.points[:, 0] - 0.5, "tiny": 1e-6 * front(flow.points)}
    mc.write("flow.vtu", flow)
    result = run("adapt", "flow.vtu", "--metric", name, "-o", "a.vtu")
    assert result[0] == status
    assert f"meshcolor metric FILE --field {name}" in result[2] and "boundary" not in result[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("metric flow.vtu -o m.sol", "point fields Mach, velocity and the cell fields rho"),
        ("metric flow.vtu --field p -o m.sol", "unknown point field 'p'"),
        ("metric flow.vtu --field Mach -o m.vtu", ".sol or .solb"),
        ("transfer mesh.mesh flow.vtu -o a.vtu", "no fields to transfer"),
        ("transfer flow.vtu mesh.mesh --field p -o a.vtu", "unknown field 'p'"),
        ("transfer flow.vtu mesh.mesh -o a.mesh", "take the fields alone"),
    ],
)
def test_bad_input(run, flow, words, cause):
    status, _, errors = run(*words.split())
    assert status == 2 and cause in errors
