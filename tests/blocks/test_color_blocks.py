import heapq
import itertools
import pickle
import warnings

import numpy as np
import oracle
import pytest
import scipy.sparse
from shapes import clique, random_pairs, scattered

import meshcolor as mc
from meshcolor.blocks.locality import warn_of_scattering

pytestmark = pytest.mark.filterwarnings("ignore:neighbors are far apart")


@pytest.fixture(scope="module")
def shuffled():
    """A mesh that is too large for the cache, with no order in its vertices or cells."""
    points, cells = scattered(2, 40_000)
    return mc.Mesh(points, np.random.default_rng(0).permutation(cells))


def assert_safe(blocks, count, pairs):
    assert sorted(blocks.order) == list(range(count))
    block_of = np.zeros(count, int)
    for block, (first, last) in enumerate(itertools.pairwise(blocks.starts)):
        block_of[blocks.order[first:last]] = block
        assert (np.diff(blocks.order[first:last]) > 0).all()
    assert np.array_equal(blocks.block_of, block_of)
    assert blocks.consecutive <= (blocks.order.tolist() == list(range(count)))
    oracle.assert_proper(blocks.coloring, block_of[np.array(list(pairs), int).reshape(-1, 2)])


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
@pytest.mark.parametrize("dim", [2, 3])
def test_blocks_of_one_color_never_conflict(dim, on, via, eager_threads):
    as_made = mc.Mesh(*scattered(dim, 900 // dim))
    for mesh in as_made, mc.renumber(as_made)[0]:
        pairs, count = oracle.mesh_conflicts(mesh.cells, on, via), len(mc.color(mesh, on))
        for size in None, 1, 7, 10**6:
            assert_safe(mc.color_blocks(mesh, on, via, size=size), count, pairs)


@pytest.mark.parametrize("distance", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_graphs_matrices_and_footprints_at_any_distance(seed, distance, eager_threads):
    ends = random_pairs(400, 300, seed)
    graph, rows = mc.Graph.from_edges(ends, 400), [list(row[: seed + 1]) * 2 for row in ends] + [[]]
    for source, count, pairs in [
        (graph, 400, ends),
        (graph.to_scipy(), 400, ends),
        (mc.Footprints(rows), 301, np.array(list(oracle.overlapping(rows)))),
    ]:
        step = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), (count, count)).toarray()
        near = np.argwhere(np.linalg.matrix_power(step + step.T + np.eye(count), distance))
        assert_safe(mc.color_blocks(source, distance=distance, size=3), count, near)


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
def test_verify_allows_conflicts_within_a_block_only(on, via):
    mesh = mc.Mesh(*scattered(2, 100))
    blocks = mc.color_blocks(mesh, on, via, distance=2, size=9)
    mc.verify(mesh, blocks)
    mc.verify(mc.adjacency(mesh, on, via), blocks)
    all_at_once = mc.BlockColoring(blocks.order, blocks.starts, 0 * blocks.coloring.colors)
    with pytest.raises(mc.InvalidColoring) as caught:
        mc.verify(mesh, all_at_once, on, via)
    assert tuple(sorted(caught.value.pair)) in oracle.mesh_conflicts(mesh.cells, on, via)
    assert len(set(blocks.block_of[list(caught.value.pair)])) == 2


def test_blocks_do_not_pass_for_item_colors(tmp_path):
    mesh = mc.Mesh(*scattered(2, 100))
    mc.write(tmp_path / "mesh.vtu", mesh, mc.color_blocks(mesh))
    assert "color" not in mc.read(tmp_path / "mesh.vtu").point_data
    assert isinstance(mc.recolor(mc.adjacency(mesh), mc.color_blocks(mesh)), mc.BlockColoring)


def test_many_small_blocks_are_colored_without_their_graph():
    rows = np.random.default_rng(0).integers(9000, size=(5000, 2))
    assert_safe(mc.color_blocks(mc.Footprints(rows), size=1), 5000, oracle.overlapping(rows))


@pytest.mark.parametrize(
    ("source", "count", "pairs"),
    [
        (lambda: mc.Mesh(np.zeros((0, 2)), []), 0, []),
        (lambda: mc.Footprints([]), 0, []),
        (lambda: mc.Footprints([[]] * 99), 99, []),
        (lambda: mc.Graph.from_edges([], 1), 1, []),
        (lambda: mc.Graph.from_edges(clique(300)), 300, clique(300)),
        (lambda: mc.Footprints([[5]] * 300), 300, clique(300)),
    ],
)
def test_nothing_and_everything_may_conflict(source, count, pairs):
    assert_safe(mc.color_blocks(source()), count, pairs)


def test_blocks_are_compact_whatever_the_numbering(shuffled):
    ordered, no_geometry = mc.renumber(shuffled)[0], mc.Mesh(0 * shuffled.points, shuffled.cells)
    for source, on, consecutive in [
        (ordered, "cell", True),
        (ordered, "edge", True),
        (mc.adjacency(ordered), None, True),
        (shuffled, "cell", False),
        (no_geometry, "cell", False),
        (mc.adjacency(shuffled), None, False),
        (mc.Footprints(shuffled.cells), None, False),
    ]:
        blocks = mc.color_blocks(source, on, threads=2)
        assert blocks.consecutive == consecutive
        assert blocks.coloring.num_colors <= 12 and len(blocks.coloring) >= 100


@pytest.mark.parametrize("threads", [2, 3, 8, 24, 64])
def test_every_class_has_work_for_all_threads(shuffled, threads):
    for source, on in (shuffled, "cell"), (mc.Graph.from_edges(random_pairs(10**5, 10**5)), None):
        blocks, elapsed = mc.color_blocks(source, on, threads=threads), 0
        for members in blocks.coloring.classes:
            assert len(members) >= threads
            free_at = [0] * threads
            for size in np.diff(blocks.starts)[members]:
                heapq.heapreplace(free_at, free_at[0] + size)
            elapsed += max(free_at)
        assert len(blocks) / elapsed >= 0.8 * threads


def test_deterministic_blocks_do_not_depend_on_the_threads(shuffled, eager_threads):
    one, *others = (
        mc.color_blocks(shuffled, "cell", threads=threads, deterministic=True)
        for threads in (1, 2, 64)
    )
    for other in *others, pickle.loads(pickle.dumps(one)):
        assert np.array_equal(one.block_of, other.block_of)
        assert np.array_equal(one.order, other.order)
        assert np.array_equal(one.coloring.colors, other.coloring.colors)


def test_a_scattered_numbering_gets_one_warning(shuffled):
    def warnings_for(*meshes):
        warn_of_scattering.cache_clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for mesh in meshes:
                mc.color_blocks(mesh, "cell")
        return [("renumber" in str(warning.message), warning.filename) for warning in caught]

    ordered, order = mc.renumber(shuffled)
    only_cells_ordered = mc.Mesh(shuffled.points, shuffled.cells[order.cells])
    assert warnings_for(shuffled, shuffled) == [(True, __file__)]
    assert warnings_for(only_cells_ordered) == [(True, __file__)]
    assert warnings_for(ordered, mc.Mesh(*scattered(2, 500))) == []


@pytest.mark.parametrize(
    "options", [{"size": 0}, {"size": 2.5}, {"threads": 0}, {"distance": 0}, {"deterministic": 1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(mc.MeshColorError, match=next(iter(options))):
        mc.color_blocks(mc.Footprints([[0]]), **options)


@pytest.mark.parametrize(
    ("order", "starts", "message"),
    [
        ([0, 2], [0, 1, 2], "out of range"),
        ([1, 1], [0, 1, 2], "repeats 1"),
        ([0, 1], [0, 2], "needs 3 entries"),
        ([0, 1], [0, 3, 2], "must rise"),
        ([0, 1], [0, 1, 3], "must rise"),
        ([0, 1], [-1, 1, 2], "must rise"),
    ],
)
def test_unsound_blocks_are_refused(order, starts, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.BlockColoring(order, starts, [0, 1])


def test_a_pickle_names_nothing_private_and_keeps_what_was_colored():
    blocks = mc.color_blocks(mc.Mesh(*scattered(2, 100)), "cell", "facet", distance=2, size=9)
    stored = pickle.dumps(blocks)
    opened = pickle.loads(stored)
    assert b"meshcolor.blocks" not in stored
    assert (opened.on, opened.via, opened.distance) == ("cell", "facet", 2)
    assert (opened.consecutive, repr(opened)) == (blocks.consecutive, repr(blocks))
    assert opened.coloring.rounds == blocks.coloring.rounds
    assert np.array_equal(opened.block_of, blocks.block_of)


@pytest.mark.parametrize(
    "damage",
    [{"order": [0, 5]}, {"starts": [0, 9, 2]}, {"coloring": None}, {"on": "face"}, {"distance": 0}],
)
def test_a_damaged_pickle_is_refused(damage):
    state = mc.BlockColoring([0, 1], [0, 1, 2], [0, 1]).__getstate__() | damage
    with pytest.raises(mc.MeshColorError, match="damaged"):
        mc.BlockColoring.__new__(mc.BlockColoring).__setstate__(state)
