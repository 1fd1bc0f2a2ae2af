"""The deterministic schedule, at its real sizes and shrunk so that small inputs meet all of it."""

import numpy as np
import oracle
import pytest
import shapes
from scipy.spatial import KDTree

import meshcolor as mc
from meshcolor.coloring.conflicts.two_hop import TwoHop
from meshcolor.coloring.repeatable import deterministic, graph_pass, supersteps
from meshcolor.coloring.rsoc import rsoc
from meshcolor.graph.graph import neighbor_rows
from meshcolor.graph.rows import ragged_rows
from meshcolor.mesh.relations import relation_of

BLANK = np.iinfo(np.uint32).max


def mesh_of(dim, count, numbering):
    points, cells = shapes.scattered(dim, count)
    if numbering == "local":
        order = KDTree(points).indices
        points, cells = points[order], np.argsort(order)[cells]
        cells = cells[np.argsort(cells.min(axis=1), kind="stable")]
    return mc.Mesh(points, cells)


@pytest.fixture
def small_chunks(monkeypatch, eager_threads):
    monkeypatch.setattr(deterministic, "LEAST_WORK", 200)
    monkeypatch.setattr(supersteps, "_WIDE_CHUNK", 200)
    monkeypatch.setattr(supersteps, "_NARROW_CHUNK", 20)


@pytest.mark.parametrize("numbering", ["local", "random"])
@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
def test_any_number_of_parts_gives_the_same_colors(on, via, numbering, small_chunks, monkeypatch):
    mesh = mesh_of(2, 2000, numbering)
    expected = mc.color(mesh, on, via, deterministic=True, threads=1)
    oracle.assert_proper(expected, oracle.mesh_conflicts(mesh.cells, on, via))
    for parts in 2, 3, 8:
        monkeypatch.setattr(supersteps, "parts_for", lambda work, threads, parts=parts: parts)
        assert np.array_equal(mc.color(mesh, on, via, deterministic=True).colors, expected.colors)


@pytest.mark.parametrize("distance", [1, 2])
def test_more_colors_than_a_byte_holds(distance, small_chunks):
    pairs = np.r_[shapes.clique(600) * 5, shapes.random_pairs(3000, 3000)]
    graph = mc.Graph.from_edges(pairs, 3000)
    runs = [mc.color(graph, deterministic=True, distance=distance, threads=n) for n in (1, None)]
    oracle.assert_proper(runs[0], pairs)
    mc.verify(graph, runs[0])
    assert np.array_equal(runs[0].colors, runs[1].colors)


@pytest.mark.parametrize("numbering", ["local", "random"])
@pytest.mark.parametrize(("on", "distance"), [("vertex", 1), ("vertex", 2), ("cell", 1)])
def test_repeated_runs_at_full_size(on, distance, numbering):
    mesh = mesh_of(2, 100_000, numbering)
    expected = mc.color(mesh, on, deterministic=True, distance=distance, threads=1)
    mc.verify(mesh, expected)
    for algorithm in ["rsoc", "catalyurek"] * 5:
        again = mc.color(mesh, on, deterministic=True, distance=distance, algorithm=algorithm)
        assert np.array_equal(again.colors, expected.colors)


def test_little_of_a_well_numbered_mesh_is_put_off():
    graph = mc.adjacency(mesh_of(2, 100_000, "local"))
    left, _ = graph_pass.color_inner_vertices(
        neighbor_rows(graph), np.full(100_000, 255, np.uint8), None
    )
    assert 0 < len(left) < 5000


@pytest.mark.parametrize("numbering", ["local", "random"])
@pytest.mark.parametrize("algorithm", [deterministic.deterministic, rsoc])
def test_some_items_through_two_hops(algorithm, numbering, small_chunks):
    mesh = mesh_of(2, 1500, numbering)
    footprints, count = relation_of(mesh, "cell", "vertex", None), len(mesh.cells)
    with_gaps = np.pad(mesh.cells, [(0, 0), (0, 2)], constant_values=-1)
    rows = ragged_rows(with_gaps, 5 * np.arange(count), 5 * np.arange(count) + 3)
    before = mc.color(mesh, "cell").colors.astype(np.uint32)
    items = np.flatnonzero(np.arange(count) % 3).astype(np.uint32)
    before[items] = BLANK
    runs = [before.copy(), before.copy()]
    for colors, threads in zip(runs, (1, None), strict=True):
        algorithm(TwoHop(rows, footprints.users(None)), colors, items, threads)
        oracle.assert_proper(
            mc.Coloring(colors), oracle.mesh_conflicts(mesh.cells, "cell", "vertex")
        )
        assert np.array_equal(colors[::3], before[::3])
    assert algorithm is rsoc or np.array_equal(*runs)
