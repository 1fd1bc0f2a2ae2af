"""Every part of a job runs once, whichever threads turn up."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import meshcolor as mc
from meshcolor.runtime.numba_internals.shortcuts import STOCK_NUMBA

pytestmark = pytest.mark.skipif(
    numba.config.DISABLE_JIT or numba.config.NUMBA_NUM_THREADS < 2, reason="needs threads"
)

ON_OPENMP = {"NUMBA_THREADING_LAYER": "omp", "NUMBA_NUM_THREADS": "2"}
CLASSES = mc.Coloring(np.arange(6000) % 2000)


def count_visit(item, visits):
    visits[item] += 1


def visits_after(sweeps, pause=0):
    visits = np.zeros(len(CLASSES), int)
    for _ in range(sweeps):
        mc.sweep(CLASSES, count_visit, visits)
        time.sleep(pause)
    return set(visits.tolist())


@pytest.mark.parametrize("pause", [0, 0.002, 0.02], ids=["polling", "dozing", "asleep"])
def test_each_part_runs_once(pause):
    assert visits_after(20, pause) == {20}


def test_callers_on_several_threads_share_the_workers():
    with ThreadPoolExecutor(4) as callers:
        assert list(callers.map(visits_after, [10] * 8)) == [{10}] * 8


def test_a_worker_that_never_starts_is_not_waited_for(python):
    script = """
import meshcolor as mc
from meshcolor.runtime import pool
pool._start = lambda function, argument: 1
print([mc.sweep(6000, lambda item: 1, reduce="sum") for _ in range(3)])
"""
    assert python("-c", script).stdout == "[6000, 6000, 6000]\n"


@pytest.mark.skipif(sys.platform != "linux", reason="reads other threads' clocks")
@pytest.mark.parametrize(("policy", "is_borrowed"), [("active", True), ("passive", False)])
def test_openmps_threads_are_borrowed_only_while_they_spin(python, policy, is_borrowed):
    script = """
import sys, time, numba, numpy as np, meshcolor as mc
from meshcolor.runtime import spinning
numba.njit(parallel=True)(lambda values: values.sum())(np.ones(9))
def count_visit(item, visits):
    visits[item] += 1
classes, visits, seen = mc.Coloring(np.arange(6000) % 3), np.zeros(6000, int), []
while len(seen) < int(sys.argv[1]) and not any(seen):
    mc.sweep(classes, count_visit, visits)
    time.sleep(0.02)
    seen.append(spinning.OPENMP_TEAM.spinning_pool(2) != 0)
assert set(visits) == {len(seen)}
print(sum(seen))
"""
    done = python(
        "-c",
        script,
        3000 if is_borrowed and not STOCK_NUMBA else 100,
        OMP_WAIT_POLICY=policy,
        **ON_OPENMP,
    )
    if "No threading layer" in done.stderr:
        pytest.skip("needs OpenMP")
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) == (is_borrowed and not STOCK_NUMBA)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_sweep_leaves_no_openmp_team_behind(python):
    script = """
import os, time, numba, numpy as np, meshcolor as mc
from meshcolor.runtime import spinning
numba.get_num_threads()  # starts the layer, but no team
spinning._count_runnable_threads = lambda: 99  # as when another library's threads spin
mc.Graph.from_edges(np.arange(400_000).reshape(-1, 2))  # starts our own workers
before = set(os.listdir("/proc/self/task"))
mc.sweep(mc.Coloring(np.zeros(99, int)), lambda item, out: out.fill(1), np.zeros(0))
time.sleep(0.5)
print(len(set(os.listdir("/proc/self/task")) - before))
"""
    done = python("-c", script, **ON_OPENMP)
    if "No threading layer" in done.stderr:
        pytest.skip("needs OpenMP")
    assert done.stdout.strip() == "0", done.stderr


@pytest.mark.parametrize("threads", [4, 16])
def test_sweeps_and_morphs_lose_no_update_on_many_threads(python, threads):
    script = """
import numpy as np, meshcolor as mc
def add_to_both(item, counts):
    counts[item] += 1
    counts[item + 1] += 1
def claim_and_add(item, work, counts):
    if work.claim(item) and work.claim(item + 1):
        counts[item] += 1
        counts[item + 1] += 1
size = 200_000
blocks = mc.color_blocks(mc.Footprints(np.arange(size)[:, None] + [0, 1]))
for _ in range(10):
    counts = np.zeros(size + 1, int)
    mc.sweep(blocks, add_to_both, counts)
    report = mc.morph(range(size), claim_and_add, counts, resources=size + 1)
    assert counts.tolist() == [2, *[4] * (size - 1), 2] and report.put_back > 0

# The threads do meet: with all items in one class, updates of one number get lost.
def add_to_first(item, counts, places):
    counts[places[0]] += 1
one_class = mc.Coloring(np.zeros(10 * size, int))
for _ in range(5000):
    counts = np.zeros(1, int)
    mc.sweep(one_class, add_to_first, counts, np.zeros(1, int))
    if counts[0] < 10 * size:
        print("raced")
        break
"""
    done = python("-c", script, NUMBA_NUM_THREADS=str(threads))
    assert done.stdout == "raced\n", done.stderr
