"""Metrics and solutions in Medit's .sol and .solb files."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import as_array, one_of
from meshcolor.arrays import FloatArray, ValueArray
from meshcolor.errors import InputError
from meshcolor.io.disk.atomic import replacing
from meshcolor.io.disk.source import FilePath, as_path, blaming, load
from meshcolor.io.formats.medit.keywords import Keywords, Section, write_keywords

SUFFIXES = (".sol", ".solb")

_SCALAR, _VECTOR, _SYMMETRIC_TENSOR, _TENSOR = 1, 2, 3, 4
_AT_VERTICES = "SolAtVertices"
_AT_CELLS = {"triangle": "SolAtTriangles", "tetra": "SolAtTetrahedra"}


def read_metric(path: FilePath) -> FloatArray:
    """Read a size or a metric tensor for each vertex from a Medit .sol or .solb file.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    ndarray
        Sizes of shape (n,), or symmetric tensors of shape (n, d, d).
    """
    path = as_path(path)
    with blaming(path, "Medit solution"):
        kinds, fields = _read_section(_open(path), _AT_VERTICES)
        if kinds not in ([_SCALAR], [_SYMMETRIC_TENSOR]):
            raise InputError(
                f"a metric is one field of type 1 (sizes) or 3 (tensors), but its types are "
                f"{kinds}: `meshcolor metric --solution` makes a metric of a solution"
            )
    return fields[0]


def read_solution(path: Path, cell_type: str) -> tuple[list[FloatArray], list[FloatArray]]:
    """Return a file's fields at the vertices, and those on cells of a type."""
    with blaming(path, "Medit solution"):
        file = _open(path)
        keywords = _AT_VERTICES, _AT_CELLS.get(cell_type, "")
        on_points, on_cells = (
            _read_section(file, keyword)[1] if keyword in file.names() else []
            for keyword in keywords
        )
        if not on_points and not on_cells:
            raise InputError(f"it has no fields at vertices or on {cell_type} cells")
    return on_points, on_cells


def write_solution(
    path: Path, dim: int, cell_type: str, on_points: list[ValueArray], on_cells: list[ValueArray]
) -> None:
    """Write real fields. What is no vector or tensor of this dimension is split into scalars."""
    if on_cells and cell_type not in _AT_CELLS:
        raise InputError(f"cannot write {path}: it holds no fields on {cell_type} cells")
    sections: list[Section] = []
    for keyword, fields in (_AT_VERTICES, on_points), (_AT_CELLS.get(cell_type, ""), on_cells):
        if parts := [_as_table(field.astype(float), dim) for field in fields]:
            kinds = [kind for of_field, _ in parts for kind in of_field]
            sections.append((keyword, [len(kinds), *kinds], [table for _, table in parts]))
    _write(path, dim, sections)


def _open(path: Path) -> Keywords:
    return Keywords(_without_line_ends(load(path).data))


def _read_section(file: Keywords, keyword: str) -> tuple[list[int], list[FloatArray]]:
    """Return the fields' types, and the fields. A tensor that need not be symmetric stays a row."""
    cursor, dim = file.cursor(keyword), file.dim
    count = cursor.number("counts", file.integer)
    kinds = cursor.take(cursor.number("counts", "i4"), "fields", "i4").tolist()
    widths = {_SCALAR: 1, _VECTOR: dim, _SYMMETRIC_TENSOR: dim * (dim + 1) // 2, _TENSOR: dim**2}
    if not kinds or not set(kinds) <= widths.keys():
        raise InputError(f"its fields must be of the types 1 to 4, but their types are {kinds}")
    items = keyword.removeprefix("SolAt").lower()
    tables = cursor.records(count, items, *[(file.real, widths[kind]) for kind in kinds])
    cursor.check_end("values")
    return kinds, [_as_field(t.astype(float), k, dim) for t, k in zip(tables, kinds, strict=True)]


def _as_field(table: FloatArray, kind: int, dim: int) -> FloatArray:
    if kind != _SYMMETRIC_TENSOR:
        return table[:, 0] if kind == _SCALAR else table
    # Medit's order is that of the lower triangle: xx, xy, yy, xz, yz, zz.
    (rows, columns), tensors = np.tril_indices(dim), np.empty((len(table), dim, dim))
    tensors[:, rows, columns] = tensors[:, columns, rows] = table
    return tensors


def _as_table(field: FloatArray, dim: int) -> tuple[list[int], FloatArray]:
    """Undo `_as_field`. Return the types too."""
    if field.shape[1:] == (dim, dim) and np.array_equal(field, field.transpose(0, 2, 1)):
        return [_SYMMETRIC_TENSOR], field[:, *np.tril_indices(dim)]
    table = field.reshape(len(field), -1)
    return {dim: [_VECTOR], dim**2: [_TENSOR]}.get(
        table.shape[1], [_SCALAR] * table.shape[1]
    ), table


def _write(path: Path, dim: int, sections: list[Section]) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        write_keywords(file, path.suffix.lower() == ".solb", dim, sections)


def _without_line_ends(data: bytes) -> bytes:
    """Mend a binary file of Mmg's, which ends each vertex's values with a stray line end."""
    header = struct.Struct("<10i")
    if len(data) < header.size or not data.startswith(struct.pack("<2i", 1, 2)):
        return data
    *_, end, count, _, _ = header.unpack_from(data)
    body = np.frombuffer(data[header.size : -4], np.uint8)  # the last number is the keyword End
    if count > 0 and len(body) == end - header.size + count and len(body) % count == 0:
        rows = body.reshape(count, -1)
        if rows.size and (rows[:, -1] == ord("\n")).all():
            return data[: header.size] + rows[:, :-1].tobytes() + data[-4:]
    return data


def write_metric(path: FilePath, values: ArrayLike, *, dim: int | None = None) -> None:
    """Write a size or a metric tensor for each vertex to a Medit .sol or .solb file.

    Parameters
    ----------
    path : str or path-like
    values : array_like, shape (n,), (n, 2, 2) or (n, 3, 3)
        Sizes, or symmetric tensors.
    dim : {2, 3}, optional
        The dimension that the file states, which Mmg compares with the mesh's. By default that
        of the tensors, and 3 for sizes.
    """
    path, array = as_path(path), as_array("values", values)
    one_of("extension for a metric", path.suffix.lower(), SUFFIXES)
    if (
        array.dtype.kind not in "fiu"
        or array.shape[1:] not in ((), (2, 2), (3, 3))
        or not array.ndim
    ):
        raise InputError(
            "values must be real numbers of shape (n,), (n, 2, 2) or (n, 3, 3), "
            f"not {array.dtype} of shape {array.shape}"
        )
    if dim not in (None, *(array.shape[2:] or (2, 3))) or len(array) == 0:
        raise InputError(f"values of shape {array.shape} are no metric with dim={dim!r}")
    table, kind = array.astype(float), _SCALAR
    if array.ndim == 3:
        skew = abs(table - table.transpose(0, 2, 1)).max(axis=(1, 2))
        if (wrong := skew > 1e-6 * abs(table).max(axis=(1, 2))).any():
            raise InputError(f"the tensor of vertex {np.argmax(wrong)} is not symmetric")
        dim, kind = array.shape[1], _SYMMETRIC_TENSOR
        table = table[:, *np.tril_indices(dim)]
    _write(path, dim or 3, [(_AT_VERTICES, [1, kind], [table])])
