"""Finding the items that border on a later chunk of their superstep, in any conflict structure.

Each chunk marks its items with its number. With `ResourceMasks` it marks their resources instead,
and each resource keeps the highest number.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from meshcolor.arrays import Index
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.first_fit import Colors, Conflicts, Items, taken
from meshcolor.coloring.repeatable.supersteps import Supersteps, chunk_bounds
from meshcolor.graph.rows import span
from meshcolor.runtime.jit import generic
from meshcolor.runtime.threads import parallel

ChunkMarks: TypeAlias = NDArray[np.unsignedinteger]


def mark_chunks(
    conflicts: Conflicts, colors: Colors, items: Items, supersteps: Supersteps, parts: int
) -> ChunkMarks:
    """Collect the marks of all chunks. `ResourceMasks` takes a single superstep only."""
    if isinstance(conflicts, ResourceMasks):
        tables: ChunkMarks = np.zeros((parts, len(conflicts.masks)), np.uint8)
    else:
        tables = np.zeros((1, len(colors)), np.uint32)  # no two chunks mark one place
    _mark_chunks(parts, conflicts, tables, items, supersteps)
    return tables.max(axis=0) if len(tables) > 1 else tables[0]


@parallel
def _mark_chunks(
    part: int,
    parts: int,
    conflicts: Conflicts,
    tables: ChunkMarks,
    items: Items,
    supersteps: Supersteps,
) -> None:
    table, chunks = tables[part % len(tables)], supersteps.num_supersteps * supersteps.width
    for chunk in range(chunks * part // parts, chunks * (part + 1) // parts):
        first, last = chunk_bounds(supersteps, chunk)
        for at in range(first, last):
            _mark(conflicts, table, items[at], chunk)


@generic
def _mark(conflicts: Conflicts, table: ChunkMarks, item: Index, chunk: int) -> None:
    table[item] = chunk


@generic
def borders_later_chunk(
    conflicts: Conflicts, marks: ChunkMarks, item: Index, chunk: int, later: int
) -> bool:
    """Tell whether one of the `later` chunks that follow has a neighbor of the item."""
    chunks = taken(conflicts, marks, item, chunk + 1)  # marks pass for colors
    return chunks & ((np.uint64(1) << np.uint64(later)) - np.uint64(1)) != 0


@_mark.register(ResourceMasks)
def _mark_resources(conflicts: ResourceMasks, table: ChunkMarks, item: Index, chunk: int) -> None:
    for at in span(conflicts.footprints, item):
        table[conflicts.footprints.indices[at]] = chunk


@borders_later_chunk.register(ResourceMasks)
def _borders_later_chunk(
    conflicts: ResourceMasks, marks: ChunkMarks, item: Index, chunk: int, later: int
) -> bool:
    borders = False
    for at in span(conflicts.footprints, item):
        borders |= marks[conflicts.footprints.indices[at]] > chunk
    return borders
