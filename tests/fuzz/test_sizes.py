"""Very fine vertices, jumps in size, the metric that a mesh has, and periodic sides."""

import judge
import numpy as np
import pytest
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded
from fuzz.test_adapting import assert_same_domain
from repeating import assert_box_repeats, assert_sides_match, linked, shift

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")


def shaken_box(rng):
    dim = one_of(rng, 2, 2, 3)
    return mc.Mesh(*judge.box(dim, int(rng.integers(2, 11 - 2 * dim)), 0.15, rng.integers(2**32)))


@seeded(24)
def test_a_very_fine_vertex(rng):
    mesh, fine = shaken_box(rng), 10 ** rng.uniform(-6, -2)
    sizes, vertex = np.full(len(mesh.points), 0.3), rng.integers(len(mesh.points))
    sizes[vertex] = fine
    metric = one_of(rng, sizes, np.eye(mesh.dim) / sizes[:, None, None] ** 2)
    result = mc.adapt(mesh, metric, max_cells=30_000, threads=awkward.threads(rng))
    judge.assert_nothing_lost(mesh, result)
    assert np.linalg.norm(result.points - mesh.points[vertex], axis=1).min() < 3 * fine
    assert judge.lengths(result, np.eye(mesh.dim)).min() < 3 * fine
    assert judge.mean_ratios(result, np.eye(mesh.dim)).min() > 0.3


@seeded(24)
def test_a_graded_jump(rng):
    mesh = shaken_box(rng)
    fine, reach, ratio = 0.04 * (mesh.dim - 1), rng.uniform(0.1, 0.5), one_of(rng, 1.2, 1.5)

    def sizes(points):
        return np.where(np.linalg.norm(points, axis=1) < reach, fine, 1e3)

    result = mc.adapt(mesh, sizes if coin(rng) else sizes(mesh.points), gradation=ratio)
    judge.assert_nothing_lost(mesh, result)
    assert judge.lengths(result, np.eye(mesh.dim)).min() < 1.5 * fine
    assert judge.mean_ratios(result, np.eye(mesh.dim)).min() > 0.4


@seeded(60)
def test_gradation_and_implied_metrics_on_awkward_meshes(rng):
    mesh, threads = awkward.mesh(rng), awkward.threads(rng)
    implied = mc.implied_metric(mesh, threads=threads)
    assert np.linalg.eigvalsh(implied).min() > 0
    assert_same_domain(mesh, mc.adapt(mesh, implied, threads=threads, max_passes=12))
    metric = one_of(rng, awkward.metric(rng, mesh), judge.layer(1, 0.1))
    graded = mc.adapt(mesh, metric, gradation=one_of(rng, 1.2, 3), threads=threads, max_passes=12)
    assert_same_domain(mesh, graded)


def remeshed(rng, mesh):
    """Adapt to any metric, whole or in steps, maybe with frozen vertices."""
    metric = one_of(rng, awkward.metric(rng, mesh), 0.4, 5, None)
    frozen = rng.random(len(mesh.points)) < one_of(rng, 0, 0, 0.2)
    options = {"freeze": frozen, "threads": awkward.threads(rng), "max_cells": 10**5}
    if metric is None or coin(rng):
        # Splitting alone, with no swap to mend its slivers, does not follow so thin a layer.
        metric = judge.layer(0.4, 0.01) if metric is None else metric
        result = mc.adapt(mesh, metric, max_passes=20, **options)
    else:
        remesher = mc.Remesher(mesh, metric, **options)
        for _ in range(5):
            one_of(rng, remesher.split, remesher.collapse, remesher.swap, remesher.smooth)()
        result = remesher.mesh
    judge.assert_nothing_lost(mesh, result)
    assert set(map(tuple, mesh.points[frozen])) <= set(map(tuple, result.points))
    return result


@seeded(60)
def test_periodic_boxes(rng):
    mesh = one_of(rng, shaken_box(rng), shaken_box(rng), mc.Mesh(*judge.box(3, 1)))
    linked(mesh, [shift(axis) for axis in range(rng.integers(mesh.dim) + 1)])
    assert_box_repeats(remeshed(rng, mesh))


@seeded(40)
def test_turned_sides(rng):
    box, angle, turn = shaken_box(rng), rng.uniform(0.3, 2.5), np.eye(4)
    cosine, sine = np.cos(angle), np.sin(angle)
    turn[:2, :2] = [[cosine, -sine], [sine, cosine]]
    points = box.points.copy()
    points[:, :2] = points[:, :2] @ [[1, 0], [cosine, sine]]
    result = remeshed(rng, linked(mc.Mesh(points, box.cells), [turn]))
    on_sides = abs(result.points[:, :2] @ [[sine, 0], [-cosine, 1]]).T < 1e-12
    assert_sides_match(result, file_extras(result).periodic[0], *on_sides)
