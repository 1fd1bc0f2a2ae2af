"""Arrays of vectors in NumPy, with the coordinates along the last axis."""

import numpy as np

from meshcolor.arrays import FloatArray

SPACE_AXES = 0, 1, 2  # for `vector_at`, on rows that have three coordinates even in 2D


def in_space(points: FloatArray) -> FloatArray:
    """Give points three coordinates."""
    spatial = np.zeros((*points.shape[:-1], 3))
    spatial[..., : points.shape[-1]] = points
    return spatial


def dots(u: FloatArray, v: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", u, v))


def cross(u: FloatArray, v: FloatArray) -> FloatArray:
    """Like `np.cross`, without its overhead, which dominates on small arrays."""
    (a, b, c), (x, y, z) = ((w[..., 0], w[..., 1], w[..., 2]) for w in (u, v))
    return np.stack([b * z - c * y, c * x - a * z, a * y - b * x], axis=-1)


def norms(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dots(vectors, vectors))


def units(vectors: FloatArray) -> FloatArray:
    """Scale vectors to length one. Zero stays zero."""
    return vectors / np.maximum(norms(vectors), np.finfo(float).tiny)[..., None]
