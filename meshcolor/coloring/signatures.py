"""Finding the items that border on a later block of their wave, in any conflict structure.

Each block signs for its items, or with `Claims` for their resources, where the last block's
signature stands.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.claims import Claims
from meshcolor.coloring.first_fit import Colors, Items, taken
from meshcolor.coloring.waves import Waves, block_bounds
from meshcolor.graph.rows import span
from meshcolor.runtime.jit import generic
from meshcolor.runtime.threads import parallel

Signatures = NDArray[Any]


def sign_all(conflicts: Any, colors: Colors, items: Items, waves: Waves, parts: int) -> Signatures:
    """Collect the signatures of all blocks. `Claims` takes a single wave only."""
    if isinstance(conflicts, Claims):
        sheets: Signatures = np.zeros((parts, len(conflicts.masks)), np.uint8)
    else:
        sheets = np.zeros((1, len(colors)), np.uint32)  # no two blocks sign in one place
    _sign_blocks(parts, conflicts, sheets, items, waves)
    return sheets.max(axis=0) if len(sheets) > 1 else sheets[0]


@parallel
def _sign_blocks(
    part: int, parts: int, conflicts: Any, sheets: Signatures, items: Items, waves: Waves
) -> None:
    sheet, blocks = sheets[part % len(sheets)], waves.num_waves * waves.width
    for block in range(blocks * part // parts, blocks * (part + 1) // parts):
        first, last = block_bounds(waves, block)
        for at in range(first, last):
            _sign(conflicts, sheet, items[at], block)


@generic
def _sign(conflicts: Any, sheet: Signatures, item: Any, block: int) -> None:
    sheet[item] = block


@generic
def is_outranked(conflicts: Any, signatures: Signatures, item: Any, block: int, later: int) -> Any:
    """Tell whether one of the `later` blocks that follow has a neighbor of the item."""
    blocks = taken(conflicts, signatures, item, block + 1)  # signatures pass for colors
    return blocks & ((np.uint64(1) << np.uint64(later)) - np.uint64(1)) != 0


@_sign.register(Claims)
def _sign_resources(claims: Claims, sheet: Signatures, item: Any, block: int) -> None:
    for at in span(claims.footprints, item):
        sheet[claims.footprints.indices[at]] = block


@is_outranked.register(Claims)
def _is_outranked(claims: Claims, signatures: Signatures, item: Any, block: int, later: int) -> Any:
    outranked = False
    for at in span(claims.footprints, item):
        outranked |= signatures[claims.footprints.indices[at]] > block
    return outranked
