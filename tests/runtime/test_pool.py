"""Every part of a job runs once, whichever threads turn up."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import meshcolor as mc
from meshcolor.runtime import pool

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


def test_a_worker_that_never_starts_is_not_waited_for(monkeypatch):
    board = pool._board.__wrapped__()
    monkeypatch.setattr(pool, "_board", lambda: board)
    monkeypatch.setattr(pool, "_start", lambda function, argument: 1)
    assert visits_after(3) == {3}


@pytest.mark.skipif(sys.platform != "linux", reason="reads other threads' clocks")
@pytest.mark.parametrize(("policy", "is_borrowed"), [("active", True), ("passive", False)])
def test_openmps_threads_are_borrowed_only_while_they_spin(python, policy, is_borrowed):
    script = """
import time, numba, numpy as np, meshcolor as mc
from meshcolor.runtime import spinning
numba.njit(parallel=True)(lambda values: values.sum())(np.ones(9))
def count_visit(item, visits):
    visits[item] += 1
classes, visits, seen = mc.Coloring(np.arange(6000) % 3), np.zeros(6000, int), []
for _ in range(200):
    mc.sweep(classes, count_visit, visits)
    time.sleep(0.01)
    seen.append(spinning.run_if_spinning(lambda pool: time.sleep(0.001), 2))
assert set(visits) == {200}
print(sum(seen))
"""
    done = python("-c", script, OMP_WAIT_POLICY=policy, **ON_OPENMP)
    if "No threading layer" in done.stderr:
        pytest.skip("needs OpenMP")
    assert done.returncode == 0, done.stderr
    times_seen = int(done.stdout)
    assert times_seen > 0 if is_borrowed else times_seen < 100


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_sweep_leaves_no_openmp_team_behind(python):
    script = """
import os, time, numpy as np, meshcolor as mc
from meshcolor.runtime import spinning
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


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_do_not_inherit_openmps_pinning(python):
    script = """
import os, numba, numpy as np, meshcolor as mc
numba.njit(parallel=True)(lambda values: values.sum())(np.ones(9))
own, before = os.sched_getaffinity(0), set(os.listdir("/proc/self/task"))
mc.Graph.from_edges(np.arange(400_000).reshape(-1, 2))
workers = set(os.listdir("/proc/self/task")) - before
assert os.sched_getaffinity(0) == own
print(min(len(os.sched_getaffinity(int(worker))) for worker in workers))
"""
    done = python("-c", script, OMP_PROC_BIND="true")
    assert int(done.stdout) >= len(os.sched_getaffinity(0)), done.stderr
