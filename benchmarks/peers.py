"""Time meshcolor beside other libraries, for the kernel alone and from mesh to colors.

    pip install ".[bench]" && python benchmarks/peers.py

Plain C joins in where there is a gcc, and ColPack where libcolpack-dev is installed.
"""

import ctypes
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import igraph
import inputs
import networkx
import numba
import numpy as np
import pyamg.graph
import rustworkx
import scipy.io
import scipy.sparse
from timing import fastest, print_machine, print_table

import meshcolor as mc


class Peer(NamedTuple):
    """How a library takes a symmetric matrix, and how it colors it: this gives the count."""

    load: Callable
    color: Callable
    slow: bool = False


def edge_list(matrix):
    return np.transpose(scipy.sparse.triu(matrix, format="coo").coords)


def to_rustworkx(matrix):
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(matrix.shape[0]))
    graph.add_edges_from_no_data(list(zip(*edge_list(matrix).T.tolist(), strict=True)))
    return graph


def to_networkx(matrix):
    graph = networkx.empty_graph(matrix.shape[0])
    graph.add_edges_from(edge_list(matrix).tolist())
    return graph


def compiled(folder, compiler, source, *libraries):
    """Return a source file of this folder as a loaded library, or None if it does not build."""
    target = Path(folder, source + ".so")
    flags = "-O3", "-march=native", "-fopenmp", "-shared", "-fPIC"
    command = [compiler, *flags, Path(__file__).with_name(source), "-o", target, *libraries]
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"Left out, since it does not build here: {source}")
        return None
    return ctypes.CDLL(str(target))


def c_peer(function):
    def color(matrix):
        colors = np.zeros(matrix.shape[0], np.int32)
        function(len(colors), matrix.indptr.ctypes, matrix.indices.ctypes, colors.ctypes)
        return colors.max()

    return Peer(lambda matrix: matrix, color)


def available_peers(folder):
    peers = {}
    if plain := compiled(folder, "gcc", "plain.c"):
        peers = {"C first-fit": c_peer(plain.greedy), "C RSOC": c_peer(plain.rsoc)}
    return peers | {
        "PyAMG": Peer(lambda matrix: matrix, lambda g: pyamg.graph.vertex_coloring(g).max() + 1),
        "rustworkx": Peer(
            to_rustworkx, lambda g: max(rustworkx.graph_greedy_color(g).values()) + 1, slow=True
        ),
        "igraph": Peer(
            lambda matrix: igraph.Graph(matrix.shape[0], edge_list(matrix)),
            lambda g: max(g.vertex_coloring_greedy()) + 1,
            slow=True,
        ),
        "NetworkX": Peer(to_networkx, lambda g: max(networkx.greedy_color(g).values()) + 1, True),
    }


def time_colpack(library, matrix, folder):
    """Return ColPack's colors and least seconds as it prints them, less its check of the result."""
    scipy.io.mmwrite(path := f"{folder}/graph.mtx", matrix, field="pattern", symmetry="symmetric")
    library.load.restype = ctypes.c_void_p
    with tempfile.TemporaryFile("w+") as log:
        terminal = os.dup(1)
        os.dup2(log.fileno(), 1)
        graph = ctypes.c_void_p(library.load(path.encode()))
        for _ in range(9):
            library.color(graph, numba.get_num_threads())
        library.unload(graph)
        os.dup2(terminal, 1)
        log.seek(0)
        runs = [line.split() for line in log if line.startswith("@GMMP")]
    return int(runs[-1][2]), min(float(run[3]) for run in runs)


def without_loops(matrix):
    matrix.setdiag(False)
    matrix.eliminate_zeros()
    return matrix


def cases():
    """Give each input's name, its matrix, and its mesh if it has one."""
    for name, dim, count in ("triangles", 2, 250_000), ("tetrahedra", 3, 100_000):
        points, cells = inputs.scattered(dim, count)
        yield name, inputs.edge_matrix(cells, count), (points, cells)
    yield "stiffness", without_loops(inputs.stiffness_matrix(25_000)), None
    yield "RMAT-B", mc.Graph.from_edges(inputs.rmat_edges("B", 18), 2**18).to_scipy(), None


def race(matrix, mesh, peers, colpack, folder):
    """Return each library's colors, kernel seconds, and seconds from mesh to colors."""
    graphs, counts, loading = {"meshcolor": mc.Graph.from_scipy(matrix)}, {}, {}
    for name, peer in peers.items():
        start = time.perf_counter()
        graphs[name] = peer.load(matrix)
        loading[name] = time.perf_counter() - start
    peers = {"meshcolor": Peer(None, lambda graph: mc.color(graph).num_colors), **peers}

    def contenders(slow):
        return {
            name: lambda name=name: counts.update({name: peers[name].color(graphs[name])})
            for name in peers
            if peers[name].slow == slow
        }

    kernel = fastest(contenders(slow=False), runs=15) | fastest(contenders(slow=True), runs=1)
    if colpack:
        counts["ColPack"], kernel["ColPack"] = time_colpack(colpack, matrix, folder)
    if mesh is None:
        return counts, kernel, {}
    points, cells = mesh
    whole = fastest(
        {
            "meshcolor": lambda: mc.color(mc.Mesh(points, cells)),
            "SciPy": lambda: inputs.edge_matrix(cells, len(points)),
        }
    )
    totals = {name: whole["SciPy"] + loading.get(name, 0) + kernel[name] for name in kernel}
    return counts, kernel, totals | {"meshcolor": whole["meshcolor"]}


def entry(seconds, name):
    ours = name == "meshcolor"
    ratio = "" if ours else f", {seconds[name] / seconds['meshcolor']:,.1f}x"
    return f"{seconds[name] * 1e3:,.1f} ms{ratio}"


def main():
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        peers, colpack = (
            available_peers(folder),
            compiled(folder, "g++", "colpack.cpp", "-lColPack"),
        )
        results = {}
        for name, matrix, mesh in cases():
            print(f"{name}: {matrix.shape[0]:,} vertices, {matrix.nnz // 2:,} edges", flush=True)
            results[name] = race(matrix, mesh, peers, colpack, folder)
    names = list(results["triangles"][1])
    print("\nThe kernel alone: time, its ratio to ours, and (colors)\n")
    print_table(
        ["", *results],
        [[n, *(f"{entry(t, n)} ({c[n]})" for c, t, _ in results.values())] for n in names],
    )
    print("From mesh to colors\n")
    meshes = {name: whole for name, (_, _, whole) in results.items() if whole}
    print_table(["", *meshes], [[n, *(entry(t, n) for t in meshes.values())] for n in names])


if __name__ == "__main__":
    main()
