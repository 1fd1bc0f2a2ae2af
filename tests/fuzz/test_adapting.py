"""Metrics, measures and the remesher."""

import curved
import judge
import numpy as np
import pytest
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded
from scipy.sparse.csgraph import connected_components

import meshcolor as mc

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")


def is_pinched(mesh):
    """Tell whether the boundary touches itself: around some vertex, it is not one ring or pair."""
    sides = np.sort(judge.sides(mesh.cells, mesh.dim).reshape(-1, mesh.dim))
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    skin = sides[uses == 1]
    for vertex in np.unique(skin):
        around = [set(side) for side in skin[(skin == vertex).any(axis=1)]]
        joined = np.array([[len(a & b) == mesh.dim - 1 for b in around] for a in around])
        if (joined.sum(axis=1) != mesh.dim - 1).any() or connected_components(joined)[0] > 1:
            return True
    return False


def assert_same_domain(before, after):
    judge.assert_nothing_lost(before, after, tolerance=1e-7)
    assert abs(after.point_data["position"] - after.points).max() < 1e-9


@seeded(150)
def test_adapting(rng):
    mesh = awkward.mesh(rng)
    metric = one_of(rng, awkward.metric(rng, mesh), awkward.metric(rng, mesh), judge.layer(1, 0.1))
    options = {"threads": awkward.threads(rng), "deterministic": coin(rng)}
    adapted, origin = mc.adapt(mesh, metric, return_origin=True, **options)
    assert_same_domain(mesh, adapted)
    same = origin.cells >= 0
    old_corners = np.sort(mesh.cells[origin.cells[same]])
    assert np.array_equal(np.sort(origin.vertices[adapted.cells[same]]), old_corners)


@seeded(150)
def test_steps_in_any_order(rng):
    mesh = awkward.mesh(rng)
    remesher = mc.Remesher(mesh, awkward.metric(rng, mesh), threads=awkward.threads(rng))
    for _ in range(4):
        one_of(rng, remesher.split, remesher.collapse, remesher.swap, remesher.smooth)()
    assert_same_domain(mesh, remesher.mesh)


def assert_whole(before, after):
    """Whatever the walls' shape: no cell is inverted, and no part is joined, torn or lost."""
    assert judge.volumes(after).min() > 0
    old, new = judge.invariants(before), judge.invariants(after)
    assert old.keys() == new.keys() and old["euler",] == new["euler",]
    assert is_pinched(after) == is_pinched(before)


@seeded(120)
def test_curved_walls(rng):
    dim = one_of(rng, 2, 3)
    mesh = one_of(rng, awkward.mesh(rng), curved.bend(dim, 3), curved.ball(dim, 4, inner=0.5))
    extent = np.ptp(mesh.points, axis=0).max()
    center = mesh.points[:, : mesh.dim].mean(axis=0)
    radius = 0.9 * np.linalg.norm(mesh.points[:, : mesh.dim] - center, axis=1).max()

    def into_ball(points, tags):
        distances = np.linalg.norm(points - center, axis=1, keepdims=True)
        return center + (points - center) * radius / np.maximum(distances, radius)

    options = {
        "boundary": one_of(rng, "smooth", "smooth", into_ball),
        "tolerance": one_of(rng, None, 0.03 * extent, 100 * extent),
        "angle": one_of(rng, 0, 40, 40, 90),
        "freeze": one_of(rng, None, rng.random(len(mesh.points)) < 0.2),
        "threads": awkward.threads(rng),
        "max_cells": 10**5,
    }
    metric = one_of(rng, None, 0.3 * extent, 5 * extent, judge.skewed(mesh.dim, extent))
    assert_whole(mesh, mc.adapt(mesh, metric, max_passes=12, **options))


@seeded(80)
def test_freezing(rng):
    mesh = awkward.mesh(rng)
    frozen = rng.random(len(mesh.points)) < one_of(rng, 0.1, 0.5, 1)
    adapted = mc.adapt(mesh, awkward.metric(rng, mesh), freeze=frozen, threads=awkward.threads(rng))
    assert_same_domain(mesh, adapted)
    for size in range(1, mesh.dim + 1):
        parts = judge.sides(mesh.cells, size).reshape(-1, size)
        assert curved.has_all(adapted, curved.shapes_of(mesh, parts[frozen[parts].all(1)]), size)


@seeded(60)
def test_measures(rng):
    mesh = awkward.mesh(rng)
    metric, threads = awkward.metric(rng, mesh), awkward.threads(rng)
    tensors = metric if np.ndim(metric) > 1 else np.multiply.outer(metric**-2, np.eye(mesh.dim))
    assert np.allclose(mc.quality(mesh, metric, threads=threads), judge.mean_ratios(mesh, tensors))
    assert np.allclose(mc.edge_lengths(mesh, metric, threads=threads), judge.lengths(mesh, tensors))


@seeded(60)
def test_metrics_from_fields(rng):
    mesh = awkward.mesh(rng)
    x = mesh.points[:, -1]
    tensors = mc.metric_from_field(
        mesh,
        one_of(rng, 0 * x, x, 1e200 * x**2, x > 0.5, rng.normal(size=len(x))),
        target_vertices=one_of(rng, None, 1, 10**6),
        gradation=one_of(rng, None, 1, 1.5),
        threads=awkward.threads(rng),
    )
    assert np.isfinite(tensors).all()
    assert np.linalg.eigvalsh(tensors).min() > 0
