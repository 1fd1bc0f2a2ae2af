"""Where facets or ridges meet: which joints are creases, and where a boundary touches itself."""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.features.flats import Rounding, measure_bends, part_flats
from meshcolor.adaptation.features.groups import mask_of, maxima_by, row_maxima
from meshcolor.adaptation.features.hinges import SIDES, fans, find_hinges
from meshcolor.adaptation.tuning import DEAD_END_BEND, TIP_CONTRAST
from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.metrics.geometry.vector_arrays import cross, dots, in_space, units


class Smoothness(NamedTuple):
    """What counts as smooth."""

    angle: float  # in radians
    rounding: Rounding


def find_creases(
    points: FloatArray, simplices: IntArray, labels: IntArray, smoothness: Smoothness | None
) -> IntArray:
    """List the sides at which facets or ridges end, branch, bend or change their label.

    Without a `smoothness` every bend counts. With one, the rim of a flat face is a crease too.
    """
    hinges, ends = find_hinges(simplices)
    one, other = labels[hinges.wings]
    joins = one == other
    if smoothness is None:
        joins &= _is_flat(points[np.column_stack([hinges.sides, *simplices.flat[hinges.corners]])])
    elif len(joins):
        points = in_space(points)
        bends = measure_bends(points, simplices, hinges).angles
        is_mild = joins & (bends < DEAD_END_BEND * smoothness.angle)
        joins &= bends <= smoothness.angle + 1e-9
        if hinges.width == 3:
            # A ridge that is barely sharp and leads nowhere is an accident of coarse facets.
            uses = np.bincount(np.r_[ends, hinges.sides[~joins]].ravel(), minlength=len(points))
            joins |= is_mild & (uses[hinges.sides] == 1).any(axis=1)
        joins[joins] = ~part_flats(points, simplices, hinges.only(joins), smoothness.rounding)
    return np.concatenate([ends, hinges.sides[~joins]])


def _is_flat(shapes: FloatArray) -> BoolArray:
    """Tell whether two simplices on a hinge are coplanar. Their apexes are the last two points."""
    edges = in_space((shapes[:, 1:] - shapes[:, :1]).transpose(1, 0, 2))
    # How far rounding may have put a point from its line or plane.
    slack = 4e-15 * np.abs(shapes).max(axis=(1, 2)) + 1e-13 * np.abs(edges).max(axis=(0, 2))
    one, other = edges[-2:]
    between = cross(one, other)
    bend, lever = np.linalg.norm(between, axis=1), 0.0
    if len(edges) == 3:
        bend, lever = np.abs((between * edges[0]).sum(axis=1)), bend
        one, other = cross(edges[0], one), cross(edges[0], other)
    lever = lever + np.linalg.norm(one, axis=1) + np.linalg.norm(other, axis=1)
    return (bend <= slack * lever) & ((one * other).sum(axis=1) < 0)


def find_tips(points: FloatArray, facets: IntArray, in_patch: BoolArray, angle: float) -> BoolArray:
    """Tell which vertices within patches are pointed like a cone's tip, which no hinge shows.

    On a cone whose sides slope by `s`, the angles around the tip fall short of a full turn by
    `1 - cos s` turns.
    """
    turns = np.bincount(facets.ravel(), corner_angles(points, facets).ravel(), len(points))
    defects = np.where(in_patch, 1 - turns / (2 * np.pi), 0)
    others = row_maxima(np.abs(defects).take(facets[:, [[1, 2], [0, 2], [0, 1]]]))
    stands_out = defects > TIP_CONTRAST * maxima_by(facets.ravel(), others.ravel(), len(points))
    return defects > 1e-9 + 1 - np.cos(np.where(stands_out, angle / 2, angle))


def corner_angles(points: FloatArray, facets: IntArray) -> FloatArray:
    edges = units(points.take(np.roll(facets, -1, axis=1), axis=0) - points.take(facets, axis=0))
    return np.arccos(np.clip(-dots(edges, np.roll(edges, 1, axis=1)), -1, 1))


def find_pinches(facets: IntArray) -> IntArray:
    """List the vertices at which triangles touch each other without a common edge to slide along.

    A vertex within a patch has one fan. Where patches end or meet along a line, as where a boundary
    touches itself along edges, each fan leads from one edge of that line to the other.
    """
    hinges, _ = find_hinges(facets)
    numbers = fans(facets, hinges)
    centers = np.empty(numbers.max() + 1, np.intp)
    centers[numbers] = facets.reshape(-1)
    # An edge that is no hinge ends the fan at each of its two vertices.
    owners, places = np.divmod(np.flatnonzero(~mask_of(hinges.corners, facets.size)), 3)
    ends = 3 * owners[:, None] + SIDES[places]
    reached = np.unique(
        np.column_stack([numbers[ends].ravel(), facets.flat[ends[:, ::-1].ravel()]]), axis=0
    )
    num_reached = np.bincount(reached[:, 0], minlength=len(centers))
    is_alone = (num_reached == 0) & (np.bincount(centers)[centers] == 1)
    return centers[~is_alone & (num_reached != 2)]
