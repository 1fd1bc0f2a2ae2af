import numpy as np
import pytest

import meshcolor as mc


def hasty(item, work, marks, fault, at):
    if not work.claim(item):
        return
    if item == at and fault == 1:
        marks[item] = 1
    if item == at and fault == 2:
        marks[item] += 1
    if not work.claim(item + 1) and fault != 3:
        return
    marks[item + (fault == 4) * 10**6] += 1


@pytest.mark.parametrize(("fault", "count"), [(1, 300), (2, 300), (3, 300), (2, 300_000)])
def test_check_finds_a_write_before_a_claim(fault, count):
    marks = np.zeros(count + 1, np.int8)
    with pytest.raises(mc.MeshColorError, match=r"hasty writes before its last claim.*marks\["):
        mc.morph(range(count), hasty, marks, fault, 123, resources=count + 1, check=True)
    assert not marks.any()


def test_check_passes_a_sound_step_and_finds_a_stray_index():
    marks = np.zeros(301, np.int8)
    with pytest.raises(IndexError):
        mc.morph(range(300), hasty, marks, 4, 0, resources=301, check=True)
    mc.morph(range(300), hasty, marks, 0, 0, resources=301, check=True)
    assert marks.tolist() == [1] * 300 + [0]
