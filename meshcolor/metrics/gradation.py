"""Limiting how fast a metric's sizes grow, by Alauzet's gradation in metric space."""

import math

import numpy as np

from meshcolor.arrays import BoolArray, FloatArray
from meshcolor.graph.graph import neighbor_rows
from meshcolor.graph.rows import Rows, span
from meshcolor.mesh.mesh import topology_of
from meshcolor.metrics.geometry.cholesky import factor
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors
from meshcolor.metrics.geometry.reduction import intersect
from meshcolor.runtime.jit import kernel

_SLACK = 1.02  # a tensor that is this close to its bound is left alone
_MOST_ROUNDS = 100


def graded(domain: Domain, tensors: Tensors, ratio: float) -> Tensors:
    """Shrink sizes in place, until they grow by about `ratio` at most from one edge to the next.

    The tensors are in the domain's unit of length. They are returned too.
    """
    neighbors = neighbor_rows(topology_of(domain.mesh).vertex_graph(domain.threads))
    points, growth = domain.points, math.log(ratio)
    pending, work = np.ones(len(points), np.bool_), np.empty((3, *tensors.shape[1:]))
    for turn in range(_MOST_ROUNDS):
        _spread_bounds(neighbors, points, tensors, growth, pending, turn % 2 == 1, work)
        if not pending.any():
            break
    return tensors


@kernel
def _spread_bounds(
    neighbors: Rows,
    points: FloatArray,
    tensors: Tensors,
    growth: float,
    pending: BoolArray,
    backward: bool,
    work: FloatArray,
) -> None:
    dim, bound, lower = points.shape[1], work[0], work[1]
    for step in range(len(points)):
        vertex = len(points) - 1 - step if backward else step
        if not pending[vertex]:
            continue
        pending[vertex] = False
        for at in span(neighbors, vertex):
            other, square = neighbors.indices[at], 0.0
            for i in range(dim):
                for j in range(dim):
                    along_i = points[other, i] - points[vertex, i]
                    square += (
                        tensors[vertex, i, j] * along_i * (points[other, j] - points[vertex, j])
                    )
            fading = 1 / (1 + growth * np.sqrt(abs(square))) ** 2
            for i in range(dim):
                for j in range(dim):
                    bound[i, j] = fading * tensors[vertex, i, j]
                    lower[i, j] = _SLACK * tensors[other, i, j] - bound[i, j]
            if not factor(lower):
                intersect(tensors[other], bound, lower, work[2])
                pending[other] = True
