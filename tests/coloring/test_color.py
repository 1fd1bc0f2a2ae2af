import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc
from meshcolor.coloring import result

ALGORITHMS = ["rsoc", "catalyurek", "greedy"]
PATH = [(0, 1), (1, 2)]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", range(12))
def test_random_graphs(algorithm, seed, eager_threads):
    count = 3 + 17 * seed
    pairs = shapes.random_pairs(count, count * 2 ** (seed % 9), seed)
    graph = mc.Graph.from_edges(pairs, count)
    coloring = mc.color(graph, algorithm=algorithm)
    oracle.assert_proper(coloring, pairs)
    assert coloring.num_colors <= np.diff(graph.indptr).max() + 1
    alone = mc.color(graph, algorithm=algorithm, threads=1)
    assert alone.colors.tolist() == oracle.first_fit(count, pairs.tolist())
    assert (alone.rounds, alone.conflicts) == (1, 0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("size", [62, 63, 64, 65, 127, 128, 129, 254, 255, 256, 257, 511, 700])
def test_cliques_need_a_color_each(algorithm, size, eager_threads):
    rim = 1 + np.arange(size)
    fan = mc.Mesh(np.zeros((size + 2, 2)), np.c_[0 * rim, rim, rim + 1])
    for source, on in (mc.Graph.from_edges(shapes.clique(size)), None), (fan, "cell"):
        coloring = mc.color(source, on, algorithm=algorithm)
        assert (sorted(coloring.colors), coloring.num_colors) == (list(range(size)), size)


def test_small_graphs_skip_the_threads(monkeypatch):
    monkeypatch.setattr("meshcolor.runtime.threads.pool_with", None)
    assert mc.color(mc.Mesh(*shapes.scattered(2, 200)), threads=None).conflicts == 0


def test_classes_list_each_color():
    coloring = pickle.loads(pickle.dumps(mc.color(mc.Mesh(*shapes.scattered(2, 200)))))
    expected = [np.flatnonzero(coloring.colors == c).tolist() for c in range(coloring.num_colors)]
    assert [members.tolist() for members in coloring.classes] == expected
    assert coloring.order.tolist() == [item for members in expected for item in members]
    assert np.diff(coloring.offsets).tolist() == [len(members) for members in expected]
    assert coloring.colors.dtype == np.int32
    assert not any(a.flags.writeable for a in (coloring.colors, coloring.order, coloring.offsets))


def test_a_coloring_from_elsewhere_closes_gaps_and_skips_the_uncolored():
    coloring = mc.Coloring([7, -1, 3, 7])
    assert coloring.colors.tolist() == [1, -1, 0, 1]
    assert [members.tolist() for members in coloring.classes] == [[2], [0, 3]]


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
def test_verify_names_a_clashing_pair(on, via):
    points, cells = shapes.scattered(3, 30)
    mesh, conflicts = mc.Mesh(points, cells), sorted(oracle.mesh_conflicts(cells, on, via))
    for first, second in conflicts[:: len(conflicts) // 10]:
        colors = 10**12 + np.arange(len(mc.color(mesh, on)))
        mc.verify(mesh, colors, on, via)
        colors[first] = colors[second]
        with pytest.raises(mc.InvalidColoring, match=f"{first} and {second}") as clash:
            mc.verify(mesh, colors, on, via)
        assert clash.value.pair == (first, second)


@pytest.mark.parametrize(
    ("colors", "cause"),
    [([0, -1, 0], "vertex 1 has no color"), ([0, 1], "2 colors for 3"), ([0.0, 1, 0], "integers")],
)
def test_verify_refuses_what_is_no_coloring(colors, cause):
    with pytest.raises(mc.MeshColorError, match=cause):
        mc.verify(mc.Graph.from_edges(PATH), colors)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "luby"}, "unknown algorithm 'luby'.*rsoc"),
        ({"on": "face"}, "unknown on 'face'"),
        ({"on": "edge", "via": "facet"}, "via must be 'vertex' or 'cell'"),
        ({"threads": 0}, "at least 1"),
        ({"threads": 1.5}, "whole number"),
        ({"threads": 100_000}, "only .* available"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(mc.MeshColorError, match=cause):
        mc.color(mc.Mesh(*shapes.scattered(2, 9)), **options)


def test_only_meshes_and_graphs_are_colored():
    with pytest.raises(mc.MeshColorError, match="not str"):
        mc.color("wing.msh")
    with pytest.raises(mc.MeshColorError, match="apply to a mesh"):
        mc.color(mc.Graph.from_edges(PATH), on="edge")


def test_sorting_one_colorings_classes_holds_no_lock_that_another_needs(monkeypatch):
    """A process that is forked meanwhile would wait for that lock forever."""
    transpose, seen = result.transpose, []
    with ThreadPoolExecutor(1) as pool:

        def sort_another_first(*args, **options):
            monkeypatch.undo()
            seen.extend(pool.submit(lambda: mc.Coloring([1, 0]).order).result(timeout=60))
            return transpose(*args, **options)

        monkeypatch.setattr(result, "transpose", sort_another_first)
        assert mc.Coloring([0, 1]).order.tolist() == [0, 1]
    assert seen == [1, 0]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_pole_that_each_collapsed_quad_names_twice(algorithm, eager_threads):
    rim = np.arange(1, 3000)
    cells = np.c_[0 * rim, 0 * rim, rim, rim + 1]
    colors = mc.color(mc.Mesh(np.zeros((3001, 2)), cells), algorithm=algorithm).colors
    assert (np.diff(np.sort(colors[cells[:, 1:]])) > 0).all()
