"""A quick look at all edges, to steer the loop and to find where split and collapse have work."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshcolor.adaptation.engine.store import SETTLED, Store
from meshcolor.adaptation.tuning import SLIVER
from meshcolor.arrays import BoolArray, FloatArray
from meshcolor.metrics.geometry.measures import LONGEST, SHORTEST, length, squared_lengths
from meshcolor.runtime.jit import inlined
from meshcolor.runtime.threads import parallel, parts_for, share

if TYPE_CHECKING:
    from meshcolor.adaptation.engine.engine import Engine

_LEVELS = 4096  # scores are summed as whole numbers, which any number of threads adds up alike


class Survey(NamedTuple):
    """The state of the cells that are not all settled. Edges count once for each of their cells."""

    cells: int
    mean_score: float
    unit_share: float
    longest: float  # but at least LONGEST
    has_long: BoolArray  # for each vertex
    has_short: BoolArray


def survey(engine: "Engine", slack: float = 1.0) -> Survey:
    """Measure the edges, after renumbering the mesh if many vertices have come or gone.

    The range of unit lengths is widened by the factor `slack`. No settled vertex is flagged.
    """
    engine.mesh.pack_if_due()
    store = engine.mesh.store
    parts = parts_for(32 * store.used[1], engine.mesh.threads)
    totals, flags = np.zeros((4, parts)), np.zeros((2, store.used[0]), np.bool_)
    _survey(parts, store, slack, totals, *flags)
    flags &= store.activity[: store.used[0]] != SETTLED
    cells, scores, misfits, _ = totals.sum(axis=1).tolist()
    edges = max(cells, 1) * store.cell_dim * (store.cell_dim + 1) / 2
    mean_score, longest = scores / _LEVELS / max(cells, 1), float(totals[-1].max())
    return Survey(int(cells), mean_score, 1 - misfits / edges, longest, *flags)


@inlined
def _is_settled(store: Store, cell: int) -> bool:
    is_settled = True
    for place in range(len(store.vertices.cell_axes) + 1):
        is_settled &= store.activity[np.uint32(store.simplices[cell, place])] == SETTLED
    return is_settled


@parallel
def _survey(
    part: int,
    parts: int,
    store: Store,
    slack: float,
    totals: FloatArray,
    has_long: BoolArray,
    has_short: BoolArray,
) -> None:
    first, last = share(store.used[1], part, parts)
    cells, scores, misfits, longest, width = 0, 0, 0, LONGEST, len(store.vertices.cell_axes) + 1
    for cell in range(first, last):
        if store.scores[cell] == np.inf or _is_settled(store, cell):
            continue
        cells, scores = cells + 1, scores + int(_LEVELS * store.scores[cell])
        for i in range(width):
            for j in range(i + 1, width):
                a, b = store.simplices[cell, i], store.simplices[cell, j]
                at_a, at_b = squared_lengths(store.vertices, a, b)
                if (at_a + at_b <= 4) & (at_a * at_b >= 0.25):
                    continue
                size = length(store.vertices, a, b)
                if size * slack < SHORTEST:
                    misfits, has_short[a], has_short[b] = misfits + 1, True, True
                elif size > LONGEST * slack:
                    misfits, has_long[a], has_long[b] = misfits + 1, True, True
                    longest = max(longest, size)
                    if store.scores[cell] < SLIVER:  # any of its edges may be the one to cut
                        for place in range(width):
                            has_long[store.simplices[cell, place]] = True
    totals[0, part], totals[1, part], totals[2, part] = cells, scores, misfits
    totals[3, part] = longest
