"""What threads gain and cost: ``python threads.py [serial] [busy] [first]``.

`busy` also runs on numba's own pool, in the layer that NUMBA_THREADING_LAYER names.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from unittest import mock

import numba
import numpy as np
from adapting import LAYERS, box, layer
from inputs import ring
from morphing import flips, random_mesh
from timing import fastest, print_machine, print_table

import meshcolor as mc
from meshcolor.runtime.numba_internals.numba_pool import numba_pool

WORD = ctypes.c_ssize_t


def count_corners(cell, cells, counts):
    for vertex in cells[cell]:
        counts[vertex] += 1


def jobs():
    """Return functions of the number of threads, by name."""
    points, cells = ring(3, 0.03)
    mesh = mc.renumber(mc.Mesh(points, cells))[0]
    blocks, counts = mc.color_blocks(mesh, on="cell"), np.zeros(len(points))
    flat, triangles, neighbors = random_mesh(250_000, dim=2)
    stretched, count = flat * (5, 1), len(triangles)

    def adapt(dim):
        divisions, coarse, fine, _ = LAYERS[dim]
        start = mc.Mesh(*box(dim, divisions))
        return lambda threads: mc.adapt(start, layer(coarse, fine), threads=threads)

    def color(on, via):
        return lambda threads: mc.color(mc.Mesh(points, cells), on, via, threads=threads)

    def sweep(threads):
        for _ in range(20):
            mc.sweep(blocks, count_corners, mesh.cells, counts, threads=threads)

    def morph(threads):
        tables = stretched, triangles.copy(), neighbors.copy()
        mc.morph(range(count), flips.flip, *tables, resources=count, threads=threads)

    return {
        "`adapt`, 2D": adapt(2),
        "`adapt`, 3D": adapt(3),
        "mesh to vertex colors": color("vertex", "cell"),
        "mesh to colors of edges via cell": color("edge", "cell"),
        "block sweep": sweep,
        "`morph`, flips": morph,
    }


def on_pool(address):
    return mock.patch("meshcolor.runtime.threads.pool_with", lambda threads: address)


def serial_share(job):
    """Cut the work as for two threads, run the parts in turn, and time what is outside them."""
    inside = []

    @ctypes.CFUNCTYPE(None, WORD, WORD, WORD, WORD)
    def run_job(pool, task, frame, parts):
        start = time.perf_counter()
        for part in range(parts):
            ctypes.CFUNCTYPE(None, WORD, WORD)(task)(frame, part)
        inside.append(time.perf_counter() - start)

    pool = ctypes.cast(run_job, ctypes.c_void_p)
    with on_pool(ctypes.addressof(pool)):
        start = time.perf_counter()
        job(2)
        return 1 - sum(inside) / (time.perf_counter() - start)


def serial(jobs):
    rows = []
    for name, job in jobs.items():
        seconds = fastest({threads: lambda job=job, n=threads: job(n) for threads in (1, 2)}, 4)
        share = np.median([serial_share(job) for _ in range(3)])
        bounds = (f"{1 / (share + (1 - share) / cores):.1f}x" for cores in (8, 32))
        rows.append((name, f"{seconds[1] / seconds[2]:.2f}x", f"{share:.0%}", *bounds))
    print_table(("", "two threads", "serial share", "bound at 8", "bound at 32"), rows)


def busy(jobs, laps=3):
    def on_numbas_pool(job):
        with numba_pool(2, is_nested=False) as address, on_pool(address):
            job(2)

    rows = []
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
        try:
            for name, job in jobs.items():
                runs = (lambda job: job(1)), (lambda job: job(2)), on_numbas_pool
                seconds = np.zeros((laps + 1, len(runs)))
                for lap, which in np.ndindex(seconds.shape):
                    start = time.perf_counter()
                    runs[which](job)
                    seconds[lap, which] = time.perf_counter() - start
                alone, *together = seconds[1:].sum(axis=0)  # the best lap would hide the waits
                rows.append((name, *(f"{time / alone:.2f}" for time in together)))
        finally:
            rival.kill()
    print_table(("", "meshcolor's threads", f"numba's {numba.threading_layer()}"), rows)


def first(jobs):
    rows = []
    for call in "color(mesh)", "adapt(mesh, 0.1)", "adapt(mesh, 0.1, boundary='smooth')":
        program = f"import meshcolor as mc; mesh = mc.read('sample_meshes/plate.msh'); mc.{call}"
        with tempfile.TemporaryDirectory() as cache:
            seconds = []
            for _ in "compiling", "cached":
                start, settings = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
                subprocess.run([sys.executable, "-c", program], env=settings, check=True)
                seconds.append(f"{time.perf_counter() - start:.1f} s")
        rows.append((f"`{call}`", *seconds))
    print_table(("", "first run", "later runs"), rows)


if __name__ == "__main__":
    print_machine()
    made = jobs()
    for part in serial, busy, first:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(made)
