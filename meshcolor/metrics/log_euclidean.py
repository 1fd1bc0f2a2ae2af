"""Interpolating tensors by way of their logarithms, which keeps them positive definite."""

import numpy as np

from meshcolor.arrays import FloatArray, Index, Int32Array
from meshcolor.metrics.geometry.eigenvalues import Tensors, diagonalize
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.threads import parallel, parts_for, share

_WORK_PER_ENTRY = 40  # in the array entries that `parts_for` counts


def logarithms(tensors: Tensors, threads: int | None) -> Tensors:
    # As means of one tensor each, so that there is just one kernel to compile.
    each = np.arange(len(tensors), dtype=np.int32)[:, None]
    return _mapped_means(tensors, each, np.ones(each.shape), False, threads)


def blend(logs: Tensors, corners: Int32Array, weights: FloatArray, threads: int | None) -> Tensors:
    """Return the exponential of the weighted mean of `logs` at each row of `corners`."""
    return _mapped_means(logs, corners, weights, True, threads)


def _mapped_means(
    tensors: Tensors, corners: Int32Array, weights: FloatArray, is_exp: bool, threads: int | None
) -> Tensors:
    results, vectors = np.empty((2, len(corners), *tensors.shape[1:]))
    parts = parts_for(_WORK_PER_ENTRY * results.size, threads)
    _map_means(parts, tensors, corners, weights, is_exp, vectors, results)
    return results


@parallel
def _map_means(
    part: int,
    parts: int,
    tensors: Tensors,
    corners: Int32Array,
    weights: FloatArray,
    is_exp: bool,
    vectors: Tensors,
    results: Tensors,
) -> None:
    """Take the exponential, or else the logarithm, of weighted means."""
    first, last = share(len(results), part, parts)
    for at in range(first, last):
        matrix, axes = results[at], vectors[at]
        _average(tensors, corners, weights, at, matrix)
        diagonalize(matrix, axes)
        for k in range(len(matrix)):
            matrix[k, k] = np.exp(matrix[k, k]) if is_exp else np.log(matrix[k, k])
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
