"""Intersecting two tensors, by simultaneous reduction."""

import numpy as np

from meshcolor.arrays import FloatArray
from meshcolor.metrics.geometry.cholesky import divide, factor, transpose
from meshcolor.metrics.geometry.eigenvalues import Tensors, diagonalize
from meshcolor.runtime.jit import helper
from meshcolor.runtime.threads import parallel, parts_for, share


def intersect_all(tensors: Tensors, bounds: Tensors, threads: int | None) -> None:
    """Raise each tensor to its bound, in place. The bounds are overwritten."""
    parts = parts_for(20 * tensors.size, threads)
    # Sixteen times the room keeps the threads' work arrays on different cache lines.
    _intersect_all(parts, tensors, bounds, np.empty((16 * parts, *tensors.shape[1:])))


@parallel
def _intersect_all(
    part: int, parts: int, tensors: Tensors, bounds: Tensors, work: FloatArray
) -> None:
    first, last = share(len(tensors), part, parts)
    for at in range(first, last):
        intersect(tensors[at], bounds[at], work[16 * part], work[16 * part + 1])


@helper
def intersect(tensor: Tensors, bound: Tensors, lower: Tensors, vectors: Tensors) -> None:
    """Raise a tensor to `bound` along those of their common axes where it is below."""
    dim = len(tensor)
    for i in range(dim):
        for j in range(dim):
            lower[i, j] = tensor[i, j]
    if not factor(lower):
        return
    for _ in range(2):
        for row in range(dim):
            divide(lower, bound[row])
        transpose(bound)
    diagonalize(bound, vectors)
    for axis in range(dim):
        for i in range(dim - 1, -1, -1):
            vectors[i, axis] *= lower[i, i]
            for k in range(i):
                vectors[i, axis] += lower[i, k] * vectors[k, axis]
        for i in range(dim):
            for j in range(dim):
                tensor[i, j] += max(bound[axis, axis] - 1, 0) * (
                    vectors[i, axis] * vectors[j, axis]
                )
