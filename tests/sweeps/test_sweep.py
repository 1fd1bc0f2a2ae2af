import collections
import types

import numba
import numpy as np
import pytest
from numba.extending import register_jitable
from shapes import scattered

import meshcolor as mc
from meshcolor.sweeps.kernel_loops import sweeper_for

COLORING = mc.Coloring([2, 0, -1, 1, 0, 2])
PAIR = mc.Coloring([0, 0])
needs_jit = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="is about compilation")


@numba.njit
def count_corners(cell, cells, counts):
    for vertex in cells[cell]:
        counts[vertex] += 1


def stamp(item, clock, times):
    clock[0] += 1
    times[item] = clock[0]


def visits(**options):
    times = np.zeros(6, int)
    mc.sweep(COLORING, stamp, np.zeros(1, int), times, threads=1, **options)
    return np.argsort(times)[(times == 0).sum() :].tolist()


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({}, [1, 4, 3, 0, 5]),
        ({"reverse": True}, [0, 5, 3, 1, 4]),
        ({"active": [5, 2, 4, 5]}, [4, 5]),
        ({"active": np.arange(6) < 4, "reverse": True}, [0, 3, 1]),
        ({"active": []}, []),
    ],
)
def test_classes_run_in_turn(options, order):
    assert visits(**options) == order


def test_a_scatter_add_loses_no_update():
    points, cells = scattered(2, 3000)
    coloring, counts = mc.color(mc.Mesh(points, cells), on="cell"), np.zeros(3000, int)
    for _ in range(3):
        mc.sweep(coloring, count_corners, cells, counts)
    assert np.array_equal(counts, 3 * np.bincount(cells.ravel()))


@needs_jit
@pytest.mark.parametrize("threads", [1, None])
def test_no_more_threads_run_than_were_asked_for(threads):
    def note_thread(item, ids):
        ids[item] = numba.get_thread_id()

    ids, before = np.zeros(1000, int), numba.get_num_threads()
    mc.sweep(mc.Coloring(ids), note_thread, ids, threads=threads)
    assert len(set(ids)) <= (threads or before) == (threads or numba.get_num_threads())


def test_a_held_live_coloring_sweeps_the_current_items():
    live = mc.MeshColoring(mc.Mesh(np.zeros((5, 2)), [[0, 1, 2], [2, 3, 4]]), on="cell")
    coloring, counts = live.coloring, np.zeros(5, int)
    mc.sweep(coloring, count_corners, coloring.entities, counts)
    live.replace_cells([[0, 1, 2]], [])
    mc.sweep(coloring, count_corners, coloring.entities, counts)
    assert counts.tolist() == [1, 1, 3, 2, 2]


def test_a_kernel_may_allocate_return_and_take_nested_arguments():
    def kernel(item, state, name, missing=None):
        state.out[item] = np.arange(item + 1).sum() * state.scale + len(name)
        return np.ones(3)

    state = collections.namedtuple("State", "out scale")(np.zeros(6), 2.0)
    mc.sweep(COLORING, kernel, state, "ab")
    assert state.out.tolist() == [2, 4, 0, 14, 22, 32]


@needs_jit
def test_a_kernel_keeps_its_signature_and_takes_typed_lists():
    @numba.njit("void(int32, ListType(float64[::1]))")
    def kernel(item, rows):
        rows[item][0] += 1

    rows = numba.typed.List([np.zeros(1), np.zeros(1)])
    for _ in range(50):
        mc.sweep(PAIR, kernel, rows)
    assert [row[0] for row in rows] == [50, 50]


@pytest.mark.parametrize("inline", ["always", lambda *_: True])
def test_a_kernel_may_ask_to_be_inlined(inline):
    @numba.njit(inline=inline)
    def kernel(item, out):
        out[item] = item + 1

    mc.sweep(PAIR, kernel, out := np.zeros(2))
    assert out.tolist() == [1, 2]


@needs_jit
def test_a_closure_is_compiled_once_for_each_captured_value():
    def filled(value):
        out = np.zeros(2)
        mc.sweep(PAIR, lambda item, out: out[item : item + 1].fill(value[0]), out)
        return out[0]

    value, before = np.ones(1), sweeper_for.cache_info().misses
    assert filled(value) == filled(np.ones(1)) == 1
    assert sweeper_for.cache_info().misses == before + 1
    value[0] = 5
    assert filled(value) == 5


def test_new_argument_types_see_the_values_captured_now():
    def filled(dtype):
        for value in 1, 2:
            out = np.zeros(2, dtype)
            mc.sweep(PAIR, lambda item, out: out[item : item + 1].fill(value), out)  # noqa: B023
            yield out[0]

    assert list(filled(float)) == list(filled(int)) == [1, 2]


def test_a_setting_in_a_module_is_followed():
    settings, out = types.ModuleType("settings"), np.zeros(2)
    for settings.step in 1.0, 2.0:
        mc.sweep(PAIR, lambda item, out: out[item : item + 1].fill(settings.step), out)
        assert out[0] == settings.step


GAIN = 0


@register_jitable(error_model="numpy")
def amplified(value):
    return min(GAIN * value, 1 / np.float64(value - value))  # with other options this would raise


@needs_jit
def test_values_are_followed_through_submodules_and_jitable_helpers(monkeypatch):
    app, out = types.ModuleType("app"), np.zeros(2)
    app.config, app.amplified, app.app = types.ModuleType("app.config"), amplified, app

    def kernel(item, out):
        out[item] = app.amplified(app.config.step) + amplified(100.0)

    for gain, app.config.step in (1, 1.0), (1, 2.0), (3, 2.0), (1, 1.0):
        monkeypatch.setitem(globals(), "GAIN", gain)
        mc.sweep(PAIR, kernel, out)
        assert out[0] == gain * (app.config.step + 100)


@needs_jit
def test_a_fault_of_our_loop_is_not_blamed_on_the_kernel(monkeypatch):
    monkeypatch.setattr("meshcolor.sweeps.kernel_loops.borrow", object())
    with pytest.raises(RuntimeError, match="compiles, but meshcolor's own loop"):
        mc.sweep(PAIR, lambda item: item + 7)


@pytest.mark.parametrize("culprit", [0, 99])
def test_an_exception_ends_the_sweep_and_reaches_the_caller(culprit):
    def kernel(item, culprit, seen):
        if item == culprit:
            raise KeyError("no good", item)
        seen[item] = True

    seen = np.zeros(200, bool)
    with pytest.raises(KeyError) as caught:
        mc.sweep(mc.Coloring(np.arange(200) // 100), kernel, culprit, seen)
    assert caught.value.args == ("no good", culprit)
    assert not seen[100:].any()


@needs_jit
@pytest.mark.parametrize(
    ("kernel", "args", "message"),
    [
        (lambda item: input(), (), "(?s)cannot compile the kernel <lambda>.*input"),
        (stamp, (), "(?s)cannot compile the kernel stamp.*argument"),
        (stamp, (np.zeros(1), {}), "argument times is a dict"),
        (stamp, (np.zeros(1), [0.0]), "argument times is or holds a Python list"),
        (lambda item: (yield), (), "has a yield"),
        (print, (), "plain or numba function"),
    ],
)
def test_an_unusable_kernel_is_explained(kernel, args, message):
    with pytest.raises(mc.MeshColorError, match=message):
        mc.sweep(PAIR, kernel, *args)


@pytest.mark.parametrize("options", [{"active": [6]}, {"active": [True]}, {"reverse": "yes"}])
def test_bad_options_are_refused(options):
    with pytest.raises(mc.MeshColorError, match=next(iter(options))):
        visits(**options)


def test_plain_colors_are_refused():
    with pytest.raises(mc.MeshColorError, match="needs a Coloring"):
        mc.sweep([0, 1], stamp)


NESTED = """
import numba, numpy as np, meshcolor as mc

@numba.njit(parallel=True)
def fill(row):
    for at in numba.prange(len(row)):
        row[at] += 1

table = np.zeros((200, 50))
mc.sweep(mc.Coloring([0] * 200), lambda item, table: fill(table[item]), table)
assert (table == 1).all()
"""


@pytest.mark.parametrize(
    "environment", [{"NUMBA_THREADING_LAYER": "workqueue"}, {"NUMBA_DISABLE_JIT": "1"}]
)
def test_a_kernel_may_be_parallel_itself(python, environment):
    result = python("-c", NESTED, **environment)
    assert result.returncode == 0, result.stderr


def test_a_kernel_from_numbas_cache_may_ask_for_its_thread(python, tmp_path):
    program = tmp_path / "cached.py"
    program.write_text(
        "import sys, numba, numpy as np, meshcolor as mc\n"
        "def thread(): ...\n"
        "numba.extending.overload(thread)(lambda: lambda: numba.get_thread_id())\n"
        "@numba.njit(cache=True)\n"
        "def count(item, counts):\n"
        "    counts[thread()] += 1\n"
        "counts = np.zeros(numba.config.NUMBA_NUM_THREADS, int)\n"
        "mc.sweep(mc.Coloring([0]), count, counts) if sys.argv[1:] else count(0, counts)\n"
        "print(counts.sum())\n"
    )
    assert python(str(program), NUMBA_DISABLE_JIT="0").stdout == "1\n"  # fills the cache
    assert python(str(program), "sweep", NUMBA_DISABLE_JIT="0").stdout == "1\n"


@needs_jit
def test_a_loop_that_may_be_about_to_run_on_our_threads_never_gets_code_for_numbas():
    kernel = numba.njit(lambda item, ids: ids.fill(numba.get_thread_id()))
    seen_by_another_caller = sweeper_for(kernel, None, False)._loop
    mc.sweep(PAIR, kernel, np.zeros(1))
    assert seen_by_another_caller.call.signatures == []
    assert sweeper_for(kernel, None, False)._loop.threading_calls == {"get_thread_id"}
