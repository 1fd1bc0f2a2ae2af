"""A user's metric in any of its forms, as rows of `Vertices` at any points."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import as_array
from meshcolor.arrays import FloatArray, Int32Array, IntArray
from meshcolor.errors import InputError
from meshcolor.lazy import lazy_property
from meshcolor.metrics.blending import STEEPEST, blend, logarithms
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.eigenvalues import Tensors
from meshcolor.metrics.gradation import graded
from meshcolor.metrics.location import locate
from meshcolor.runtime.jit import inlined, kernel

MetricLike: TypeAlias = ArrayLike | Callable[[FloatArray], ArrayLike]
Table: TypeAlias = FloatArray

# Where a row of `Vertices` has each entry of its tensor.
_COLUMNS = {2: np.array([[2, 3], [3, 4]]), 3: np.array([[3, 4, 5], [4, 6, 7], [5, 7, 8]])}
_NOT_FINITE, _NOT_SYMMETRIC, _NOT_DEFINITE, _EXTREME = range(1, 5)
_FAULTS = {
    _NOT_FINITE: "is not finite",
    _NOT_SYMMETRIC: "is not symmetric",
    _NOT_DEFINITE: "is not positive definite",
    _EXTREME: "is out of all proportion to the mesh",
}


class Metric:
    """The metric on a domain, in the domain's unit of length.

    `table` has a row for each input vertex; those of unused points hold nothing of value. With no
    metric, `has_sizes` is False and the tensors are the identity.
    """

    def __init__(self, domain: Domain, metric: MetricLike | None) -> None:
        self._domain, self.function = domain, metric if callable(metric) else None
        self.has_sizes = metric is not None
        used, count = domain.used, len(domain.points)
        points = domain.points if len(used) == count else domain.points[used]
        if self.function:
            values = self._call(points)
        else:
            values = self._shaped(domain.unit if metric is None else metric, count)
            values = values[used] if len(values) == count > len(used) else values
        rows = self._rows(points, values, used)
        self.table = rows
        if len(used) < count:
            self.table = np.zeros((count, rows.shape[1]))
            self.table[used] = rows
        self._first = values[:1].copy()
        self.is_uniform = not self.function and bool((values == values[0]).all())

    def at(self, points: Table, near: Int32Array) -> Table:
        """Return the rows at points of the domain.

        `near` has an input cell near each point. If the point is searched for, the cell that holds
        it is written there.
        """
        if self.function:
            points = np.ascontiguousarray(points)
            return self._rows(points, self._call(points))
        if self.is_uniform:
            rows = self._uniform_row.repeat(len(points), axis=0)
            rows[:, : self._domain.space_dim] = points
            return rows
        domain = self._domain
        near[:], weights = locate(domain, points, near)
        return self.between(points, domain.oriented.take(near, axis=0), weights)

    def between(self, points: Table, corners: Int32Array, weights: FloatArray) -> Table:
        """Interpolate `table` at points whose weights in some input vertices are known."""
        tensors = blend(*self._logs, corners, weights, self._domain.threads)
        return self._rows(points, tensors, unit=1.0)

    def graded(self, ratio: float) -> Tensors:
        """Return the tensors at the input vertices, with their growth limited to `ratio`."""
        return graded(self._domain, self._tensors(), ratio)

    @lazy_property
    def _uniform_row(self) -> Table:
        return self._rows(self._domain.points[:1], self._first)

    @lazy_property
    def _logs(self) -> tuple[Tensors, Tensors]:
        """The logarithms of the tensors, and of graded ones, as `blend` takes them."""
        tensors, gentle, threads = self._tensors(), self.graded(STEEPEST), self._domain.threads
        logs = logarithms(tensors, threads)
        gentle_logs, differs = logs.copy(), (gentle != tensors).any(axis=(1, 2))
        gentle_logs[differs] = logarithms(gentle[differs], threads)
        return logs, gentle_logs

    def _tensors(self) -> Tensors:
        """Return the tensors at the input vertices, with the identity at unused points."""
        dim = self._domain.space_dim
        tensors = unpack(self.table, dim)
        tensors[self.table[:, -1] == 0] = np.eye(dim)
        return tensors

    def _call(self, points: Table) -> FloatArray:
        assert self.function
        return self._shaped(self.function(points * self._domain.unit), len(points))

    def _shaped(self, metric: object, count: int) -> FloatArray:
        """Return sizes or tensors for `count` points, or a single one for all."""
        values, dim = as_array("the metric", metric), self._domain.space_dim
        if values.dtype.kind not in "fiu":
            found = type(metric).__name__ if values.ndim == 0 else f"{values.dtype} values"
            raise InputError(f"the metric must be sizes or tensors of real numbers, not {found}")
        if values.shape in ((), (count,), (count, 1)):
            values = values.reshape(-1)
        elif values.shape in ((dim, dim), (count, dim, dim)):
            values = values.reshape(-1, dim, dim)
        elif values.shape == (count, 3, 3):
            values = values[:, :dim, :dim]
        else:
            raise InputError(
                f"the metric has shape {values.shape}, but {count} points need one size, sizes of "
                f"shape ({count},), or tensors of shape ({count}, {dim}, {dim})"
            )
        is_plain = values.dtype == np.float64 and values.flags.carray
        return values if is_plain else np.array(values, np.float64, order="C")

    def _rows(
        self,
        points: Table,
        values: FloatArray,
        vertices: IntArray | None = None,
        unit: float | None = None,
    ) -> Table:
        """Check sizes or tensors, and pack them with their points."""
        dim, unit = self._domain.space_dim, unit or self._domain.unit
        table = np.empty((len(points), (dim + 1) * (dim + 2) // 2))
        entries = values.reshape(len(values), dim * dim if values.ndim > 1 else 1)
        row, fault = _pack(np.ascontiguousarray(points), self._domain.axes, entries, unit, table)
        if not fault:
            return table
        value = values[row % len(values)]
        where = f"at the point {(points[row] * self._domain.unit).tolist()}"
        if vertices is not None:
            where = f"at vertex {vertices[row]}"
        if values.ndim == 1:
            reason = _FAULTS[_EXTREME] if 0 < value < np.inf else "must be positive and finite"
            raise InputError(f"the size {where} {reason}: it is {value}")
        raise InputError(f"the metric {where} {_FAULTS[fault]}: it is {value.tolist()}")


def unpack(table: Table, dim: int) -> Tensors:
    """Return the tensors in rows of `Vertices`."""
    return table.take(_COLUMNS[dim], axis=1)


def repack(table: Table, tensors: Tensors) -> None:
    """Give rows of `Vertices` other tensors, in place."""
    dim = tensors.shape[1]
    table[:, dim:-1] = tensors[:, *np.triu_indices(dim)]
    table[:, -1] = np.sqrt(np.linalg.det(tensors))


def products(table: Table, u: FloatArray, v: FloatArray) -> FloatArray:
    """Return the inner product of two vectors in the tensor of each row."""
    images = np.einsum("nij,nj->ni", unpack(table, u.shape[1]), v)
    return np.asarray(np.einsum("ni,ni->n", u, images))


def lengths_in(table: Table, vectors: FloatArray) -> FloatArray:
    """Return the length of each vector in the tensor of its row."""
    return np.sqrt(np.abs(products(table, vectors, vectors)))


@kernel
def _pack(
    points: FloatArray, axes: tuple[int, ...], entries: FloatArray, unit: float, table: Table
) -> tuple[int, int]:
    """Fill in the rows from sizes or flattened tensors, or from a single one throughout.

    Return the first faulty row, and why.
    """
    dim = len(axes)  # known when compiling, so the loops unroll
    for row in range(len(table)):
        at, column = min(row, len(entries) - 1), dim
        for i in range(dim):
            table[row, i] = points[row, i]
            for j in range(i, dim):
                if entries.shape[1] == 1:
                    inverse = unit / entries[at, 0]
                    table[row, column] = inverse * abs(inverse) if i == j else 0.0
                else:
                    upper, lower = entries[at, dim * i + j], entries[at, dim * j + i]
                    scale = abs(entries[at, dim * i + i]) + abs(entries[at, dim * j + j])
                    if not np.isfinite(upper + lower):
                        return row, _NOT_FINITE
                    if abs(upper - lower) > 1e-6 * scale:
                        return row, _NOT_SYMMETRIC
                    table[row, column] = (upper + lower) / 2 * unit * unit
                column += 1
        first, second, third = _pivots(table, row, dim)
        if not (first > 0 and second > 0 and third > 0):
            return row, _NOT_DEFINITE
        if not (min(first, second, third) > 1e-90 and max(first, second, third) < 1e90):
            return row, _EXTREME
        table[row, column] = np.sqrt(first * second * third)
    return 0, 0


@inlined
def _pivots(table: Table, row: int, dim: int) -> tuple[float, float, float]:
    """Return the pivots of Gaussian elimination. Unlike cofactors, they suit strong anisotropy."""
    xx, xy = table[row, dim], table[row, dim + 1]
    if dim == 2:
        return xx, table[row, 4] - xy / xx * xy, 1.0
    xz = table[row, 5]
    yy, yz = table[row, 6] - xy / xx * xy, table[row, 7] - xy / xx * xz
    return xx, yy, table[row, 8] - xz / xx * xz - yz / yy * yz
