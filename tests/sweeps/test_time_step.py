"""The rest of a time step: plain loops, reductions, scratch arrays, and all that inside `@njit`."""

import collections
import gc
import math
import os
import pickle
import tracemalloc

import numba
import numpy as np
import pytest
from shapes import scattered

import meshcolor as mc

needs_jit = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="is about compilation")
VALUES = np.random.default_rng(0).lognormal(0, 8, 30_011) * np.resize([1, -1], 30_011)


@numba.njit
def value_of(item, values):
    return values[item]


@numba.njit
def count_visit(item, visits):
    visits[item] += 1


@pytest.mark.parametrize("count", [0, 1, 7, np.int16(300), 100_003])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_count_visits_its_range_once(count, reverse):
    visits = np.zeros(count + 1, int)
    assert mc.sweep(count, count_visit, visits, reverse=reverse) is None
    assert visits.tolist() == [1] * count + [0]


@pytest.mark.parametrize("active", [[], [4, 1]])
def test_a_count_takes_active_items(active):
    mc.sweep(5, count_visit, visits := np.zeros(5, int), active=active)
    assert np.flatnonzero(visits).tolist() == sorted(active)


@pytest.mark.parametrize("count", [-1, 2**31, True, 3.0, None])
def test_a_bad_count_is_refused(count):
    with pytest.raises(mc.MeshColorError, match="count"):
        mc.sweep(count, count_visit, np.zeros(5, int))


@pytest.mark.parametrize("kind", ["count", "colors", "blocks"])
def test_totals_are_right_and_the_same_on_any_number_of_threads(kind, monkeypatch):
    monkeypatch.setattr("meshcolor.runtime.threads.most_threads", lambda: 99)
    count = len(VALUES)
    coloring = {
        "count": count,
        "colors": mc.Coloring(np.arange(count) % 5),
        "blocks": mc.color_blocks(mc.Footprints(np.arange(count)[:, None] + [0, 1])),
    }[kind]
    (total,) = {
        mc.sweep(coloring, value_of, VALUES, reduce="sum", threads=n) for n in (1, 2, 3, 50)
    }
    assert abs(total - math.fsum(VALUES)) < 1e-13 * abs(VALUES).sum()
    assert mc.sweep(coloring, value_of, VALUES, reduce="min") == VALUES.min()
    assert mc.sweep(coloring, value_of, VALUES, reduce="max") == VALUES.max()


@pytest.mark.parametrize("operation", ["sum", "min", "max"])
def test_a_nan_is_never_lost(operation):
    for place in 0, 1, 17_000, len(VALUES) - 1:
        values = np.where(np.arange(len(VALUES)) == place, np.nan, VALUES)
        assert math.isnan(mc.sweep(len(values), value_of, values, reduce=operation))


def mixed(item, small):
    value = small[item]
    return (
        value,
        value,
        value > 0,
        value > 0,
        np.float32(value),
        value * 1j,
        np.uint64(item) - np.uint64(1),
    )


MIXED = "sum", "min", "sum", "min", "max", "sum", "max"


@needs_jit
def test_each_number_of_a_tuple_has_its_operation_and_is_widened():
    small = np.array([100, 100, -3, 100], np.int8)
    assert mc.sweep(4, mixed, small, reduce=MIXED) == (297, -3, 3, False, 100.0, 297j, 2**64 - 1)
    assert mc.sweep(0, mixed, small, reduce=MIXED) == (0, 2**63 - 1, 0, True, -math.inf, 0, 0)
    assert mc.sweep(4, lambda item: (item, 0.5), reduce="sum") == (6, 2.0)


@needs_jit
@pytest.mark.parametrize(
    ("kernel", "reduce", "words"),
    [
        (count_visit, "sum", "returns nothing, but"),
        (lambda item, out: 1.0 if item else None, "min", "nothing on some paths"),
        (lambda item, out: out, "sum", "returns array"),
        (lambda item, out: 1j, "max", "real number"),
        (value_of, ("min", "max"), "2 operations"),
        (value_of, "mean", "choose from sum, min, max"),
    ],
)
def test_a_result_that_cannot_be_reduced_is_refused_before_any_item_runs(kernel, reduce, words):
    with pytest.raises(mc.MeshColorError, match=words):
        mc.sweep(3, kernel, out := np.zeros(3, int), reduce=reduce)
    assert not out.any()


def outer_sum(item, matrix, ring, out):
    ring[:] = item
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            matrix[row, column] = ring[row] + column
    out[item] = matrix.sum()


def test_each_thread_has_scratch_of_its_own():
    scratch, out = (mc.Scratch((3, 4)), mc.Scratch(3, np.int32)), np.zeros(200_000)
    mc.sweep(len(out), outer_sum, *scratch, out)
    assert np.array_equal(out, 12 * np.arange(len(out)) + 18)


def test_a_step_has_scratch_too_which_starts_as_zeros():
    def step(item, work, marks, out):
        if work.claim(item):
            marks[item % 5] += item
            out[item] = marks.sum()
            marks[item % 5] = 0

    out = np.zeros(50_000, int)
    mc.morph(range(len(out)), step, mc.Scratch(5, int), out, resources=len(out))
    assert np.array_equal(out, np.arange(len(out)))


@pytest.mark.parametrize("given", [(-1,), ((),), (2.5,), (3, object), (3, "x"), ((2**30,) * 3,)])
def test_bad_scratch_is_refused(given):
    with pytest.raises(mc.MeshColorError):
        mc.Scratch(*given)


def test_a_kernel_may_return_a_named_tuple():
    pair = collections.namedtuple("Pair", "count half")
    assert mc.sweep(4, lambda item: pair(1, item / 2), reduce=("sum", "max")) == (4, 1.5)


@needs_jit
def test_scratch_inside_a_tuple_is_refused():
    with pytest.raises(mc.MeshColorError, match="argument of its own"):
        mc.sweep(1, lambda item, both: both[0].fill(0), (mc.Scratch(3), 1))


def test_a_kernel_that_raises_leaves_no_scratch_behind():
    def fail(item, scratch):
        raise KeyError("no good")

    def held_after(calls):
        for _ in range(calls):
            with pytest.raises(KeyError):
                mc.sweep(9, fail, mc.Scratch(10**6))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    held_after(1)
    tracemalloc.start()
    try:
        assert held_after(20) < 10**6
    finally:
        tracemalloc.stop()


def test_scratch_pickles_under_its_public_name():
    stored = pickle.dumps(mc.Scratch((2, 3), "i4"))
    assert pickle.loads(stored) == ((2, 3), np.int32) and b"sweeps" not in stored


def count_corners(cell, cells, corners, counts):
    corners[:] = cells[cell]
    for vertex in corners:
        counts[vertex] += 1


@pytest.fixture(scope="module")
def time_loop():
    sweep_corners, sweep_values = mc.compile_sweep(count_corners), mc.compile_sweep(value_of, "max")
    corners = mc.Scratch(3, np.int32)

    @numba.njit
    def run(coloring, cells, counts, num_vertices):
        for _ in range(3):
            sweep_corners(coloring, cells, corners, counts)
        return sweep_values(num_vertices, counts)

    return run


def test_a_compiled_time_loop_takes_any_coloring_without_compiling_again(time_loop):
    for size in 50, 3000:
        as_read = mc.Mesh(*scattered(2, size))
        for mesh in as_read, mc.renumber(as_read)[0]:
            for color in mc.color, mc.color_blocks:
                counts, expected = np.zeros(size, int), 3 * np.bincount(mesh.cells.ravel())
                assert time_loop(color(mesh, "cell"), mesh.cells, counts, size) == expected.max()
                assert np.array_equal(counts, expected)
    assert len(getattr(time_loop, "signatures", [0, 0])) == 2  # for blocks, and for item colors
    with pytest.raises(mc.MeshColorError, match="count"):
        time_loop(mc.color(mesh, "cell"), mesh.cells, counts, -1)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_compiled_time_loop_finds_workers_after_a_fork(python):
    script = """
import os, numba, numpy as np, meshcolor as mc
from meshcolor.runtime import pool
run = mc.compile_sweep(lambda item: item, "sum", threads=2)
total = numba.njit(lambda count: run(count))
total(10)
if (child := os.fork()) == 0:
    print(total(1000), pool._words[pool._NUM_WORKERS], flush=True)
    os._exit(0)
os.waitpid(child, 0)
"""
    done = python("-c", script, NUMBA_NUM_THREADS="2", NUMBA_DISABLE_JIT="0")
    assert done.stdout == "499500 1\n", done.stderr


@pytest.mark.parametrize("coloring", [len(VALUES), mc.BlockColoring(range(999), [0, 999], [0])])
def test_a_reversed_sum_is_the_same_inside_compiled_code(coloring):
    run = mc.compile_sweep(value_of, "sum", reverse=True)
    inside = numba.njit(lambda coloring, values: run(coloring, values))(coloring, VALUES)
    assert inside == mc.sweep(coloring, value_of, VALUES, reduce="sum", reverse=True)


def test_a_compiled_sweep_runs_from_python_too():
    def stamp(item, clock, times):
        clock[0] += 1
        times[item] = clock[0]

    run, times = mc.compile_sweep(stamp, reverse=True, threads=1), np.zeros(4, int)
    assert run(mc.BlockColoring(range(4), [0, 3, 4], [1, 0]), np.zeros(1, int), times) is None
    assert times.tolist() == [3, 2, 1, 4]


@needs_jit
def test_misuse_inside_compiled_code_is_explained():
    run, blocks = mc.compile_sweep(count_visit), mc.BlockColoring([0], [0, 1], [0])
    for caller, words in [
        (lambda visits: run(blocks, visits), "pass the BlockColoring to this function"),
        (lambda visits: run(visits, visits), "takes blocks, a Coloring or a count"),
        (lambda visits: run(1), "cannot compile the kernel count_visit"),
    ]:
        with pytest.raises(numba.TypingError, match=words):
            numba.njit(caller)(np.zeros(1))


@needs_jit
def test_a_kernel_that_needs_numbas_threads_runs_in_turn_with_a_warning(monkeypatch):
    monkeypatch.setattr("meshcolor.runtime.threads.most_threads", lambda: 2)
    run = mc.compile_sweep(
        lambda item, visits: count_visit(numba.get_thread_id(), visits), threads=2
    )
    with pytest.warns(UserWarning, match="run in turn"):
        numba.njit(lambda visits: run(100_000, visits))(visits := np.zeros(2, int))
    assert visits.tolist() == [100_000, 0]


def test_with_the_jit_off(python):
    script = """
import numpy as np, meshcolor as mc
def kernel(item, scratch):
    scratch[:] = item
    return scratch.sum(), item > 0, item
run = mc.compile_sweep(kernel, ("sum", "sum", "max"))
print(run(200, mc.Scratch(2)), run(0, mc.Scratch(2)))
"""
    done = python("-c", script, NUMBA_DISABLE_JIT="1")
    assert done.stdout == "(39800.0, 199, 199) (0, 0, -inf)\n", done.stderr
