"""`sweep` against a `prange` loop over the classes that is written out in full.

python benchmarks/sweeps.py
"""

import numba
import numpy as np
from inputs import node_matrix, scattered
from timing import fastest, print_machine, print_table

import meshcolor as mc


@numba.njit
def scatter(cell, cells, weights, sums):
    for corner in range(cells.shape[1]):
        sums[cells[cell, corner]] += weights[cell]


@numba.njit(parallel=True)
def scatter_in_full(order, offsets, cells, weights, sums):
    for color in range(len(offsets) - 1):
        for at in numba.prange(offsets[color], offsets[color + 1]):
            cell = order[at]
            for corner in range(cells.shape[1]):
                sums[cells[cell, corner]] += weights[cell]


@numba.njit
def relax(row, indptr, indices, x):
    total = 1.0
    for at in range(indptr[row], indptr[row + 1]):
        total += x[indices[at]]
    x[row] = total / (indptr[row + 1] - indptr[row] + 1)


@numba.njit(parallel=True)
def relax_in_full(order, offsets, indptr, indices, x):
    for color in range(len(offsets) - 1):
        for place in numba.prange(offsets[color], offsets[color + 1]):
            row, total = order[place], 1.0
            for at in range(indptr[row], indptr[row + 1]):
                total += x[indices[at]]
            x[row] = total / (indptr[row + 1] - indptr[row] + 1)


def race(coloring, kernel, in_full, *args):
    best = fastest(
        {
            "sweep": lambda: mc.sweep(coloring, kernel, *args),
            "prange": lambda: in_full(coloring.order, coloring.offsets, *args),
        },
        runs=100,
    )
    times = (f"{1e3 * seconds:.3f} ms" for seconds in best.values())
    return coloring.num_colors, *times, f"{best['sweep'] / best['prange']:.2f}"


def rows(dim, count):
    points, cells = scattered(dim, count)
    mesh, matrix = mc.Mesh(points, cells), node_matrix(cells, count)
    name = f"{len(cells):,} {'triangles' if dim == 2 else 'tetrahedra'}"
    args = cells, np.ones(len(cells)), np.zeros(count)
    yield name, "scatter-add", *race(mc.color(mesh, on="cell"), scatter, scatter_in_full, *args)
    args = matrix.indptr, matrix.indices, np.zeros(count)
    yield name, "Gauss-Seidel", *race(mc.color(mesh), relax, relax_in_full, *args)


if __name__ == "__main__":
    print_machine()
    print_table(
        ["mesh", "kernel", "colors", "sweep", "prange", "ratio"],
        [*rows(2, 10_000), *rows(2, 250_000), *rows(3, 50_000)],
    )
