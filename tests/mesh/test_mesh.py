import pickle

import meshio
import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
HALVES = [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
@pytest.mark.parametrize(("dim", "count"), [(2, 3), (2, 150), (3, 4), (3, 70)])
def test_adjacency_and_colors_match_the_oracle(dim, count, on, via, eager_threads):
    points, cells = shapes.scattered(dim, count)
    mesh = mc.Mesh(np.vstack([points, points[:2]]), cells)  # two unused points
    conflicts = oracle.mesh_conflicts(cells, on, via)
    assert oracle.pairs_of(mc.adjacency(mesh, on, via)) == conflicts
    for algorithm in "rsoc", "catalyurek", "greedy":
        coloring = mc.color(mesh, on, via, algorithm=algorithm)
        oracle.assert_proper(coloring, conflicts)
        mc.verify(mesh, coloring)
    assert coloring.colors.tolist() == oracle.first_fit(len(coloring), conflicts)
    entities = {"vertex": np.c_[: count + 2], "edge": oracle.edges_of(cells), "cell": cells}
    assert np.array_equal(coloring.entities, entities[on])


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
@pytest.mark.parametrize("width", [3, 4])
def test_any_soup_of_simplices_is_colored(width, on, via, eager_threads):
    rng = np.random.default_rng(width)
    cells = np.array([rng.permutation(9)[:width] for _ in range(80)])
    mesh = mc.Mesh(rng.random((9, 3)), cells)
    oracle.assert_proper(mc.color(mesh, on, via), oracle.mesh_conflicts(cells, on, via))


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS[:4])
def test_collapsed_cells_are_colored(on, via, eager_threads):
    rng = np.random.default_rng(0)
    cells = rng.integers(7, size=(60, 4))
    mesh = mc.Mesh(rng.random((7, 3)), cells)
    oracle.assert_proper(mc.color(mesh, on, via), oracle.mesh_conflicts(cells, on, via))


@pytest.mark.parametrize(("on", "via"), oracle.RELATIONS)
@pytest.mark.parametrize("cells", [[], np.zeros((0, 3), int), np.zeros((0, 4), int)])
def test_an_empty_mesh_has_no_colors(cells, on, via):
    mesh = mc.Mesh(np.zeros((0, 3)), cells)
    assert mc.color(mesh, on, via).num_colors == mc.adjacency(mesh, on, via).num_vertices == 0


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", ">u4", "<u4", ">i8", "u8"])
@pytest.mark.parametrize("order", "CF")
def test_indices_come_in_any_type(dtype, order):
    mesh = mc.Mesh(SQUARE, np.array(HALVES, dtype, order=order))
    assert (mesh.cells.tolist(), mesh.cells.dtype) == (HALVES, np.int32)
    assert mesh.edges.tolist() == [[0, 1], [0, 2], [0, 3], [1, 2], [2, 3]]


def test_mixed_cells_are_padded_and_colored():
    points = [*SQUARE, [2, 0], [2, 1]]
    blocks = [("line", [[0, 1]]), ("triangle", [[1, 4, 2], [4, 5, 2]]), ("quad", [[0, 1, 2, 3]])]
    source = meshio.Mesh(points, blocks)
    mesh = mc.Mesh.from_meshio(source)
    assert mesh.cells.tolist() == [[1, 4, 2, -1], [4, 5, 2, -1], [0, 1, 2, 3]]
    assert [block.type for block in mc.Mesh(points, mesh.cells).cell_blocks] == ["triangle", "quad"]
    for on, via in ("vertex", "cell"), ("cell", "vertex"):
        oracle.assert_proper(mc.color(source, on), oracle.mesh_conflicts(mesh.cells, on, via))
    assert mesh.edges.tolist() == [[0, 1], [0, 3], [1, 2], [1, 4], [2, 3], [2, 4], [2, 5], [4, 5]]
    assert oracle.pairs_of(mc.adjacency(mesh, "cell", "facet")) == {(0, 1), (0, 2)}


def test_high_order_cells_count_all_nodes_but_have_edges_between_corners():
    mesh = mc.Mesh(np.random.default_rng(0).random((9, 2)), [range(6), [0, 2, 6, 5, 7, 8]])
    assert mc.color(mesh).num_colors == 6
    assert mesh.edges.tolist() == [[0, 1], [0, 2], [0, 6], [1, 2], [2, 6]]
    assert mc.color(mesh, "cell", "facet").num_colors == 2


def test_a_mesh_keeps_its_own_cells():
    cells = np.array(HALVES, np.int32)
    mesh = mc.Mesh(SQUARE, cells, cell_tags=[4, 5])
    cells[:] = 99
    for copy in mesh, pickle.loads(pickle.dumps(mesh)):
        assert (copy.cells.tolist(), copy.cell_tags.tolist()) == (HALVES, [4, 5])
        assert not copy.cells.flags.writeable


@pytest.mark.parametrize(
    ("points", "cells", "more", "cause"),
    [
        (SQUARE, [[0, 1, 9]], {}, r"cells\[0, 2\] is 9, out of range"),
        (SQUARE, [[0, 1, 2**32 + 1]], {}, "out of range"),
        (SQUARE, [[0, 1, -1]], {}, "negative"),
        (SQUARE, [[0, -1, 1, 2]], {}, "negative"),
        (SQUARE, np.add(HALVES, 1), {}, "one-based"),
        (SQUARE, [0, 1, 2], {}, "shape"),
        (SQUARE, [[0.0, 1, 2]], {}, "integers"),
        (np.transpose(SQUARE), HALVES, {}, "transpose"),
        ([["a", "b"]], [], {}, "real numbers"),
        (SQUARE, HALVES, {"cell_tags": [1]}, "cell_tags must have 2 rows"),
        (SQUARE, HALVES, {"facets": [[0, 7]]}, "facets"),
        (SQUARE, HALVES, {"point_data": {"u": [1]}}, "point_data"),
        (SQUARE, HALVES, {"cell_type": "quad"}, "4 nodes"),
        (SQUARE, HALVES, {"cell_type": "blob"}, "blob"),
    ],
)
def test_bad_input_is_named(points, cells, more, cause):
    with pytest.raises(mc.MeshColorError, match=cause):
        mc.Mesh(points, cells, **more)


@pytest.mark.parametrize("kind", ["i1", ">i2", "<i2", ">i4", "i8"])
def test_a_negative_index_is_refused_however_narrow_its_type(kind):
    with pytest.raises(mc.MeshColorError, match="cannot be negative"):
        mc.Mesh(np.zeros((70_000, 2)), np.array([[0, -2, 1]], kind))
