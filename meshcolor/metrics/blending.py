"""Interpolating tensors, so that sizes vary linearly.

The axes are those of the mean of the tensors' logarithms, and the size along each is the mean of
the corners' sizes. The mean logarithm alone would keep the size tiny along most of an edge from a
very fine vertex. The mean of the tensors' inverse roots would thicken a layer wherever it bends.

A size that grows too steeply would be lost, since the cells around a fine place then fit without
reaching into it. So the linear mean is taken of graded sizes. The mean logarithm takes over where
it is the larger, which brings the size back to the given one at each vertex.
"""

import numpy as np

from meshcolor.arrays import FloatArray, Index, Int32Array
from meshcolor.metrics.geometry.eigenvalues import Tensors, diagonalize
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.threads import parallel, parts_for, share

# The gradation up to which sizes are linear: they gain 0.59 of the distance. A mesh loses sight of
# a fine point when they gain about 1, as they can across a cell whose edges gain less.
STEEPEST = 1.8
_WORK_PER_ENTRY = 40  # in the array entries that `parts_for` counts


def logarithms(tensors: Tensors, threads: int | None) -> Tensors:
    # As means of one tensor each, so that there is just one kernel to compile.
    each = np.arange(len(tensors), dtype=np.int32)[:, None]
    return _mapped_means(tensors, tensors, each, np.ones(each.shape), False, threads)


def blend(
    logs: Tensors, gentle: Tensors, corners: Int32Array, weights: FloatArray, threads: int | None
) -> Tensors:
    """Interpolate the tensors that have the logarithms `logs`, in each row of `corners`.

    `gentle` has the logarithms of the same tensors, graded to `STEEPEST`.
    """
    return _mapped_means(logs, gentle, corners, weights, True, threads)


def _mapped_means(
    tensors: Tensors,
    gentle: Tensors,
    corners: Int32Array,
    weights: FloatArray,
    is_exp: bool,
    threads: int | None,
) -> Tensors:
    results, vectors = np.empty((2, len(corners), *tensors.shape[1:]))
    parts = parts_for(_WORK_PER_ENTRY * results.size, threads)
    _map_means(parts, tensors, gentle, corners, weights, is_exp, vectors, results)
    return results


@parallel
def _map_means(
    part: int,
    parts: int,
    tensors: Tensors,
    gentle: Tensors,
    corners: Int32Array,
    weights: FloatArray,
    is_exp: bool,
    vectors: Tensors,
    results: Tensors,
) -> None:
    """Blend tensors from their logarithms, or else take the logarithms."""
    first, last = share(len(results), part, parts)
    for at in range(first, last):
        matrix, axes = results[at], vectors[at]
        _average(tensors, corners, weights, at, matrix)
        diagonalize(matrix, axes)
        for k in range(len(matrix)):
            if is_exp:
                size = _mean_size(gentle, corners, weights, at, axes, k)
                matrix[k, k] = min(np.exp(matrix[k, k]), 1 / (size * size))
            else:
                matrix[k, k] = np.log(matrix[k, k])
        _turn_back(matrix, axes)


@inlined
def _average(
    tensors: Tensors, corners: Int32Array, weights: FloatArray, at: Index, mean: Tensors
) -> None:
    """Add up differences from the first corner, so that equal tensors give that one exactly."""
    for p in range(len(mean)):
        for q in range(p + 1):
            total = base = tensors[corners[at, 0], p, q]
            for place in range(1, corners.shape[1]):
                total += weights[at, place] * (tensors[corners[at, place], p, q] - base)
            mean[p, q] = mean[q, p] = total


@inlined
def _mean_size(
    logs: Tensors, corners: Int32Array, weights: FloatArray, at: Index, axes: Tensors, k: int
) -> float:
    """Average the corners' sizes along axis `k`, so that equal sizes give that one exactly."""
    first, total, weight = 0.0, 0.0, 0.0
    for place in range(corners.shape[1]):
        along = 0.0
        for p in range(len(axes)):
            for q in range(len(axes)):
                along += axes[p, k] * logs[corners[at, place], p, q] * axes[q, k]
        first = along if place == 0 else first
        total += weights[at, place] * (1.0 if along == first else np.exp((first - along) / 2))
        weight += weights[at, place]
    return np.exp(-first / 2) * (total / weight)


@inlined
def _turn_back(matrix: Tensors, axes: Tensors) -> None:
    """Undo `diagonalize` in place."""
    dim = len(matrix)
    values = matrix[0, 0], matrix[1, 1], matrix[dim - 1, dim - 1]
    for p in range(dim):
        for q in range(p + 1):
            total = 0.0
            for k in range(dim):
                total += axes[p, k] * values[k] * axes[q, k]
            matrix[p, q] = matrix[q, p] = total
