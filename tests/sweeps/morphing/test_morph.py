"""`morph`, judged by what a serial loop must give: each step once, and alone with its claims."""

import textwrap
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import meshcolor as mc
from meshcolor.sweeps.morphing.block import HELD
from meshcolor.sweeps.morphing.turns import Turns

COUNT = 40_000
THREADS = sorted({1, min(2, numba.config.NUMBA_NUM_THREADS)})


def stamp(item, work, rows, follow_ups, history, runs):
    """Hash the item into its resources, whose values then tell in what order steps held them."""
    for resource in rows[item]:
        if not work.claim(resource):
            return
    for resource in rows[item]:
        history[resource, 0] += 1
        history[resource, 1] = (31 * history[resource, 1] + item) % 1_000_003
    runs[item] += 1
    if runs[item] <= follow_ups[item]:
        work.revisit(item)


def footprints(kind, rng):
    items = np.arange(COUNT)[:, None]
    near = np.clip(items + rng.integers(-150, 150, (COUNT, 3)), 0, COUNT - 1)
    return {
        "banded": near,
        "reversed, three items to a resource": (COUNT - 1 - near) // 3,
        "two ranges": np.c_[near[:, :2], COUNT + items // 2],
        "a few far": np.where(rng.random((COUNT, 3)) < 0.02, near[::-1], near),
        "scattered": rng.integers(COUNT, size=(COUNT, 3)),
        "one for all": np.c_[near[:, :2], 0 * items],
    }[kind]


def stamped(rows, follow_ups, **options):
    history, runs = np.zeros((rows.max() + 1, 2), np.int64), np.zeros(COUNT, np.int64)
    tables = rows, follow_ups, history, runs
    return mc.morph(range(COUNT), stamp, *tables, resources=len(history), **options), history, runs


LOCAL = ["banded", "reversed, three items to a resource", "two ranges", "a few far"]


@pytest.mark.parametrize("kind", [*LOCAL, "scattered", "one for all"])
def test_each_step_runs_once_and_repeatably(kind):
    rng = np.random.default_rng(1)
    rows, follow_ups = footprints(kind, rng), rng.choice([0, 1, 300], COUNT, p=[0.8, 0.19, 0.01])
    wanted = np.bincount(rows.ravel(), np.repeat(follow_ups + 1, 3))
    histories = []
    for options in {}, *({"threads": n, "deterministic": True} for n in THREADS):
        report, history, runs = stamped(rows, follow_ups, **options)
        assert np.array_equal(runs, follow_ups + 1)
        assert np.array_equal(history[:, 0], wanted)
        assert (report.steps, len(report.pending)) == (runs.sum(), 0)
        histories.append(history)
    assert np.array_equal(histories[1], histories[-1])
    if kind in LOCAL:
        assert 0 < report.put_back < report.steps / 4
    else:
        assert (report.put_back, report.rounds) == (0, 1)


def test_blocks_of_one_class_hold_no_page_in_common(monkeypatch):
    run, widths = Turns.run, []

    def inspect(turns, classes, threads):
        for members in classes:
            assert (turns._territories.pages[members] == HELD).sum(axis=0).max() <= 1
        widths.append([len(members) for members in classes])
        run(turns, classes, threads)

    monkeypatch.setattr(Turns, "run", inspect)
    rows = np.clip(np.arange(COUNT)[:, None] + [-600, 0, 600], 0, COUNT - 1)
    report, *_ = stamped(rows, np.zeros(COUNT, np.int64), deterministic=True)
    assert report.num_colors > 1
    assert any(len(sizes) > 1 and max(sizes) > 1 for sizes in widths)


def test_concurrent_callers():
    rows, follow_ups = footprints("banded", np.random.default_rng(2)), np.ones(COUNT, np.int64)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: stamped(rows, follow_ups), range(6)))
    assert all((runs == 2).all() for *_, runs in results)


def wait_for(item, work, leaders, done, order):
    """Wait for another item, and with `order`, wake it too."""
    leader = leaders[item]
    if not (work.claim(item) and work.claim(leader)) or done[item]:
        return
    if leader == item or done[leader]:
        done[item] = True
        return
    if order < 0:
        work.revisit(leader)
    work.revisit(item)
    if order > 0:
        work.revisit(leader)


@pytest.mark.parametrize("order", [-1, 0, 1])
def test_a_step_may_wait_for_another(order):
    leaders, done = np.arange(COUNT), np.zeros(COUNT, bool)
    leaders[:-400:200] += 301
    options = {"resources": COUNT, "deterministic": True, "max_steps": 10**8}
    report = mc.morph(range(COUNT), wait_for, leaders, done, order, **options)
    assert done.all()
    assert len(report.pending) == 0


def misbehave(item, work, runs, at, how, number):
    if not work.claim(item):
        return
    if item == at:
        if how == 0 and not work.claim(number):
            return
        if how == 1:
            work.revisit(number)
        if how == 2 and work.take(number) < 0:
            return
        if how == 3:
            raise ZeroDivisionError("the user's own")
        if how == 4:
            for other in range(number):
                work.revisit(other + 1)
    runs[item] += 1


def misbehaving(at, how, number, **options):
    runs = np.zeros(COUNT, np.int64)
    options = {"resources": COUNT, "deterministic": True} | options
    return mc.morph(range(COUNT), misbehave, runs, at, how, number, **options), runs


@pytest.mark.parametrize(
    ("how", "number", "options", "words"),
    [
        (0, COUNT, {}, r"claim\(40000\).*40,000 resources"),
        (0, 2**32, {}, r"claim\(4294967296\)"),
        (0, -1, {}, r"claim\(-1\).*negative"),
        (1, -1, {}, r"revisit\(-1\).*negative"),
        (1, 2**31, {}, r"revisit\(2147483648\)"),
        (1, COUNT, {"num_items": COUNT}, r"revisit\(40000\).*40,000 items"),
        (2, 0, {}, r"take\(0\).*0 kinds"),
    ],
)
def test_out_of_range(how, number, options, words):
    with pytest.raises(mc.MeshColorError, match=words) as caught:
        misbehaving(30_001, how, number, **options)
    assert isinstance(caught.value, IndexError)


def test_an_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError, match="the user's own"):
        misbehaving(30_001, 3, 0)


def test_one_step_may_revisit_everything():
    _, runs = misbehaving(0, 4, COUNT - 1)
    assert runs.tolist() == [1] + [2] * (COUNT - 1)


@pytest.mark.parametrize("limit", [0, 5, 12_345, 200_000])
def test_the_limit_is_exact_and_loses_nothing(limit):
    report, runs = misbehaving(7, 1, 7, max_steps=limit)
    assert report.steps == runs.sum() == limit
    runs[7] = 0
    assert np.array_equal(np.sort(report.pending), np.flatnonzero(runs == 0))


@pytest.mark.parametrize(
    ("items", "options", "words"),
    [
        ([-1], {}, "negative"),
        ([0.5], {}, "integers"),
        ([[0]], {}, "1 axis"),
        ([5], {"num_items": 5}, "there are 5 items"),
        (range(10**13), {}, "items must be at most 2147483646"),
        (range(10**30, 0, -1), {}, "items must be at most 2147483646"),
        (range(-(10**13), 0), {}, "at least 0"),
        ([0], {"resources": -1}, "resources"),
        ([0], {"max_steps": -1}, "max_steps"),
        ([0], {"slots": range(3)}, "list with the free slots"),
        ([0], {"slots": [[4, 2, 4]]}, "slot 4 twice"),
        ([0], {"slots": [[-1]]}, "negative"),
    ],
)
def test_bad_arguments(items, options, words):
    with pytest.raises(mc.MeshColorError, match=words):
        mc.morph(items, misbehave, np.zeros(9, np.int64), 0, 0, 0, **{"resources": 9} | options)


def test_a_step_that_cannot_compile():
    with pytest.raises(mc.MeshColorError, match="claim takes one integer"):
        mc.morph([0], lambda item, work: work.claim(0.5), resources=1)
    with pytest.raises(mc.MeshColorError, match="argument values is or holds a Python list"):
        mc.morph([0], lambda item, work, values: None, [1], resources=1)


@pytest.mark.parametrize(
    "items",
    [range(0), range(3, 1), range(4, 5, 10**30), range(8, -1, -3), range(1, 2**31, 2**31 - 3)],
)
def test_items_as_a_range(items):
    report = mc.morph(items, misbehave, np.zeros(9, np.int64), 0, 0, 0, resources=9, max_steps=0)
    assert report.pending.tolist() == list(items)


def test_no_items():
    report = mc.morph([], misbehave, np.zeros(1, np.int64), 0, 0, 0, resources=0)
    assert (report.steps, report.rounds, len(report.pending)) == (0, 0, 0)


def branch(node, work, depths, parents, leaves):
    """Grow a binary tree under each root. The second claim comes after a take, to be undone."""
    if not work.claim(node):
        return
    if depths[node] == 0:
        leaf = work.take(1)
        if leaf >= 0:
            leaves[leaf] = node
        return
    left, right = work.take(0), work.take(0)
    if (
        left < 0
        or right < 0
        or not work.claim(min(node + 100, COUNT - 1) if node < COUNT else node)
    ):
        return
    for child in left, right:
        depths[child], parents[child] = depths[node] - 1, node
        work.revisit(child)


def grown(**options):
    depths = np.arange(COUNT) % 3
    parents, leaves = np.full(COUNT, -1), np.full(0, -1)
    pending, free, calls = np.arange(COUNT), [np.arange(0)] * 2, 0
    while len(pending):
        new = (len(table) + np.arange(30_000) for table in (parents, leaves))
        slots = [np.r_[old, more] for old, more in zip(free, new, strict=True)]
        tables = depths, parents, leaves = [
            np.pad(table, (0, 30_000), constant_values=-1) for table in (depths, parents, leaves)
        ]
        report = mc.morph(pending, branch, *tables, resources=len(depths), slots=slots, **options)
        pending, free, calls = report.pending, report.free, calls + 1
    assert calls > 1
    assert np.array_equal(np.sort(free[0]), np.flatnonzero(depths < 0))
    assert np.array_equal(np.sort(free[1]), np.flatnonzero(leaves < 0))
    assert np.array_equal(np.bincount(parents + 1, minlength=len(depths) + 1)[1:], 2 * (depths > 0))
    assert np.array_equal(np.sort(leaves[leaves >= 0]), np.flatnonzero(depths == 0))
    return parents


def test_slots_are_taken_once_and_the_run_goes_on_after_growth():
    grown()
    results = [grown(deterministic=True, threads=n) for n in THREADS]
    assert np.array_equal(results[0], results[-1])


def reuse(item, work, takers):
    """Every fourth item adds a row. Free rows are items too, as those of deleted cells are."""
    if work.claim(item) and item % 4 == 0:
        row = work.take(0)
        if row >= 0:
            takers[row] = item


FREE_ROWS = {
    "among the others": np.arange(1, COUNT, 2),
    "in one half": np.arange(COUNT // 2 + 1, COUNT),
    "among and after": np.r_[1:COUNT:8, COUNT : 2 * COUNT],
}


@pytest.mark.parametrize("where", FREE_ROWS)
def test_no_block_takes_a_row_that_another_of_its_class_may_claim(monkeypatch, where):
    run, free, shared = Turns.run, FREE_ROWS[where], []

    def inspect(turns, classes, threads):
        pages, bits = turns._territories.pages, turns._territories.page_bits
        for members in classes:
            for block in members:
                others = (pages[members[members != block]] == HELD).any(axis=0)
                shared.append(others[turns._job.free[0].shares[block] >> bits].any())
        run(turns, classes, threads)

    monkeypatch.setattr(Turns, "run", inspect)
    takers, options = np.full(2 * COUNT, -1), {"resources": 2 * COUNT, "deterministic": True}
    report = mc.morph(range(COUNT), reuse, takers, slots=[free], **options)
    assert len(shared) > 8  # more than the sample's blocks
    assert not any(shared)
    assert np.array_equal(np.sort(takers[takers >= 0]), np.arange(0, COUNT, 4))
    assert np.array_equal(report.free[0], free[takers[free] < 0])


def test_slots_that_are_no_resources_cause_no_conflict():
    rows = np.clip(np.arange(COUNT)[:, None] + [-600, 0, 600], 0, COUNT - 1)
    reports = [
        stamped(rows, np.zeros(COUNT, np.int64), deterministic=True, slots=slots)[0]
        for slots in ([], [range(COUNT, 2 * COUNT)])
    ]
    assert reports[0].num_colors == reports[1].num_colors > 1


def wait_for_a_slot(item, work):
    """Item 100 needs a slot, and some others wait until it has one."""
    if item == 100:
        work.take(0)
    elif item % 5000 == 4999:
        work.revisit(item)


def test_steps_that_wait_do_not_hide_that_the_slots_ran_out():
    options = {"resources": 0, "slots": [[]], "deterministic": True, "max_steps": 10**7}
    report = mc.morph(range(COUNT), wait_for_a_slot, **options)
    assert 100 in report.pending
    assert report.steps < 10**6


def test_ctrl_c_stops_an_endless_step(python):
    program = """
        import _thread, signal, threading, meshcolor as mc
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        def forever(item, work):
            work.revisit(item)
        mc.morph([0], forever, resources=1, max_steps=1)
        threading.Timer(0.2, _thread.interrupt_main).start()
        try:
            mc.morph(range(50_000), forever, resources=1)
        except KeyboardInterrupt:
            print("stopped")
    """
    assert python("-c", textwrap.dedent(program)).stdout == "stopped\n"


def test_with_the_jit_off(python):
    program = """
        import numpy as np, meshcolor as mc
        def spread(item, work, counts):
            if item < 5000 and not (work.claim(item) and work.claim(min(item + 9, 4999))):
                return
            slot = work.take(0) if item % 10 == 0 and item < 5000 else item
            if slot >= 0:
                counts[item] += 1
                if slot != item:
                    work.revisit(slot)
        counts, options = np.zeros(5500, int), {"resources": 5000, "slots": [range(5000, 5500)]}
        report = mc.morph(range(5000), spread, counts, deterministic=True, **options)
        print(set(counts.tolist()), report.put_back > 0)
    """
    result = python("-c", textwrap.dedent(program), NUMBA_DISABLE_JIT="1")
    assert (result.stdout, result.stderr) == ("{1} True\n", "")
