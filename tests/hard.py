"""Ragged, mixed and periodic meshes, and what must hold of them, without the code under test."""

import itertools

import judge
import numpy as np
import oracle

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink

SIMPLEX = {2: "triangle", 3: "tetra"}


def sides_of(blocks):
    """Each cell's facets, as tuples of their vertices in order around them."""
    return [
        [tuple(nodes[int(at)] for at in side) for side in oracle.FACETS[kind].split()]
        for kind, table in blocks
        for nodes in np.asarray(table).tolist()
    ]


def layered(dim, divisions):
    """Points and cells: a box of simplices on a layer of quadrilaterals or wedges."""
    points, cells = judge.box(dim, divisions, jitter=0.1)
    sides = judge.sides(cells, dim).reshape(-1, dim)
    floor = sides[(points[sides, -1] == 0).all(axis=1)]
    used, below = np.unique(floor, return_inverse=True)
    below = len(points) + below.reshape(floor.shape)
    layer = ("quad", np.c_[below, floor[:, ::-1]]) if dim == 2 else ("wedge", np.c_[below, floor])
    return np.r_[points, points[used] - np.eye(dim)[-1] / 50], [layer, (SIMPLEX[dim], cells)]


def furnished(points, blocks, rng):
    """A mesh with tags, sets and fields on its cells and on some of their sides."""
    sides = list({frozenset(side): side for cell in sides_of(blocks) for side in cell}.values())
    sides = [side for side in sides if rng.random() < 0.15] or sides[:1]
    count = sum(len(nodes) for _, nodes in blocks)
    return mc.Mesh(
        points,
        blocks,
        cell_tags=np.concatenate([[len(nodes[0])] * len(nodes) for _, nodes in blocks]),
        facets=[({2: "line", 3: "triangle", 4: "quad"}[len(side)], [side]) for side in sides],
        facet_tags=rng.integers(1, 3, len(sides)),
        point_data={"position": points},
        cell_data={"number": np.arange(count), "density": 1 + rng.random(count)},
        facet_data={"number": np.arange(len(sides))},
        point_sets={"some": rng.integers(len(points), size=2)},
        cell_sets={"first": np.arange(min(count, 5))},
        facet_sets={"odd": np.arange(1, len(sides), 2)},
    )


def is_simplex(mesh):
    return np.concatenate([[kind in SIMPLEX.values()] * len(n) for kind, n in mesh.cell_blocks])


def simplices_of(mesh):
    chosen = is_simplex(mesh)
    cells = [(SIMPLEX[mesh.dim], mesh.cells[chosen, : mesh.dim + 1])]
    return mc.Mesh(mesh.points, cells, cell_tags=mesh.cell_tags[chosen])


def _fixed(mesh):
    """All that can be said of the cells that are no simplices, and of what touches them."""

    def place(vertices):
        return [tuple(mesh.points[v]) for v in vertices if v >= 0]

    fixed, simplex = np.flatnonzero(~is_simplex(mesh)), is_simplex(mesh)
    corners = [set(row) for row in mesh.cells[fixed].tolist()]
    fields = *mesh.cell_data.values(), mesh.cell_tags
    cells = [
        (place(mesh.cells[c]), [f[c] for f in fields], [c in s for s in mesh.cell_sets.values()])
        for c in fixed
    ]
    fields = *mesh.facet_data.values(), mesh.facet_tags
    facets = [
        (place(row), [f[at] for f in fields], [at in s for s in mesh.facet_sets.values()])
        for at, row in enumerate(mesh.facets.tolist())
        if any(set(row) - {-1} <= cell for cell in corners)
    ]
    contacts, shared = set(), set().union(*corners)
    for row in mesh.cells[simplex, : mesh.dim + 1].tolist():
        for size in range(1, mesh.dim + 1):
            for part in itertools.combinations(shared.intersection(row), size):
                if any(cell.issuperset(part) for cell in corners):
                    contacts.add(frozenset(place(part)))
    return cells, facets, contacts


def assert_mixed_mesh_kept(before, after, origin):
    assert _fixed(before) == _fixed(after)
    judge.assert_nothing_lost(simplices_of(before), simplices_of(after), tolerance=1e-7)
    assert abs(after.point_data["position"] - after.points).max() < 1e-9
    assert np.array_equal(origin.cells[~is_simplex(after)], np.flatnonzero(~is_simplex(before)))
    for new in np.flatnonzero(origin.cells >= 0):
        row, old = after.cells[new], before.cells[origin.cells[new]]
        assert set(origin.vertices[row[row >= 0]]) == set(old[old >= 0])
    sides = {frozenset(side) for cell in sides_of(after.cell_blocks) for side in cell}
    assert all(frozenset(row[row >= 0].tolist()) in sides for row in after.facets)
    assert set(after.facet_tags) == set(before.facet_tags)


def link_sides(mesh, axes):
    """Link the opposite sides of a lattice. Return the unknown of each vertex."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    numbers = {tuple(point): at for at, point in enumerate(mesh.points.tolist())}
    links, wrapped = [], mesh.points.copy()
    for axis in axes:
        affine, masters = np.eye(4), mesh.points.copy()
        affine[axis, 3], masters[:, axis] = high[axis] - low[axis], low[axis]
        side = np.flatnonzero(mesh.points[:, axis] == high[axis])
        pairs = np.array([[v, numbers[tuple(masters[v])]] for v in side], np.int32)
        links.append(PeriodicLink(mesh.dim - 1, 2 * axis + 2, 2 * axis + 1, affine, pairs))
        wrapped[side, axis] = low[axis]
    file_extras(mesh).periodic = tuple(links)
    return np.unique(wrapped, axis=0, return_inverse=True)[1].ravel()


def periodic_conflicts(mesh, unknowns, on, via):
    """The conflicting pairs of items, if vertices with one unknown count as one."""

    def image(vertices):
        return tuple(sorted(unknowns[list(vertices)].tolist()))

    cells = oracle.parts_of_cells(mesh.cell_blocks)
    if on == "cell":
        return oracle.overlapping([set(map(image, cell[via])) for cell in cells])
    items = oracle.items_and_cells(mesh.cell_blocks, len(mesh.points))[on]
    if via == "vertex":
        return oracle.overlapping([set(image(item)) for item, _ in items])
    around = {}
    for item, users in items:
        around.setdefault(image(item), set()).update(users)
    return oracle.overlapping([around[image(item)] for item, _ in items])
