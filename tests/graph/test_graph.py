import pickle

import networkx
import numpy as np
import oracle
import pytest
import scipy.sparse
import shapes

import meshcolor as mc
from meshcolor.graph import rows


def undirected(pairs):
    return {(min(pair), max(pair)) for pair in np.asarray(pairs).tolist() if pair[0] != pair[1]}


@pytest.mark.parametrize("seed", range(10))
def test_edge_lists_lose_loops_duplicates_and_direction(seed, eager_threads):
    pairs = shapes.random_pairs(5 + 7 * seed, 30 * seed, seed)
    graph = mc.Graph.from_edges(pairs, num_vertices=80)
    assert oracle.pairs_of(graph) == undirected(pairs)
    assert (graph.num_vertices, graph.num_edges) == (80, len(undirected(pairs)))


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr", "lil", "dok"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_one_triangle_of_a_matrix_is_symmetrized(kind, layout, eager_threads):
    pairs = np.sort(shapes.random_pairs(41, 150), axis=1)
    matrix = kind((np.ones(150), pairs.T), shape=(41, 41)).asformat(layout)
    assert oracle.pairs_of(mc.Graph.from_scipy(matrix)) == undirected(pairs)


@pytest.mark.parametrize("kind", [scipy.sparse.bsr_array, scipy.sparse.bsr_matrix])
def test_a_bsr_matrix_is_colored_by_block_rows_only_on_request(kind):
    pairs = shapes.random_pairs(41, 150)
    pattern = scipy.sparse.coo_array((np.ones(150), pairs.T), shape=(41, 41))
    matrix = kind(scipy.sparse.kron(pattern, np.ones((3, 3))), blocksize=(3, 3))
    graph = mc.Graph.from_scipy(matrix, block_rows=True)
    assert (oracle.pairs_of(graph), graph.num_vertices) == (undirected(pairs), 41)
    oracle.assert_proper(mc.color(graph), undirected(pairs))
    assert mc.color(matrix).colors.tolist() == mc.color(matrix.tocsr()).colors.tolist()
    assert len(mc.color_blocks(matrix)) == 123


def test_block_rows_need_a_sound_bsr_matrix_of_square_blocks():
    damaged = scipy.sparse.bsr_array(np.eye(6), blocksize=(2, 2))
    damaged.indices[1] = 3
    for matrix, cause in [
        (scipy.sparse.csr_array(np.eye(6)), "tobsr"),
        (scipy.sparse.bsr_array(np.eye(6), blocksize=(2, 3)), "not 2 by 3"),
        (scipy.sparse.bsr_array(np.eye(6, 4), blocksize=(2, 2)), "not square"),
        (damaged, "indices"),
    ]:
        with pytest.raises(mc.MeshColorError, match=cause):
            mc.Graph.from_scipy(matrix, block_rows=True)


def test_unsorted_rows_and_explicit_zeros_are_read_and_left_alone():
    matrix = scipy.sparse.csr_array(([0, 1, 1], [2, 1, 2], [0, 3, 3, 3]), shape=(3, 3))
    assert oracle.pairs_of(mc.Graph.from_scipy(matrix)) == {(0, 1), (0, 2)}
    assert matrix.indices.tolist() == [2, 1, 2]
    assert oracle.pairs_of(mc.Graph([0, 3, 3, 3], [2, 1, 2])) == {(0, 1), (0, 2)}


def test_networkx_nodes_are_numbered_in_order():
    graph = networkx.MultiDiGraph([("b", "a"), ("a", "b"), ("c", "a"), ("c", "c")])
    graph.add_node("alone")
    converted = mc.Graph.from_networkx(graph)
    assert (oracle.pairs_of(converted), converted.num_vertices) == ({(0, 1), (1, 2)}, 4)


def test_a_graph_cannot_be_changed():
    pairs = np.array([[0, 1], [1, 2]], np.int32)
    graph = mc.Graph.from_edges(pairs)
    pairs[:] = 99
    graph.to_scipy().indices[:] = 99
    for copy in graph, pickle.loads(pickle.dumps(graph)):
        assert copy.to_scipy().toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
        assert not copy.indices.flags.writeable
        assert not copy.indptr.flags.writeable


def test_offsets_have_64_bits_once_entries_need_them(monkeypatch, eager_threads):
    assert np.iinfo(rows._offset_type(2**32)).max > 2**32
    monkeypatch.setattr(rows, "_offset_type", lambda entries: np.uint64)
    pairs = shapes.random_pairs(30, 100)
    graph = mc.Graph.from_edges(pairs)
    assert (oracle.pairs_of(graph), graph.indptr.dtype) == (undirected(pairs), np.int64)


@pytest.mark.parametrize("seed", range(6))
def test_every_form_of_footprints_gives_the_same_graph(seed, eager_threads):
    rng = np.random.default_rng(seed)
    lists = [rng.integers(40, size=rng.integers(5)).tolist() for _ in range(60)]
    padded = rng.permuted([row + [-1] * (5 - len(row)) for row in lists], axis=1)
    matrix = scipy.sparse.csr_array([np.bincount(row, minlength=40) for row in lists])
    global_ids = [{resource * 10**15 for resource in row} for row in lists]
    for footprints in lists, padded, padded.astype(">i2"), matrix, matrix.tocsc(), global_ids:
        graph = mc.conflict_graph(footprints)
        assert (oracle.pairs_of(graph), graph.num_vertices) == (oracle.overlapping(lists), 60)


@pytest.mark.parametrize(
    ("graph", "count"),
    [
        (lambda: mc.Graph.from_edges([]), 0),
        (lambda: mc.Graph.from_edges([], num_vertices=3), 3),
        (lambda: mc.Graph.from_scipy(scipy.sparse.csr_array((0, 0))), 0),
        (lambda: mc.Graph.from_scipy(scipy.sparse.eye_array(2)), 2),
        (lambda: mc.conflict_graph([]), 0),
        (lambda: mc.conflict_graph([[], []]), 2),
        (lambda: mc.conflict_graph(np.zeros((2, 0), int)), 2),
    ],
)
def test_graphs_without_edges_just_work(graph, count):
    coloring = mc.color(graph())
    assert coloring.colors.tolist() == [0] * count
    assert len(coloring.classes) == coloring.num_colors == min(count, 1)
    mc.verify(graph(), coloring)


def damaged(layout):
    matrix = scipy.sparse.eye_array(3, format=layout)
    (matrix.row if layout == "coo" else matrix.indices)[1] = 10**6
    return matrix


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mc.Graph.from_edges([[0, -1]]), "negative"),
        (lambda: mc.Graph.from_edges([[0, 5]], num_vertices=3), "out of range"),
        (lambda: mc.Graph.from_edges([[0, 2**40]]), "at most"),
        (lambda: mc.Graph.from_edges([[0, 1, 2]]), "shape"),
        (lambda: mc.Graph.from_edges([[0.5, 1]]), "integers"),
        (lambda: mc.Graph.from_edges([[0, 1], [2]]), "equal length"),
        (lambda: mc.Graph.from_edges([], num_vertices=-1), "at least 0"),
        (lambda: mc.Graph.from_scipy(scipy.sparse.csr_array((2, 3))), "not square"),
        (lambda: mc.Graph.from_scipy(np.eye(2)), "sparse"),
        (lambda: mc.Graph.from_scipy(damaged("csr")), "out of range"),
        (lambda: mc.Graph.from_scipy(damaged("csc")), "out of range"),
        (lambda: mc.Graph.from_scipy(damaged("coo")), "out of range"),
        (lambda: mc.Graph.from_networkx([]), "NetworkX"),
        (lambda: mc.Graph([0, 2, 1], [0, 1]), "decrease"),
        (lambda: mc.Graph([0, 9], [0]), "ends at"),
        (lambda: mc.Graph([], []), "start with 0"),
        (lambda: mc.conflict_graph([[0], [-2]]), r"footprints\[1\]"),
        (lambda: mc.conflict_graph([1, 2]), "for each item"),
    ],
)
def test_bad_input_is_named(build, cause):
    with pytest.raises(mc.MeshColorError, match=cause) as refusal:
        build()
    assert isinstance(refusal.value, ValueError)
