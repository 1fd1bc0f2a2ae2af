"""The default number of threads, and the workers' cores, under batch systems and in containers."""

import ctypes.util
import json
import os
import sys

import numba
import pytest

from meshcolor.runtime import cores
from meshcolor.runtime.cpu_quota import cpu_quota
from meshcolor.runtime.threads import check_threads

GIVEN = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []
needs_two_cores = pytest.mark.skipif(len(GIVEN) < 2, reason="needs Linux and two cores")


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("OMP_", "GOMP_", "KMP_")):
            monkeypatch.delenv(name)


@pytest.fixture
def eight_cores(monkeypatch):
    """A machine with eight cores and no quota, on which nobody has set numba's count."""
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 8)
    monkeypatch.setattr(numba.config, "NUMBA_DEFAULT_NUM_THREADS", 8)
    monkeypatch.setattr(cores, "numba_thread_count", lambda: 8)
    monkeypatch.setattr(cores, "process_cores", lambda: set(range(8)))
    monkeypatch.setattr(cores, "cpu_quota", lambda: None)
    cores._limits.cache_clear()
    yield
    cores._limits.cache_clear()


@pytest.mark.parametrize(
    ("setting", "threads"),
    [("1", 1), ("4,2", 4), (" 3 , 2", 3), ("64", 8)]
    + [(junk, 8) for junk in ["", "0", "-2", "many", "2.5", ",2", "²"]],
)
def test_the_default_honors_omp_num_threads(eight_cores, monkeypatch, setting, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert cores.default_threads() == threads
    assert check_threads(8) == 8


@pytest.mark.parametrize(("quota", "threads"), [(3, 3), (5, 4), (64, 4)])
def test_the_lowest_limit_holds(eight_cores, monkeypatch, quota, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.default_threads() == threads


def test_numbas_variable_overrules_the_limits(eight_cores, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "8")
    monkeypatch.setattr(cores, "cpu_quota", lambda: 2)
    assert cores.default_threads() == 8


def test_set_num_threads_overrules_the_limits(eight_cores, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert cores.default_threads() == 1
    monkeypatch.setattr(cores, "numba_thread_count", lambda: 5)
    assert cores.default_threads() == 5


def test_numbas_count_is_read_without_its_threads_or_its_lock(python):
    script = """
import numba
from numba.np.ufunc import parallel
from meshcolor.runtime.cores import default_threads
print(default_threads(), parallel._is_initialized)
numba.set_num_threads(3)
parallel._launch_threads = None  # which takes the lock
print(default_threads())
"""
    done = python("-c", script, NUMBA_NUM_THREADS="5")
    assert done.stdout.split() == ["5", "False", "3"], done.stderr


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.skipif(os.name != "posix", reason="Linux's paths")
@pytest.mark.parametrize(
    ("group", "root", "files", "quota"),
    [
        ("0::/", "/", {"v2/cpu.max": "200000 100000"}, 2),
        ("0::/", "/", {"v2/cpu.max": "75000 50000"}, 2),
        ("0::/", "/", {"v2/cpu.max": "1000 100000"}, 1),
        ("0::/", "/", {"v2/cpu.max": "max 100000"}, None),
        ("0::/", "/", {"v2/cpu.max": "1 0"}, None),
        ("0::/a/b/c", "/", {"v2/a/cpu.max": "3 1", "v2/a/b/c/cpu.max": "5 1"}, 3),
        ("0::/a/b:c", "/", {"v2/a/cpu.max": "max 1", "v2/a/b:c/cpu.max": "5 1"}, 5),
        ("0::/a", "/", {"v2/other/cpu.max": "1 1"}, None),
        ("0::/../a", "/", {"v2/cpu.max": "1 1"}, None),
        ("2:cpu,cpuacct:/a/b\n1:cpuset:/\n0::/", "/", v1("v1/a", 400_000) | v1("v1/a/b", -1), 4),
        ("1:cpu:/", "/", v1("v1", -1), None),
        ("1:cpu:/my pod/job", r"/my\040pod", v1("v1", 600_000) | v1("v1/job", 250_000), 3),
        ("1:cpu:/elsewhere", "/pod", v1("v1", 100_000), None),
        ("junk", "/", {}, None),
    ],
)
def test_the_quota_is_the_lowest_of_the_groups_around_us(tmp_path, group, root, files, quota):
    mounts = (
        "20 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n"
        f"30 20 0:30 {root} {tmp_path}/v1 rw shared:2 - cgroup cgroup rw,cpu,cpuacct\n"
        f"31 20 0:31 {root} {tmp_path}/v2 rw - cgroup2 cgroup2 rw"
    )
    for name, text in {**files, "cgroup": group, "mountinfo": mounts}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cpu_quota(tmp_path) == quota


def test_there_is_no_quota_without_control_groups(tmp_path):
    assert cpu_quota(tmp_path) is None


@pytest.fixture
def placed(python, monkeypatch):
    """Start a process on `given` cores, load OpenMP before numba, and see where a worker goes."""
    script = """
import ctypes, json, os, sys
library, given, later = json.loads(sys.argv[1])
os.sched_setaffinity(0, given)
openmp = ctypes.CDLL(library)
openmp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
if later:
    os.sched_setaffinity(0, later)
from meshcolor.runtime import cores, pool
cores.cpu_quota = lambda: None
default, caller = cores.default_threads(), os.sched_getaffinity(0)
pool._start = lambda *_: workers.append(sorted(os.sched_getaffinity(0)))
pool.c_function, workers = lambda _: 0, []
pool.pool_with(2)
assert os.sched_getaffinity(0) == caller
print(json.dumps({"default": default, "caller": sorted(caller), "workers": workers}))
"""
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)

    def run(name, given, later=None, **settings):
        if not (library := ctypes.util.find_library(name)):
            pytest.skip(f"needs lib{name}")
        done = python("-c", script, json.dumps([library, given, later]), **settings)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@needs_two_cores
@pytest.mark.parametrize(
    ("library", "name", "value"),
    [
        ("gomp", "OMP_PLACES", "threads"),
        ("gomp", "OMP_PROC_BIND", "true"),
        ("gomp", "GOMP_CPU_AFFINITY", "{1} {0}"),
        ("omp", "OMP_PLACES", "threads"),
        ("omp", "KMP_AFFINITY", "granularity=fine,compact"),
    ],
)
def test_workers_do_not_inherit_openmps_pinning(placed, library, name, value):
    found = placed(library, GIVEN[:2], **{name: value.format(*GIVEN)})
    assert len(found["caller"]) == 1
    assert (found["default"], found["workers"]) == (2, [GIVEN[:2]])


@needs_two_cores
@pytest.mark.parametrize(
    ("library", "name", "value"),
    [
        ("gomp", "OMP_PROC_BIND", "true"),
        ("gomp", "GOMP_CPU_AFFINITY", "{0} {1}"),  # which moves the caller to a core not given
        ("omp", "KMP_AFFINITY", "compact"),
    ],
)
def test_workers_stay_on_the_cores_that_were_given(placed, library, name, value):
    found = placed(library, [GIVEN[1]], NUMBA_NUM_THREADS="2", **{name: value.format(*GIVEN)})
    assert found["workers"] == [[GIVEN[1]]]


@needs_two_cores
@pytest.mark.parametrize("settings", [{}, {"OMP_PROC_BIND": "true"}])
def test_a_process_that_pins_itself_stays_pinned(placed, settings):
    found = placed("gomp", GIVEN[:2], later=[GIVEN[1]], **settings)
    assert found == {"default": 1, "caller": [GIVEN[1]], "workers": []}
