"""Coloring over MPI ranks of one thread each: time, rounds, bytes sent, memory and colors.

    mpiexec -n 2 python benchmarks/ranks.py

Rank 0 also colors the whole input alone, with the same call and with `meshcolor.color`. The three
take turns. Use no more ranks than cores if the times are to mean anything.
"""

import argparse
import ctypes
import pickle
import time

import numpy as np
from inputs import lattice, node_matrix, scattered
from mpi4py import MPI
from timing import fastest, peak_memory, print_machine, print_table

import meshcolor as mc
from meshcolor import distributed

WORLD = MPI.COMM_WORLD
MESHES = {
    "triangles": lambda scale: scattered(2, int(500_000 * scale)),
    "tetrahedra": lambda scale: scattered(3, int(150_000 * scale)),
    "lattice": lambda scale: lattice(3, int(60 * scale ** (1 / 3))),
}
RELATIONS = ["rows", "vertex/cell", "edge/vertex", "edge/cell", "cell/vertex", "cell/facet"]


class Metered(MPI.Intracomm):
    """Counts the bytes that a rank passes to collectives; in an all-to-all, those for others."""

    sent = 0  # on the class, so that duplicates of the communicator count too

    def Alltoallv(self, outgoing, incoming):
        array, counts = outgoing
        Metered.sent += array.itemsize * int(counts.sum() - counts[self.rank])
        super().Alltoallv(outgoing, incoming)

    def Alltoall(self, outgoing, incoming):
        Metered.sent += outgoing.itemsize * (self.size - 1)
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


def prepare(mesh, relation):
    """Return the whole input, a piece for each rank, and the call that colors it without MPI."""
    points, cells = mesh.points, mesh.cells
    if relation == "rows":
        matrix = node_matrix(cells, len(points))
        cuts = np.arange(WORLD.size + 1) * len(points) // WORLD.size
        pieces = [matrix[cuts[rank] : cuts[rank + 1]] for rank in range(WORLD.size)]
        return matrix, pieces, lambda: mc.color(matrix, threads=1)
    pieces = bisect(points[cells].mean(axis=1), np.arange(len(cells)), WORLD.size)
    return (
        cells.astype(np.int64),
        [cells[piece].astype(np.int64) for piece in pieces],
        # A new Mesh each time, since a Mesh remembers its edges.
        lambda: mc.color(mc.Mesh(points, cells), *relation.split("/"), threads=1),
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


def measure(mesh, relation, runs):
    whole, pieces, serial = on_rank_0(lambda: prepare(mesh, relation)) or (None, None, None)
    own = WORLD.scatter(pieces)

    def color(source, comm):
        if relation == "rows":
            return distributed.color_rows(source, comm, threads=1)
        return distributed.color_cells(source, comm, *relation.split("/"), threads=1)

    seconds = fastest(
        {
            "serial": lambda: on_rank_0(serial),
            "one": lambda: on_rank_0(lambda: color(whole, MPI.COMM_SELF)),
            "all": lambda: color(own, WORLD),
        },
        runs,
    )
    Metered.sent = 0
    coloring = color(own, Metered(WORLD))
    distributed.verify(own, coloring, WORLD)
    sent = WORLD.allreduce(Metered.sent, MPI.MAX)
    memory = WORLD.allreduce(memory_of(lambda: color(own, WORLD)), MPI.MAX)
    return on_rank_0(
        lambda: [
            *(f"{1e3 * seconds[name]:.0f}" for name in ("serial", "one", "all")),
            f"{seconds['one'] / seconds['all']:.2f}",
            coloring.rounds,
            f"{sent / 1e3:,.0f}",
            f"{memory_of(lambda: color(whole, MPI.COMM_SELF)) / 1e6:.0f} / {memory / 1e6:.0f}",
            f"{serial().num_colors} / {coloring.num_colors}",
        ]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--meshes", nargs="+", choices=MESHES, default=list(MESHES))
    parser.add_argument("--relations", nargs="+", choices=RELATIONS, default=RELATIONS)
    parser.add_argument("--scale", type=float, default=1, help="of the meshes' sizes")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    on_rank_0(print_machine)
    times = ["`mc.color`, ms", "1 rank, ms", f"{WORLD.size} ranks, ms", "speedup"]
    pair = f"1 / {WORLD.size} ranks"
    header = [*times, "rounds", "kB sent per rank", f"MB per rank, {pair}", f"colors, {pair}"]
    for name in options.meshes:
        mesh = mc.Mesh(*MESHES[name](options.scale)) if WORLD.rank == 0 else None
        figures = [measure(mesh, relation, options.runs) for relation in options.relations]
        if WORLD.rank == 0:
            rows = [[r, *row] for r, row in zip(options.relations, figures, strict=True)]
            print_table([f"{name}, {len(mesh.cells):,} cells", *header], rows)


if __name__ == "__main__":
    main()
