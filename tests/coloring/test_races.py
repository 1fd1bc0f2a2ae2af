"""Threads really race, on any machine, and a result says how many chose its colors."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import shapes

import meshcolor as mc
from meshcolor.runtime.numba_internals.fan_out import NO_POOL

HERE = Path(__file__).parent


@pytest.mark.parametrize("threads", [4, 16])
def test_every_parallel_path_races_and_stays_valid(threads, python):
    path = os.pathsep.join(filter(None, [str(HERE.parent), os.environ.get("PYTHONPATH")]))
    done = python(HERE / "races.py", NUMBA_NUM_THREADS=str(threads), PYTHONPATH=path)
    assert done.returncode == 0, done.stderr
    raced, scheduled = json.loads(done.stdout)
    assert [name for name, run in raced.items() if run["conflicts"] == 0] == []
    assert raced["cells by rsoc on two threads"]["threads"] == 2
    assert all(run["threads"] > 1 and run["conflicts"] == 0 for run in scheduled.values())


@pytest.fixture(scope="module")
def mesh():
    return mc.Mesh(*shapes.scattered(2, 100_000))


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr("meshcolor.runtime.threads.default_threads", lambda: 3)


@pytest.mark.parametrize("on", ["vertex", "edge", "cell"])
def test_three_threads_do_not_pay_for_a_mesh(on, mesh, three_threads):
    coloring = mc.color(mesh, on)
    assert (coloring.threads, coloring.rounds, coloring.conflicts) == (1, 1, 0)
    assert np.array_equal(coloring.colors, mc.color(mesh, on, algorithm="greedy").colors)


@pytest.mark.parametrize(
    "options", [{"algorithm": "rsoc"}, {"algorithm": "catalyurek"}, {"deterministic": True}]
)
def test_workers_that_never_come_are_not_counted(options, mesh, three_threads, monkeypatch):
    monkeypatch.setattr("meshcolor.runtime.threads.pool_with", lambda threads: NO_POOL)
    for source in mesh, mc.adjacency(mesh):
        coloring = mc.color(source, **options)
        assert (coloring.threads, coloring.conflicts) == (1, 0)
        assert np.array_equal(coloring.colors, mc.color(source, threads=1, **options).colors)


def test_small_work_reports_one_thread(mesh):
    small = mc.Mesh(*shapes.scattered(2, 200))
    live = mc.DynamicColoring(mc.adjacency(mesh))
    live.update(add=[(0, 100_000)])
    colorings = [
        mc.color(small, algorithm="rsoc"),
        mc.color_blocks(small).coloring,
        mc.recolor(mesh, mc.color(mesh, algorithm="rsoc")),
        live.coloring,
        mc.Coloring([0, 1]),
    ]
    assert [coloring.threads for coloring in colorings] == [1] * 5
