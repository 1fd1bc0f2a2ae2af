"""`sweep(check=True)`, on kernels whose races are known by construction."""

import collections
import ctypes
import itertools
import re
import textwrap

import numba
import numpy as np
import pytest
from numba.extending import overload, register_jitable
from shapes import scattered

import meshcolor as mc
from meshcolor.blocks.schedule import schedule_items, schedule_runs
from meshcolor.sweeps.checking import check_sweep
from meshcolor.sweeps.kernels import compiled
from meshcolor.sweeps.scratch import Scratch

PAIR, MANY = mc.Coloring([0, 0]), mc.Coloring([0] * 9)
pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="only compiled code is watched")


@numba.njit
def count_corners(cell, cells, counts):
    for vertex in cells[cell]:
        counts[vertex] += 1


def race_of(coloring, kernel, *args, **options):
    """Return the error, having seen that the arrays are unchanged."""
    arrays = [value for value in args if isinstance(value, np.ndarray)]
    before = [array.tobytes() for array in arrays]
    with pytest.raises(mc.InvalidColoring) as caught:
        mc.sweep(coloring, kernel, *args, check=True, **options)
    assert [array.tobytes() for array in arrays] == before
    return caught.value


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("color", [mc.color, lambda *args: mc.color_blocks(*args, size=4)])
def test_a_weak_coloring_fails_at_a_shared_vertex_and_a_strong_one_passes(color, reverse):
    mesh, counts = mc.renumber(mc.Mesh(*scattered(2, 300)))[0], np.zeros(300, int)
    error = race_of(
        color(mesh, "cell", "facet"), count_corners, mesh.cells, counts, reverse=reverse
    )
    vertex = int(re.search(r"argument 'counts' .*counts\[(\d+)\]", str(error))[1])
    assert all(vertex in mesh.cells[cell] for cell in error.pair)
    assert len(set(error.pair)) == 2
    mc.sweep(color(mesh, "cell"), count_corners, mesh.cells, counts, check=True, reverse=reverse)
    assert np.array_equal(counts, np.bincount(mesh.cells.ravel()))


@pytest.mark.parametrize("seed", range(40))
def test_the_verdict_on_blocks_of_several_runs_is_that_of_sets(seed):
    rng = np.random.default_rng(seed)
    cells, members = rng.integers(25, size=(12, 1)), rng.permutation(12).astype(np.int32)
    runs = rng.permutation([[0, 2], [2, 2], [2, 5], [5, 6], [6, 9], [9, 12]])
    offsets, first_runs = [0, 2, 2, 5], [0, 2, 3, 3, 5, 6]
    touched = [
        {cells[item, 0] for first, last in runs[start:stop] for item in members[first:last]}
        for start, stop in itertools.pairwise(first_runs)
    ]
    schedule = schedule_runs(offsets, first_runs, runs, members)
    call = count_corners, schedule, bool(seed % 2), (cells, np.zeros(25, int))
    if touched[0] & touched[1] or touched[3] & touched[4]:
        with pytest.raises(mc.InvalidColoring):
            check_sweep(*call)
    else:
        check_sweep(*call)


def test_classes_may_be_empty():
    cells, counts = np.array([[0], [0]]), np.zeros(1, int)
    for active in [], [1]:
        mc.sweep(mc.Coloring([0, 1]), count_corners, cells, counts, active=active, check=True)
    assert counts.tolist() == [1]


@numba.njit(inline="always")
def inlined_read(row):
    return row[40]


@numba.njit
def recursive_read(row, at):
    if at == 40:
        return row[at]
    return recursive_read(row, at + 1)


@register_jitable
def jitable_read(row, at):
    return row[at]


@numba.njit
def clear(row):
    row[:] = 0


def scaled(row):
    raise NotImplementedError


@overload(scaled)
def _scaled(row):
    def scale(row):  # optimized, and so in masked vectors where the processor has them
        for at in range(len(row)):
            if at % 5 == 0:
                row[at] *= 2

    return scale


def touch(item, how, table, other):
    """Item 0 writes table[0, 40]. Item 1 touches the row `other` in one of many ways."""
    row, total = table[other], 0.0
    if item == 0:
        table[0, 40] = 7
    elif how == 0:
        total = row.sum()
    elif how == 1:
        total = inlined_read(row)
    elif how == 2:
        total = jitable_read(row[::2], 20)
    elif how == 3:
        for value in row:
            total += value
    elif how == 4:
        clear(row)
    elif how == 5:
        row.fill(0)
    elif how == 6:
        total = row.copy()[0]
    elif how == 7:
        scaled(row)
    elif how == 8:
        total = row @ np.ones(64)
    elif how == 9:
        np.dot(np.ones((64, 2)), np.ones(2), row)
    elif how == 10:
        total = (np.ones((2, 8)) @ row.reshape(8, 8))[0, 0]
    elif how == 11:
        total = row.view(np.uint8)[8 * 40 + 3]
    elif how == 12:
        total = recursive_read(row, 0)
    return total


@pytest.mark.parametrize("how", range(13))
def test_every_way_to_touch_an_entry_is_seen(how):
    table = np.ones((2, 64))
    error = race_of(PAIR, touch, how, table, 0)
    assert "item 0 writes table[0, 40] and item 1" in str(error)
    mc.sweep(PAIR, touch, how, table, 1, check=True)
    assert table[0, 40] == 7


def test_aliases_are_named():
    def add_neighbor(item, state):
        state.target[item] += state.source[1 - item]

    State, values = collections.namedtuple("State", "source target"), np.zeros(9)
    error = race_of(PAIR, add_neighbor, State(values[2:], values[2:4]))
    assert "state.source[0] (which is also state.target[0])" in str(error)
    mc.sweep(PAIR, add_neighbor, State(values[:2], values[2:4]), check=True)


@pytest.mark.parametrize("is_aligned", [False, True])
def test_fields_of_a_record_are_apart(is_aligned):
    def kernel(item, records, field):
        if item == 0:
            records[1].x += 1
        elif field == 0:
            records[1].y[0] += 1
        else:
            records[0] = records[1]

    kind = np.dtype([("tag", np.int8), ("x", float), ("y", int, 2)], align=is_aligned)
    records = np.zeros(2, kind).view(np.recarray)
    assert "records[1].x" in str(race_of(PAIR, kernel, records, 1))
    mc.sweep(PAIR, kernel, records, 0, check=True)
    assert (records.x.tolist(), records.y.sum()) == ([0, 1], 1)


def test_any_layout_and_any_result_pass():
    def kernel(item, table, weights, name, nothing, missing=None):
        table[item, 0] = np.nan * weights[0, 0] * len(name)
        return np.ones(3), (item, 2.0)

    table, weights = np.zeros((4, 9)).T[::-1, ::2], np.broadcast_to(1.0, (9, 2))
    mc.sweep(MANY, kernel, table, weights, "ab", np.zeros(0), check=True)
    assert np.isnan(table).sum() == 9


def flagged(item, how, flag, out):
    if how == 0:
        flag[0] = 5
    elif how == 1 and not flag[0] and item % 2:
        flag[0] = 1
    elif how == 2:
        flag[0] = item
    elif how == 3:
        flag[0] |= item == 8  # another item may write its stale 0 back
    elif how == 4 and not flag[0]:
        flag[0] = out[item] = 1
    elif how == 5 and not flag[0]:
        flag[0] = 1
        return 1
    return 0


@pytest.mark.parametrize("how", range(6))
def test_a_flag_may_be_shared_if_nothing_depends_on_it(how):
    flag, out = np.zeros(1, int), np.zeros(9, int)
    if how < 2:
        mc.sweep(MANY, flagged, how, flag, out, check=True)
        assert flag[0]
    else:
        assert "flag[0]" in str(race_of(MANY, flagged, how, flag, out))


def test_a_work_array_must_be_a_scratch():
    def kernel(item, work, out):
        work[0] += item
        out[item], work[0] = work[0], 0

    assert "work[0]" in str(race_of(MANY, kernel, np.zeros(1), np.zeros(9)))
    check_sweep(compiled(kernel), schedule_items([0, 9]), False, (Scratch(1), np.zeros(9)))


def test_rows_chosen_by_the_thread_are_its_own():
    def kernel(item, sums, out, step):
        sums[numba.get_thread_id()] += item
        out[item * step] += 1

    sums, out = np.zeros(numba.config.NUMBA_NUM_THREADS), np.zeros(9)
    mc.sweep(MANY, kernel, sums, out, 1, check=True)
    assert sums.sum() == 36
    check_sweep(compiled(kernel), schedule_items([0, 9]), False, (sums[:1], out, 1), threads=1)
    if len(sums) > 1:
        assert "out[0]" in str(race_of(MANY, kernel, sums, out, 0))


def test_an_index_out_of_range_is_found_in_a_called_function():
    with pytest.raises(IndexError) as caught:
        cells, counts = np.array([[0], [9]]), np.zeros(2, int)
        mc.sweep(PAIR, lambda item, a, b: count_corners(item, a, b), cells, counts, check=True)
    assert "item 1" in caught.value.__notes__[0]


def test_the_users_functions_are_left_alone():
    @numba.njit("float64(float64[::1])")
    def largest(row):
        return row.max()

    @numba.njit(inline="always")
    def kernel(item, table):
        table[item, 0] = largest(table[item])

    code, table = largest.inspect_llvm(), np.arange(4.0).reshape(2, 2)
    mc.sweep(PAIR, kernel, table, check=True)
    assert largest.inspect_llvm() == code
    assert numba.njit(lambda row: row.max() + largest(row))(table[1]) == 6
    assert table.tolist() == [[1, 1], [3, 3]]


def test_what_cannot_be_copied_or_compiled_is_explained():
    with pytest.raises(mc.MeshColorError, match="counts is a List"):
        mc.sweep(PAIR, count_corners, 0, numba.typed.List([1]), check=True)
    with pytest.raises(mc.MeshColorError, match="cannot compile the kernel count_corners"):
        mc.sweep(PAIR, count_corners, 0, 0, check=True)


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
def increment_in_c(address, at):
    ctypes.cast(address, ctypes.POINTER(ctypes.c_int64))[at] += 1


def test_a_raw_address_is_refused_for_object_mode_too():
    def increment(address):
        ctypes.c_int64.from_address(address).value += 1

    def kernel(item, raw):
        with numba.objmode():
            increment(raw)

    counts = np.zeros(1, int)
    with pytest.raises(mc.MeshColorError, match="raw holds a raw address"):
        mc.sweep(1, kernel, counts.ctypes.data, check=True)
    assert counts[0] == 0


def test_raw_addresses_are_refused():
    counts = np.zeros(9, np.int64)
    address = counts.ctypes.data
    for kernel, value, name in [
        (lambda item, raw: increment_in_c(raw, item), address, "raw"),
        (lambda item, raw: increment_in_c(raw[1], item), np.array([0, address]), "raw"),
        (lambda item, _: increment_in_c(address, item), 0, "captured value"),
    ]:
        with pytest.raises(mc.MeshColorError, match=f"{name} holds a raw address"):
            mc.sweep(MANY, kernel, value, check=True)
    assert not counts.any()


def test_c_code_that_is_given_an_array_is_judged_by_its_results():
    def kernel(item, counts, step):
        increment_in_c(counts.ctypes.data, item * step)

    counts = np.zeros(9, np.int64)
    assert "counts[0] depends on several items" in str(race_of(MANY, kernel, counts, 0))
    mc.sweep(MANY, kernel, counts, 1, check=True)
    assert counts.tolist() == [1] * 9


def test_with_the_jit_off_results_are_compared(python):
    program = """
        import numpy as np, meshcolor as mc
        def add(item, counts, step):
            counts[item * step] += 1
        def hasty(item, work, counts, is_hasty):
            counts[item] |= 2 * is_hasty
            if work.claim(item):
                counts[item] += 1
        counts = np.zeros(4, int)
        for step in 0, 1:
            for run in (
                lambda: mc.sweep(mc.Coloring([0] * 4), add, counts, step, check=True),
                lambda: mc.morph(range(4), hasty, counts, 1 - step, resources=4, check=True),
            ):
                try:
                    run()
                except mc.MeshColorError as error:
                    print("counts[0]" in str(error))
        print(counts.tolist())
    """
    result = python("-c", textwrap.dedent(program), NUMBA_DISABLE_JIT="1")
    assert result.stdout == "True\nTrue\n[2, 2, 2, 2]\n", result.stderr
    assert "only compares results" in result.stderr
