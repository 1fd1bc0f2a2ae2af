"""Bad input and bad colorings, each on the last rank alone, must raise on all."""

import numpy as np
import pytest
import scipy.sparse

import meshcolor as mc


def strip(size):
    """Triangles in a row: rank r has (2r, 2r + 1, 2r + 2) and the next."""
    return {rank: 2 * rank + np.array([[0, 1, 2], [1, 2, 3]]) for rank in range(size)}


def path(size):
    matrix = scipy.sparse.eye_array(2 * size, k=1, format="csr")
    return {rank: matrix[2 * rank : 2 * rank + 2] for rank in range(size)}


def on_last(ranks, value, otherwise=None):
    return dict.fromkeys(range(ranks.size), otherwise) | {ranks.size - 1: value}


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (None, {}, "array of integers"),
        ([[0.0, 1.0, 2.0]], {}, "array of integers"),
        ([0, 1, 2], {}, "2 axes"),
        ([[0, 1, 2], [0, 1]], {}, "equal length"),
        ([[0, 1, -1]], {}, "cells[0, 2] is -1"),
        ([[0, 1, 2, -5]], {}, "negative"),
        (np.array([[0, 1, 2**63]], np.uint64), {}, "below 2**63"),
        (np.zeros((2, 0), int), {}, "no columns"),
        ([[0, 1, 2]], {"on": "face"}, "unknown on"),
        ([[0, 1, 2]], {"via": np.arange(2)}, "via must be"),
        ([[0, 1, 2]], {"threads": 0}, "threads must be at least 1"),
        ([[0, 1, 2]], {"cell_type": "tetra"}, "4 nodes, not 3"),
        ([[0, 1, 2]], {"previous": [0, 1]}, "2 colors for 3 vertices"),
        ([[0, 1, 2]], {"previous": "red"}, "previous must be an array"),
    ],
)
def test_bad_cells(ranks, cells, options, words):
    pieces = strip(ranks.size) | {ranks.size - 1: cells}
    options = {name: on_last(ranks, value) for name, value in options.items()}
    message = str(ranks.refuse(ValueError, "color_cells", pieces, **options))
    assert f"on rank {ranks.size - 1}, " in message
    assert words in message


@pytest.mark.parametrize(
    ("cells", "cell_type"), [([range(8)], None), ([range(4)], "quad"), ([[0, 1, 2, -1]], None)]
)
def test_edges_need_simplices(ranks, cells, cell_type):
    pieces, cell_type = strip(ranks.size) | {ranks.size - 1: cells}, on_last(ranks, cell_type)
    error = ranks.refuse(ValueError, "color_cells", pieces, "edge", cell_type=cell_type)
    assert "edges" in str(error)


def test_quadrilaterals_are_not_colored_as_tetrahedra_without_neighbors(ranks):
    corners = np.arange(25).reshape(5, 5)[:-1, :-1].reshape(-1, 1)
    quads = dict(enumerate(np.array_split(corners + np.array([0, 1, 6, 5]), ranks.size)))
    error = ranks.refuse(ValueError, "color_cells", quads, "cell", "facet")
    assert "like quadrilaterals" in str(error)
    named = ranks.call("color_cells", quads, "cell", "facet", cell_type=on_last(ranks, "tetra"))
    assert named[0].num_colors == 1
    # No quadrilateral has another's diagonal for a side.
    tetrahedra = quads | {0: np.vstack([quads[0], [0, 6, 30, 31]])}
    assert ranks.call("color_cells", tetrahedra, "cell", "facet")[0].num_colors == 1


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (np.eye(2), "sparse matrix or a tuple"),
        (scipy.sparse.csr_array((2, 99)), "99 columns"),
        (([0, 1, 2], [0, 99]), "indices[1] is 99"),
        (([0, 1, 2], [0, -1]), "negative"),
        (([0, 2, 1], [0, 1]), "never decrease"),
        (([0, 1, 5], [0, 1]), "indptr ends at 5"),
    ],
)
def test_bad_rows(ranks, rows, words):
    pieces = path(ranks.size) | {ranks.size - 1: rows}
    assert words in str(ranks.refuse(ValueError, "color_rows", pieces))


def test_ranks_that_do_not_fit_together(ranks):
    if ranks.size == 1:
        pytest.skip("one rank agrees with itself")
    cells = strip(ranks.size)
    for call in [
        ("color_cells", cells, on_last(ranks, "edge", "vertex")),
        ("color_cells", cells, "cell", on_last(ranks, "facet")),
        ("color_cells", cells | {0: [[0, 1, 2, 3]]}, "edge"),
        (on_last(ranks, "color_rows", "color_cells"), cells),
    ]:
        assert "all ranks must agree" in str(ranks.refuse(ValueError, *call))


def test_previous_of_other_items(ranks):
    cells = strip(ranks.size)
    edges = ranks.call("color_cells", cells, "edge")
    error = ranks.refuse(ValueError, "color_cells", cells, previous=edges)
    assert "previous is of edges, not of vertices" in str(error)


@pytest.mark.parametrize("row", [0, 37, 99])
def test_a_negative_number_among_cells_that_are_otherwise_unchanged(ranks, row):
    cells = np.arange(300).reshape(-1, 3)
    spoiled = np.where(cells == 3 * row + 1, -7, cells)
    error = ranks.refuse(ValueError, "in_a_row", on_last(ranks, [cells, spoiled], [cells, cells]))
    assert f"cells[{row}, 1] is -7" in str(error)


def test_a_rank_that_breaks_down_midway(ranks):
    *others, own = ranks.attempt("with_a_breakdown", strip(ranks.size), on_last(ranks, True))
    assert isinstance(own, MemoryError)
    assert all(isinstance(error, mc.MeshColorError) for error in others)
    assert all("failed with MemoryError" in str(error) for error in others)


def test_a_rank_with_no_room_for_what_it_is_sent(ranks):
    # Messages this long are not buffered: the sender waits for them to be taken.
    cells = {rank: 64 * np.arange(90_000).reshape(-1, 3) for rank in range(ranks.size)}
    *others, own = ranks.attempt("with_no_room_to_receive", cells, on_last(ranks, True))
    assert isinstance(own, MemoryError)
    assert all("failed with MemoryError" in str(error) for error in others)


@pytest.mark.parametrize("relation", [("vertex", "cell"), ("cell", "vertex")])
def test_a_failure_at_any_step_of_a_coloring_and_its_repair(ranks, relation):
    states = {rank: [own, own[:, ::-1] + 1] for rank, own in strip(ranks.size).items()}
    steps = ranks.call("with_a_failure_at_step", states, relation, None)[0]
    for step in range(0, steps, 1 if ranks.size <= 2 else 13):  # crowded ranks are slow
        *others, own = ranks.attempt(
            "with_a_failure_at_step", states, relation, on_last(ranks, step)
        )
        assert isinstance(own, OSError)
        assert all("failed with OSError" in str(error) for error in others)


@pytest.mark.parametrize("is_null", [False, True])
def test_no_communicator(ranks, is_null):
    error = ranks.refuse(ValueError, "with_no_communicator", [[0, 1, 2]], is_null)
    assert "intracommunicator" in str(error)


def test_verify_finds_a_clash_of_rows_across_ranks(ranks):
    colors = {rank: [0, 1] for rank in range(ranks.size)}
    ranks.call("verify", path(ranks.size), colors)
    last = 2 * ranks.size - 2
    wrong = colors | {ranks.size - 1: [1, 0] if last else [0, 0]}
    error = ranks.refuse(mc.InvalidColoring, "verify", path(ranks.size), wrong)
    assert error.pair == ((last - 1, last) if last else (0, 1))


def test_verify_takes_a_tuple_for_cells_if_they_were_colored_as_such(ranks):
    cells = {rank: tuple(own) for rank, own in strip(ranks.size).items()}
    coloring = ranks.call("color_cells", cells, "cell")
    ranks.call("verify", cells, coloring)
    error = ranks.refuse(
        mc.InvalidColoring, "verify", cells | {0: (*cells[0], (0, 1, 99))}, coloring
    )
    assert "cell (0, 1, 99) has no color" in str(error)


def test_verify_finds_cells_that_share_only_a_vertex(ranks):
    cells = {rank: [[2**40, 2 * rank, 2 * rank + 1]] for rank in range(ranks.size)}
    zeros = on_last(ranks, [0], [0])
    ranks.call("verify", cells, zeros, "cell", "facet")
    if ranks.size > 1:
        error = ranks.refuse(mc.InvalidColoring, "verify", cells, zeros, "cell")
        assert [cell[-1] for cell in error.pair] == [2**40, 2**40]


def test_verify_finds_ranks_that_disagree_or_lack_a_color(ranks):
    cells, last = strip(ranks.size), ranks.size - 1
    colors = {rank: np.unique(own) % 3 for rank, own in cells.items()}
    ranks.call("verify", cells, colors)
    error = ranks.refuse(mc.InvalidColoring, "verify", cells, colors | {last: [0, 1, 2, -1]})
    assert f"vertex {2 * last + 3} has no color" in str(error)
    if last:
        error = ranks.refuse(mc.InvalidColoring, "verify", cells, colors | {last: [7, 8, 9, 10]})
        assert f"vertex {2 * last} has color 7 on rank {last}" in str(error)
