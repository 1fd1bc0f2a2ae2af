"""Carrying blocks over to a graph or mesh that was built anew."""

import numpy as np

from meshcolor.arguments import whole_number
from meshcolor.arrays import NONE, BoolArray, Int32Array
from meshcolor.blocks.options import CutOptions
from meshcolor.blocks.partition import Partition
from meshcolor.blocks.result import BlockColoring, trusted_blocks
from meshcolor.coloring.conflicts.distance import within_distance
from meshcolor.coloring.result import NO_COLOR
from meshcolor.dynamic.blocks.rows import lengths_of
from meshcolor.dynamic.blocks.upkeep import LiveBlocks
from meshcolor.graph.graph import Graph
from meshcolor.graph.relation import Overlaps, Relation, rows_of
from meshcolor.graph.rows import csr_rows, indptr_of, offsets_of, table_rows, transpose
from meshcolor.mesh.subject import Subject


def carry_blocks_over(
    before: BlockColoring,
    block_of: Int32Array,
    subject: Subject,
    options: CutOptions,
    periodic: bool,
) -> BlockColoring:
    """Repair blocks, given each item's block in `before`, or NONE for a new item."""
    colors = before.coloring.colors.copy()
    was_dead = np.append(colors == NO_COLOR, False)[block_of]
    block_of = np.where(was_dead, np.int32(NONE), block_of)
    is_alive = ~was_dead | (lengths_of(rows_of(subject.relation)) > 0)
    relation = within_distance(subject.relation, before.distance, options.threads)
    footprints = _footprints_of(relation, is_alive, options.threads)
    options = options._replace(size=_usual_size(before, len(block_of), options))
    live = LiveBlocks.given(footprints.rows, footprints.num_resources, block_of, colors, options)
    live.admit(np.flatnonzero(is_alive & (block_of == NONE)).astype(np.int32))
    after = live.snapshot()
    blocks = Partition(after.order, after.starts, after.consecutive)
    return trusted_blocks(
        blocks, after.coloring, subject.on, subject.via, before.distance, periodic
    )


def _usual_size(before: BlockColoring, count: int, options: CutOptions) -> int:
    """Keep the size that the blocks had, unless that is too large to keep two threads busy."""
    largest = next(options._replace(sweepers=2).sizes(count))
    sizes = np.diff(before.starts)[before.coloring.colors != NO_COLOR]
    return min(int(np.median(sizes[sizes > 0])), largest) if sizes.any() else largest


def _footprints_of(relation: Relation, is_alive: BoolArray, threads: int) -> Overlaps:
    """Express conflicts as footprints, in which no live item has an empty one."""
    if isinstance(relation, Graph):
        relation = _edges_of_vertices(relation, threads)
    rows, count = relation.rows, relation.num_resources
    lengths = lengths_of(rows)
    if not (is_bare := is_alive & (lengths == 0)).any():
        return Overlaps(rows, count)
    own = np.arange(count, count + is_bare.sum())
    entries = np.insert(rows.indices, indptr_of(rows)[:-1][is_bare], own)
    return Overlaps(csr_rows(offsets_of(lengths + is_bare), entries), count + len(own))


def _edges_of_vertices(graph: Graph, threads: int) -> Overlaps:
    """List each vertex's edges. An edge goes by the lower of its two places in the rows."""
    count = whole_number("twice the number of edges", len(graph.indices))
    # Sorting the places by the vertex that they hold pairs each with the edge's other place.
    _, others = transpose(table_rows(graph.indices[:, None]), graph.num_vertices, threads)
    edges = np.minimum(others, np.arange(count, dtype=np.int32))
    return Overlaps(csr_rows(graph.indptr, edges), count)
