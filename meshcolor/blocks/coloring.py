"""`color_blocks`: cut the items into compact blocks, and color the blocks."""

from __future__ import annotations

from meshcolor.arguments import whole_number
from meshcolor.blocks.conflicts import conflicts_among
from meshcolor.blocks.locality import Cutter, choose_cutter, warn_of_scattering
from meshcolor.blocks.options import CutOptions
from meshcolor.blocks.partition import Partition
from meshcolor.blocks.result import BlockColoring, trusted_blocks
from meshcolor.blocks.sizes import BUSY_ENOUGH, busy_share
from meshcolor.coloring.algorithms import color_relation
from meshcolor.coloring.conflicts.distance import within_distance
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.fewer.balance import balance_classes
from meshcolor.coloring.result import Coloring, trusted_coloring
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import Relation, count_items
from meshcolor.mesh.subject import subject_of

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
    periodic: bool = False,
) -> BlockColoring:
    """Cut items into blocks of neighbors, and give conflicting blocks different colors.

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
    periodic : bool, default False
        As for `color`.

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
    options = CutOptions.checked(size, threads, deterministic)
    subject = subject_of(source, on, via, options.threads, periodic=periodic)
    cut, is_scattered = choose_cutter(subject, options.threads)
    if is_scattered:
        warn_of_scattering()
    relation = within_distance(subject.relation, distance, options.threads)
    blocks, coloring = busiest_cut(cut, relation, options)
    return trusted_blocks(blocks, coloring, subject.on, subject.via, distance, bool(periodic))


def busiest_cut(cut: Cutter, relation: Relation, options: CutOptions) -> tuple[Partition, Coloring]:
    """Cut and color ever smaller blocks, until they keep the threads busy."""
    most_busy = 0.0
    for blocks in map(cut, options.sizes(count_items(relation))):
        conflicts = conflicts_among(blocks, relation, options.threads)
        coloring = _color_evenly(conflicts, options.coloring_threads)
        busy = busy_share(coloring, options.sweepers)
        if busy > _WORTHWHILE_GAIN * most_busy:
            best, most_busy = (blocks, coloring), busy
        if busy >= BUSY_ENOUGH:
            break
    blocks, coloring = best
    return blocks.ascending(options.threads), coloring


def _color_evenly(conflicts: Relation, threads: int) -> Coloring:
    """Color, and even out the classes: first-fit leaves the last ones nearly empty."""
    colors, num_colors, statistics = color_relation(conflicts, rsoc_where_it_pays, threads)
    if num_colors > 1:
        balance_classes(conflicts, colors, threads)
    return trusted_coloring(colors, num_colors, statistics)
