"""Telling flat faces and straight lines from curved ones, in spite of the digits lost in saving.

A *piece* is a set of facets, or of segments, that are joined without a bend. Points have three
coordinates here.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.features.groups import components, maxima_by, row_maxima, sums_by
from meshcolor.adaptation.features.hinges import Hinges
from meshcolor.adaptation.tuning import (
    FLAT_CONTRAST,
    INFLECTION_FAR,
    INFLECTION_NEAR,
    LEAST_FLAT_BEND,
    MOST_FLAT_BEND,
)
from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.metrics.geometry.vector_arrays import cross, dots, norms, units

_DIGITS = range(4, 14)  # coordinates with fewer were typed, not rounded


class Bends(NamedTuple):
    """For each hinge, the angle by which its wings are out of line, and their heights over it."""

    angles: FloatArray
    heights: FloatArray
    lengths: FloatArray  # of the hinges; 1 for a vertex


def rounding_noise(points: FloatArray, extent: float) -> FloatArray:
    """Return how far each point may have moved when it was saved as text or in single precision."""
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
    return np.minimum(norms(steps / extent), 1e-3) * extent / 2


def measure_bends(points: FloatArray, simplices: IntArray, hinges: Hinges) -> Bends:
    starts = points.take(hinges.sides[:, 0], axis=0)
    wings = points.take(simplices.take(hinges.corners), axis=0) - starts
    lengths = np.ones(len(starts))
    if hinges.width == 3:
        axes = points.take(hinges.sides[:, 1], axis=0) - starts
        lengths = norms(axes)
        wings -= (dots(wings, axes) / lengths**2)[..., None] * axes
    return Bends(np.arctan2(norms(cross(*wings)), -dots(*wings)), norms(wings), lengths)


def spanned(points: FloatArray, simplices: IntArray) -> FloatArray:
    """Return the vector along each segment, or the normal of each facet with twice its area."""
    corners = points.take(simplices.T, axis=0)
    edges = corners[1:] - corners[0]
    return edges[0] if len(edges) == 1 else cross(*edges)


def fit_flats(
    points: FloatArray, simplices: IntArray, groups: IntArray, noise: FloatArray
) -> tuple[BoolArray, FloatArray]:
    """Tell which groups of simplices are flat. Also return the direction or normal of each."""
    vectors, count = spanned(points, simplices), groups.max(initial=-1) + 1
    leaders = np.empty(count, np.intp)
    leaders[groups] = np.arange(len(groups))
    vectors[dots(vectors, vectors[leaders].take(groups, axis=0)) < 0] *= -1
    axes = units(sums_by(groups, vectors))
    anchors, own = points[simplices[leaders, 0]].take(groups, axis=0), axes.take(groups, axis=0)
    away = points.take(simplices.T, axis=0) - anchors
    off = norms(cross(away, own)) if simplices.shape[1] == 2 else np.abs(dots(away, own))
    slack = 4 * noise.take(simplices.T) + LEAST_FLAT_BEND * norms(away)
    worst, allowed = (maxima_by(groups, values.max(axis=0), count) for values in (off, slack))
    return worst <= allowed, axes


def part_flats(
    points: FloatArray, simplices: IntArray, hinges: Hinges, noise: FloatArray
) -> BoolArray:
    """Tell which of some gentle hinges lie on the rim of a flat face, as where a fillet starts."""
    bends = measure_bends(points, simplices, hinges)
    noises = row_maxima(noise.take(simplices)).take(hinges.wings)
    slack = 2 * noises.max(axis=0) * (1 / bends.heights).sum(axis=0)
    slack = np.clip(slack, LEAST_FLAT_BEND, MOST_FLAT_BEND)
    is_level = bends.angles <= slack
    pieces = components(hinges.wings.compress(is_level, 1), len(simplices))
    is_rim = pieces[hinges.wings[0]] != pieces[hinges.wings[1]]
    rims = _Rims(
        pieces[hinges.wings.compress(is_rim, 1)], Bends(*(b.compress(is_rim, -1) for b in bends))
    )
    count = pieces.max() + 1

    is_flat = fit_flats(points, simplices, pieces, noise)[0]
    # On a finely divided curve, rounding makes some hinges level and others barely not.
    is_flat &= rims.mean((bends.angles > 4 * slack)[is_rim].astype(float), count) > 0.5
    widths = np.bincount(pieces, norms(spanned(points, simplices))) * 2 / (hinges.width - 1)
    is_flat &= _is_meant_flat(rims, widths, _encloses_vertex(simplices, hinges, is_level, pieces))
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


def _is_meant_flat(rims: _Rims, doubled_sizes: FloatArray, has_vertex: BoolArray) -> BoolArray:
    """Tell flat faces from pieces that just happen to be flat, like the strips of a cylinder.

    A face has a vertex inside, or is wide and far less curved than what it borders. A narrow piece
    from which the curvature grows steadily lies at an inflection.
    """
    count, (angles, heights, _) = len(has_vertex), rims.bends
    curvatures = np.tile(angles / heights.sum(axis=0), 2)
    own = maxima_by(rims.pieces.ravel(), curvatures, count)
    near = rims.mean(own[rims.pieces[::-1]], count)
    around = maxima_by(rims.pieces.ravel(), own[rims.pieces[::-1]].ravel(), count)
    further = rims.mean(around[rims.pieces[::-1]], count)
    is_wide = doubled_sizes > FLAT_CONTRAST * rims.total(heights[::-1], count)
    is_inflection = (further > INFLECTION_FAR * near) & (near > INFLECTION_NEAR * own)
    return np.where(is_wide, has_vertex | (near > FLAT_CONTRAST * own), has_vertex & ~is_inflection)


def _encloses_vertex(
    simplices: IntArray, hinges: Hinges, is_level: BoolArray, pieces: IntArray
) -> BoolArray:
    """Tell which pieces have a vertex at which all sides are level hinges."""
    uses = np.bincount(simplices.ravel())
    levels = np.bincount(hinges.sides[is_level].ravel(), minlength=len(uses))
    is_inner = 2 * levels == (hinges.width - 1) * uses
    return np.bincount(pieces, is_inner[simplices].any(axis=1)) > 0
