import warnings

import judge
import numpy as np
import pytest
from scipy.spatial import Delaunay

import meshcolor as mc


@pytest.mark.parametrize(
    ("dim", "coarse", "worst", "share"), [(2, 0.05, 0.65, 0.98), (3, 0.2, 0.5, 0.96)]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_layer_of_a_hundred_to_one_is_met(dim, coarse, worst, share):
    mesh, metric = mc.Mesh(*judge.box(dim, 3)), judge.layer(coarse, coarse / 100)
    result = mc.adapt(mesh, metric)
    judge.assert_nothing_lost(mesh, result)
    assert judge.mean_ratios(result, metric(result.points)).min() > worst
    assert judge.unit_share(result, metric(result.points)) > share


@pytest.mark.parametrize("steps", ["split", "collapse", "split,smooth", "collapse, swap"])
@pytest.mark.filterwarnings("ignore:adaptation did not converge")
def test_only_the_chosen_steps_run(steps):
    mesh, reports = mc.Mesh(*judge.box(2, 12, jitter=0.2)), []
    result = mc.adapt(mesh, judge.layer(0.3, 0.02), steps=steps, callback=reports.append)
    judge.assert_nothing_lost(mesh, result)
    assert {report.step for report in reports if report.changed} == set(
        steps.replace(" ", "").split(",")
    )
    assert reports[-1].num_cells == len(result.cells)


def test_the_loop_says_when_it_has_not_converged():
    mesh = mc.Mesh(*judge.box(2, 2))
    with pytest.warns(RuntimeWarning, match="still changed in pass 2"):
        judge.assert_nothing_lost(mesh, mc.adapt(mesh, 0.01, max_passes=2))
    with pytest.warns(RuntimeWarning, match="0% of the edges"):
        assert len(mc.adapt(mesh, 100.0).cells) == 2


@pytest.mark.parametrize(
    "sizes",
    [
        lambda points: np.where(points[:, 0] < 0.4, 0.01, 1.0),
        lambda points: 1e-30 + 0.5 * np.hypot(*(points - 0.5).T),
        lambda points: np.random.default_rng(len(points)).uniform(0.01, 0.3, len(points)),
    ],
    ids=["jump", "singular", "noise"],
)
def test_the_loop_ends_on_a_metric_that_cannot_be_met(sizes):
    mesh = mc.Mesh(*judge.box(2, 2))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "adaptation did not converge")
        judge.assert_nothing_lost(mesh, mc.adapt(mesh, sizes))


def random_cube(count, seed):
    inner = np.random.default_rng(seed).random((count, 3))
    points = np.r_[judge.box(3, 1)[0], inner]
    return mc.Mesh(points, Delaunay(points).simplices)


def tilted_layer(coarse, fine):
    """`judge.layer`, turned about the middle of the cube."""
    turn = np.linalg.qr(np.random.default_rng(5).normal(size=(3, 3)))[0]
    level = judge.layer(coarse, fine)
    return lambda points: turn @ level((points - 0.5) @ turn + 0.5) @ turn.T


@pytest.mark.parametrize(
    ("metric", "worst"),
    [
        (judge.layer(0.4, 4e-3), 0.45),
        (judge.layer(0.4, 4e-5), 0.45),
        (tilted_layer(0.4, 4e-4), 0.2),
    ],
    ids=["100", "10000", "tilted"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_layer_in_a_cube_is_met_alike_from_any_start(metric, worst):
    counts = []
    for mesh in random_cube(0, 0), random_cube(25, 1), random_cube(200, 2):
        result = mc.adapt(mesh, metric, threads=1, max_cells=10_000)
        judge.assert_nothing_lost(mesh, result)
        assert judge.mean_ratios(result, metric(result.points)).min() > worst
        assert judge.unit_share(result, metric(result.points)) > 0.93
        counts.append(len(result.cells))
    assert max(counts) < 1.2 * min(counts)
