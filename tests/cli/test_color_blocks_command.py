"""`meshcolor color --blocks`, and the manual's C code that reads its list."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc
from meshcolor.blocks.locality import warn_of_scattering

MANUAL = Path(__file__).parents[2] / "docs/solvers.md"
PLATE = shapes.SAMPLES / "plate.msh"

MAIN = r"""
int main(int argc, char **argv) {
    int count = atoi(argv[1]), num_points = atoi(argv[2]), (*cells)[4] = malloc(count * 16);
    double *load = malloc(count * 8), *sums = calloc(num_points, 8);
    Blocks blocks;
    if (argc != 3 || !read_blocks(fopen("blocks.csv", "r"), count, &blocks)) return 1;
    FILE *data = fopen("data", "rb");
    if (!fread(cells, 16, count, data) || !fread(load, 8, count, data)) return 2;
    add_to_corners(&blocks, cells, load, sums);
    return !fwrite(sums, 8, num_points, stdout);
}
"""


def rows_of(path):
    return np.loadtxt(path, int, delimiter=",", skiprows=1).T


def assert_no_blocks_clash(cells, path):
    items, block_of, colors = rows_of(path)
    assert sorted(items) == list(range(len(cells)))
    first, second = np.argsort(items)[np.array([*oracle.mesh_conflicts(cells, "cell", "vertex")]).T]
    assert ((colors[first] != colors[second]) | (block_of[first] == block_of[second])).all()


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_the_manuals_commands_and_openmp_loop(run):
    text = MANUAL.read_text("utf-8")
    commands, code = (re.search(rf"```{kind}\n(.*?)```", text, re.S)[1] for kind in ("sh", "c"))
    shutil.copytree(shapes.SAMPLES, "sample_meshes")
    for command in commands.replace("\\\n", "").splitlines():
        assert run(*command.split()[1:])[0] == 0
    Path("loop.c").write_text(code + MAIN)
    subprocess.run(["gcc", "-O2", "-fopenmp", "-Wall", "-Werror", "loop.c", "-oloop"], check=True)

    mesh = meshio.read("ordered.msh")
    cells = mesh.cells_dict["tetra"].astype(np.int32)
    assert_no_blocks_clash(cells, "blocks.csv")
    load, expected = np.random.default_rng(0).random(len(cells)), np.zeros(len(mesh.points))
    Path("data").write_bytes(cells.tobytes() + load.tobytes())
    order = rows_of("blocks.csv")[0]
    np.add.at(expected, cells[order], load[order, None])  # rounding tells any other order

    def loop(count, threads):
        return subprocess.run(
            ["./loop", str(count), str(len(expected))],
            env={**os.environ, "OMP_NUM_THREADS": str(threads)},
            capture_output=True,
            timeout=60,
        )

    for threads in 1, 2, 8:
        assert loop(len(cells), threads).stdout == expected.tobytes()
    assert loop(len(cells) - 1, 1).returncode == loop(len(cells) + 1, 1).returncode == 1


def test_the_report_describes_the_file(run):
    options = "color", PLATE, "--on", "cell", "--block-size", 50, "--threads", 999, "-o", "b.csv"
    report = json.loads(run(*options, "--deterministic", "--json")[1])
    _, block_of, colors = rows_of("b.csv")
    per_class = [len(set(block_of[colors == color])) for color in range(colors.max() + 1)]
    blocks = report["blocks"]
    assert (report["items"], report["class_sizes"]) == (len(colors), np.bincount(colors).tolist())
    assert (report["ran"], report["threads"], report["balance"]) == ("greedy", 1, True)
    assert (blocks["count"], blocks["size"], blocks["per_class"]) == (sum(per_class), 50, per_class)
    assert blocks["busy"] == pytest.approx(sum(per_class) / (999 * len(per_class)))
    assert f"in {sum(per_class)} blocks with {len(per_class)} colors" in run(*options)[1]


def test_more_threads_get_smaller_blocks(run):
    options = "color", shapes.SAMPLES / "bracket.msh", "--on", "cell", "--blocks", "--json"
    few, many = (json.loads(run(*options, "--threads", n)[1])["blocks"] for n in (2, 64))
    assert few["size"] > many["size"]


def test_a_scattered_numbering_is_pointed_out(run):
    mc.write("big.vtu", mc.Mesh(*shapes.scattered(2, 25_000)))
    warn_of_scattering.cache_clear()
    assert "add --renumber" in run("color", "big.vtu", "--blocks")[1]
    warn_of_scattering.cache_clear()
    blocks = json.loads(run("color", "big.vtu", "--blocks", "--renumber", "--json")[1])["blocks"]
    assert (blocks["consecutive"], blocks["scattered"]) == (True, False)


def test_a_list_fits_a_mesh_file_that_sorts_its_cells(run):
    points, blocks = shapes.hybrid(2, side=6)
    mc.write("in.vtu", mc.Mesh(points, [(kind, n[at::2]) for at in (0, 1) for kind, n in blocks]))
    options = "--on", "cell", "--block-size", 2, "--write-mesh", "out.mesh", "-o", "b.csv"
    assert run("color", "in.vtu", *options)[0] == 0
    assert mc.read("out.mesh").cells.tolist() != mc.read("in.vtu").cells.tolist()
    assert_no_blocks_clash(mc.read("out.mesh").cells, "b.csv")


@pytest.mark.parametrize("edges", [0, 200])
def test_a_matrixs_blocks(edges, run):
    mc.write("a.col", mc.Graph.from_edges(shapes.random_pairs(90, 200)[:edges]))
    for name in "b.npy", "b.csv":
        assert run("color", "a.col", "--blocks", "-o", name)[0] == 0
        assert " blocks of " in run("verify", "a.col", name)[1]
        assert len(mc.read_blocks(name)) == mc.read("a.col").num_vertices


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--algorithm", "rsoc"], "--algorithm does not apply"),
        (["--effort", 1], "--effort does not apply"),
        (["--block-size", 0], "--block-size"),
        (["--threads", 0], "threads"),
        (["--renumber", "-o", "b.csv"], "--write-mesh"),
        (["--write-mesh", "a.vtu", "-o", "a.vtu"], "both name"),
        (["--write-mesh", "a.vtu", "-o", "a.su2"], "cannot keep"),
    ],
)
def test_refusals_write_nothing(options, cause, run, tmp_path):
    status, _, errors = run("color", PLATE, "--blocks", *options)
    assert (status, cause in errors, list(tmp_path.iterdir())) == (2, True, [])
