"""meshcolor inside other people's programs: their threads, their forks, their file systems."""

import os
import shutil
import sys
from pathlib import Path

import numba
import pytest
import shapes

import meshcolor as mc

PREAMBLE = """
import os, numba, numpy as np
pairs = np.random.default_rng(0).integers(20_000, size=(100_000, 2))
pairs = pairs[pairs[:, 0] != pairs[:, 1]]

def is_proper(threads):
    import meshcolor as mc
    colors = mc.color(mc.Graph.from_edges(pairs, threads=threads), threads=threads).colors
    return bool((colors[pairs[:, 0]] != colors[pairs[:, 1]]).all())

@numba.njit
def count_on_own_row(item, counts):
    counts[numba.get_thread_id(), 0] += 1

def thread_numbers_are_distinct(threads):
    import meshcolor as mc
    counts = np.zeros((4, 1), int)
    mc.sweep(mc.Coloring(np.zeros(200_000, int)), count_on_own_row, counts, threads=threads)
    return counts.sum() == 200_000

def all_is_well(threads):
    return is_proper(threads) and thread_numbers_are_distinct(threads)

def in_fork(work):
    if (child := os.fork()) == 0:
        os._exit(0 if work() else 1)
    return os.waitpid(child, 0)[1] == 0
"""

forks = pytest.mark.skipif(sys.platform != "linux", reason="forks")


@pytest.fixture
def under_layer(python):
    def run(layer, script):
        # pip puts TBB where the loader does not look.
        libraries = f"{sys.prefix}/lib:{os.environ.get('LD_LIBRARY_PATH', '')}"
        settings = {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "4"}
        done = python("-c", PREAMBLE + script, LD_LIBRARY_PATH=libraries, **settings)
        if "No threading layer could be loaded" in done.stderr:
            pytest.skip(f"numba has no {layer} layer here")
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@forks
@pytest.mark.parametrize("layer", ["workqueue", "omp", "tbb"])
def test_python_threads_and_forks_are_safe(layer, under_layer):
    script = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(4) as pool:
    assert all(pool.map(all_is_well, [None, 2, 4, 1] * 10))
assert in_fork(lambda: all(map(all_is_well, [1, None, 2])))
print(numba.threading_layer())
"""
    assert under_layer(layer, script) == layer


@forks
def test_a_fork_may_come_before_the_import(under_layer):
    script = """
numba.njit(parallel=True)(lambda values: values.sum())(np.ones(9))
print(in_fork(lambda: all_is_well(None)))
"""
    assert under_layer("omp", script) == "True"


@forks
def test_plain_kernels_leave_numbas_threads_and_their_lock_alone(under_layer):
    script = """
import meshcolor as mc
from numba.np.ufunc import parallel
def use_meshcolor():
    mc.sweep(mc.Coloring(np.zeros(99, int)), lambda item, out: out.fill(1), np.zeros(0))
    mc.morph(range(9999), lambda item, work: work.claim(item), resources=9999)
    assert is_proper(None)
use_meshcolor()
total = numba.njit(parallel=True)(lambda values: values.sum())
assert not parallel._is_initialized and in_fork(lambda: total(np.ones(9)) == 9)
total(np.ones(9))
parallel._backend_init_process_lock = "as if a terminated fork held it: to take it raises"
use_meshcolor()
print("done")
"""
    assert under_layer("omp", script) == "done"


NESTED = """
import meshcolor as mc
@numba.njit(parallel=True)
def total(values):
    return values.sum()

def sums_are_right(kernel=lambda item, out, ones: out[item : item + 1].fill(total(ones))):
    out = np.zeros(500)
    mc.sweep(mc.Coloring(np.zeros(500, int)), kernel, out, np.ones(999))
    return (out == 999).all()

assert sums_are_right()
"""


@forks
def test_in_a_fork_a_prange_runs_serially_or_is_refused(under_layer):
    script = """
from numba.extending import overload
def hidden(values): ...
overload(hidden)(lambda values: lambda values: total(values))

def is_refused():
    try:
        sums_are_right(lambda item, out, ones: out[item : item + 1].fill(hidden(ones)))
    except mc.MeshColorError as error:
        return "spawn" in str(error)

print(in_fork(sums_are_right), in_fork(is_refused))
"""
    assert under_layer("omp", NESTED + script) == "True True"


def test_callers_with_prange_kernels_take_turns_under_workqueue(under_layer):
    script = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(3) as pool:
    print(all(pool.map(lambda _: sums_are_right(), range(6))))
"""
    assert under_layer("workqueue", NESTED + script) == "True"


@forks
def test_a_fork_may_come_while_another_thread_compiles(under_layer):
    script = """
import signal, threading, meshcolor as mc
from meshcolor.runtime.numba_internals.compiling import on_compilation
def fills(value):
    mc.sweep(mc.Coloring([0]), lambda item, out: out.fill(value), out := np.zeros(1))
    return out[0] == value
is_compiling = threading.Event()
with on_compilation(is_compiling.set):
    threading.Thread(target=fills, args=(1,)).start()
    is_compiling.wait()
    print(in_fork(lambda: signal.alarm(200) == 0 and fills(2)))
"""
    assert under_layer("workqueue", script) == "True"


def test_numbas_thread_count_is_left_alone(eager_threads):
    most = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        mc.color(mc.Graph.from_edges(shapes.clique(20)), threads=most)
        assert numba.get_num_threads() == 1
    finally:
        numba.set_num_threads(most)


def test_everything_runs_with_the_jit_off(python):
    tests = Path(__file__).parents[1]
    chosen = "(oracle and (2-3- or 3-4- or 3-70-cell)) or soup or footprints or (cliques and 65)"
    files = ["mesh/test_mesh.py", "graph/test_graph.py", "coloring/test_color.py"]
    arguments = ["-p", "no:cacheprovider", "-k", chosen, *(tests / file for file in files)]
    done = python("-m", "pytest", "-W", "error::RuntimeWarning", *arguments, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stdout


@pytest.fixture
def copied_package(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(mc.__file__).parent, tmp_path / "meshcolor", ignore=ignore)


CLASSES = "import meshcolor as mc; print(mc.Coloring([1, 0, 1]).order)"


def test_it_runs_where_no_cache_can_be_written(python, copied_package):
    # Files where the folders should be stop even root.
    for folder in [path for path in copied_package.glob("**/") if path.is_dir()]:
        (folder / "__pycache__").touch()
    nowhere = str(copied_package / "__pycache__")
    done = python("-c", CLASSES, HOME=nowhere, XDG_CACHE_HOME=nowhere, NUMBA_CACHE_DIR=nowhere)
    assert (done.stdout, done.stderr) == ("[1 0 2]\n", "")


@pytest.mark.parametrize("inlined", ["graph/rows.py", "coloring/conflicts/resource_masks.py"])
def test_the_cache_follows_edits_in_other_files(inlined, python, copied_package):
    script = "import meshcolor.coloring.rsoc, meshcolor.runtime.numba_internals.cache as cache\n"
    script += "print(cache._stamp('meshcolor.coloring.rsoc'))"
    before = python("-c", script).stdout
    assert python("-c", script).stdout == before != ""
    with (copied_package / inlined).open("a") as source:
        source.write("\n")
    assert python("-c", script).stdout != before
