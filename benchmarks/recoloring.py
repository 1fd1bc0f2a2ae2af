"""`replace_cells` against coloring afresh, and the same edit on a mesh ten times the size.

Then the upkeep of `DynamicBlocks`, and what renumbering them gains.

python benchmarks/recoloring.py [meshes | blocks]
"""

import copy
import functools
import sys

import numba
import numpy as np
from inputs import RELATIONS, lattice, scattered
from scipy.spatial import Delaunay
from timing import fastest, print_machine, print_table

import meshcolor as mc

SHARES = 0.001, 0.01
EDITS = 50


def split_edit(cells, chosen, num_points):
    """Return the chosen cells, and those that result from a new vertex inside each."""
    width = cells.shape[1]
    pieces = np.repeat(cells[chosen], width, axis=0).reshape(-1, width, width)
    pieces[:, range(width), range(width)] = num_points + np.arange(len(chosen))[:, None]
    return cells[chosen], pieces.reshape(-1, width)


def delaunay_edit(points, cells, share):
    """Move points until about a share of the cells change, and return those lost and gained."""
    rng, (count, dim) = np.random.default_rng(2), points.shape
    moved = rng.choice(count, int(share * len(cells) / (5 if dim == 2 else 32)), replace=False)
    points = points.copy()
    points[moved] += rng.normal(0, count ** (-1 / dim) / 2, (len(moved), dim))
    after = Delaunay(points).simplices
    both = np.sort(np.concatenate([cells, after]), axis=1)
    order = np.lexsort(both.T[::-1])
    is_pair = (both[order[1:]] == both[order[:-1]]).all(axis=1)
    alone = order[~(np.append(is_pair, False) | np.append(False, is_pair))]
    return both[alone[alone < len(cells)]], both[alone[alone >= len(cells)]]


def there_and_back(live, lost, gained):
    live.replace_cells(lost, gained)
    live.replace_cells(gained, lost)
    return live.coloring.colors


def color_afresh(points, cells, on, via):
    return mc.color(mc.Mesh(points, cells), on, via).colors


def against_afresh(dim, count):
    points, cells = scattered(dim, count)
    edits = [delaunay_edit(points, cells, share) for share in SHARES]
    for on, via in RELATIONS:
        live = mc.MeshColoring(mc.Mesh(points, cells), on, via)
        afresh, figures = functools.partial(color_afresh, points, cells, on, via), []
        for edit in edits:
            edits_twice = functools.partial(there_and_back, live, *edit)
            best = fastest({"live": edits_twice, "afresh": afresh})
            seconds = best["live"] / 2
            figures.append(f"{1e3 * seconds:.2f} ms, {best['afresh'] / seconds:.1f}x")
        name = f"{len(cells):,} {'triangles' if dim == 2 else 'tetrahedra'}"
        yield name, f"{on} via {via}", f"{1e3 * best['afresh']:.1f} ms", *figures


def against_size(dim, divisions):
    contenders = {}
    for points, cells in (lattice(dim, each) for each in divisions):
        chosen = np.random.default_rng(3).choice(len(cells), 500, replace=False)
        live, edit = mc.MeshColoring(mc.Mesh(points, cells)), split_edit(cells, chosen, len(points))
        contenders[len(cells)] = functools.partial(there_and_back, live, *edit)
    best = fastest(contenders, runs=30)
    small, large = best.values()
    times = (f"{1e3 * seconds / 2:.2f} ms on {size:,}" for size, seconds in best.items())
    return "triangles" if dim == 2 else "tetrahedra", *times, f"{large / small:.2f}"


@numba.njit(inline="always")
def spread(cell, cells, values, sums):
    total = 0.0
    for corner in range(cells.shape[1]):
        total += values[cells[cell, corner]]
    for corner in range(cells.shape[1]):
        sums[cells[cell, corner]] += total


def refinements(cells, count, share):
    """Return the cells after `count` edits that each split a share of them, and those edits."""
    rng, width, edits, vertices = np.random.default_rng(4), cells.shape[1], [], cells.max() + 1
    splits = int(share * len(cells))
    for _ in range(count):
        chosen = np.sort(rng.choice(len(cells), splits, replace=False))
        pieces = split_edit(cells, chosen, vertices)[1].reshape(-1, width, width)
        items = np.append(chosen, len(cells) + np.arange((width - 1) * splits))
        cells, vertices = np.vstack([cells, pieces[:, 1:].reshape(-1, width)]), vertices + splits
        cells[chosen] = pieces[:, 0]
        edits.append((items, cells[items]))
    return cells, edits


def follow(cells, edits):
    live = mc.DynamicBlocks(cells)
    for edit in edits:
        live.update(*edit)
        assert len(live.blocks)  # which lists the runs for the next sweep
    return live


def upkeep(dim, count, share):
    first = mc.renumber(mc.Mesh(*scattered(dim, count)))[0].cells
    cells, edits = refinements(first, EDITS, share)
    live, data = follow(first, edits), np.ones((2, cells.max() + 1))
    renumbered = copy.copy(live)
    order = renumbered.renumber(resources=True)
    ordered = np.argsort(order.resources).astype(cells.dtype)[cells[order.items]]
    best = fastest(
        {
            "afresh": lambda: mc.color_blocks(mc.Footprints(first)),
            "start": lambda: follow(first, []),
            "all": lambda: follow(first, edits),
            "sweep": lambda: mc.sweep(live.blocks, spread, cells, *data),
            "ordered": lambda: mc.sweep(renumbered.blocks, spread, ordered, *data),
        },
        runs=5,
    )
    colors = (one.blocks.coloring.num_colors for one in (follow(first, []), live))
    return (
        f"{len(first):,} {'triangles' if dim == 2 else 'tetrahedra'}",
        f"{len(edits[0][0]):,}",
        *(f"{1e3 * best[name]:.1f} ms" for name in ("afresh", "start")),
        f"{1e3 * (best['all'] - best['start']) / EDITS:.2f} ms",
        " to ".join(map(str, colors)),
        f"{best['sweep'] / best['ordered']:.2f}x{', advised' * live.worth_renumbering}",
    )


def time_meshes():
    print_table(
        ["mesh", "items", "afresh", *(f"{share:.1%} of cells" for share in SHARES)],
        [*against_afresh(2, 250_000), *against_afresh(3, 100_000)],
    )
    print_table(
        ["500 splits of", "small mesh", "large mesh", "ratio"],
        [against_size(2, (400, 1265)), against_size(3, (38, 82))],
    )


def time_blocks():
    cases = (2, 120_000, 0.0005), (2, 120_000, 0.005), (2, 600_000, 0.001), (3, 50_000, 0.002)
    header = "mesh", "rows", "color_blocks", "constructor", "update", "colors", "renumbering gains"
    print_table(header, [upkeep(*case) for case in cases])


if __name__ == "__main__":
    print_machine()
    for part in sys.argv[1:] or ["meshes", "blocks"]:
        {"meshes": time_meshes, "blocks": time_blocks}[part]()
