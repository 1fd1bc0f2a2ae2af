import re
import time

import numba
import numpy as np
import pytest
from shapes import scattered

import meshcolor as mc
from meshcolor.sweeps.kernel_loops import sweeper_for
from meshcolor.sweeps.kernels import compiled

STARTS, COLORS = [0, 2, 5, 5, 6, 8], [1, 0, 0, -1, 1]
RANGES = mc.BlockColoring(range(8), STARTS, COLORS)
LISTS = mc.BlockColoring([7, 0, 3, 1, 5, 2, 6, 4], STARTS, COLORS)


def stamp(item, clock, times):
    clock[0] += 1
    times[item] = clock[0]


def count_corners(cell, cells, counts):
    for vertex in cells[cell]:
        counts[vertex] += 1


def relax(row, indptr, indices, right_side, x):
    total = right_side[row]
    for at in range(indptr[row], indptr[row + 1]):
        total += x[indices[at]]
    x[row] = total / (indptr[row + 1] - indptr[row] + 1)


@pytest.mark.parametrize(
    ("blocks", "active", "order"),
    [
        (RANGES, None, [2, 3, 4, 0, 1, 6, 7]),
        (LISTS, None, [3, 1, 5, 7, 0, 6, 4]),
        (RANGES, [7, 5, 1, 3, 3], [3, 1, 7]),
        (LISTS, np.arange(8) < 5, [3, 1, 0, 4]),
        (LISTS, [], []),
    ],
)
@pytest.mark.parametrize("reverse", [False, True])
def test_classes_run_in_turn_and_a_block_in_order(blocks, active, order, reverse):
    times = np.zeros(8, int)
    mc.sweep(blocks, stamp, np.zeros(1, int), times, active=active, reverse=reverse, threads=1)
    assert np.argsort(times)[(times == 0).sum() :].tolist() == (order[::-1] if reverse else order)


def test_a_scatter_add_loses_no_update():
    mesh, _ = mc.renumber(mc.Mesh(*scattered(2, 3000)))
    blocks, counts = mc.color_blocks(mesh, on="cell"), np.zeros(3000, int)
    for _ in range(3):
        mc.sweep(blocks, count_corners, mesh.cells, counts)
    assert np.array_equal(counts, 3 * np.bincount(mesh.cells.ravel()))


def test_forth_and_back_make_a_symmetric_gauss_seidel():
    graph = mc.adjacency(mc.renumber(mc.Mesh(*scattered(2, 60)))[0])
    blocks, inverse = mc.color_blocks(graph, size=5), np.zeros((60, 60))
    for right_side, x in zip(np.eye(60), inverse, strict=True):
        for reverse in False, True:
            mc.sweep(blocks, relax, graph.indptr, graph.indices, right_side, x, reverse=reverse)
    assert np.count_nonzero(inverse) > 60 + len(graph.indices)
    assert np.allclose(inverse, inverse.T, rtol=1e-12, atol=0)


@pytest.mark.skipif(numba.config.DISABLE_JIT or numba.get_num_threads() < 2, reason="needs threads")
def test_a_thread_that_is_held_up_leaves_the_blocks_to_the_others():
    def first_waits_for_the_rest(item, done):
        for _ in range(5000 if item == 0 else 0):
            with numba.objmode(waiting="boolean"):
                time.sleep(0.002)
                waiting = not done[1:].all()
            if not waiting:
                break
        done[item] = item > 0 or done[1:].all()

    done = np.zeros(20, bool)
    mc.sweep(mc.BlockColoring(range(20), range(21), [0] * 20), first_waits_for_the_rest, done)
    assert done.all()


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="is about compilation")
@pytest.mark.parametrize("reverse", [False, True])
def test_no_loop_pays_for_a_call_of_the_kernel(reverse):
    for blocks in RANGES, LISTS:
        mc.sweep(blocks, stamp, np.zeros(1, int), np.zeros(8, int), reverse=reverse, threads=1)
    codes = sweeper_for(compiled(stamp), None, reverse)._loop.call.inspect_llvm().values()
    assert len(codes) == 1
    for code in codes:
        assert "atomicrmw" in code and not re.search(r"call [^(]*stamp", code)


def test_an_exception_ends_the_sweep():
    def fail_at_three(item, seen):
        if item == 3:
            raise KeyError("no good")
        seen[item] = True

    with pytest.raises(KeyError):
        mc.sweep(RANGES, fail_at_three, seen := np.zeros(8, bool))
    assert np.flatnonzero(seen).tolist() == [2]
