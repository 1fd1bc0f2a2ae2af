"""The program in examples/morph/moving_front.py against its serial twin: ``python front.py``.

The twin has the same kernels and the same step, inlined into plain numba loops, and no upkeep.
"""

import time

import numba
import numpy as np
from inputs import ring
from morphing import Worklist
from moving_front import advance, diffuse, lump, mark, refine, solve, stable_step, start
from tables import tables_of
from timing import print_machine, print_table

import meshcolor as mc

CYCLES = 50
refine_inlined = numba.njit(refine, _nrt=False, forceinline=True)


@numba.njit(_nrt=False, error_model="numpy")
def serial_cycle(s, work, is_marked, steps):
    for cell in range(work.counters[1]):
        mark(cell, s, is_marked)
    for cell in range(work.counters[1]):
        if is_marked[cell]:
            refine_inlined(cell, work, s)
            while work.counters[0]:
                work.counters[0] -= 1
                refine_inlined(np.int64(work.stack[work.counters[0]]), work, s)

    num_cells, num_points, dt, integral = work.counters[1], work.counters[2], np.inf, 0.0
    s.mass[:num_points], s.stiffness[:num_points] = 0, 0
    for cell in range(num_cells):
        lump(cell, s)
    for vertex in range(num_points):
        dt = min(dt, stable_step(vertex, s))
    for _ in range(steps):
        for cell in range(num_cells):
            diffuse(cell, s)
        integral = 0.0
        for vertex in range(num_points):
            integral += advance(vertex, s, dt)
    return integral


def solve_serially(s, num_cells, num_points, cycles, steps):
    work = Worklist(np.empty(1 << 20, np.int32), np.array([0, num_cells, num_points]))
    is_marked = np.zeros(len(s.cells), bool)
    return [serial_cycle(s, work, is_marked, steps) for _ in range(cycles)]


def row(spacing, steps, laps=3):
    tables = tables_of(mc.renumber(mc.Mesh(*ring(2, spacing)))[0])
    seconds, integrals = np.zeros((laps + 1, 2)), [None, None]
    for lap, which in np.ndindex(seconds.shape):
        state, program = start(tables, size=0.7 * spacing), (solve_serially, solve)[which]
        began = time.perf_counter()
        integrals[which] = program(state, len(tables[1]), len(tables[0]), CYCLES, steps)
        seconds[lap, which] = time.perf_counter() - began
    assert np.allclose(*integrals, rtol=1e-9)
    serial, ours = seconds[1:].min(axis=0)
    cells = f"{len(tables[1]):,} to {np.count_nonzero(state.cells[:, 0] >= 0):,}"
    return cells, steps, f"{serial:.2f} s", f"{serial / ours:.2f}"


if __name__ == "__main__":
    print_machine()
    cases = (0.024, 20), (0.007, 5), (0.007, 20)
    header = "triangles", "steps in a cycle", "serial twin", "times as fast"
    print_table(header, (row(*case) for case in cases))
