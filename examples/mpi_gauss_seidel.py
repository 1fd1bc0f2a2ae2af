"""Multicolor Gauss-Seidel for a Poisson problem whose rows are spread over MPI ranks.

    mpiexec -n 3 python examples/mpi_gauss_seidel.py

Rows of one color do not depend on each other, so all ranks relax a color at once, then pass on the
values at their ends. The result is that of one process that takes the rows in the same order.
"""

import numpy as np
import scipy.sparse
from mpi4py import MPI

from meshcolor import distributed

SIDE, SWEEPS = 48, 20
comm = MPI.COMM_WORLD


def laplacian(first, last):
    """Return rows of the nine-point Laplacian on a square grid, with global column numbers."""
    rows = np.arange(first, last)[:, None]
    dy, dx = np.indices((3, 3)).reshape(2, -1) - 1
    y, x = rows // SIDE + dy, rows % SIDE + dx
    row, point = np.nonzero((y >= 0) & (y < SIDE) & (x >= 0) & (x < SIDE))
    entries = np.where(point == 4, 8.0, -1.0), (row, (y * SIDE + x)[row, point])
    return scipy.sparse.csr_array(entries, shape=(last - first, SIDE**2))


def exchange(values, reach):
    """Refresh the neighbors' values, which lie `reach` deep at both ends of this rank's own."""
    below = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
    above = comm.rank + 1 if comm.rank < comm.size - 1 else MPI.PROC_NULL
    comm.Sendrecv(values[reach : 2 * reach], below, recvbuf=values[-reach:], source=above)
    comm.Sendrecv(values[-2 * reach : -reach], above, recvbuf=values[:reach], source=below)


first, last = (SIDE**2 * rank // comm.size for rank in (comm.rank, comm.rank + 1))
rows = laplacian(first, last)
coloring = distributed.color_rows(rows, comm)
distributed.verify(rows, coloring, comm)

reach = SIDE + 1
values = np.zeros(last - first + 2 * reach)
window = (rows.data, rows.indices - first + reach, rows.indptr)
local = scipy.sparse.csr_array(window, shape=(last - first, len(values)))
for _ in range(SWEEPS):
    for members in coloring.classes:  # as many on every rank, so the exchanges match
        values[reach + members] += (1 - local[members] @ values) / 8
        exchange(values, reach)

# Only this comparison needs the whole problem in one place.
pieces = comm.gather((coloring.colors, values[reach:-reach]))
if comm.rank == 0:
    colors, solution = map(np.concatenate, zip(*pieces, strict=True))
    matrix, expected = laplacian(0, SIDE**2).tolil(), np.zeros(SIDE**2)
    for row in np.tile(np.argsort(colors), SWEEPS):
        expected[row] += (1 - expected[matrix.rows[row]] @ matrix.data[row]) / 8
    assert np.allclose(solution, expected, rtol=1e-12, atol=0)
    print(f"{SIDE**2} rows on {comm.size} ranks: {coloring.num_colors} colors", end="")
    print(f" in {coloring.rounds} rounds. After {SWEEPS} sweeps, the same as one process.")
