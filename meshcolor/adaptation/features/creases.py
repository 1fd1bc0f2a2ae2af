"""Where facets or ridges meet: which joints are creases, and whether a boundary is a manifold."""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.features.flats import measure_bends, part_flats
from meshcolor.adaptation.features.groups import maxima_by, row_maxima
from meshcolor.adaptation.features.hinges import fans, find_hinges
from meshcolor.adaptation.tuning import DEAD_END_BEND, TIP_CONTRAST
from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.errors import InputError
from meshcolor.metrics.geometry.vector_arrays import cross, dots, in_space, units


class Smoothness(NamedTuple):
    """What counts as smooth."""

    angle: float  # in radians
    noise: FloatArray  # how far saving may have moved each vertex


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
        joins[joins] = ~part_flats(points, simplices, hinges.only(joins), smoothness.noise)
    return np.concatenate([ends, hinges.sides[~joins]])


def _is_flat(shapes: FloatArray) -> BoolArray:
    """Tell whether two wings, the last two points, continue each other across their hinge."""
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


def check_manifold(boundary: IntArray) -> None:
    """Require that the boundary passes through each of its vertices just once."""
    hinges, ends = find_hinges(boundary)
    pinched = ends.reshape(-1)
    if len(pinched) == 0 and boundary.shape[1] == 3:
        numbers = fans(boundary, hinges)
        centers = np.empty(numbers.max() + 1, np.intp)
        centers[numbers] = boundary.reshape(-1)
        pinched = np.flatnonzero(np.bincount(centers) > 1)
    if len(pinched):
        raise InputError(
            f"the mesh is not a manifold: its boundary touches itself at vertex {pinched.min()}"
        )
