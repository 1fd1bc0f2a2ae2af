import judge
import numpy as np
import pytest

import meshcolor as mc


@pytest.mark.parametrize("size", [0.025, 0.0249, 0.0251])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_diagonals_at_the_end_of_the_range_are_no_cause_for_alarm(size):
    result = mc.adapt(mc.Mesh(*judge.box(2, 10)), size)
    assert abs(np.log2(judge.lengths(result, np.eye(2) / size**2))).max() < 1


@pytest.mark.parametrize("size", [None, 10.0])
def test_a_poor_cell_is_named_with_its_place(size):
    spike = mc.Mesh([[100, 0], [109, 0], [109, 0.09]], [[0, 1, 2]])
    with pytest.warns(RuntimeWarning, match=r"1 cell has .* of 0\.017, lies at \(106, 0\.03\)"):
        mc.adapt(spike, size)


def test_edges_out_of_range_are_named_with_their_place():
    points, cells = judge.box(2, 10)
    with pytest.warns(RuntimeWarning, match=r"too short between \(0, 0\) and \(30, 30\)"):
        mc.adapt(mc.Mesh(30 * points, cells), 12.0, freeze=np.ones(len(points), bool))
