"""`color` and `verify`: where meshes, graphs and matrices meet the coloring algorithms."""

from __future__ import annotations

from typing import cast

import numpy as np

from meshcolor.arguments import flag, one_of, whole_number
from meshcolor.coloring.algorithms import (
    ALGORITHMS,
    AlgorithmName,
    choose_algorithm,
    color_relation,
)
from meshcolor.coloring.conflicts.distance import within_distance
from meshcolor.coloring.fewer.balance import balance_classes
from meshcolor.coloring.fewer.effort import MOST_EFFORT, reduce_colors
from meshcolor.coloring.result import Coloring, trusted_coloring
from meshcolor.coloring.verification import find_clash
from meshcolor.errors import InvalidColoring
from meshcolor.graph.footprints import Footprints
from meshcolor.graph.items import On, Via
from meshcolor.graph.relation import count_items, rows_of
from meshcolor.graph.rows import indptr_of
from meshcolor.mesh.colors.alignment import aligned, colors_of_items
from meshcolor.mesh.colors.of_blocks import by_item, numbered_blocks
from meshcolor.mesh.exchange.stored_colors import StoredColors
from meshcolor.mesh.mesh import as_mesh, is_mesh
from meshcolor.mesh.relations import PLURALS
from meshcolor.mesh.subject import subject_of
from meshcolor.runtime.threads import check_threads


def color(
    source: object,
    on: On | None = None,
    via: Via | None = None,
    *,
    algorithm: AlgorithmName | None = None,
    threads: int | None = None,
    distance: int = 1,
    effort: int = 0,
    balance: bool = False,
    deterministic: bool = False,
    periodic: bool = False,
) -> Coloring:
    """Color a graph's vertices or the items of a mesh, so that conflicting ones differ in color.

    Parameters
    ----------
    source : Mesh, meshio.Mesh, Graph, sparse matrix, NetworkX graph or Footprints
    on : {"vertex", "edge", "facet", "cell"}, optional
    via : {"vertex", "facet", "cell"}, optional
        For a mesh, the items and how they conflict, as in `adjacency`. By default, vertices.
    algorithm : {"rsoc", "catalyurek", "greedy"}, optional
        Algorithm 3, 2 or 1 of Rokos, Gorman and Kelly. The first two run on the threads allowed,
        even where one would be faster, and "greedy" is sequential. By default, "rsoc" where
        several threads are faster than one, and else "greedy".
    threads : int, optional
        The most threads to use. By default, all that are allowed. Small inputs use one.
    distance : int, default 1
        Items that are at most this many conflicts apart get different colors.
    effort : {0, 1, 2}
        How hard to search for fewer colors afterwards. With 1, expect about as many as DSATUR
        takes; with 2, as many or fewer, and at most five on the vertices of a planar triangle mesh.
    balance : bool, default False
        Even out the sizes of the classes, with no more colors.
    deterministic : bool, default False
        Give the same colors on every run and for any `threads`. A fixed parallel schedule then
        takes the place of the races in "rsoc" and "catalyurek".
    periodic : bool, default False
        Let the vertices that a mesh's periodic links join count as one, so that items conflict
        across the linked sides too.

    Returns
    -------
    Coloring
        Always valid. Unless `deterministic`, the colors may differ from run to run. Its `threads`
        says how many chose them.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mesh = mc.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    >>> mc.color(mesh).colors.tolist()
    [0, 1, 2, 1]
    """
    check_options(algorithm, distance, effort, balance, deterministic)
    threads, distance = check_threads(threads), int(distance)
    run = choose_algorithm(algorithm, deterministic)
    one_pass = distance == 1 and not (effort or balance or deterministic)
    relation, _, on, via, entities = subject_of(
        source, on, via, threads, one_pass=one_pass, periodic=periodic
    )
    relation = within_distance(relation, distance, threads)
    colors, num_colors, statistics = color_relation(relation, run, threads)
    if effort and num_colors > 2:
        colors = reduce_colors(relation, colors, effort, threads)
        num_colors = int(colors.max()) + 1
    if balance and num_colors > 1:
        balance_classes(relation, colors, threads)
    return trusted_coloring(
        colors,
        num_colors,
        statistics,
        entities=entities,
        on=on,
        via=via,
        distance=distance,
        periodic=bool(periodic),
    )


def check_options(
    algorithm: str | None, distance: int, effort: int, balance: bool, deterministic: bool
) -> None:
    """Validate the options of `color`."""
    if algorithm is not None:
        one_of("algorithm", algorithm, ALGORITHMS)
    whole_number("distance", distance, least=1)
    whole_number("effort", effort, most=MOST_EFFORT)
    flag("balance", balance)
    flag("deterministic", deterministic)


def verify(
    source: object,
    coloring: object,
    on: On | None = None,
    via: Via | None = None,
    *,
    distance: int | None = None,
    periodic: bool | None = None,
) -> None:
    """Check that every item has a color, and that no two that conflict have the same.

    Parameters
    ----------
    source : Mesh, meshio.Mesh, Graph, sparse matrix, NetworkX graph or Footprints
    coloring : Coloring, BlockColoring or array_like of int
        Items that share a block may conflict, since they run in turn. Blocks may leave out
        the items of `Footprints` that touch nothing, as `DynamicBlocks` does.
    on, via : str, optional
        For a mesh, as in `adjacency`. By default, what the Coloring was made for; for plain
        colors, the first of vertices, cells and edges whose number matches.
    distance : int, optional
        Items that are at most this many conflicts apart must differ. By default, what the
        Coloring was made for; for plain colors, 1.
    periodic : bool, optional
        As for `color`. By default, what the Coloring was made for; for plain colors, False.

    Raises
    ------
    InvalidColoring
        It names a clashing pair, or an item with no color.

    Examples
    --------
    >>> import meshcolor as mc
    >>> mc.verify(mc.Graph.from_edges([(0, 1), (1, 2)]), [0, 1, 1])
    Traceback (most recent call last):
    meshcolor.errors.InvalidColoring: vertices 1 and 2 conflict, and both have color 1
    """
    if periodic is None:
        periodic = is_mesh(source) and getattr(coloring, "periodic", False)
    coloring, block_of = by_item(coloring)
    if distance is None:
        distance = getattr(coloring, "distance", 1)
    distance = whole_number("distance", distance, least=1)
    if is_mesh(source):
        source = as_mesh(source)
        coloring = stored = aligned(source, coloring, on, via)
        on, via = cast(On, stored.on), cast(Via, stored.via)
    subject = subject_of(source, on, via, None, periodic=periodic)
    relation = subject.relation
    noun = "item" if isinstance(source, Footprints) else subject.on or "vertex"
    colors = colors_of_items(coloring, count_items(relation), noun)
    is_missing = colors < 0
    if block_of is not None and isinstance(source, Footprints):
        is_missing &= np.diff(indptr_of(rows_of(relation))) > 0  # dead items need no color
    if is_missing.any():
        raise InvalidColoring(f"{noun} {is_missing.argmax()} has no color")
    if block_of is None and isinstance(coloring, StoredColors) and coloring.block_of is not None:
        block_of, _ = numbered_blocks(coloring)
    if pair := find_clash(within_distance(relation, distance, None), colors, block_of):
        first, second = pair
        fault = "conflict" if distance == 1 else f"are within distance {distance}"
        raise InvalidColoring(
            f"{PLURALS[noun]} {first} and {second} {fault}, and both have color {colors[first]}",
            pair,
        )
