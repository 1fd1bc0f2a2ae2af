import judge
import numpy as np
import pytest

import meshcolor as mc

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
HALVES = [[0, 1, 2], [0, 2, 3]]
TETRA = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]


def tangled():
    points, cells = judge.box(3, 2)
    points[13] = 1.3, 0.45, 0.4
    return mc.Mesh(points, cells)


def wound_twice(dim):
    angles, rim = np.arange(10) * 0.4 * np.pi, np.arange(10)
    points = np.c_[np.cos(angles), np.sin(angles), np.zeros(10)] * (1 + angles[:, None] / 20)
    fan = np.c_[rim, (rim + 1) % 10, np.full(10, 10)]
    cells = fan if dim == 2 else [[*row, tip] for row in fan for tip in (11, 12)]
    return mc.Mesh(np.r_[points, [[0, 0, 0], [0, 0, 1], [0, 0, -1]]], cells)


def tensors_with(vertex, tensor):
    tensors = np.tile(np.eye(2), (4, 1, 1))
    tensors[vertex] = tensor
    return tensors


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (mc.Mesh(TETRA, HALVES), "surface mesh.*vertex 3 has z = 1"),
        (mc.Mesh(SQUARE, [[0, 1, 2, 3]]), "cell 0 is a quad"),
        (mc.Mesh(np.eye(8, 2), [("triangle", HALVES), ("quad8", [range(8)])]), "cell 2 is a quad8"),
        (mc.Mesh(np.eye(6, 2), [("triangle6", [range(6)])]), "cell 0 is a triangle6"),
        (mc.Mesh(SQUARE, np.zeros((0, 3), int)), "no cells"),
        (mc.Mesh([*SQUARE[:3], [np.nan, 1]], HALVES), "vertex 3 is not finite"),
        (mc.Mesh([*SQUARE[:3], [2, 2]], HALVES), "cell 1 is flat"),
        (mc.Mesh(SQUARE, [[0, 1, 2], [0, 2, 2]]), "cell 1 is flat"),
        (mc.Mesh([*SQUARE[:3], [2, 1]], HALVES), "tangled: cell 0 and cell 1"),
        (mc.Mesh(SQUARE, [[0, 1, 2], [2, 1, 0]]), "tangled: cell 0 and cell 1"),
        (wound_twice(2), "wind around vertex 10"),
        (wound_twice(3), "wind around vertex 1[012]"),
        (tangled(), r"tangled: cell \d+"),
        (mc.Mesh([*SQUARE, [0, 2]], [*HALVES, [0, 2, 4]]), "not a manifold: cell 2"),
        (mc.Mesh(SQUARE, HALVES, facets=[[0, 1], [1, 3]]), r"facet 1, with vertices \[1, 3\]"),
        ("square.msh", "expected a Mesh"),
    ],
)
def test_a_bad_mesh_is_refused(mesh, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.Remesher(mesh)


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (0, "must be positive"),
        ([1, 1, -1, 1], "size at vertex 2 must be positive"),
        ([1, np.nan, 1, 1], "size at vertex 1 must be positive and finite"),
        (np.inf, "finite"),
        (1e-200, "out of all proportion"),
        (tensors_with(3, [[1, 2], [2, 1]]), "vertex 3 is not positive definite"),
        (tensors_with(0, [[-1, 0], [0, -1]]), "vertex 0 is not positive definite"),
        (tensors_with(1, [[1, 0.5], [0, 1]]), "vertex 1 is not symmetric"),
        (tensors_with(2, np.nan), "vertex 2 is not finite"),
        (np.ones(5), r"shape \(5,\)"),
        ("fine", "not str"),
        (lambda points: None, "not NoneType"),
        (lambda points: np.where(points[:, 0] % 1 == 0, 0.1, -1), "size at the point"),
    ],
)
def test_a_bad_metric_is_refused(metric, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.adapt(mc.Mesh(SQUARE, HALVES), metric)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": ["flip"]}, "unknown step 'flip'"),
        ({"steps": []}, "empty"),
        ({"steps": 3}, "list of names"),
        ({"steps": "split"}, "split needs a size"),
        ({"steps": "collapse"}, "collapse needs a size"),
        ({"threads": 0}, "threads"),
        ({"deterministic": "yes"}, "deterministic"),
        ({"max_cells": 0}, "max_cells"),
        ({"max_passes": 1.5}, "max_passes"),
        ({"callback": 1}, "callback"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.adapt(mc.Mesh(SQUARE, HALVES), **options)
