"""Ctrl-C stops a long call between two items, and waits for a compilation to end."""

import signal
import sys

import numba
import numpy as np
import pytest

import meshcolor as mc
from meshcolor.runtime.numba_internals.compiling import on_compilation

pytestmark = pytest.mark.skipif(
    sys.platform == "win32" or numba.config.DISABLE_JIT, reason="needs timers and compiled code"
)

COUNT = 3000
CHEAP = 1000  # items that cost nothing, and come first
ONE_BLOCK = mc.BlockColoring(range(COUNT), [0, COUNT], [0])
TWO_BLOCKS = mc.BlockColoring(range(COUNT)[::-1], [0, 7, COUNT], [0, 0])


@numba.njit
def toil(item, effort, rows):
    rows[item, 0] += 1
    for _ in range(effort if item >= CHEAP else 0):
        rows[item, 1] = np.sin(rows[item, 1]) + 1
    rows[item, 2] += 1


def claim_and_toil(item, work, effort, rows):
    if work.claim(item):
        toil(item, effort, rows)


sweep_toil = mc.compile_sweep(toil)
call_sweep = numba.njit(lambda blocks, effort, rows: sweep_toil(blocks, effort, rows))
CALLS = {
    "items": lambda *args: mc.sweep(mc.Coloring(np.arange(COUNT) % 2), toil, *args),
    "one block": lambda *args: mc.sweep(ONE_BLOCK, toil, *args),
    "backward": lambda *args: mc.sweep(TWO_BLOCKS, toil, *args, reverse=True),
    "inside njit": lambda *args: call_sweep(ONE_BLOCK, *args),
    "morph": lambda *args: mc.morph(range(COUNT), claim_and_toil, *args, resources=COUNT),
}


@pytest.fixture
def alarm():
    """Give a function that has a handler called in a tenth of a second."""

    def set_alarm(handler):
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, 0.1)

    before = signal.getsignal(signal.SIGALRM)
    yield set_alarm
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_an_interrupt_leaves_each_item_whole_or_not_begun(call, alarm):
    call(0, np.zeros((COUNT, 3)))
    alarm(signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        call(300_000, rows := np.zeros((COUNT, 3)))
    assert np.array_equal(rows[:, 0], rows[:, 2]) and set(rows[CHEAP:, 0]) == {0, 1}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_after_a_pause_each_item_has_still_run_once(call, alarm):
    call(0, np.zeros((COUNT, 3)))
    rows, seen = np.zeros((COUNT, 3)), []
    alarm(lambda *_: seen.append(rows[:, 0].sum()))
    for effort in 40_000, 160_000, 640_000:  # until the call outlasts a pause
        call(effort, rows)
        assert (rows[:, ::2] == 1).all()
        if seen and 0 < seen[0] < COUNT:
            return
        rows[:], seen[:] = 0, []
        alarm(lambda *_: seen.append(rows[:, 0].sum()))
    pytest.fail("the handler never ran in the middle of the call")


def test_an_interrupt_ends_a_compiled_loop_of_short_sweeps(alarm):
    @numba.njit
    def repeat(times, rows):
        for _ in range(times):
            sweep_toil(CHEAP, 0, rows)

    repeat(1, rows := np.zeros((CHEAP, 3)))
    alarm(signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        repeat(10**7, rows)
    assert rows[0, 0] < 10**7


def test_an_interrupt_waits_for_the_end_of_compiling():
    def kernel(item, out):
        out[item] = 17

    out, started = np.zeros(1), []

    def interrupt():
        signal.raise_signal(signal.SIGINT)
        started.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with on_compilation(interrupt), pytest.raises(KeyboardInterrupt):
            mc.sweep(mc.Coloring([0]), kernel, out)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert started and out[0] == 0
    mc.sweep(mc.Coloring([0]), kernel, out)
    assert out[0] == 17


def test_the_seconds_of_a_morph_leave_out_compiling(monkeypatch):
    compilations = []
    monkeypatch.setattr("time.perf_counter", lambda: len(compilations))
    with on_compilation(lambda: compilations.append(1)):
        report = mc.morph([0], lambda item, work: work.claim(item * 3), resources=1)
    assert compilations and report.seconds == 0


def test_compiling_keeps_a_c_librarys_handler(python):
    script = """
import faulthandler, signal, meshcolor as mc
signal.signal(signal.SIGTERM, lambda *_: print("Python's"))
faulthandler.register(signal.SIGTERM, chain=True)
mc.Coloring([0]).order
signal.raise_signal(signal.SIGTERM)
"""
    done = python("-c", script)
    assert done.stdout == "Python's\n" and "most recent call first" in done.stderr
