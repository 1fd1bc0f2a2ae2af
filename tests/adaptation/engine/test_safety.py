"""That no two members of a class touch the same thing, judged from the mesh as the class runs."""

import itertools

import judge
import numpy as np
import pytest

import meshcolor as mc
from meshcolor.adaptation.engine import changes, engine
from meshcolor.adaptation.engine.plans import HEADER, NUM_OLD
from meshcolor.coloring.batches import BatchColorer
from meshcolor.graph.rows import table_rows

pytestmark = [
    pytest.mark.usefixtures("eager_threads"),
    pytest.mark.filterwarnings("ignore:adaptation did not converge"),
]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_footprints_in_every_class_that_ran_were_disjoint(dim, monkeypatch):
    rewire_class, make_moves = changes.rewire_class, changes.make_moves
    sizes = {"rewire": [], "move": []}

    def watched_rewiring(parts, store, batch, members, bases, resizes):
        touched, cavities = [], []
        for group in members:
            slots = []
            for plan in batch.plans[batch.firsts[group] : batch.firsts[group + 1]]:
                slots += list(batch.words[plan + HEADER :][: batch.words[plan + NUM_OLD]])
            assert (store.parent[slots] >= 0).all()
            touched += set(store.simplices[slots].ravel()) - {-1}
            cavities += slots
        assert len(cavities) == len(set(cavities))
        assert len(touched) == len(set(touched))
        before = store.simplices[: bases[1]].copy()
        done = rewire_class(parts, store, batch, members, bases, resizes)
        written = np.flatnonzero((store.simplices[: bases[1]] != before).any(axis=1))
        assert set(written) <= set(cavities)
        sizes["rewire"].append(len(members))
        return done

    def watched_moves(parts, taken, store, balls, members, rows, gain):
        live = store.simplices[: store.used[1]][store.parent[: store.used[1]] >= 0]
        assert np.isin(live, balls.vertices[members]).sum(axis=1).max() == 1
        sizes["move"].append(len(members))
        return make_moves(parts, taken, store, balls, members, rows, gain)

    monkeypatch.setattr(changes, "rewire_class", watched_rewiring)
    monkeypatch.setattr(changes, "make_moves", watched_moves)
    mesh, reports = judge.furnished(dim), []
    metric = judge.layer(0.05, 0.005) if dim == 2 else judge.layer(0.15, 0.03)
    judge.assert_nothing_lost(mesh, mc.adapt(mesh, metric, callback=reports.append))
    assert min(max(sizes["rewire"]), max(sizes["move"])) > 16
    assert len({report.step for report in reports if report.changed}) == 4


@pytest.mark.parametrize("dim", [2, 3])
def test_deterministic_gives_the_same_bits_however_the_work_is_cut(dim, monkeypatch):
    mesh, results = judge.furnished(dim), []
    metric = judge.layer(0.04, 0.004) if dim == 2 else judge.layer(0.15, 0.03)
    for threads in 1, None, None:
        results.append(mc.adapt(mesh, metric, threads=threads, deterministic=True))
    monkeypatch.setattr(changes, "parts_for", lambda work, threads: 7)
    results.append(mc.adapt(mesh, metric, deterministic=True))
    for result in results[1:]:
        for name in "points", "cells", "facets", "cell_tags":
            assert getattr(result, name).tobytes() == getattr(results[0], name).tobytes()


def test_work_arrays_grow_and_batches_join_up(monkeypatch):
    new_work_arrays = changes.new_work_arrays
    monkeypatch.setattr(engine, "_BATCH", 100)
    monkeypatch.setattr(
        changes,
        "new_work_arrays",
        lambda parts, *sizes: new_work_arrays(parts, *(sizes if parts else (8, 2, 0))),
    )
    for step in "swap", "smooth":
        mesh = mc.Mesh(*judge.box(2, 30, jitter=0.2))
        remesher = mc.Remesher(mesh, judge.skewed(2, 1))
        assert getattr(remesher, step)().changed > 100
        judge.assert_nothing_lost(mesh, remesher.mesh)
        assert step == "smooth" or remesher.swap().changed == 0


def test_batches_do_not_remember_each_other_and_leave_out_what_does_not_fit():
    colorer = BatchColorer(None, deterministic=False)
    for count, resources in (70, 100), (3, 100), (3, 10_000), (3, 10_000):
        rows = table_rows(np.c_[np.zeros(count, int), 1 + np.arange(count)])
        order, offsets = colorer.classes(rows, resources)
        assert len(set(order)) == min(count, 64) and set(np.diff(offsets)) == {1}


def test_an_interrupt_leaves_the_remesher_whole():
    calls = itertools.count()

    def metric(points):
        if next(calls) % 7 == 6:
            raise KeyboardInterrupt
        return np.full(len(points), 0.05)

    mesh = judge.furnished(2)
    remesher = mc.Remesher(mesh, metric)
    for step in remesher.split, remesher.smooth:
        with pytest.raises(KeyboardInterrupt):
            while True:
                step()
        judge.assert_nothing_lost(mesh, remesher.mesh)


def test_adaptation_runs_without_the_compiler(python):
    script = """
import numpy as np, meshcolor as mc
square = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
square.point_data["u"] = square.points[:, 0]
fine = mc.adapt(square, [0.2, 0.3, 0.4, 0.3])
assert np.allclose(fine.point_data["u"], fine.points[:, 0]) and len(fine.cells) > 20
mc.metric_from_field(fine, fine.points[:, 0] ** 4)
solid = mc.adapt(mc.Mesh(np.r_[np.zeros((1, 3)), np.eye(3)], [[0, 1, 2, 3]]), 0.3)
assert len(solid.cells) > 20 and mc.quality(solid).min() > 0.3
"""
    run = python("-W", "error::RuntimeWarning", "-c", script, NUMBA_DISABLE_JIT="1")
    assert run.returncode == 0, run.stderr
