"""Eigenvalues of many small symmetric matrices, several times as fast as LAPACK finds them."""

from typing import TypeAlias

import numpy as np

from meshcolor.arrays import FloatArray
from meshcolor.runtime.jit import helper, inlined
from meshcolor.runtime.threads import parallel, parts_for, share

Tensors: TypeAlias = FloatArray

_MOST_CYCLES = 20


def decompose(tensors: Tensors, threads: int | None) -> tuple[FloatArray, Tensors]:
    """Return the eigenvalues, in no order, and the eigenvectors as columns."""
    diagonal, vectors = np.array(tensors, np.float64, order="C"), np.empty(tensors.shape)
    _diagonalize_all(parts_for(10 * tensors.size, threads), diagonal, vectors)
    return np.einsum("nii->ni", diagonal), vectors


def compose(values: FloatArray, vectors: Tensors, threads: int | None) -> Tensors:
    """Undo `decompose`. The result is exactly symmetric."""
    tensors = np.empty(vectors.shape)
    _compose_all(parts_for(tensors.size, threads), np.ascontiguousarray(values), vectors, tensors)
    return tensors


@inlined
def _rotate_columns(matrix: Tensors, p: int, q: int, cosine: float, sine: float) -> None:
    for row in range(len(matrix)):
        left, right = matrix[row, p], matrix[row, q]
        matrix[row, p], matrix[row, q] = cosine * left - sine * right, sine * left + cosine * right


@helper
def diagonalize(matrix: Tensors, vectors: Tensors) -> None:
    """Turn a matrix diagonal in place by Jacobi's rotations, which `vectors` collects."""
    dim = len(matrix)
    for p in range(dim):
        for q in range(dim):
            vectors[p, q] = p == q
    for _ in range(_MOST_CYCLES):
        done = True
        for p in range(dim):
            for q in range(p + 1, dim):
                at_p, at_q, off = matrix[p, p], matrix[q, q], matrix[p, q]
                if abs(off) <= 1e-17 * (abs(at_p) + abs(at_q)):
                    continue
                done, ratio = False, (at_q - at_p) / (2 * off)
                tangent = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(ratio * ratio + 1))
                cosine = 1 / np.sqrt(tangent * tangent + 1)
                _rotate_columns(matrix, p, q, cosine, tangent * cosine)
                _rotate_columns(vectors, p, q, cosine, tangent * cosine)
                for row in range(dim):
                    matrix[p, row], matrix[q, row] = matrix[row, p], matrix[row, q]
                matrix[p, p], matrix[q, q] = at_p - tangent * off, at_q + tangent * off
                matrix[p, q] = matrix[q, p] = 0.0
        if done:
            return


@parallel
def _diagonalize_all(part: int, parts: int, matrices: Tensors, vectors: Tensors) -> None:
    first, last = share(len(matrices), part, parts)
    for at in range(first, last):
        diagonalize(matrices[at], vectors[at])


@parallel
def _compose_all(part: int, parts: int, values: FloatArray, vectors: Tensors, out: Tensors) -> None:
    first, last = share(len(values), part, parts)
    dim = values.shape[1]
    for at in range(first, last):
        for p in range(dim):
            for q in range(p, dim):
                total = 0.0
                for k in range(dim):
                    total += vectors[at, p, k] * values[at, k] * vectors[at, q, k]
                out[at, p, q] = out[at, q, p] = total
