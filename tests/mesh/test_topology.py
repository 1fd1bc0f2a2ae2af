import itertools

import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc
from meshcolor.mesh.matching import simplex_edges

ITEMS = ["vertex", "edge", "facet", "cell"]


def soup(widths, count=12, collapsed=False):
    """Cells of random nodes, which share sides in every possible way."""
    rng = np.random.default_rng(0)
    return rng.random((count, 3)), [
        (kind, [rng.choice(count, width, replace=collapsed) for _ in range(25)])
        for kind, width in widths.items()
    ]


def simplices(kind, dim, count):
    points, cells = shapes.scattered(dim, count)
    return np.vstack([points, points[:2]]), [(kind, cells)]  # two unused points


MESHES = {
    "triangles": simplices("triangle", 2, 60),
    "tetrahedra": simplices("tetra", 3, 40),
    "mixed 2D": shapes.hybrid(2),
    "mixed 3D": shapes.hybrid(3),
    "lines": soup({"line": 2, "line3": 3}),
    "polygons": soup({"polygon": 5, "quad8": 8, "triangle6": 6}),
    "high order": soup({"tetra10": 10, "wedge15": 15, "hexahedron20": 20}, 22),
    "collapsed 2D": soup({"triangle": 3, "quad": 4}, 6, collapsed=True),
    "collapsed tetrahedra": soup({"tetra": 4}, 7, collapsed=True),
    "collapsed 3D": soup({"hexahedron": 8, "pyramid": 5}, 7, collapsed=True),
}


@pytest.fixture(params=MESHES)
def case(request, eager_threads):
    points, blocks = MESHES[request.param]
    return mc.Mesh(points, blocks), oracle.items_and_cells(blocks, len(points))


def rows_of(matrix):
    return [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:])[:-1]]


@pytest.mark.parametrize("on", ["edge", "facet"])
def test_edges_and_facets_match_the_oracle(case, on):
    mesh, items = case
    vertices, cells = zip(*items[on], strict=True)
    for via, footprints in ("vertex", vertices), ("cell", cells):
        conflicts = oracle.overlapping(footprints)
        assert oracle.pairs_of(mc.adjacency(mesh, on, via)) == conflicts
        coloring = mc.color(mesh, on, via)
        oracle.assert_proper(coloring, conflicts)
        assert oracle.nodes_of(coloring.entities) == list(vertices)
        mc.verify(mesh, coloring)


def test_cells_conflict_across_facets(case):
    mesh, items = case
    conflicts = set(oracle.edges_of_lists(cells for _, cells in items["facet"]))
    assert oracle.pairs_of(mc.adjacency(mesh, "cell", "facet")) == conflicts
    oracle.assert_proper(mc.color(mesh, "cell", "facet"), conflicts)


def test_incidence_with_cells_and_vertices_matches_the_oracle(case):
    mesh, items = case
    for on in ITEMS:
        assert rows_of(mc.incidence(mesh, on, "cell")) == [sorted(cells) for _, cells in items[on]]
    for on in ITEMS[:3]:
        assert rows_of(mc.incidence(mesh, on, "vertex")) == [list(nodes) for nodes, _ in items[on]]
    for rows, columns in itertools.product(ITEMS, repeat=2):
        matrix = mc.incidence(mesh, rows, columns)
        assert (matrix.format, matrix.shape) == ("csr", (len(items[rows]), len(items[columns])))
        assert rows_of(matrix) == [
            np.flatnonzero(column).tolist()
            for column in mc.incidence(mesh, columns, rows).toarray().T
        ]


@pytest.mark.parametrize("name", ["tetrahedra", "mixed 2D", "mixed 3D", "lines"])
def test_the_edges_of_facets(name):
    points, blocks = MESHES[name]
    items = oracle.items_and_cells(blocks, len(points))
    assert rows_of(mc.incidence(mc.Mesh(points, blocks), "facet", "edge")) == [
        [
            number
            for number, (edge, around) in enumerate(items["edge"])
            if (cells <= around and set(edge) <= set(facet)) or set(facet) < set(edge)
        ]
        for facet, cells in items["facet"]
    ]


def test_a_facets_vertices_go_around_it():
    mesh = mc.Mesh(*shapes.hybrid(3))
    edges = set(map(tuple, mesh.edges.tolist()))
    for row in mc.color(mesh, "facet").entities:
        ring = row[row >= 0].tolist()
        assert set(oracle.nodes_of(list(itertools.pairwise(ring + ring[:1])))) <= edges


@pytest.mark.parametrize("dim", [2, 3])
def test_many_buckets_and_a_hub_with_wide_numbers(dim):
    _, cells = shapes.scattered(dim, 9000 // dim**2)
    cells = np.vstack([cells, np.c_[np.zeros(len(cells), int), cells[:, 1:]]])
    cells = cells[np.diff(np.sort(cells)).all(axis=1)] * 70
    mesh = mc.Mesh(np.zeros((cells.max() + 1, 3)), cells, cell_type=["triangle", "tetra"][dim - 2])
    for on, size in ("edge", 2), ("facet", dim):
        sides = np.sort(cells)[:, list(itertools.combinations(range(dim + 1), size))]
        faces, numbers = np.unique(sides.reshape(-1, size), axis=0, return_inverse=True)
        assert np.array_equal(mc.color(mesh, on).entities, faces)
        assert np.array_equal(mc.incidence(mesh, "cell", on).indices, numbers.ravel())
    conflicts = oracle.mesh_conflicts(cells, "cell", "facet")
    assert oracle.pairs_of(mc.adjacency(mesh, "cell", "facet")) == conflicts


@pytest.mark.parametrize("extra", [-1, 0, 1])
@pytest.mark.parametrize("corners", [3, 4])
def test_edges_around_a_vertex_with_as_many_sides_as_a_list_may_hold(corners, extra):
    rng = np.random.default_rng(corners)
    count = simplex_edges._LONGEST // (corners - 1) + extra
    rims = 1 + rng.permutation(count * (corners - 1)).reshape(count, -1)
    cells = rng.permuted(np.c_[np.zeros(count, int), rims], axis=1)
    mesh = mc.Mesh(rng.random((rims.size + 1, 3)), cells)
    cell_of = {
        pair: cell
        for cell, row in enumerate(cells)
        for pair in itertools.combinations(sorted(row), 2)
    }
    assert list(map(tuple, mesh.edges)) == sorted(cell_of)
    assert rows_of(mc.incidence(mesh, "edge", "cell")) == [[cell_of[e]] for e in sorted(cell_of)]


def test_facet_colors_are_verified_repaired_and_put_in_blocks():
    points, blocks = shapes.hybrid(3)
    mesh, before = mc.Mesh(points, blocks), mc.color(mc.Mesh(points, blocks[1:]), "facet")
    facets = oracle.items_and_cells(blocks, len(points))["facet"]
    conflicts = oracle.overlapping(cells for _, cells in facets)
    after = mc.recolor(mesh, before)
    assert (after.on, after.via) == ("facet", "cell")
    oracle.assert_proper(after, conflicts)
    mc.verify(mesh, after.colors)
    with pytest.raises(mc.InvalidColoring, match="facets"):
        mc.verify(mesh, np.zeros(len(facets), int))

    in_blocks = mc.color_blocks(mesh, on="facet", size=8)
    between = in_blocks.block_of[np.array(list(conflicts))]
    oracle.assert_proper(in_blocks.coloring, between)
    mc.verify(mesh, in_blocks)


@pytest.mark.parametrize(("rows", "columns"), list(itertools.product(ITEMS, repeat=2)))
def test_an_empty_mesh_has_no_incidences(rows, columns):
    assert mc.incidence(mc.Mesh(np.zeros((0, 3)), np.zeros((0, 4), int)), rows, columns).nnz == 0


def test_what_has_no_facets_is_refused():
    points = np.random.default_rng(0).random((10, 3))
    with pytest.raises(mc.MeshColorError, match="single vertices"):
        mc.color(mc.Mesh(points, [[0], [1]]), "facet")
    with pytest.raises(mc.MeshColorError, match="penta_prism"):
        mc.color(mc.Mesh(points, [("penta_prism", [range(10)])]), "facet")
    with pytest.raises(mc.MeshColorError, match="unknown columns 'face'"):
        mc.incidence(mc.Mesh(points, [[0, 1, 2]]), "cell", "face")
