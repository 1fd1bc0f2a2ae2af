"""Parallel first-fit whose colors depend on neither timing nor the number of threads.

Items are cut into the fixed blocks of `Waves`. An item that borders on a later block of its wave
is put off, so blocks that run at once never meet, and nothing is left to chance or to repair.
What was put off is then colored in the same way.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.first_fit import Colors, Items, assign, first_fit
from meshcolor.coloring.greedy import greedy
from meshcolor.coloring.interiors import color_interiors
from meshcolor.coloring.reservations import Signatures, blank_signatures, is_outranked, sign
from meshcolor.coloring.tally import Tally
from meshcolor.coloring.waves import (
    LEAST_WORK,
    SAMPLES,
    Waves,
    block_bounds,
    blocks_of,
    sample,
    too_many,
)
from meshcolor.runtime.fan_out import fan_out
from meshcolor.runtime.jit import kernel
from meshcolor.runtime.threads import thread_pool


def deterministic(
    conflicts: Any, colors: Colors, items: Items | None, threads: int | None
) -> Tally:
    """Color `items`, which have no color yet, in place. All other items keep theirs.

    Unless `conflicts` is `Claims`, its `taken` must read nothing that `assign` writes but `colors`.
    """
    if items is None:
        if len(conflicts.indices) < LEAST_WORK:
            return greedy(conflicts, colors, None, threads)
        items = color_interiors(conflicts, colors, threads)
    while len(items) * conflicts.entries_per_item >= LEAST_WORK:
        count, items = len(items), _color_unopposed(conflicts, colors, items, threads)
        if 2 * len(items) > count:
            break  # too dense to be worth another try
    return greedy(conflicts, colors, items, threads)


def _color_unopposed(conflicts: Any, colors: Colors, items: Items, threads: int | None) -> Items:
    """Color the items that border on no later block of their wave, and return the others."""
    work, put_off = len(items) * conflicts.entries_per_item, np.zeros(len(items), np.bool_)
    for waves in Waves.wide(len(items)), Waves.narrow(len(items), work):
        parts, signatures = waves.parts(work, threads), blank_signatures(conflicts, colors)
        arguments = conflicts, signatures, items, waves
        with thread_pool(parts) as pool:
            if _run_waves(pool, np.zeros(parts, np.int64), arguments, colors, put_off):
                return items[put_off]
    return items


@kernel
def _run_waves(
    pool: int, results: NDArray[Any], arguments: Any, colors: Colors, put_off: NDArray[Any]
) -> bool:
    """Return False, with nothing colored, for a single wave that would put off too much."""
    conflicts, signatures, items, waves = arguments
    for wave in range(waves.num_waves):
        _sign_blocks(pool, results, (conflicts, signatures, items, waves, wave))
        if waves.num_waves == 1:
            bordering = 0
            for number in range(SAMPLES):
                block, at = sample(waves, number)
                bordering += is_outranked(conflicts, signatures, items[at], block)
            if too_many(bordering):
                return False
        _color_blocks(pool, results, (conflicts, signatures, items, waves, wave, colors, put_off))
    return True


@fan_out
def _sign_blocks(
    part: int,
    parts: int,
    conflicts: Any,
    signatures: Signatures,
    items: Items,
    waves: Waves,
    wave: int,
) -> None:
    for block in blocks_of(waves, wave, part, parts):
        first, last = block_bounds(waves, block)
        for at in range(first, last):
            sign(conflicts, signatures, items[at], block)


@fan_out
def _color_blocks(
    part: int,
    parts: int,
    conflicts: Any,
    signatures: Signatures,
    items: Items,
    waves: Waves,
    wave: int,
    colors: Colors,
    put_off: NDArray[Any],
) -> None:
    for block in blocks_of(waves, wave, part, parts):
        first, last = block_bounds(waves, block)
        for at in range(first, last):
            item = items[at]
            if is_outranked(conflicts, signatures, item, block):
                put_off[at] = True
            else:
                assign(conflicts, colors, item, first_fit(conflicts, colors, item), True)
