"""SciPy's sparse matrices as checked rows."""

import sys
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from meshcolor.arguments import MAX_ITEMS, check_range, whole_number
from meshcolor.arrays import IntArray
from meshcolor.errors import InputError
from meshcolor.graph.rows import Rows, csr_rows, transpose

if TYPE_CHECKING:
    from scipy.sparse import sparray


def is_sparse(matrix: object) -> TypeGuard["sparray"]:
    # Do not import SciPy for this test: if the value is a sparse matrix, it is loaded already.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(matrix)


def sparse_rows(matrix: object) -> tuple[Rows, int]:
    """Return the columns of each row's stored entries, and the number of columns."""
    if not is_sparse(matrix):
        raise InputError(f"expected a SciPy sparse matrix, not {type(matrix).__name__}")
    if len(matrix.shape) != 2 or max(matrix.shape) > MAX_ITEMS:
        raise InputError(f"the matrix needs two axes shorter than 2**31, not {matrix.shape}")
    height, width = map(int, matrix.shape)
    # SciPy's conversions trust their indices, so check them first.
    if matrix.format == "csc":
        return csr_rows(*transpose(sparse_rows(matrix.T)[0], height, 1)), width
    if matrix.format == "coo":
        check_range("row", matrix.row, height, "rows")
        check_range("col", matrix.col, width, "columns")
    elif matrix.format == "bsr":
        check_compressed(matrix.indptr, matrix.indices, width // matrix.blocksize[1])
    return _checked_rows(matrix.tocsr(), height, width), width


def sparse_block_rows(matrix: object) -> tuple[Rows, int]:
    """Like `sparse_rows`, with each block of a BSR matrix as one entry."""
    if not is_sparse(matrix) or matrix.format != "bsr":
        raise InputError(
            f"block rows need a BSR matrix, not {type(matrix).__name__}: "
            "make one with matrix.tobsr(blocksize=(k, k))"
        )
    size, other = matrix.blocksize
    if size != other:
        raise InputError(f"block rows need square blocks, not {size} by {other}")
    height, width = (whole_number("the matrix's blocks", length // size) for length in matrix.shape)
    return _checked_rows(matrix, height, width), width


def _checked_rows(matrix: "sparray", height: int, width: int) -> Rows:
    if len(matrix.indptr) != height + 1:
        raise InputError(f"indptr has {len(matrix.indptr)} entries for {height} rows")
    check_compressed(matrix.indptr, matrix.indices, width)
    return csr_rows(matrix.indptr, matrix.indices[: matrix.indptr[-1]])


def check_compressed(indptr: IntArray, indices: IntArray, num_columns: int) -> None:
    """Require that two arrays form compressed sparse rows."""
    if len(indptr) == 0 or indptr[0] != 0:
        raise InputError("indptr must start with 0")
    if np.any(indptr[1:] < indptr[:-1]):
        raise InputError("indptr must never decrease")
    if indptr[-1] > len(indices):
        raise InputError(f"indptr ends at {indptr[-1]}, but there are {len(indices)} indices")
    check_range("indices", indices[: indptr[-1]], num_columns, "columns")
