"""Cells of one type or several, checked and packed into one table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from meshcolor.arguments import all_below, check_range, integer_array, read_only
from meshcolor.arrays import Int32Array, IntArray
from meshcolor.mesh.parts.cell_types import check_width, usual_width

PADDING = -1


class Block(NamedTuple):
    """Consecutive cells of one type, a row of nodes each."""

    type: str
    nodes: IntArray


def pack(
    name: str, cells: object, type_for_width: Callable[[int, int], str], num_points: int
) -> tuple[Int32Array, tuple[Block, ...]]:
    """Copy cells into one read-only, padded table, and return it with its blocks as views.

    `cells` is a list of (type, array) pairs, or one array, which may be padded. Then
    `type_for_width` names its cells, given their width and that of the narrowest.
    """
    if _is_typed(cells):
        blocks = [Block(kind, integer_array(name, nodes, 2)) for kind, nodes in cells]
        for block in blocks:
            check_range(name, block.nodes, num_points, "points")
    else:
        runs = _split_by_width(name, integer_array(name, cells, 2), num_points)
        narrowest = min(run.shape[1] for run in runs)
        blocks = [Block(type_for_width(run.shape[1], narrowest), run) for run in runs]
    filled = [block for block in blocks if len(block.nodes)]
    for kind, nodes in filled:
        check_width(kind, nodes.shape[1])
    kind = blocks[0].type
    blocks = filled or [Block(kind, np.zeros((0, usual_width(kind)), np.int32))]
    return _stack(blocks)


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


def _stack(blocks: Sequence[Block]) -> tuple[Int32Array, tuple[Block, ...]]:
    runs: list[tuple[str, int, int, int]] = []  # type, width, start, stop
    count = sum(len(block.nodes) for block in blocks)
    table = np.empty((count, max(block.nodes.shape[1] for block in blocks)), np.int32)
    start = 0
    for kind, nodes in blocks:
        stop, width = start + len(nodes), nodes.shape[1]
        table[start:stop, :width] = nodes
        table[start:stop, width:] = PADDING
        continues = runs and runs[-1][:2] == (kind, width)
        runs.append((kind, width, runs.pop()[2] if continues else start, stop))
        start = stop
    table = read_only(table)
    return table, tuple(Block(kind, table[start:stop, :width]) for kind, width, start, stop in runs)
