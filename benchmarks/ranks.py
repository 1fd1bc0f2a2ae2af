"""Coloring over MPI ranks of one thread each: time, repairs, bytes sent, memory and colors.

    mpiexec -n 2 python benchmarks/ranks.py

Rank 0 also colors the whole input alone, with the same call and with `meshcolor.color`. A repair
follows the split of 0.1% of the cells, in one spot or scattered. "unlinked" is the speedup if each
rank colors its piece as if there were no others, which shows what the machine allows. All take
turns. Use no more ranks than cores if the times are to mean anything.
"""

import argparse
import ctypes
import pickle
import time

import numpy as np
from inputs import lattice, node_matrix, ring
from mpi4py import MPI
from recoloring import split_edit
from timing import fastest, peak_memory, print_machine, print_table

import meshcolor as mc
from meshcolor import distributed

WORLD = MPI.COMM_WORLD
MESHES = {
    "triangles": lambda scale: ring(2, 0.0034 / scale ** (1 / 2)),
    "tetrahedra": lambda scale: ring(3, 0.0245 / scale ** (1 / 3)),
    "lattice": lambda scale: lattice(3, int(60 * scale ** (1 / 3))),
}
RELATIONS = ["rows", "vertex/cell", "edge/vertex", "edge/cell", "cell/vertex", "cell/facet"]
EDITED = 0.001  # of the cells


class Metered(MPI.Intracomm):
    """Counts the bytes that a rank passes to MPI for the others."""

    sent = 0  # on the class, so that duplicates of the communicator count too

    def Isend(self, message, rank):
        Metered.sent += message.nbytes * (rank != self.rank)
        return super().Isend(message, rank)

    def Alltoall(self, outgoing, incoming):
        Metered.sent += outgoing[0].nbytes * (self.size - 1)
        super().Alltoall(outgoing, incoming)

    def Allreduce(self, in_place, array, op):
        Metered.sent += array.nbytes
        super().Allreduce(in_place, array, op)

    def allgather(self, value):
        Metered.sent += len(pickle.dumps(value))
        return super().allgather(value)


def bisect(centers, members, pieces):
    """Cut a set of cells into equal pieces, each time across its longest side."""
    if pieces == 1:
        return [np.sort(members)]
    places = centers[members]
    members = members[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
    half = pieces // 2
    low, high = np.split(members, [len(members) * half // pieces])
    return bisect(centers, low, half) + bisect(centers, high, pieces - half)


def versions(mesh):
    """Return the cells and their ranks: as they are, and after each of the two edits."""
    cells, centers = mesh.cells.astype(np.int64), mesh.points[mesh.cells].mean(axis=1)
    ranks = np.empty(len(cells), int)
    for rank, piece in enumerate(bisect(centers, np.arange(len(cells)), WORLD.size)):
        ranks[piece] = rank

    def split(order):
        chosen = order[: max(1, round(EDITED * len(cells)))]
        _, pieces = split_edit(cells, chosen, len(mesh.points))
        return (
            np.vstack([np.delete(cells, chosen, axis=0), pieces]),
            np.append(np.delete(ranks, chosen), ranks[chosen].repeat(cells.shape[1])),
        )

    on_border = np.isin(cells[:, 0], cells[ranks == 0]) & (ranks > 0)
    distances = np.linalg.norm(centers - centers[on_border.argmax()], axis=1)
    shuffled = np.random.default_rng(1).permutation(len(cells))
    return (cells, ranks), split(distances.argsort()), split(shuffled)


def matrix_of(cells, ranks):
    """Return the matrix and each rank's rows. As in PETSc, a rank's vertices become consecutive."""
    owners = np.full(cells.max() + 1, WORLD.size - 1)
    np.minimum.at(owners, cells.ravel(), ranks.repeat(cells.shape[1]))
    matrix = node_matrix(owners.argsort(kind="stable").argsort()[cells], len(owners))
    cuts = np.append(0, np.bincount(owners, minlength=WORLD.size).cumsum())
    return matrix, [matrix[cuts[rank] : cuts[rank + 1]] for rank in range(WORLD.size)]


def prepare(mesh, states, relation):
    """Return the whole input, each rank's piece in each state, and the call that needs no MPI."""
    if relation == "rows":
        (whole, *_), pieces = zip(*(matrix_of(*state) for state in states), strict=True)
        return whole, list(zip(*pieces, strict=True)), lambda: mc.color(whole, threads=1)
    return (
        states[0][0],
        [[cells[ranks == rank] for cells, ranks in states] for rank in range(WORLD.size)],
        # A new Mesh each time, since a Mesh remembers its edges.
        lambda: mc.color(mc.Mesh(mesh.points, mesh.cells), *relation.split("/"), threads=1),
    )


def rest():
    """Wait for all ranks without spinning, which would slow one that is being timed alone."""
    request = WORLD.Ibarrier()
    while not request.Test():
        time.sleep(0.0002)


def on_rank_0(work):
    result = work() if WORLD.rank == 0 else None
    rest()
    return result


def memory_of(work):
    ctypes.CDLL(None).malloc_trim(0)  # or memory that was freed earlier would be used unseen
    return peak_memory(work)


def measure(mesh, states, relation, runs):
    whole, pieces, serial = on_rank_0(lambda: prepare(mesh, states, relation)) or (None, None, None)
    own, spot, scattered = WORLD.scatter(pieces)

    def color(source, comm, previous=None):
        options = {"previous": previous, "threads": 1}
        if relation == "rows":
            return distributed.color_rows(source, comm, **options)
        return distributed.color_cells(source, comm, *relation.split("/"), **options)

    def unlinked():
        color(piece, MPI.COMM_SELF)
        WORLD.Barrier()

    piece = own
    if relation == "rows":
        first = WORLD.scan(own.shape[0]) - own.shape[0]
        piece = own[:, first : first + own.shape[0]]

    Metered.sent = 0
    coloring = color(own, Metered(WORLD))
    sent = WORLD.allreduce(Metered.sent, MPI.MAX)
    distributed.verify(own, coloring, WORLD)
    for edited in spot, scattered:
        distributed.verify(edited, color(edited, WORLD, coloring), WORLD)
    seconds = fastest(
        {
            "serial": lambda: on_rank_0(serial),
            "one": lambda: on_rank_0(lambda: color(whole, MPI.COMM_SELF)),
            "all": lambda: color(own, WORLD),
            "unlinked": unlinked,
            "spot": lambda: color(spot, WORLD, coloring),
            "scattered": lambda: color(scattered, WORLD, coloring),
        },
        runs,
    )
    memory = WORLD.allreduce(memory_of(lambda: color(own, WORLD)), MPI.MAX)
    return on_rank_0(
        lambda: [
            *(f"{1e3 * seconds[name]:.0f}" for name in ("serial", "one", "all")),
            *(f"{seconds['one'] / seconds[name]:.2f}" for name in ("all", "unlinked")),
            " / ".join(f"{seconds['all'] / seconds[edit]:.1f}" for edit in ("spot", "scattered")),
            f"{sent / 1e3:,.0f}",
            f"{memory_of(lambda: color(whole, MPI.COMM_SELF)) / 1e6:.0f} / {memory / 1e6:.0f}",
            f"{serial().num_colors} / {coloring.num_colors}",
        ]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--meshes", nargs="+", choices=MESHES, default=["triangles", "tetrahedra"])
    parser.add_argument("--relations", nargs="+", choices=RELATIONS, default=RELATIONS)
    parser.add_argument("--scale", type=float, default=1, help="of the meshes' sizes")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    on_rank_0(print_machine)
    times = ["`mc.color`, ms", "1 rank, ms", f"{WORLD.size} ranks, ms", "speedup", "unlinked"]
    pair = f"1 / {WORLD.size} ranks"
    header = [
        *times,
        "repair's gain",
        "kB sent per rank",
        f"MB per rank, {pair}",
        f"colors, {pair}",
    ]
    for name in options.meshes:
        mesh = on_rank_0(lambda name=name: mc.Mesh(*MESHES[name](options.scale)))
        states = on_rank_0(lambda mesh=mesh: versions(mesh))
        figures = [measure(mesh, states, relation, options.runs) for relation in options.relations]
        if WORLD.rank == 0:
            rows = [[r, *row] for r, row in zip(options.relations, figures, strict=True)]
            print_table([f"{name}, {len(mesh.cells):,} cells", *header], rows)


if __name__ == "__main__":
    main()
