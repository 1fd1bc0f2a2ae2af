import judge
import numpy as np
import pytest

import meshcolor as mc

both_dimensions = pytest.mark.parametrize("dim", [2, 3])
pytestmark = pytest.mark.usefixtures("eager_threads")


@both_dimensions
def test_collapse_makes_no_long_edge(dim):
    mesh = judge.furnished(dim, 8)
    remesher = mc.Remesher(mesh, 0.35)
    report, result = remesher.collapse(), remesher.mesh
    judge.assert_nothing_lost(mesh, result)
    assert judge.lengths(result, np.eye(dim) / 0.35**2).max() <= 2**0.5 + 1e-9
    assert len(result.points) == len(mesh.points) - report.changed < len(mesh.points) / 2


@both_dimensions
def test_a_batch_may_hold_nothing_but_the_shortest_plans(dim):
    """Each cell of a grid is a region, cut at its centroid. All the centroids go at once."""
    corners, cells = judge.box(dim, 24 // dim**2)
    count = len(cells)
    pieces = np.repeat(cells[:, None] + count, dim + 1, axis=1)
    np.einsum("cii->ci", pieces)[:] = np.arange(count)[:, None]
    mesh = mc.Mesh(
        np.r_[corners[cells].mean(axis=1), corners],
        pieces.reshape(-1, dim + 1),
        cell_tags=np.arange(count).repeat(dim + 1),
    )
    remesher = mc.Remesher(mesh, 10.0)
    assert remesher.collapse().changed == count
    assert np.array_equal(remesher.mesh.points, corners)


def test_a_hub_costs_a_bounded_number_of_walks_around_it(python):
    """Without the compiler, so that the work can be counted."""
    script = """
import numpy as np, meshcolor as mc
from meshcolor.adaptation.steps import collapse

calls = 0
def counted(function):
    def call(*arguments):
        global calls
        calls += 1
        return function(*arguments)
    return call
collapse.holds, collapse.exceeds = counted(collapse.holds), counted(collapse.exceeds)
collapse.COLLAPSE_TRIES = 4

rim = np.arange(200)
points = np.c_[np.cos(rim * np.pi / 100), np.sin(rim * np.pi / 100)]
fan = mc.Mesh(np.r_[points, [[0, 0]]], np.c_[rim, np.roll(rim, 1), 0 * rim + 200])
mc.Remesher(fan, 5.0).collapse()
print(calls)
"""
    run = python("-c", script, NUMBA_DISABLE_JIT="1")
    assert run.returncode == 0, run.stderr
    assert 200 < int(run.stdout) < 20 * 200
