"""Gaps in the colors arise only from races and repairs, so here they are made by hand."""

import numpy as np

from meshcolor.coloring.gaps import close_gaps, fill_gaps


def test_closing_keeps_the_order_of_the_classes():
    colors = np.array([5, 0, 2, 3, 5], np.int32)
    assert close_gaps(colors) == 4
    assert colors.tolist() == [3, 0, 1, 2, 3]


def test_filling_moves_only_the_highest_classes():
    colors = np.array([5, 0, 2, 3, 5], np.int32)
    assert fill_gaps(colors, np.bincount(colors) > 0) == 4
    assert colors.tolist() == [1, 0, 2, 3, 1]
