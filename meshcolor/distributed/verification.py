"""Looking for faults in a coloring that is spread over ranks."""

import numpy as np

from meshcolor.arrays import Int32Array
from meshcolor.coloring.result import NO_COLOR
from meshcolor.coloring.verification import find_clash
from meshcolor.distributed.part import Part
from meshcolor.distributed.partition.given_colors import plural
from meshcolor.errors import InvalidColoring
from meshcolor.graph.relation import count_items


def verify_part(part: Part, own_colors: Int32Array, rank: int) -> None:
    """Raise if a held item has no color, has another on its owner, or clashes."""
    noun = part.on or "row"
    given = np.full(count_items(part.relation), NO_COLOR, np.int32)
    given[part.held] = own_colors
    if own_colors.min(initial=0) < 0:
        item = np.arange(len(given))[part.held][own_colors.argmin()]
        raise InvalidColoring(f"{noun} {part.name(int(item))} has no color on rank {rank}")

    colors = given.copy()
    part.halo.update(colors)
    if len(disputed := np.flatnonzero((given != colors) & (given != NO_COLOR))):
        item = disputed[0]
        raise InvalidColoring(
            f"{noun} {part.name(int(item))} has color {given[item]} on rank {rank}, "
            f"but color {colors[item]} on a lower rank"
        )
    if pair := find_clash(part.relation, colors):
        first, second = sorted(part.name(int(item)) for item in pair)
        raise InvalidColoring(
            f"{plural(part.on)} {first} and {second} conflict, "
            f"and both have color {colors[pair[0]]}",
            (first, second),  # type: ignore[arg-type]  # across ranks, they may be tuples
        )
