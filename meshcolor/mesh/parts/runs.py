"""Cells of one type or several, checked and packed into one table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from meshcolor.arguments import all_below, check_range, integer_array, read_only
from meshcolor.arrays import Int32Array, IntArray
from meshcolor.mesh.parts.cell_types import check_width, usual_width

PADDING = -1


class CellRun(NamedTuple):
    """Consecutive cells of one type, a row of nodes each."""

    type: str
    nodes: IntArray


def pack(
    name: str, cells: object, type_for_width: Callable[[int, int], str], num_points: int
) -> tuple[Int32Array, tuple[CellRun, ...]]:
    """Copy cells into one read-only, padded table, and return it with its runs as views.

    `cells` is a list of (type, array) pairs, or one array, which may be padded. Then
    `type_for_width` names its cells, given their width and that of the narrowest.
    """
    if _is_typed(cells):
        runs = [CellRun(kind, integer_array(name, nodes, 2)) for kind, nodes in cells]
        for run in runs:
            check_range(name, run.nodes, num_points, "points")
    else:
        tables = _split_by_width(name, integer_array(name, cells, 2), num_points)
        narrowest = min(table.shape[1] for table in tables)
        runs = [CellRun(type_for_width(table.shape[1], narrowest), table) for table in tables]
    filled = [run for run in runs if len(run.nodes)]
    for kind, nodes in filled:
        check_width(kind, nodes.shape[1])
    kind = runs[0].type
    runs = filled or [CellRun(kind, np.zeros((0, usual_width(kind)), np.int32))]
    return _stack(runs)


def _is_typed(cells: object) -> TypeGuard[Sequence[tuple[str, object]]]:
    return (
        isinstance(cells, list | tuple)
        and len(cells) > 0
        and all(
            isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
            for pair in cells
        )
    )


def _split_by_width(name: str, table: IntArray, num_points: int) -> list[IntArray]:
    """Cut a table into runs of rows with the same number of nodes, without their padding."""
    if table.shape == (0, 0):
        return [table.reshape(0, 3)]
    if all_below(table, num_points):
        return [table]
    check_range(name, table, num_points, "points", least=PADDING)
    is_node = table != PADDING
    widths = is_node.sum(axis=1)
    # Only trailing entries are padding, and never so many that a cell loses a dimension.
    trailing = np.arange(table.shape[1]) >= np.maximum(widths, 3)[:, None]
    check_range(name, np.where(trailing & ~is_node, 0, table), num_points, "points")
    cuts = np.flatnonzero(np.diff(widths)) + 1
    return [run[:, : widths[at]] for run, at in zip(np.split(table, cuts), [0, *cuts], strict=True)]


def _stack(runs: Sequence[CellRun]) -> tuple[Int32Array, tuple[CellRun, ...]]:
    spans: list[tuple[str, int, int, int]] = []  # type, width, start, stop
    count = sum(len(run.nodes) for run in runs)
    table = np.empty((count, max(run.nodes.shape[1] for run in runs)), np.int32)
    start = 0
    for kind, nodes in runs:
        stop, width = start + len(nodes), nodes.shape[1]
        table[start:stop, :width] = nodes
        table[start:stop, width:] = PADDING
        continues = spans and spans[-1][:2] == (kind, width)
        spans.append((kind, width, spans.pop()[2] if continues else start, stop))
        start = stop
    table = read_only(table)
    return table, tuple(
        CellRun(kind, table[start:stop, :width]) for kind, width, start, stop in spans
    )
