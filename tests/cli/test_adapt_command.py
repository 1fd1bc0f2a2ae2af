import json
import sys

import curved
import hard
import judge
import numpy as np
import pytest
from shapes import SAMPLES

import meshcolor as mc
from meshcolor.cli.app import main

PLATE = SAMPLES / "plate.msh"


@pytest.fixture
def adapt(monkeypatch, capsys, tmp_path):
    """Run `meshcolor adapt` in an empty folder. Give its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["meshcolor", "adapt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


def test_it_prints_the_quality_before_and_after_and_draws_both(adapt, tmp_path):
    status, out, _ = adapt(PLATE, "-o", "out.msh", "--plot", "out.png")
    before, after = mc.read(PLATE), mc.read("out.msh")
    judge.assert_nothing_lost(before, after)
    worst = [f"{mc.quality(mesh).min():.3f}" for mesh in (before, after)]
    assert status == 0 and ["worst", "quality", *worst] in map(str.split, out.splitlines())
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("metric", ["sizes.sol", "sizes.solb", "sizes", "tensors", "six"])
def test_the_metric_comes_from_a_file_or_a_field(adapt, metric):
    mesh = mc.Mesh(*judge.box(2, 4))
    sizes = 0.03 + 0.1 * mesh.points[:, 0]
    mesh.point_data = {"sizes": sizes, "tensors": np.eye(2).ravel() / sizes[:, None] ** 2}
    mesh.point_data["six"] = np.array([1, 1, 1, 0, 0, 0]) / sizes[:, None] ** 2
    mc.write("in.vtu", mesh)
    for name in "sizes.sol", "sizes.solb":
        mc.write_metric(name, sizes, dim=2)
    status, out, _ = adapt("in.vtu", "-o", "out.vtu", "--metric", metric, "--json")
    report, result = json.loads(out), mc.read("out.vtu")
    assert status == 0 and report["converged"] and report["after"]["cells"] == len(result.cells)
    wanted = np.eye(2) / (0.03 + 0.1 * result.points[:, 0, None, None]) ** 2
    assert min(report["after"]["unit_edges"], judge.unit_share(result, wanted)) > 0.95


def test_it_says_when_it_has_not_converged(adapt):
    status, out, err = adapt(PLATE, "-o", "out.vtu", "--size", 0.01, "--max-passes", 1, "--json")
    assert status == 0 and not json.loads(out)["converged"] and "did not converge" in err


def test_a_long_run_shows_progress(adapt, monkeypatch):
    monkeypatch.setattr("meshcolor.cli.adapt._QUIET_SECONDS", -1)
    assert "cells, worst quality" in adapt(PLATE, "-o", "out.vtu", "--size", 0.05)[2]


def test_an_interrupt_leaves_no_file(adapt, monkeypatch, tmp_path):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("meshcolor.adaptation.engine.changes.make_moves", interrupt)
    assert adapt(PLATE, "-o", "out.vtu", "--size", 0.05)[0] == 130
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--size", 1, "--metric", "h"], "not both"),
        (["--size", -1], "positive"),
        (["--size", 1e-5], "--max-cells"),
        (["--metric", 300 * "h"], "nor a point field"),
        (["--metric", "h.sol"], "h.sol"),
        (["--steps", "swap,split"], "needs a size"),
        (["--plot", "out.txt"], ".png"),
    ],
)
def test_bad_usage_writes_nothing(adapt, tmp_path, arguments, message):
    status, _, err = adapt(PLATE, "-o", "out.vtu", *arguments)
    assert status == 2 and message in err and not list(tmp_path.iterdir())


def test_the_wall_can_be_smooth_and_tags_frozen(adapt):
    before = mc.read(PLATE)
    tags = {name: tag for tag, name in before.facet_tag_names.items()}
    options = "--boundary", "smooth", "--tolerance", 1e-3, "--angle", 30
    frozen = "--freeze", f"clamped,{tags['loaded']}"
    assert adapt(PLATE, "-o", "out.msh", "--size", 0.04, *options, *frozen)[0] == 0
    after = mc.read("out.msh")
    for tag in tags["clamped"], tags["loaded"]:
        old, new = (curved.shapes_of(m, m.facets[m.facet_tags == tag]) for m in (before, after))
        assert old == new
    # Refining makes the round inclusion larger than its polygon was.
    tag = {name: tag for tag, name in before.cell_tag_names.items()}["inclusion"]
    old, new = (abs(judge.volumes(m))[m.cell_tags == tag].sum() for m in (before, after))
    assert 1.001 * old < new < 1.02 * old


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--freeze", "inlet"), "clamped"),
        (("--boundary", "round"), "smooth"),
        (("--tolerance", 1), "--boundary"),
        (("--boundary", "smooth", "--tolerance", "clamped"), "TAG=D"),
        (("--boundary", "smooth", "--tolerance", "wing=1"), "clamped"),
    ],
)
def test_bad_wall_options_say_what_there_is(adapt, option, message):
    status, _, errors = adapt(PLATE, "-o", "out.msh", *option)
    assert status != 0 and message in errors


def test_a_tag_has_its_own_tolerance(adapt):
    options = "--size", 0.2, "--boundary", "smooth", "--deterministic"
    wing = PLATE.with_name("airfoil.msh")
    assert adapt(wing, "-o", "out.msh", *options, "--tolerance", "0.1,wing=1e-4")[0] == 0
    tolerance = {None: 0.1, "wing": 1e-4}
    wanted = mc.adapt(
        mc.read(wing), 0.2, boundary="smooth", tolerance=tolerance, deterministic=True
    )
    assert np.array_equal(mc.read("out.msh").points, wanted.points)


def test_a_mixed_mesh_keeps_its_layer(adapt):
    mc.write("in.vtu", mc.Mesh(*hard.layered(2, 4)))
    assert adapt("in.vtu", "-o", "out.vtu", "--size", 0.1, "--plot", "out.png")[0] == 0
    blocks = dict(mc.read("out.vtu").cell_blocks)
    assert len(blocks["quad"]) == 4 and len(blocks["triangle"]) > 100


def test_the_implied_metric_keeps_the_stretching_and_gradation_evens_out_sizes(adapt):
    points, cells = judge.box(2, 8, jitter=0.2)
    sizes = np.where(points[:, 0], 5, 0.02)
    mc.write("in.vtu", mc.Mesh(points * [1, 0.01], cells, point_data={"h": sizes}))
    assert adapt("in.vtu", "-o", "same.vtu", "--implied-metric")[0] == 0
    assert judge.mean_ratios(mc.read("same.vtu"), np.diag([1, 1e4])).min() > 0.5
    assert adapt("in.vtu", "-o", "even.vtu", "--metric", "h", "--gradation", 1)[0] == 0
    assert judge.lengths(mc.read("even.vtu"), np.eye(2)).max() < 0.03
    assert "drop --size" in adapt("in.vtu", "-o", "no.vtu", "--implied-metric", "--size", 1)[2]
