import numba
import numpy as np
import pytest
from shapes import scattered

import meshcolor as mc

COLORING = mc.Coloring([2, 0, -1, 1, 0, 2])
PAIR = mc.Coloring([0, 0])


@numba.njit
def count_corners(cell, cells, counts):
    for vertex in cells[cell]:
        counts[vertex] += 1


def stamp(item, clock, times):
    clock[0] += 1
    times[item] = clock[0]


def add_neighbor(item, source, target):
    target[item] += source[1 - item]


def test_check_names_the_argument_that_depends_on_the_order():
    values = np.array([1.0, 2.0])
    with pytest.raises(mc.InvalidColoring, match=r"'source' differs.*source\[0\] depends on"):
        mc.sweep(PAIR, add_neighbor, values, values[:], check=True)
    assert values.tolist() == [1, 2]


def test_check_finds_integer_updates_that_would_be_lost():
    points, cells = scattered(2, 50)
    weak = mc.color(mc.Mesh(points, cells), on="cell", via="facet")
    with pytest.raises(mc.InvalidColoring, match=r"'counts' differs.*several items"):
        mc.sweep(weak, count_corners, cells, np.zeros(50, int), check=True)


def test_check_accepts_nan_a_shared_flag_and_any_layout():
    def kernel(item, table, records, flag):
        table[item, 0], records[item].x, flag[0] = np.nan, item, True

    table, flag = np.zeros((4, 6)).T[::-1, ::2], np.zeros(1, bool)
    records = np.zeros(6, [("x", float), ("y", int, 2)]).view(np.recarray)
    mc.sweep(COLORING, kernel, table, records, flag, check=True)
    assert np.isnan(table).sum() == 5
    assert records.x.tolist() == [0, 1, 0, 3, 4, 5]


def test_check_tests_bounds():
    with pytest.raises(IndexError):
        mc.sweep(PAIR, count_corners, np.array([[0], [9]]), np.zeros(2, int), check=True)


def test_check_finds_blocks_that_are_too_weakly_colored():
    mesh, counts = mc.renumber(mc.Mesh(*scattered(2, 300)))[0], np.zeros(300, int)
    weak = mc.color_blocks(mesh, "cell", "facet", size=4)
    with pytest.raises(mc.InvalidColoring, match=r"'counts' differs.*several blocks"):
        mc.sweep(weak, count_corners, mesh.cells, counts, check=True)
    assert not counts.any()


def test_check_allows_a_class_with_no_active_item():
    times = np.zeros(2, int)
    mc.sweep(mc.Coloring([0, 1]), stamp, np.zeros(1, int), times, active=[1], check=True)
    assert times.tolist() == [0, 1]
