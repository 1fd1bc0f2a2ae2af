"""Colorings that honor periodic links."""

import pickle

import hard
import judge
import numpy as np
import oracle
import pytest
import shapes

import meshcolor as mc
from meshcolor.mesh.mesh import file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink
from meshcolor.mesh.relations import RELATIONS


@pytest.mark.parametrize(("on", "via"), [(on, via) for on in RELATIONS for via in RELATIONS[on]])
@pytest.mark.parametrize(("dim", "axes"), [(2, [0]), (2, [0, 1]), (3, [0, 1, 2])])
def test_the_conflicts_are_exactly_those_of_the_wrapped_mesh(dim, axes, on, via):
    for mesh in mc.Mesh(*judge.box(dim, 3)), mc.Mesh(*shapes.hybrid(dim)):
        pairs = hard.periodic_conflicts(mesh, hard.link_sides(mesh, axes), on, via)
        coloring = mc.color(mesh, on, via, periodic=True, algorithm="greedy")
        assert coloring.colors.tolist() == list(oracle.first_fit(len(coloring), pairs))


def test_edges_from_the_axis_of_a_rotation_are_one():
    sector = mc.Mesh(
        [[0, 0], [1, 0], [1, 0.5], [0.5, 1], [0, 1]], [[0, 1, 2], [0, 2, 3], [0, 3, 4]]
    )
    file_extras(sector).periodic = (PeriodicLink(1, 2, 1, None, np.array([[4, 1]], np.int32)),)
    assert mc.color(sector, "cell", "facet").num_colors == 2
    assert mc.color(sector, "cell", "facet", periodic=True).num_colors == 3


@pytest.mark.parametrize("make", [mc.color, lambda *a, **k: mc.color_blocks(*a, size=1, **k)])
def test_verify_and_recolor_follow_the_coloring(make):
    mesh, plain = (mc.Mesh(*judge.box(2, 5)) for _ in range(2))
    hard.link_sides(mesh, [0])
    with pytest.raises(mc.InvalidColoring):
        mc.verify(mesh, make(mesh, "cell"), periodic=True)
    coloring = pickle.loads(pickle.dumps(make(mesh, "cell", periodic=True)))
    hard.link_sides(mesh, [0, 1])
    with pytest.raises(mc.InvalidColoring):
        mc.verify(mesh, coloring)
    mc.verify(plain, coloring, periodic=False)
    repaired = mc.recolor(mesh, coloring)
    mc.verify(mesh, repaired, periodic=True)
    assert repaired.periodic


@pytest.mark.parametrize(
    ("source", "periodic", "message"),
    [
        (mc.Mesh(*judge.box(2, 2)), True, "this mesh has none"),
        (mc.Graph.from_edges([(0, 1)]), True, "applies to a mesh"),
        (mc.Mesh(*judge.box(2, 2)), "x", "periodic"),
    ],
)
def test_a_source_without_links_is_refused(source, periodic, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.color(source, periodic=periodic)
