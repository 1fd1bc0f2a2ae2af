"""Checks on the cells that the ranks pass, which must also fit each other."""

from typing import NamedTuple

import numpy as np

from meshcolor.arguments import check_range, integer_array, whole_number
from meshcolor.arrays import Int32Array, Int64Array, IntArray
from meshcolor.coloring.conflicts.subsets import distinct
from meshcolor.distributed.group import Group
from meshcolor.distributed.partition.numbering import flat_keys
from meshcolor.distributed.partition.runs import Runs, copy_and_compare
from meshcolor.errors import InputError
from meshcolor.graph.items import On, Via
from meshcolor.graph.rows import Rows
from meshcolor.mesh.parts.cell_types import check_width, corners_of, shape_of
from meshcolor.mesh.parts.runs import PADDING
from meshcolor.runtime.jit import kernel

_SIMPLICES = {3: "triangle", 4: "tetra"}
_LIMIT = 2**63
_TELLTALE_SIDES = 4  # shared, as among two by two quadrilaterals


class Cells(NamedTuple):
    """A rank's checked cells, in arrays that the user cannot change."""

    given: Int64Array
    # The nodes that decide conflicts, in rows of the same width on all ranks. In place of padding
    # a row repeats its highest node, which changes no conflict.
    nodes: Int64Array
    shape: str  # such as "tetra"
    is_presumed: bool  # whether the shape is a guess, since no `cell_type` was given
    is_padded: bool = False
    runs: Runs | None = None  # in common with the earlier cells, if there are any


def check_cells(
    group: Group,
    cells: object,
    cell_type: str | None,
    on: On,
    via: Via,
    earlier: Cells | None = None,
) -> Cells:
    """Check and copy a rank's cells, and compare them with its earlier ones. Collective."""
    cells = integer_array("cells", cells, 2)
    whole_number("the number of cells on one rank", len(cells))
    if len(cells) and cells.shape[1] == 0:
        raise InputError("cells has no columns: each cell needs a row of vertex numbers")
    if cell_type is not None and not isinstance(cell_type, str):
        raise InputError(f"cell_type must be a name such as 'tetra', not {cell_type!r}")
    if cell_type is not None and len(cells):
        check_width(cell_type, cells.shape[1])
    corners_only = on == "edge" or via == "facet"
    given, runs, is_padded = _copy(cells, earlier)
    may_be_padded = cell_type is None and not corners_only
    nodes = _without_padding(given, may_be_padded) if is_padded else given

    width = given.shape[1] if len(given) else 0
    if corners_only and width:
        width = corners_of(_simplex(cell_type, width), 0)
    (widths,) = group.roll_call(width)
    if corners_only:
        shapes = [_SIMPLICES.get(width) for width in widths]
        shape = group.agree("the shape of the cells", shapes) or "triangle"
        width = corners_of(shape, 0)
    else:
        shape, width = "polygon", max(1, int(widths.max()))

    if len(given) == 0:
        given, nodes = (np.zeros((0, n), np.int64) for n in (given.shape[1] or width, width))
    elif nodes.shape[1] < width:
        nodes = np.pad(nodes, [(0, 0), (0, width - nodes.shape[1])], mode="edge")
        nodes[:, given.shape[1] :] = given.max(axis=1, keepdims=True)
    nodes = np.ascontiguousarray(nodes[:, :width])
    return Cells(given, nodes, shape, cell_type is None, is_padded, runs)


def refuse_quadrilaterals(group: Group, cells: Int32Array, facets: Rows, is_presumed: bool) -> None:
    """Raise if cells that are only presumed to be tetrahedra fit together as quadrilaterals do.

    Those would have no facet in common, and all get one color. Collective.
    """
    has_shared_facet = bool(np.bincount(facets.indices, minlength=1).max() > 1)
    if any(group.add_up(has_shared_facet or not is_presumed)):
        return
    ends = np.sort(cells[:, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)]].astype(np.int64))
    pairs = ends[..., 0] << 32 | ends[..., 1]
    sides, edges = len(distinct(pairs[:, :4].ravel())), len(distinct(pairs.ravel()))
    has_shared_diagonal = edges < sides + 2 * len(cells)
    against, in_favor = group.add_up(has_shared_diagonal, 4 * len(cells) - sides >= _TELLTALE_SIDES)
    if in_favor and not against:
        group.fail_together(
            "facets need triangles or tetrahedra, but the cells fit together like quadrilaterals: "
            "color those via 'vertex', or pass cell_type='tetra' if that is what they are"
        )


def _copy(cells: IntArray, earlier: Cells | None) -> tuple[Int64Array, Runs | None, bool]:
    """Return a copy of the cells, its runs in the earlier ones, and whether any number is < 0."""
    if cells.dtype.kind == "u" and int(cells.max(initial=0)) >= _LIMIT:
        raise InputError(f"cells holds {cells.max()}, but vertex numbers must be below 2**63")
    if earlier is None:
        given = np.empty(cells.shape, np.int64)
        return given, None, bool(_copy_and_unite(flat_keys(cells), given.reshape(-1)) < 0)
    given, runs = copy_and_compare(cells, earlier.given)
    in_doubt = given if earlier.is_padded else given.take(runs.added(), axis=0)
    return given, runs, bool(in_doubt.min(initial=0) < 0)


@kernel
def _copy_and_unite(numbers: IntArray, copy: Int64Array) -> np.int64:
    """Copy numbers, and return all their bits together, which is negative if any of them is."""
    bits = np.int64(0)
    for at in range(len(numbers)):
        copy[at] = numbers[at]
        bits |= numbers[at]
    return bits


def _without_padding(cells: Int64Array, may_be_padded: bool) -> Int64Array:
    # As in a Mesh, only trailing entries are padding, and at least three nodes remain.
    is_padding = np.logical_and.accumulate(cells[:, ::-1] == PADDING, axis=1)[:, ::-1]
    is_padding[:, :3] = False
    if is_padding.any() and not may_be_padded:
        raise InputError(
            "cells is padded with -1, but edges, facets and cell_type need cells of one type"
        )
    nodes = np.where(is_padding, cells.max(axis=1, keepdims=True), cells)
    check_range("cells", nodes, _LIMIT, "vertices")
    return nodes


def _simplex(cell_type: str | None, width: int) -> str:
    shape = shape_of(cell_type) if cell_type else _SIMPLICES.get(width)
    if shape is None or shape not in _SIMPLICES.values():
        found = f"{cell_type} cells" if cell_type else f"cells of {width} nodes and no cell_type"
        raise InputError(
            f"edges and facets need triangles or tetrahedra, but there are {found}: "
            "on='vertex', and on='cell' via 'vertex', work for every cell type"
        )
    return shape
