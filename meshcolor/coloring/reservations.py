"""Finding the items that border on a later block of their wave, in any conflict structure.

The blocks of a wave first sign for their items, and the highest signature stands. Signatures only
rise, so those of earlier waves need no erasing.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshcolor.coloring.claims import Claims
from meshcolor.coloring.first_fit import Colors, taken
from meshcolor.graph.rows import span
from meshcolor.runtime.intrinsics import atomic_max
from meshcolor.runtime.jit import generic

Signatures = NDArray[np.uint32]


def blank_signatures(conflicts: Any, colors: Colors) -> Signatures:
    return np.zeros(len(conflicts.masks if isinstance(conflicts, Claims) else colors), np.uint32)


@generic
def sign(conflicts: Any, signatures: Signatures, item: Any, block: int) -> None:
    signatures[item] = block


@generic
def is_outranked(conflicts: Any, signatures: Signatures, item: Any, block: int) -> Any:
    """Tell whether a later block has signed for a neighbor, by reading signatures as colors."""
    return taken(conflicts, signatures, item, block + 1) != 0


@sign.register(Claims)
def _sign(claims: Claims, signatures: Signatures, item: Any, block: int) -> None:
    for at in span(claims.footprints, item):
        if signatures[claims.footprints.indices[at]] < block:
            atomic_max(signatures, claims.footprints.indices[at], block)


@is_outranked.register(Claims)
def _is_outranked(claims: Claims, signatures: Signatures, item: Any, block: int) -> Any:
    outranked = False
    for at in span(claims.footprints, item):
        outranked |= signatures[claims.footprints.indices[at]] > block
    return outranked
