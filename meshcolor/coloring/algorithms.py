"""The table of algorithms, and coloring all items with one, a range of colors at a time.

One-byte colors and one-word masks keep the kernels' data in the cache, but hold only 255 and 64
colors. Items that find a range used up go on to the next, which is what first-fit would do.

`first_fit` on four-byte colors needs no ranges. But with it, `color` takes 1.1 to 1.5 times as long
on the graph of a Gmsh mesh, and 30 times as long on its cells, which then have no masks. Using it
only for what the first range leaves over takes 1.8 times as long at 68 colors, and 9 times at 201.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from meshcolor.arrays import Int32Array
from meshcolor.coloring.catalyurek import catalyurek
from meshcolor.coloring.conflicts.resource_masks import ResourceMasks
from meshcolor.coloring.default import rsoc_where_it_pays
from meshcolor.coloring.first_fit import WINDOW, Colors, Conflicts, Items
from meshcolor.coloring.gaps import close_gaps
from meshcolor.coloring.greedy import greedy
from meshcolor.coloring.repeatable.deterministic import deterministic as color_repeatably
from meshcolor.coloring.rsoc import rsoc
from meshcolor.coloring.statistics import Statistics
from meshcolor.graph.graph import neighbor_rows
from meshcolor.graph.relation import Overlaps, Relation, count_items

AlgorithmName: TypeAlias = Literal["rsoc", "catalyurek", "greedy"]
Algorithm: TypeAlias = Callable[[Conflicts, Colors, Items | None, int | None], Statistics]

ALGORITHMS: dict[AlgorithmName, Algorithm] = {
    "rsoc": rsoc,
    "catalyurek": catalyurek,
    "greedy": greedy,
}
# These give the same colors on every run, so `deterministic=True` does not replace them.
SEQUENTIAL: set[AlgorithmName] = {"greedy"}

_BLANK = 255


def choose_algorithm(name: AlgorithmName | None, deterministic: bool) -> Algorithm:
    """Return the algorithm that a user's options call for."""
    if deterministic and name not in SEQUENTIAL:
        return color_repeatably
    return rsoc_where_it_pays if name is None else ALGORITHMS[name]


def name_what_ran(name: AlgorithmName | None, deterministic: bool, threads_used: int) -> str:
    """Name the algorithm that really ran. On one thread, the parallel ones equal "greedy"."""
    if deterministic and name not in SEQUENTIAL:
        return "deterministic"
    return "greedy" if threads_used == 1 and name not in SEQUENTIAL else name or "rsoc"


def color_relation(
    relation: Relation, algorithm: Algorithm, threads: int | None
) -> tuple[Int32Array, int, Statistics]:
    """Color all items, and return their colors, how many are in use, and the statistics."""
    count = count_items(relation)
    conflicts: Conflicts = (
        ResourceMasks.blank(relation) if isinstance(relation, Overlaps) else neighbor_rows(relation)
    )
    byte_colors = np.full(count, _BLANK, np.uint8)
    statistics = algorithm(conflicts, byte_colors, None, threads)
    colors, highest = byte_colors.astype(np.int32), int(byte_colors.max(initial=0))
    if highest == _BLANK:
        waiting = np.flatnonzero(byte_colors == _BLANK).astype(np.uint32)
        statistics = statistics.then(
            _color_leftovers(conflicts, algorithm, colors, waiting, threads)
        )
        highest = int(colors.max())
    if isinstance(conflicts, ResourceMasks) and statistics.conflicts:
        # A color is left unused if every item that chose it lost a race and chose another.
        highest = close_gaps(colors) - 1
    return colors, highest + 1 if count else 0, statistics


def _color_leftovers(
    conflicts: Conflicts,
    algorithm: Algorithm,
    colors: Int32Array,
    waiting: Items,
    threads: int | None,
) -> Statistics:
    """Color the items that the first range had no color for, from further ranges."""
    size = WINDOW if isinstance(conflicts, ResourceMasks) else _BLANK
    byte_colors, base, statistics = np.full(len(colors), _BLANK, np.uint8), 0, Statistics()
    while len(waiting):
        if isinstance(conflicts, ResourceMasks):
            conflicts.masks.fill(0)
        statistics = statistics.then(algorithm(conflicts, byte_colors, waiting, threads))
        base += size
        chosen = byte_colors[waiting]
        colors[waiting], byte_colors[waiting] = base + chosen.astype(np.int32), _BLANK
        waiting = waiting[chosen == _BLANK]
    return statistics
