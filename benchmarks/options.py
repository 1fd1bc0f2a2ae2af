"""What `effort`, `balance` and `deterministic` gain and cost, beside igraph's DSATUR.

python benchmarks/options.py
"""

import functools
import time

import igraph
import inputs
import numpy as np
import scipy.sparse
from timing import fastest, print_machine, print_table

import meshcolor as mc

OPTIONS = {
    "plain": {},
    "`deterministic=True`": {"deterministic": True},
    "`balance=True`": {"balance": True},
    "`effort=1`": {"effort": 1},
    "`effort=2`": {"effort": 2},
}


def graphs():
    yield "triangles", mc.adjacency(mc.Mesh(*inputs.scattered(2, 250_000)))
    yield "tetrahedra", mc.adjacency(mc.Mesh(*inputs.scattered(3, 220_000)))
    yield "stiffness", mc.Graph.from_scipy(inputs.stiffness_matrix(75_000))


def dsatur(graph):
    """Return its color count and seconds. It is slow, so it runs once."""
    upper = scipy.sparse.triu(graph.to_scipy(), format="coo")
    peer = igraph.Graph(graph.num_vertices, np.c_[upper.row, upper.col])
    start = time.perf_counter()
    colors = peer.vertex_coloring_greedy("DSATUR")
    return max(colors) + 1, time.perf_counter() - start


def column(graph):
    calls = {name: functools.partial(mc.color, graph, **given) for name, given in OPTIONS.items()}
    seconds = fastest(calls, runs=5)
    results = [(call().num_colors, seconds[name]) for name, call in calls.items()]
    sizes = np.bincount(mc.color(graph, balance=True).colors)
    cells = [f"{count} in {taken * 1e3:,.1f} ms" for count, taken in (*results, dsatur(graph))]
    return [*cells, f"{sizes.max() / sizes.min():.3f}"]


def main():
    print_machine()
    columns = {name: column(graph) for name, graph in graphs()}
    labels = [*OPTIONS, "igraph's DSATUR", "largest / smallest class, balanced"]
    print_table(["colors and time", *columns], list(zip(labels, *columns.values(), strict=True)))


if __name__ == "__main__":
    main()
