"""Run every path that colors on several threads until they have raced, and judge each result.

`test_races.py` starts this with NUMBA_NUM_THREADS above the number of cores. The inputs are dense,
so a thread that loses its core between choosing a color and storing it is likely to clash. That
makes races happen even when the machine has only one core to spare.
"""

import functools
import json

import numba
import numpy as np
import shapes

import meshcolor as mc
from meshcolor.coloring import batches
from meshcolor.graph.rows import table_rows

ALLOWED = numba.config.NUMBA_NUM_THREADS
FEWEST_RUNS, MOST_RUNS = 3, 2000
POINTS = np.random.default_rng(0).random((30_000, 3))


def crowded_cells(count, num_vertices):
    cells = np.sort(np.random.default_rng(0).integers(num_vertices, size=(count, 4)))
    return np.unique(cells[np.diff(cells).all(axis=1)], axis=0)


# Shuffled, since sorted cells that threads color at the same time would lie far apart.
CELLS = np.random.default_rng(0).permutation(crowded_cells(200_000, len(POINTS)))
MESH = mc.Mesh(POINTS, CELLS)
PAIRS = shapes.random_pairs(3000, 1_000_000)
PAIRS = PAIRS[PAIRS[:, 0] != PAIRS[:, 1]]
GRAPH = mc.Graph.from_edges(PAIRS, 3000)


def judged(coloring, *, cliques=None, footprints=None):
    """The items in a row of `cliques` differ, and so do items whose `footprints` overlap."""
    colors = coloring.colors
    assert np.bincount(colors).all() and colors.max() + 1 == coloring.num_colors
    assert 1 <= coloring.threads <= ALLOWED
    assert coloring.conflicts >= coloring.rounds - 1 >= 0
    assert coloring.threads > 1 or coloring.conflicts == 0
    if cliques is not None:
        assert np.diff(np.sort(colors[cliques])).all()
    else:
        assert_disjoint(colors, footprints)
    return coloring


def assert_disjoint(colors, footprints):
    uses = footprints.astype(np.int64) * (colors.max() + 1) + colors[:, None]
    assert np.diff(np.sort(uses, axis=None)).all()


def graph(**options):
    return judged(mc.color(GRAPH, **options), cliques=PAIRS)


def vertices(**options):
    return judged(mc.color(MESH, **options), cliques=CELLS)


def edges(**options):
    return judged(mc.color(MESH, "edge", **options), footprints=MESH.edges)


def cells(**options):
    return judged(mc.color(MESH, "cell", **options), footprints=CELLS)


def footprints(**options):
    return judged(mc.color(mc.Footprints(CELLS), **options), footprints=CELLS)


def crowd(**options):
    rows = np.random.default_rng(0).permutation(crowded_cells(60_000, 1500))
    return judged(mc.color(mc.Footprints(rows), **options), footprints=rows)


def blocks():
    blocks = mc.color_blocks(GRAPH, size=2)
    pairs = blocks.block_of[PAIRS]
    return judged(blocks.coloring, cliques=pairs[pairs[:, 0] != pairs[:, 1]])


def recolored_graph():
    return judged(mc.recolor(GRAPH, np.full(3000, -1)), cliques=PAIRS)


def recolored_cells():
    return judged(mc.recolor(MESH, np.full(len(CELLS), -1), on="cell"), footprints=CELLS)


def updated_graph():
    live = mc.DynamicColoring(mc.Graph.from_edges([(0, 1)]))
    live.update(add=PAIRS)
    return judged(live.coloring, cliques=PAIRS)


def replaced_cells():
    live = mc.MeshColoring(mc.Mesh(POINTS, CELLS[:1]), "cell")
    live.replace_cells([], CELLS[1:])
    return judged(live.coloring, footprints=CELLS)


def batch_of_adapt():
    """`adapt` reports no conflicts, so listen in on the run."""
    run, runs = batches.rsoc_where_it_pays, []
    batches.rsoc_where_it_pays = lambda *arguments: runs.append(run(*arguments))
    rows = table_rows(CELLS.astype(np.int32))
    order, offsets = batches.BatchColorer(None, False).classes(rows, len(POINTS))
    batches.rsoc_where_it_pays = run
    assert np.array_equal(np.sort(order), np.arange(len(CELLS)))
    assert_disjoint(np.repeat(np.arange(len(offsets) - 1), np.diff(offsets)), CELLS[order])
    return runs[0]


def repeatable(case):
    """Return a run of the fixed schedule that several threads took part in."""
    alone = case(deterministic=True, threads=1)
    assert alone.threads == 1
    for _ in range(MOST_RUNS):
        shared = case(deterministic=True)
        assert np.array_equal(shared.colors, alone.colors)
        if shared.threads > 1:
            break
    return shared


def cells_in_order(**options):
    strip = np.arange(300_000)[:, None] + np.arange(3)
    return judged(mc.color(mc.Footprints(strip), **options), footprints=strip)


def until_raced(case):
    """Return the run with the most conflicts, as soon as there is one with any."""
    best = case()
    for runs in range(1, MOST_RUNS):
        if best.conflicts and runs >= FEWEST_RUNS:
            break
        best = max(best, case(), key=lambda run: run.conflicts)
    return best


def racing_cases():
    for case in graph, vertices, edges, cells, footprints:
        yield case.__name__, case
        for algorithm in "rsoc", "catalyurek":
            yield f"{case.__name__} by {algorithm}", functools.partial(case, algorithm=algorithm)
    yield "cells in several ranges of colors", functools.partial(crowd, algorithm="rsoc")
    yield "cells by rsoc on two threads", functools.partial(cells, algorithm="rsoc", threads=2)
    others = blocks, recolored_graph, recolored_cells, updated_graph, replaced_cells, batch_of_adapt
    yield from ((case.__name__, case) for case in others)


if __name__ == "__main__":
    raced = {name: until_raced(case) for name, case in racing_cases()}
    scheduled = {case.__name__: repeatable(case) for case in (graph, cells_in_order)}
    counts = [
        {name: {"threads": run.threads, "conflicts": run.conflicts} for name, run in runs.items()}
        for runs in (raced, scheduled)
    ]
    print(json.dumps(counts))
