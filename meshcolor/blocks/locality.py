"""Whether ranges of items make compact blocks, and what to take if they do not."""

import functools
import math
import warnings
from collections.abc import Callable

import numpy as np

from meshcolor.arrays import IntArray, UInt8Array
from meshcolor.blocks.growing import grown_order
from meshcolor.blocks.partition import Partition
from meshcolor.graph.graph import Graph
from meshcolor.graph.relation import Relation, count_items, rows_of
from meshcolor.graph.rows import Rows, bounds, span, table_rows
from meshcolor.mesh.indexing.hilbert import curve_order
from meshcolor.mesh.parts.attachments import copy_points
from meshcolor.mesh.renumbering import by_lowest_vertex, new_numbers
from meshcolor.mesh.subject import Subject
from meshcolor.runtime.jit import kernel

Cutter = Callable[[int], Partition]  # makes blocks of a given size

_TRIAL_BLOCKS = 256
_LEAST_TRIAL_SIZE = 8
_PROBES = 8  # blocks whose neighbors are counted: one for each bit of a byte
_SAMPLES = 256  # items of each block that are tested against the probes
_LINE_BITS = 3  # a cache line holds 2**3 doubles
FITS_IN_CACHE = 20_000  # items, so few that their numbering does not matter


def choose_cutter(subject: Subject, threads: int | None) -> tuple[Cutter, bool]:
    """Cut the items' own order, unless it is scattered and another is clearly better.

    Also tell whether sweeps would gain from another numbering.
    """
    relation, count = subject.relation, count_items(subject.relation)
    size = max(math.ceil(count / _TRIAL_BLOCKS), _LEAST_TRIAL_SIZE)
    cut_ranges = functools.partial(
        Partition.cut, np.arange(count, dtype=np.int32), consecutive=True
    )
    ranges = cut_ranges(size)
    crowd = max(len(ranges.starts) / 4, 2)  # a compact block has far fewer neighbors than this
    by_cache_line = _typical_neighbors(ranges, relation, _LINE_BITS)
    if by_cache_line <= crowd:
        return cut_ranges, False
    neighbors = _typical_neighbors(ranges, relation)
    if neighbors <= crowd:  # the items are in order, but what they touch is not
        return cut_ranges, count > FITS_IN_CACHE and by_cache_line > 3 * crowd
    cut_compactly = compact_cutter(subject, threads)
    if 1.5 * _typical_neighbors(cut_compactly(size), relation) > neighbors:
        return cut_ranges, False  # as in a random graph, which has no good order
    return cut_compactly, count > FITS_IN_CACHE


@functools.cache
def warn_of_scattering() -> None:
    """Warn, once in a process."""
    warnings.warn(
        "neighbors are far apart in this numbering, so sweeps miss the cache and may be slower "
        "than a serial loop: call meshcolor.renumber on the mesh first, and build your arrays "
        "from its result",
        stacklevel=3,
    )


def compact_cutter(subject: Subject, threads: int | None) -> Cutter:
    """Follow a curve through the mesh, or else grow blocks along the conflicts."""
    relation, mesh, entities = subject.relation, subject.mesh, subject.entities
    if mesh is not None and entities is not None:
        points = copy_points(mesh.points)
        # Users may have replaced the points, or given zeros for want of any.
        if len(points) > entities.max() and (points != points[0]).any():
            numbers = new_numbers(curve_order(points, threads))
            return functools.partial(Partition.cut, by_lowest_vertex(entities, numbers, threads))
    return lambda size: Partition.cut(grown_order(relation, size, threads), size)


def _typical_neighbors(blocks: Partition, relation: Relation, shift: int = 0) -> float:
    """Estimate how many others a block conflicts with, counting `2**shift` resources as one."""
    members, rows = blocks.members, rows_of(relation)
    if members.height == 0:
        return 0
    if isinstance(relation, Graph):  # a vertex conflicts with a block that lists it
        tested, resources = (
            table_rows(np.arange(rows.height, dtype=np.uint32)[:, None]),
            rows.height,
        )
    else:
        tested, resources = rows, relation.num_resources
    probes = (2 * np.arange(_PROBES) + 1) * members.height // (2 * _PROBES)
    marks, met = np.zeros((resources >> shift) + 1, np.uint8), np.zeros(members.height, np.uint8)
    samples = _SAMPLES >> shift  # merged resources are that much easier to hit
    _meet_probes(rows, tested, members, probes, shift, samples, marks, met)
    return float(np.median(np.unpackbits(met[:, None], axis=1).sum(axis=0))) - 1


@kernel
def _meet_probes(
    rows: Rows,
    tested: Rows,
    members: Rows,
    probes: IntArray,
    shift: int,
    samples: int,
    marks: UInt8Array,
    met: UInt8Array,
) -> None:
    """Set bit `p` of `met` for the blocks of which a sample meets the block `probes[p]`."""
    for bit, block in enumerate(probes):
        for place in span(members, block):
            for at in span(rows, members.indices[place]):
                marks[rows.indices[at] >> shift] |= 1 << bit
    for block in range(members.height):
        start, stop = bounds(members, block)
        for place in range(start, stop, (stop - start) // np.uint64(samples) + np.uint64(1)):
            for at in span(tested, members.indices[place]):
                met[block] |= marks[tested.indices[at] >> shift]
