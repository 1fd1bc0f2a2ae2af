"""Cutting the live items into blocks afresh: at the start, and when repairs fall short."""

from typing import NamedTuple

import numpy as np

from meshcolor.arrays import NONE, BoolArray, Int32Array
from meshcolor.blocks.coloring import busiest_cut
from meshcolor.blocks.locality import choose_cutter, compact_cutter
from meshcolor.blocks.options import CutOptions
from meshcolor.coloring.result import Coloring
from meshcolor.dynamic.blocks.rows import taken_rows
from meshcolor.graph.relation import Overlaps
from meshcolor.graph.rows import Rows, table_rows
from meshcolor.mesh.subject import Subject

# Ranges of a well numbered mesh take fewer colors than this. If they take more, grow blocks too.
_SUSPICIOUS_COLORS = 20
_RANGES_ARE_WORTH = 3  # grown blocks must save more colors than this, since ranges sweep faster


class FreshCut(NamedTuple):
    """Blocks and their colors. Dead items have no block."""

    block_of: Int32Array
    coloring: Coloring
    fineness: int  # how many times smaller than usual the blocks had to be, to keep threads busy
    is_scattered: bool


def cut_afresh(
    rows: Rows,
    num_resources: int,
    is_alive: BoolArray,
    options: CutOptions,
    to_beat: int | None = None,
) -> FreshCut:
    """Cut as `color_blocks` does, but grow the blocks if ranges take too many colors.

    `to_beat` says how many are too many, if known.
    """
    living = _living_rows(rows, is_alive)
    subject = Subject(Overlaps(living, num_resources))
    cut, is_scattered = choose_cutter(subject, options.threads)
    blocks, coloring = busiest_cut(cut, subject.relation, options)
    if blocks.consecutive and coloring.num_colors > (to_beat or _SUSPICIOUS_COLORS):
        grown = busiest_cut(compact_cutter(subject, options.threads), subject.relation, options)
        if grown[1].num_colors < coloring.num_colors - (0 if to_beat else _RANGES_ARE_WORTH):
            blocks, coloring = grown
    block_of = blocks.block_of()
    if living.height < len(is_alive):
        of_living, block_of = block_of, np.full(len(is_alive), NONE, np.int32)
        block_of[is_alive] = of_living
    usual = next(options.sizes(living.height))
    fineness = round(usual / blocks.starts[1]) if len(coloring) > 1 else 1
    return FreshCut(block_of, coloring, fineness, is_scattered)


def _living_rows(rows: Rows, is_alive: BoolArray) -> Rows:
    if rows.width and is_alive.all():  # no copy is needed
        return table_rows(rows.indices.reshape(-1, rows.width)[: len(is_alive)])
    return taken_rows(rows, np.flatnonzero(is_alive).astype(np.int32))
