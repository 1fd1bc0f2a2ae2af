"""`color_blocks`: cut the items into compact blocks, and color the blocks."""

from __future__ import annotations

from meshcolor.arguments import flag, whole_number
from meshcolor.blocks.conflicts import conflicts_among
from meshcolor.blocks.locality import choose_cutter
from meshcolor.blocks.result import BlockColoring, trusted_blocks
from meshcolor.blocks.sizes import BUSY_ENOUGH, busy_share, sizes_to_try
from meshcolor.coloring.algorithms import color_relation
from meshcolor.coloring.conflicts.distance import within_distance
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.fewer.balance import balance_classes
from meshcolor.coloring.result import Coloring, trusted_coloring
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import Relation, count_items
from meshcolor.mesh.subject import subject_of
from meshcolor.runtime.cores import most_threads
from meshcolor.runtime.threads import default_threads

_REPEATABLE_THREADS = 16  # what blocks are cut for, if they must not depend on the machine
_WORTHWHILE_GAIN = 1.05  # smaller blocks cost more, so they must keep threads this much busier


def color_blocks(
    source: object,
    on: On | None = None,
    via: Via | None = None,
    *,
    distance: int = 1,
    size: int | None = None,
    threads: int | None = None,
    deterministic: bool = False,
) -> BlockColoring:
    """Cut items into blocks of neighbors, and color those so that no two that conflict match.

    `sweep` runs the blocks of a class in parallel, and the items of a block in order. So the
    data stays in the cache, as it does in a serial loop. Blocks are ranges of items if the
    numbering keeps neighbors close, as after `renumber`. Otherwise they follow the geometry or
    the conflicts, and the first large input of that kind in a process gets a warning.

    Parameters
    ----------
    source : Mesh, meshio.Mesh, Graph, sparse matrix, NetworkX graph or Footprints
    on : {"vertex", "edge", "facet", "cell"}, optional
    via : {"vertex", "facet", "cell"}, optional
        For a mesh, the items and how they conflict, as in `adjacency`. By default, vertices.
    distance : int, default 1
        Items count as conflicting if they are at most this many conflicts apart.
    size : int, optional
        The items in a block. By default, few enough that every class has work for all threads.
    threads : int, optional
        How many threads will sweep, which may be more than this machine has, and the most to use
        now. By default, all that are allowed.
    deterministic : bool, default False
        Give the same blocks and colors on every run and for any `threads`. The default size is
        then that for 16 threads.

    Returns
    -------
    BlockColoring

    Examples
    --------
    >>> import meshcolor as mc
    >>> path = mc.Graph.from_edges([(v, v + 1) for v in range(5)])
    >>> blocks = mc.color_blocks(path, size=2)
    >>> blocks.starts.tolist(), blocks.coloring.colors.tolist()
    ([0, 2, 4, 6], [0, 1, 0])
    """
    distance = whole_number("distance", distance, least=1)
    size = None if size is None else whole_number("size", size, least=1)
    sweepers = default_threads() if threads is None else whole_number("threads", threads, 1)
    threads = min(sweepers, most_threads())
    sweepers = _REPEATABLE_THREADS if flag("deterministic", deterministic) else max(sweepers, 2)

    subject = subject_of(source, on, via, threads)
    cut = choose_cutter(subject, threads)
    relation = within_distance(subject.relation, distance, threads)
    sizes = [size] if size else sizes_to_try(count_items(relation), sweepers)
    most_busy = 0.0
    for blocks in map(cut, sizes):
        conflicts = conflicts_among(blocks, relation, threads)
        coloring = _color_evenly(conflicts, 1 if deterministic else threads)  # one cannot race
        busy = busy_share(coloring, sweepers)
        if busy > _WORTHWHILE_GAIN * most_busy:
            best, most_busy = (blocks, coloring), busy
        if busy >= BUSY_ENOUGH:
            break
    blocks, coloring = best
    return trusted_blocks(blocks.ascending(threads), coloring, subject.on, subject.via, distance)


def _color_evenly(conflicts: Relation, threads: int) -> Coloring:
    """Color, and even out the classes: first-fit leaves the last ones nearly empty."""
    colors, num_colors, statistics = color_relation(conflicts, rsoc_where_it_pays, threads)
    if num_colors > 1:
        balance_classes(conflicts, colors, threads)
    return trusted_coloring(colors, num_colors, statistics)
