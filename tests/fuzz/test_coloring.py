"""Graphs, meshes and their colorings, fresh or kept up to date."""

import copy

import numpy as np
import oracle
import pytest
import scipy.sparse
from editing import assert_safe, visits
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded

import meshcolor as mc
from meshcolor import distributed

ITEMS = "vertex", "edge", "facet", "cell"


def vertex_sets(mesh, on):
    return [set(row) for row in mc.color(mesh, on).entities.tolist()]


def distinct(pairs):
    return {(min(pair), max(pair)) for pair in np.asarray(pairs).tolist() if pair[0] != pair[1]}


def assert_apart(blocks, pairs):
    block_of = blocks.block_of
    colors = blocks.coloring.colors[block_of]
    assert all(block_of[a] == block_of[b] or 0 <= colors[a] != colors[b] >= 0 for a, b in pairs)


@seeded(150)
def test_graphs(rng):
    count, pairs = awkward.edges(rng)
    matrix = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    threads, rows = awkward.threads(rng), matrix.tocsr()
    graphs = [
        mc.Graph.from_edges(awkward.stored_oddly(rng, pairs), count, threads=threads),
        mc.Graph.from_scipy(matrix.asformat(one_of(rng, "coo", "csc", "lil")), threads=threads),
        mc.Graph(rows.indptr, awkward.stored_oddly(rng, rows.indices), threads=threads),
    ]
    assert all(oracle.pairs_of(graph) == distinct(pairs) for graph in graphs)
    distance = one_of(rng, 1, 1, 2, 3, 4)
    coloring = mc.color(graphs[0], distance=distance, **awkward.coloring_options(rng))
    oracle.assert_proper(coloring, awkward.within(distance, pairs.tolist(), count))
    mc.verify(graphs[0], coloring)


@seeded(4)
def test_inputs_large_enough_for_the_deterministic_schedule(rng):
    count = int(rng.integers(70_000, 90_000))
    starts = rng.integers(count, size=5 * count)
    for reach in 50, count:
        pairs = np.column_stack([starts, (starts + rng.integers(reach, size=len(starts))) % count])
        graph = mc.Graph.from_edges(pairs, count)
        oracle.assert_proper(mc.color(graph, deterministic=True), pairs)
        oracle.assert_proper(mc.color(graph, distance=2, deterministic=True), pairs)
        oracle.assert_proper(mc.color(graph), pairs)


@seeded(100)
def test_any_colors_get_the_right_verdict(rng):
    count, pairs = awkward.edges(rng)
    colors = rng.integers(one_of(rng, -1, 0), one_of(rng, 2, 300, 2**31 - 1), count)
    classes = [np.flatnonzero(colors == color).tolist() for color in np.unique(colors[colors >= 0])]
    assert [members.tolist() for members in mc.Coloring(colors).classes] == classes
    graph = mc.Graph.from_edges(pairs, count)
    if colors.min() < 0 or any(colors[a] == colors[b] for a, b in distinct(pairs)):
        with pytest.raises(mc.InvalidColoring):
            mc.verify(graph, colors)
    else:
        mc.verify(graph, colors)
    oracle.assert_proper(mc.recolor(graph, colors, deterministic=coin(rng)), pairs)


@seeded(100)
def test_footprints(rng):
    rows = awkward.footprints(rng)
    pairs = oracle.overlapping(rows)
    assert oracle.pairs_of(mc.conflict_graph(rows, threads=awkward.threads(rng))) == pairs
    coloring = mc.color(footprints := mc.Footprints(rows), **awkward.coloring_options(rng))
    oracle.assert_proper(coloring, pairs)
    mc.verify(footprints, coloring)


@seeded(150)
def test_meshes(rng):
    mesh, (on, via) = awkward.mesh(rng), one_of(rng, *oracle.RELATIONS)
    pairs = oracle.mesh_conflicts(mesh.cells, on, via)
    assert oracle.pairs_of(mc.adjacency(mesh, on, via, threads=awkward.threads(rng))) == pairs
    coloring = mc.color(mesh, on, via, distance=one_of(rng, 1, 2), **awkward.coloring_options(rng))
    oracle.assert_proper(coloring, pairs)
    mc.verify(mesh, coloring)


@seeded(150)
def test_cells_that_form_no_mesh(rng):
    mesh, (on, via) = awkward.soup(rng), one_of(rng, *oracle.RELATIONS)
    try:
        coloring = mc.color(mesh, on, via, **awkward.coloring_options(rng))
    except mc.MeshColorError:
        assert on == "edge" or via == "facet"
    else:
        oracle.assert_proper(coloring, oracle.pairs_of(mc.adjacency(mesh, on, via)))


@seeded(100)
def test_incidence(rng):
    mesh, rows, columns = awkward.mesh(rng), one_of(rng, *ITEMS), one_of(rng, *ITEMS)
    matrix = mc.incidence(mesh, rows, columns, threads=awkward.threads(rng))
    firsts, seconds = (vertex_sets(mesh, on) for on in (rows, columns))
    assert matrix.toarray().tolist() == [[a <= b or b <= a for b in seconds] for a in firsts]


@seeded(60)
def test_facets(rng):
    mesh, via = awkward.mesh(rng), one_of(rng, "cell", "vertex")
    coloring = mc.color(mesh, "facet", via, **awkward.coloring_options(rng))
    facets, cells = vertex_sets(mesh, "facet"), vertex_sets(mesh, "cell")
    sides = {frozenset(cell - {vertex}) for cell in cells for vertex in cell}
    assert sorted(map(sorted, facets)) == sorted(map(sorted, sides))
    holders = ([number for number, cell in enumerate(cells) if facet < cell] for facet in facets)
    oracle.assert_proper(coloring, oracle.overlapping(holders if via == "cell" else facets))
    mc.verify(mesh, coloring)


@seeded(150)
def test_incidence_among_cells_that_form_no_mesh(rng):
    mesh, rows, columns = awkward.soup(rng), one_of(rng, *ITEMS), one_of(rng, *ITEMS)
    matrix = mc.incidence(mesh, rows, columns, threads=awkward.threads(rng))
    matrix.check_format()
    assert (matrix != mc.incidence(mesh, columns, rows).T).nnz == 0


@seeded(60)
def test_one_rank(rng):
    comm = pytest.importorskip("mpi4py.MPI").COMM_SELF
    (_, cells), (on, via) = awkward.simplices(rng), one_of(rng, *oracle.RELATIONS[1:])
    kind, stride = ("triangle", "tetra")[cells.shape[1] - 3], one_of(rng, 1, 1024, 2**52)
    coloring = distributed.color_cells(stride * cells, comm, on, via, cell_type=kind)
    oracle.assert_proper(coloring, oracle.mesh_conflicts(cells, on, via))

    count, pairs = awkward.edges(rng)
    rows = scipy.sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    coloring = distributed.color_rows(rows, comm)
    oracle.assert_proper(coloring, pairs)
    distributed.verify(rows, coloring, comm)


@seeded(100)
def test_an_index_out_of_range_is_refused(rng):
    points, cells = awkward.simplices(rng)
    cells.flat[rng.integers(cells.size)] = one_of(rng, -2, len(points), 2**31, 2**32, -(2**32))
    with pytest.raises(mc.MeshColorError):
        mc.Mesh(points, cells)
    with pytest.raises(mc.MeshColorError):
        mc.Graph.from_edges(np.resize(cells, (cells.size, 2)), len(points))


@seeded(60)
def test_edits_of_a_graph(rng):
    count, pairs = awkward.edges(rng)
    graph, present = mc.Graph.from_edges(pairs, count), distinct(pairs)
    live = mc.DynamicColoring(graph, threads=awkward.threads(rng), deterministic=coin(rng))
    for _ in range(5):
        share = one_of(rng, 0, 0.1, 1)
        gone = [pair for pair in sorted(present) if rng.random() < share]
        new = distinct(awkward.edges(rng)[1] + one_of(rng, 0, 0, 30))
        live.update(add=sorted(new), remove=gone)
        present = present - set(gone) | new
        oracle.assert_proper(live.coloring, present)


@seeded(80)
def test_edits_of_a_mesh(rng):
    (points, cells), (on, via) = awkward.simplices(rng), one_of(rng, *oracle.RELATIONS)
    options = {"threads": awkward.threads(rng), "deterministic": coin(rng)}
    live = mc.MeshColoring(mesh := mc.Mesh(points, cells), on, via, **options)
    carried, blocks = mc.color(mesh, on, via), live.blocks
    for _ in range(3):
        goes = rng.random(len(cells)) < one_of(rng, 0, 0.1, 50 / len(cells))
        starred = cells[goes][: one_of(rng, 1, 50)]
        new = awkward.star(starred, len(points) + np.arange(len(starred)))
        live.replace_cells(cells[goes], new)
        points = np.vstack([points, points[starred].mean(axis=1)])
        mesh = mc.Mesh(
            points, cells := np.vstack([cells[~goes], new]), cell_type=mesh.cell_blocks[0].type
        )
        carried = mc.recolor(mesh, carried, **options)
        pairs = oracle.mesh_conflicts(cells, on, via)
        oracle.assert_proper(carried, pairs)

        rows = np.sort(live.coloring.entities).tolist()
        color_of = dict(zip(map(tuple, rows), live.coloring.colors.tolist(), strict=True))
        colors = [color_of[tuple(row)] for row in np.sort(carried.entities).tolist()]
        assert all(0 <= colors[a] != colors[b] >= 0 for a, b in pairs)

        number_of = {tuple(row): number for number, row in enumerate(rows)}
        numbers = [number_of[tuple(row)] for row in np.sort(carried.entities).tolist()]
        assert sorted(visits(live.blocks)) == sorted(live.coloring.order)
        assert_apart(live.blocks, [(numbers[a], numbers[b]) for a, b in pairs])
        old_index = rng.integers(-1, len(blocks), len(carried))
        assert_apart(blocks := mc.recolor(mesh, blocks, old_index=old_index, **options), pairs)


@seeded(100)
def test_edits_of_blocks(rng):
    rows, stride = [list(row) for row in awkward.footprints(rng)], one_of(rng, 1, 1, 2**40)
    options = {"threads": awkward.threads(rng), "deterministic": coin(rng)}
    live = mc.DynamicBlocks(rows, size=one_of(rng, None, 1, 3, 50), **options)
    for _ in range(8):
        new = [[stride * int(resource) for resource in row] for row in awkward.footprints(rng)]
        new = new[: one_of(rng, 0, 1, 10, 1000)]
        items = rng.permutation(len(rows) + len(new))[: len(new)]
        live.update(awkward.stored_oddly(rng, items), new)
        rows += [[]] * (items.max(initial=-1) + 1 - len(rows))
        for item, row in zip(items, new, strict=True):
            rows[item] = row
        if rng.random() < 0.2:
            order = live.renumber(resources=True)
            numbers = {old: number for number, old in enumerate(order.resources.tolist())}
            rows = [[numbers[resource] for resource in rows[item]] for item in order.items]
        live = copy.copy(live) if rng.random() < 0.2 else live
        assert_safe(live.blocks, rows)
        assert visits(live) == visits(copy.copy(live.blocks))
        assert_safe(mc.recolor(mc.Footprints(rows), live.blocks, **options), rows)


@seeded(80)
def test_renumbering(rng):
    mesh = one_of(rng, awkward.mesh, awkward.soup)(rng)
    mesh.points = mesh.points * one_of(rng, 1, 1, 0, 1e-320, 1e307)
    ordered, order = mc.renumber(mesh, threads=awkward.threads(rng))
    assert np.array_equal(ordered.points, mesh.points[order.vertices])
    assert sorted(order.cells) == list(range(len(mesh.cells)))
    assert np.array_equal(np.append(order.vertices, -1)[ordered.cells], mesh.cells[order.cells])


@seeded(8)
def test_pictures(rng):
    import matplotlib.pyplot as plt

    mesh, (on, via) = awkward.mesh(rng), one_of(rng, *oracle.RELATIONS)
    coloring = mc.color(mesh, on, via)
    figure = mc.plot(mesh, coloring)
    bars = [bar.get_width() for axes in figure.axes for group in axes.containers for bar in group]
    plt.close(figure)
    assert bars == np.bincount(coloring.colors).tolist()
