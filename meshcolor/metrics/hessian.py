"""Second derivatives of a field, from a quadratic fitted around each vertex.

The fit takes the neighbors' neighbors, so it is exact for a quadratic field on the boundary too.
It is made in coordinates in which the patch is round, so stretched cells cost no accuracy.
Cell values count as values at the centers, and their patch is the cells around the neighbors.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import FloatArray, Index
from meshcolor.graph.rows import Rows, bounds, length, span
from meshcolor.metrics.geometry.cholesky import divide, divide_transposed, factor, transpose
from meshcolor.metrics.geometry.eigenvalues import Tensors
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, parts_for, share

_NOISE = 1e-11  # curvature across a patch that is rounding, for values of at most 1
_DAMPING = 1e-9  # sends to zero the curvatures that a patch has too few points to tell
# Of a hub's neighbors a patch takes only a sample, or each of them would visit all the others.
_MOST_FURTHER = 64


class Samples(NamedTuple):
    """The vertices or the cells that have a field's values."""

    are_vertices: bool
    places: FloatArray
    around: Rows  # those next to each vertex


class _Field(NamedTuple):
    neighbors: Rows
    points: FloatArray
    samples: Samples
    values: FloatArray


def recover_hessians(
    neighbors: Rows, points: FloatArray, samples: Samples, values: FloatArray, threads: int | None
) -> Tensors:
    """Return a Hessian for each vertex. No value may exceed 1 in magnitude."""
    count, dim = points.shape
    # A fit to cell values has one more term, the last, for the value at the vertex.
    terms = dim * (dim + 3) // 2 + (not samples.are_vertices)
    parts = parts_for(50 * len(neighbors.indices), threads)
    hessians = np.zeros((count, dim, dim))
    # Sixteen times the room keeps the threads' work arrays on different cache lines.
    shapes, normals = np.zeros((16 * parts, dim, dim)), np.zeros((16 * parts, terms, terms))
    vectors = np.zeros((16 * parts, 2, terms))
    field = _Field(neighbors, points, samples, values)
    _recover(parts, field, shapes, normals, vectors, hessians)
    return hessians


@parallel
def _recover(
    part: int,
    parts: int,
    field: _Field,
    shapes: FloatArray,
    normals: FloatArray,
    vectors: FloatArray,
    hessians: FloatArray,
) -> None:
    first, last = share(len(hessians), part, parts)
    shape, normal = shapes[16 * part], normals[16 * part]
    terms, fit = vectors[16 * part, 0], vectors[16 * part, 1]
    for vertex in range(np.int64(first), np.int64(last)):
        if not _measure_patch(field, vertex, shape):
            continue
        _sum_normal_equations(field, vertex, shape, terms, normal, fit)
        for term in range(len(shape), len(shape) * (len(shape) + 3) // 2):
            normal[term, term] += _DAMPING * normal[0, 0]
        if factor(normal):
            divide(normal, fit)
            divide_transposed(normal, fit)
            _unpack(fit, _noise(normal, fit, len(shape)), shape, hessians[vertex])


@helper
def _measure_patch(field: _Field, vertex: int, shape: Tensors) -> bool:
    """Factor the second moment of the edges at a vertex. An unused point has none."""
    points, shape[:] = field.points, 0.0
    for at in span(field.neighbors, vertex):
        other = field.neighbors.indices[at]
        for i in range(len(shape)):
            for j in range(i + 1):
                along_i = points[other, i] - points[vertex, i]
                shape[i, j] += along_i * (points[other, j] - points[vertex, j])
    return factor(shape)


@helper
def _sum_normal_equations(
    field: _Field,
    vertex: int,
    shape: Tensors,
    terms: FloatArray,
    normal: Tensors,
    right: FloatArray,
) -> None:
    neighbors, around, are_vertices = (
        field.neighbors,
        field.samples.around,
        field.samples.are_vertices,
    )
    normal[:], right[:] = 0.0, 0.0
    base = field.values[
        vertex if are_vertices else np.int64(around.indices[bounds(around, vertex)[0]])
    ]
    for at in span(neighbors, vertex):
        near = neighbors.indices[at]
        if are_vertices:
            _add_sample(field, vertex, near, base, shape, terms, normal, right)
        first, count = np.int64(bounds(around, near)[0]), length(around, near)
        for further in range(first, first + count, 1 + count // _MOST_FURTHER):
            sample = around.indices[further]
            if not (are_vertices and sample == vertex):
                _add_sample(field, vertex, sample, base, shape, terms, normal, right)


@inlined
def _add_sample(
    field: _Field,
    vertex: int,
    other: Index,
    base: float,
    shape: Tensors,
    terms: FloatArray,
    normal: Tensors,
    right: FloatArray,
) -> None:
    dim = term = len(shape)
    for i in range(dim):
        terms[i] = field.samples.places[other, i] - field.points[vertex, i]
    divide(shape, terms)
    for i in range(dim):
        for j in range(i + 1):
            terms[term], term = terms[i] * terms[j] * (0.5 if i == j else 1.0), term + 1
    terms[term:] = 1.0
    for i in range(len(terms)):
        right[i] += terms[i] * (field.values[other] - base)
        for j in range(i + 1):
            normal[i, j] += terms[i] * terms[j]


@helper
def _noise(lower: Tensors, fit: FloatArray, dim: int) -> float:
    """Return the curvature that is rounding. A patch with too few samples magnifies the slope's."""
    pivot, slope = lower[0, 0], 0.0
    for term in range(len(lower)):
        pivot = min(pivot, lower[term, term])
    for axis in range(dim):
        slope += abs(fit[axis])
    return float(max(_NOISE, 1e-14 * slope * (lower[0, 0] / pivot) ** 2))


@helper
def _unpack(fit: FloatArray, noise: float, shape: Tensors, hessian: Tensors) -> None:
    """Take the quadratic terms back to the mesh's coordinates."""
    term = len(shape)
    for i in range(len(shape)):
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = fit[term] if abs(fit[term]) > noise else 0.0
            term += 1
    for _ in range(2):
        for row in range(len(shape)):
            divide_transposed(shape, hessian[row])
        transpose(hessian)
