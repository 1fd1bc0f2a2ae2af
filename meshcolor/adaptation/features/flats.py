"""Telling flat faces and straight lines from curved ones, in spite of the digits lost in saving.

A *piece* is a set of facets, or of segments, that are joined without a bend. Points have three
coordinates here.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.features.groups import components, maxima_by, sums_by
from meshcolor.adaptation.features.hinges import Hinges
from meshcolor.adaptation.tuning import (
    FAINT_BEND,
    FLAT_CONTRAST,
    FLAT_RELIEF,
    INFLECTION_FAR,
    INFLECTION_NEAR,
    LEAST_FLAT_BEND,
    MOST_FLAT_BEND,
    MOST_NOISE,
)
from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.metrics.geometry.vector_arrays import cross, dots, in_space, norms, units

_DIGITS = range(4, 14)  # coordinates with fewer were typed, not rounded


class Bends(NamedTuple):
    """For each hinge, the angle by which its wings are out of line, and their heights over it."""

    angles: FloatArray
    heights: FloatArray
    lengths: FloatArray  # of the hinges; 1 for a vertex


class Rounding(NamedTuple):
    """What is put down to rounding. In a flat domain, a coarse x and y say nothing about z."""

    noise: FloatArray  # how far saving may have moved each vertex along each axis
    least_bend: float  # in radians


def find_rounding(points: FloatArray, facets: IntArray, volume: float, unit: float) -> Rounding:
    """Judge a domain by the vertices of its facets. The user's coordinates are `points * unit`."""
    dim, vertices = facets.shape[1], np.flatnonzero(np.bincount(facets.ravel()))
    spanning = spanned(in_space(points), facets)
    extent, noise = float(np.ptp(points[vertices], axis=0).max()), np.zeros((len(points), 3))
    depth = 2 * dim * (dim - 1) * volume / norms(spanning).sum()  # a square's or cube's side
    moved = _rounding_noise(points[vertices] * unit, extent * unit) / unit
    # Only the noise along the normals can hide relief, so only that is bounded by the depth.
    facing = np.abs(spanning[:, :dim] if dim == 3 else spanning[:, 1::-1]).sum(axis=0)
    most = MOST_NOISE * depth * facing.max() / np.maximum(facing, 1e-100)
    noise[vertices, : points.shape[1]] = np.minimum(moved, most)
    return Rounding(noise, min(LEAST_FLAT_BEND, FLAT_RELIEF * depth / extent))


def _rounding_noise(points: FloatArray, extent: float) -> FloatArray:
    """Return how far each coordinate may have moved when saved as text or in single precision."""
    sizes = np.abs(points)
    decades = 10 ** np.ceil(np.log10(np.maximum(sizes, 1e-290)))
    is_single = not (np.frexp(points)[0] * 2**24 % 1).any()
    steps = sizes * (1.2e-7 if is_single else 1e-15)
    for scales in decades, np.full_like(sizes, 10 ** np.ceil(np.log10(extent))):  # %g, then %f
        for digits in _DIGITS:
            counts = points / scales * 10.0**digits
            if (np.abs(counts - np.rint(counts)) <= 1e-15 * np.abs(counts)).all():
                steps = np.maximum(steps, scales / 10.0**digits)
                break
    return np.minimum(steps, 1e-3 * extent) / 2


def measure_bends(points: FloatArray, simplices: IntArray, hinges: Hinges) -> Bends:
    return _bends(*_wings(points, simplices, hinges))


def _wings(
    points: FloatArray, simplices: IntArray, hinges: Hinges
) -> tuple[FloatArray, FloatArray]:
    """Return the two vectors that lead straight away from each hinge, and its length."""
    starts = points.take(hinges.sides[:, 0], axis=0)
    wings = points.take(simplices.take(hinges.corners), axis=0) - starts
    lengths = np.ones(len(starts))
    if hinges.width == 3:
        axes = points.take(hinges.sides[:, 1], axis=0) - starts
        lengths = norms(axes)
        wings -= (dots(wings, axes) / lengths**2)[..., None] * axes
    return wings, lengths


def _bends(wings: FloatArray, lengths: FloatArray) -> Bends:
    return Bends(np.arctan2(norms(cross(*wings)), -dots(*wings)), norms(wings), lengths)


def spanned(points: FloatArray, simplices: IntArray) -> FloatArray:
    """Return the vector along each segment, or the normal of each facet with twice its area."""
    corners = points.take(simplices.T, axis=0)
    edges = corners[1:] - corners[0]
    return edges[0] if len(edges) == 1 else cross(*edges)


def fit_flats(
    points: FloatArray, simplices: IntArray, groups: IntArray, rounding: Rounding
) -> tuple[BoolArray, FloatArray]:
    """Tell which groups of simplices are flat. Also return the direction or normal of each."""
    vectors, count = spanned(points, simplices), groups.max(initial=-1) + 1
    leaders = np.empty(count, np.intp)
    leaders[groups] = np.arange(len(groups))
    vectors[dots(vectors, vectors[leaders].take(groups, axis=0)) < 0] *= -1
    axes = units(sums_by(groups, vectors))
    anchors, own = points[simplices[leaders, 0]].take(groups, axis=0), axes.take(groups, axis=0)
    away = points.take(simplices.T, axis=0) - anchors
    # The part of a vector that leads off a plane, or off a line.
    leaving = axes[:, :, None] * axes[:, None]
    leaving = np.eye(3) - leaving if simplices.shape[1] == 2 else leaving
    along = dots(away, own)[..., None] * own
    off = np.abs(away - along if simplices.shape[1] == 2 else along).max(axis=0)
    noise = rounding.noise.take(simplices.T, axis=0).max(axis=0)
    worst, noise = (
        np.column_stack([maxima_by(groups, column, count) for column in values.T])
        for values in (off, noise)
    )
    reach = maxima_by(groups, norms(away).max(axis=0), count)[:, None]
    allowed = 6 * dots(np.abs(leaving), noise[:, None]) + rounding.least_bend * reach
    return np.asarray((worst <= allowed).all(axis=1)), axes


def part_flats(
    points: FloatArray, simplices: IntArray, hinges: Hinges, rounding: Rounding
) -> BoolArray:
    """Tell which of some gentle hinges lie on the rim of a flat face, as where a fillet starts."""
    wings, lengths = _wings(points, simplices, hinges)
    bends, toward = _bends(wings, lengths), units(units(wings).sum(axis=0))
    noises = rounding.noise.take(simplices.T, axis=0).max(axis=0).take(hinges.wings, axis=0)
    slack = 3 * dots(noises.max(axis=0), np.abs(toward)) * (1 / bends.heights).sum(axis=0)
    slack = np.clip(slack, rounding.least_bend, MOST_FLAT_BEND)
    is_level = bends.angles <= slack
    pieces = components(hinges.wings.compress(is_level, 1), len(simplices))
    is_rim = pieces[hinges.wings[0]] != pieces[hinges.wings[1]]
    rims = _Rims(
        pieces[hinges.wings.compress(is_rim, 1)], Bends(*(b.compress(is_rim, -1) for b in bends))
    )
    count = pieces.max() + 1

    is_flat = fit_flats(points, simplices, pieces, rounding)[0]
    # On a finely divided curve, rounding makes some hinges level and others barely not.
    is_flat &= rims.mean((bends.angles > 4 * slack)[is_rim].astype(float), count) > 0.5
    widths = np.bincount(pieces, norms(spanned(points, simplices))) * 2 / (hinges.width - 1)
    has_vertex = _encloses_vertex(simplices, hinges, is_level, pieces)
    is_flat &= _is_meant_flat(rims, widths, has_vertex, rounding.least_bend)
    return is_rim & is_flat[pieces[hinges.wings]].any(axis=0)


class _Rims(NamedTuple):
    """The hinges between pieces."""

    pieces: IntArray  # two rows
    bends: Bends

    def total(self, values: FloatArray | float, count: int) -> FloatArray:
        """Integrate over the rim of each piece."""
        weighted = np.broadcast_to(values * self.bends.lengths, self.pieces.shape)
        return np.bincount(self.pieces.ravel(), weighted.ravel(), count).astype(float)

    def mean(self, values: FloatArray, count: int) -> FloatArray:
        return self.total(values, count) / np.maximum(self.total(1.0, count), np.finfo(float).tiny)


def _is_meant_flat(
    rims: _Rims, doubled_sizes: FloatArray, has_vertex: BoolArray, least_bend: float
) -> BoolArray:
    """Tell flat faces from pieces that just happen to be flat, like the strips of a cylinder.

    A face has a vertex inside, or is wide and far less curved than what it borders. A narrow piece
    from which the curvature grows steadily lies at an inflection, and one with so faint a rim
    is where a slope fades out.
    """
    count, (angles, heights, _) = len(has_vertex), rims.bends
    curvatures = np.tile(angles / heights.sum(axis=0), 2)
    own = maxima_by(rims.pieces.ravel(), curvatures, count)
    near = rims.mean(own[rims.pieces[::-1]], count)
    around = maxima_by(rims.pieces.ravel(), own[rims.pieces[::-1]].ravel(), count)
    further = rims.mean(around[rims.pieces[::-1]], count)
    is_wide = doubled_sizes > FLAT_CONTRAST * rims.total(heights[::-1], count)
    is_inflection = (further > INFLECTION_FAR * near) & (near > INFLECTION_NEAR * own)
    is_faint = rims.mean((angles < FAINT_BEND * least_bend).astype(float), count) > 0.5
    is_face = np.where(
        is_wide, has_vertex | (near > FLAT_CONTRAST * own), has_vertex & ~is_inflection
    )
    return is_face & ~(is_faint & (further > FLAT_CONTRAST * near))


def _encloses_vertex(
    simplices: IntArray, hinges: Hinges, is_level: BoolArray, pieces: IntArray
) -> BoolArray:
    """Tell which pieces have a vertex at which all sides are level hinges."""
    uses = np.bincount(simplices.ravel())
    levels = np.bincount(hinges.sides[is_level].ravel(), minlength=len(uses))
    is_inner = 2 * levels == (hinges.width - 1) * uses
    return np.bincount(pieces, is_inner[simplices].any(axis=1)) > 0
