"""`recolor`: carrying a coloring over to a graph or mesh that was built anew."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from meshcolor.arguments import check_range, flag, integer_array
from meshcolor.arrays import Int32Array, IntArray
from meshcolor.blocks.options import CutOptions
from meshcolor.blocks.result import BlockColoring
from meshcolor.coloring.conflicts.distance import within_distance
from meshcolor.coloring.conflicts.neighbors import listable
from meshcolor.coloring.conflicts.subsets import chosen_items
from meshcolor.coloring.gaps import fill_gaps
from meshcolor.coloring.result import NO_COLOR, Coloring, statistics_of, trusted_coloring
from meshcolor.dynamic.blocks.carrying import carry_blocks_over
from meshcolor.dynamic.repair import color_waiting, uncolor_suspects
from meshcolor.errors import InputError
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import count_items
from meshcolor.mesh.colors.alignment import refuse_live_blocks, relation_for
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import is_mesh
from meshcolor.mesh.subject import subject_of
from meshcolor.runtime.threads import check_threads


@overload
def recolor(
    new_graph: object,
    coloring: BlockColoring,
    changed: ArrayLike | None = None,
    old_index: ArrayLike | None = None,
    *,
    on: On | None = None,
    via: Via | None = None,
    threads: int | None = None,
    deterministic: bool = False,
) -> BlockColoring: ...


@overload
def recolor(
    new_graph: object,
    coloring: Coloring | ArrayLike,
    changed: ArrayLike | None = None,
    old_index: ArrayLike | None = None,
    *,
    on: On | None = None,
    via: Via | None = None,
    threads: int | None = None,
    deterministic: bool = False,
) -> Coloring: ...


def recolor(
    new_graph: object,
    coloring: Coloring | BlockColoring | ArrayLike,
    changed: ArrayLike | None = None,
    old_index: ArrayLike | None = None,
    *,
    on: On | None = None,
    via: Via | None = None,
    threads: int | None = None,
    deterministic: bool = False,
) -> Coloring | BlockColoring:
    """Repair a coloring for a graph or mesh that has changed. Only clashing and new items change.

    Parameters
    ----------
    new_graph : Graph, sparse matrix, NetworkX graph, Footprints, Mesh or meshio.Mesh
    coloring : Coloring, BlockColoring or array_like of int
        The colors from before the change. Their `distance` and `periodic` are kept. Blocks are
        repaired as by `DynamicBlocks`: all items are inspected, and only `old_index` tells which
        have moved.
    changed : array_like of int or bool, optional
        The only items to inspect, in the new numbering. It must hold at least one end of every
        new conflict; new items need not be listed. By default all are inspected, as they always
        are at a distance above 1 or with another `via` than the Coloring's.
    old_index : array_like of int, optional
        Each item's number in `coloring`, or -1 for a new one. By default, a mesh's edges,
        facets and cells are recognized by their vertices; other items keep their numbers, and any
        past the end of `coloring` are new.
    on, via : str, optional
        For a mesh, as in `adjacency`. By default, what the Coloring was made for; for plain
        colors, vertices.
    threads : int, optional
        The most threads to use. By default, all that are allowed.
    deterministic : bool, default False
        Give the same colors on every run and for every thread count.

    Returns
    -------
    Coloring or BlockColoring
        A new one. If a class has lost all of its items, the highest class takes its color.

    Examples
    --------
    >>> import meshcolor as mc
    >>> path = mc.color(mc.Graph.from_edges([(0, 1), (1, 2)]))
    >>> triangle = mc.Graph.from_edges([(0, 1), (1, 2), (0, 2)])
    >>> mc.recolor(triangle, path, changed=[2]).colors.tolist()
    [0, 1, 2]
    """
    threads, deterministic = check_threads(threads), flag("deterministic", deterministic)
    before = (
        coloring if isinstance(coloring, Coloring | BlockColoring) else _keeping_numbers(coloring)
    )
    if is_mesh(new_graph):
        on, via = relation_for(before, on, via)
    periodic = before.periodic and is_mesh(new_graph)
    subject = subject_of(new_graph, on, via, threads, periodic=periodic)
    relation, _, on, via, entities = subject
    count = count_items(relation)
    suspects = None if changed is None else chosen_items("changed", changed, count)
    if isinstance(before, BlockColoring):
        block_of, _ = _carry_over(before.block_of, old_index, count)
        options = CutOptions.checked(None, threads, deterministic)
        return carry_blocks_over(before, block_of, subject, options, periodic)
    if (
        old_index is None
        and on != "vertex"
        and entities is not None
        and before.entities is not None
    ):
        old_index = listed_at(before.entities, entities)

    colors, copies = _carry_over(before.colors, old_index, count)
    # In these cases, items that did not change can clash too.
    if suspects is None or before.distance > 1 or (via and before.via not in (None, via)):
        suspects = np.arange(count, dtype=np.uint32)
    else:
        suspects = np.concatenate([copies, suspects]).astype(np.uint32)

    conflicts = listable(within_distance(relation, before.distance, threads), threads)
    uncolor_suspects(conflicts, colors, suspects, threads)
    waiting = np.flatnonzero(colors == NO_COLOR).astype(np.int32)
    statistics = color_waiting(conflicts, colors, waiting, threads, deterministic)
    num_colors = fill_gaps(colors, np.bincount(colors) > 0)
    return trusted_coloring(
        colors,
        num_colors,
        statistics,
        entities=entities,
        on=on,
        via=via,
        distance=before.distance,
        periodic=periodic,
    )


def _keeping_numbers(colors: ArrayLike) -> Coloring:
    """Wrap plain colors, and leave any gaps between them open."""
    refuse_live_blocks(colors)
    ranked = Coloring(colors)
    plain = np.array(colors, np.int32)
    if plain.max(initial=0) >= len(plain):
        return ranked  # labels too scattered to be colors
    return trusted_coloring(plain, int(plain.max(initial=-1)) + 1, statistics_of(ranked))


def _carry_over(
    old_colors: Int32Array, old_index: ArrayLike | None, count: int
) -> tuple[Int32Array, IntArray]:
    """Return each item's earlier color, and the items that stem from the same one as another."""
    if old_index is None:
        if count < len(old_colors):
            raise InputError(
                f"there are {len(old_colors)} colors for {count} items: "
                "give old_index to say which items remain"
            )
        colors = np.empty(count, np.int32)
        colors[: len(old_colors)], colors[len(old_colors) :] = old_colors, NO_COLOR
        return colors, np.zeros(0, np.intp)
    origins = integer_array("old_index", old_index, 1)
    if len(origins) != count:
        raise InputError(f"old_index has {len(origins)} entries for {count} items")
    check_range("old_index", origins, len(old_colors), "colors", least=-1)
    shifted = origins.astype(np.intp) + 1
    heirs = np.bincount(shifted, minlength=1)
    heirs[0] = 0
    copies = np.flatnonzero(heirs[shifted] > 1) if heirs.max() > 1 else shifted[:0]
    return np.append(np.int32(NO_COLOR), old_colors)[shifted], copies
