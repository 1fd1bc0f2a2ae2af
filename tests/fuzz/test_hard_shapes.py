"""Ragged pieces, mixed cells and periodic colorings."""

import curved
import hard
import judge
import numpy as np
import oracle
import pytest
import shapes
from fuzz import awkward
from fuzz.awkward import coin, one_of, seeded

import meshcolor as mc
from meshcolor.mesh.relations import RELATIONS

pytestmark = pytest.mark.filterwarnings("ignore:adaptation did not converge")


@seeded(60)
def test_ragged_pieces(rng):
    dim = one_of(rng, 2, 3)
    points, cells = one_of(rng, judge.box(dim, 8 - 2 * dim + 2, 0.2), shapes.scattered(dim, 60))
    rough = points[cells].mean(axis=1) @ rng.normal(size=dim)
    rough += rng.normal(size=len(cells)) * one_of(rng, 0.1, 10)
    chosen = rough < np.quantile(rough, rng.uniform(0.1, 0.9))
    piece, border = mc.Mesh(points, cells[chosen]), np.isin(np.arange(len(points)), cells[~chosen])
    freeze = one_of(rng, None, border)
    size = one_of(rng, 0.15, 0.4, 3, judge.skewed(dim, 0.5))
    adapted = mc.adapt(piece, size, freeze=freeze, threads=awkward.threads(rng))
    judge.assert_nothing_lost(piece, adapted, tolerance=1e-7)
    if freeze is not None:  # the piece still fits the rest
        skin = curved.skin(piece)
        cut = curved.shapes_of(piece, skin[border[skin].all(axis=1)])
        assert cut <= curved.shapes_of(adapted, curved.skin(adapted))


@seeded(60)
def test_mixed_cells(rng):
    dim = one_of(rng, 2, 3)
    points, blocks = one_of(rng, shapes.hybrid(dim, 3, rng.integers(2**32)), hard.layered(dim, 2))
    cells = [(kind, [row]) for kind, rows in blocks for row in rows]
    if coin(rng):  # in any order, and with holes
        simplex = next(cell for cell in cells if cell[0] == hard.SIMPLEX[dim])
        others = [cells[at] for at in rng.permutation(len(cells)) if cells[at] is not simplex]
        cells = [*others[: rng.integers(len(cells))], simplex]
    mesh = hard.furnished(points / points.max(), cells, rng)
    options = {"threads": awkward.threads(rng), "freeze_tags": one_of(rng, None, ["odd"])}
    size = one_of(rng, None, 0.15, 3, judge.skewed(dim, 0.5), 0.15 + rng.random(len(points)))
    adapted, origin = mc.adapt(mesh, size, return_origin=True, **options)
    hard.assert_mixed_mesh_kept(mesh, adapted, origin)


@seeded(80)
def test_periodic_colorings(rng):
    dim, side = one_of(rng, 2, 3), one_of(rng, 1, 2, 3)
    mesh = mc.Mesh(*one_of(rng, judge.box(dim, side), shapes.hybrid(dim, side)))
    unknowns = hard.link_sides(mesh, rng.permutation(dim)[: rng.integers(1, dim + 1)].tolist())
    on = one_of(rng, *RELATIONS)
    via = one_of(rng, *RELATIONS[on])
    pairs = hard.periodic_conflicts(mesh, unknowns, on, via)
    coloring = mc.color(mesh, on, via, periodic=True, **awkward.coloring_options(rng))
    oracle.assert_proper(coloring, pairs)
    mc.verify(mesh, coloring)
    blocks = mc.color_blocks(mesh, on, via, size=one_of(rng, 1, 3), periodic=True)
    block_of, colors = blocks.block_of, blocks.coloring.colors[blocks.block_of]
    assert all(block_of[a] == block_of[b] or colors[a] != colors[b] for a, b in pairs)
