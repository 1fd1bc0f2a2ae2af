"""Making up the integral where the two meshes do not cover the same ground.

Where a curved wall has moved, a constant and its integral cannot both stay. We keep the integral,
and scale the values: that changes no sign, leaves zeros alone, and keeps small features' shapes.
"""

import numpy as np

from meshcolor.arrays import FloatArray, IntArray

_ROUNDING = 2e-14  # of a sum, relative to the sum of its terms' magnitudes


def sums_by(groups: IntArray, values: FloatArray, count: int) -> FloatArray:
    """Sum the rows of each group. Unlike `np.bincount`, this adds in pairs and loses no digits."""
    sums, sizes = np.zeros((count, *values.shape[1:])), np.bincount(groups, minlength=count)
    if np.count_nonzero(sizes) > 1:
        values = values.take(np.argsort(groups, kind="stable"), 0)
    starts = (np.cumsum(sizes) - sizes)[sizes > 0]
    sums[sizes > 0] = np.add.reduceat(values.T.copy(), starts, axis=-1).T
    return sums


def shortfalls(
    old_groups: IntArray, old: FloatArray, new_groups: IntArray, new: FloatArray, count: int
) -> FloatArray:
    """Return by how much each group's new amounts fall short of its old ones, beyond rounding."""
    missing = sums_by(old_groups, old, count) - sums_by(new_groups, new, count)
    return np.where(abs(missing) > _ROUNDING * sums_by(old_groups, abs(old), count), missing, 0)


def scaling_steps(
    missing: FloatArray, groups: IntArray, volumes: FloatArray, values: FloatArray
) -> FloatArray:
    """Return what to add to the values, in proportion to each, to make up each group's integral.

    `volumes` is a column, or has one for each of the values. A group that has no volume passes
    on what it misses to all the others.
    """
    steps = np.zeros(values.shape)
    for group_of in groups, np.zeros_like(groups):
        if not missing.any():
            break
        weights = abs(values) * (volumes > 0)
        is_blank = sums_by(group_of, weights, len(missing)) == 0
        weights += is_blank[group_of] * (volumes > 0)  # zeros all rise alike
        totals = sums_by(group_of, weights * volumes, len(missing))
        steps += missing[group_of] * (weights / np.where(totals > 0, totals, 1)[group_of])
        missing = np.where(totals > 0, 0, missing).sum(axis=0, keepdims=True)
    return steps
