"""`morph(check=True)`, on steps whose faults are known by construction."""

import functools
import runpy
from pathlib import Path

import numba
import numpy as np
import pytest

import meshcolor as mc

EXAMPLES = Path(__file__).parents[3] / "examples"
pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="only compiled code is watched")


def hasty(item, work, marks, fault, at):
    if not work.claim(item):
        return
    if item == at and fault == 1:
        marks[item] = 1
    if item == at and fault == 2:
        marks[item] += 1
    if fault == 5:
        marks[item] += 8
    is_granted = work.claim(item + 1)
    if fault == 5:  # undone in time
        marks[item] -= 8
    if not is_granted and fault != 3:
        return
    marks[item + (fault == 4) * 10**6] += 1
    if item == at and fault == 6:
        marks[item + 2] += 1
    if item == at and fault == 7 and marks[item + 2] > 1:
        work.revisit(item)
    if fault == 8:
        work.claim(-3)


@pytest.mark.parametrize(("fault", "count"), [(1, 300), (2, 300), (3, 300), (1, 300_000)])
def test_a_write_before_a_claim_is_found(fault, count):
    marks = np.zeros(count + 1, np.int8)
    with pytest.raises(mc.MeshColorError, match=r"hasty writes before its last claim.*marks\["):
        mc.morph(range(count), hasty, marks, fault, 123, resources=count + 1, check=True)
    assert not marks.any()


@pytest.mark.parametrize("fault", [6, 7])
@pytest.mark.parametrize("at", [0, 123, 297])
def test_one_forgotten_claim_is_found_though_the_steps_form_a_chain(fault, at):
    marks = np.full(301, -9, np.int8)
    with pytest.raises(mc.MeshColorError, match=rf"hasty has a race.*marks\[{at + 2}\]") as caught:
        mc.morph(range(300), hasty, marks, fault, at, resources=301, check=True)
    assert all(f"item {item} " in str(caught.value) for item in (at, at + 2))
    assert (marks == -9).all()


@pytest.mark.parametrize("fault", [4, 8])
def test_an_index_or_a_claim_out_of_range_is_found(fault):
    marks = np.zeros(301, np.int8)
    with pytest.raises(IndexError):
        mc.morph(range(300), hasty, marks, fault, 0, resources=301, check=True)
    assert not marks.any()


@pytest.mark.parametrize("count", [0, 300])
@pytest.mark.parametrize("fault", [0, 5])
def test_a_sound_step_passes(fault, count):
    marks = np.zeros(count + 1, np.int8)
    mc.morph(range(count), hasty, marks, fault, 0, resources=count + 1, check=True)
    assert marks.tolist() == [1] * count + [0]


def test_data_may_pass_from_one_resource_to_another():
    def step(item, work, held, ages, flag, tally):
        """Even items age the ball in their box, and odd ones swap it with the next box's."""
        box, beside = item // 2, (item // 2 + item % 2) % len(held)
        tally[numba.get_thread_id()] += 1
        if work.claim(box) and work.claim(beside):
            held[box], held[beside] = held[beside], held[box]
            if box == beside:
                ages[held[box]] += 1
            if not flag[0]:
                flag[0] = True

    ages, tally = np.zeros(50, int), np.zeros(numba.config.NUMBA_NUM_THREADS, int)
    tables = np.arange(50), ages, np.zeros(1, bool), tally
    mc.morph(np.arange(500) % 100, step, *tables, resources=50, check=True)
    assert ages.sum() == 250


def test_a_slot_and_a_revisit_give_order():
    def step(item, work, parents):
        """Free rows are items too. A row that is revisited is read with no claim at all."""
        if item >= 200:
            parents[item - 100] += 1000
        elif work.claim(item) and item < 100 and parents[item] < 0:
            row = work.take(0)
            if row >= 0:
                parents[row] = item
                work.revisit(row + 100)

    parents = np.full(200, -1)
    mc.morph(range(200), step, parents, resources=200, slots=[range(100, 190)], check=True)
    assert (parents >= 1000).sum() == 90


@pytest.mark.parametrize("name", ["bisection", "collapse"])
def test_an_example_passes(name, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "morph")
    monkeypatch.setattr(mc, "morph", functools.partial(mc.morph, check=True))
    runpy.run_path(str(EXAMPLES / f"morph/{name}.py"), run_name="__main__")  # which asserts
