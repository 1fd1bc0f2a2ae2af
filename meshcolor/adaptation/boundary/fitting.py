"""Fitting a smooth wall through the vertices of the input.

Each edge becomes a cubic that leaves its ends along the wall, and each facet the cubic triangle
between its three edges. So neighbors meet without a gap, at ridges too. A cubic is given by its two
*bulges*: how far its inner Bezier points lie from those of the straight edge.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from meshcolor.adaptation.boundary.creases import corner_angles
from meshcolor.adaptation.boundary.flats import spanned
from meshcolor.adaptation.boundary.hinges import (
    Hinges,
    components,
    dots,
    fans,
    maxima_by,
    norms,
    sums_by,
    units,
)
from meshcolor.adaptation.boundary.quadrics import quadric_normals
from meshcolor.arrays import BoolArray, FloatArray, IntArray

SIDES = np.array([[1, 2], [2, 0], [0, 1]])  # the places of the ends of the edge opposite each place

_FEWEST_POINTS = 12  # to fit the eight coefficients of a quadric


def fit_curves(points: FloatArray, segments: IntArray, joints: Hinges) -> FloatArray:
    """Return the bulges of segments. At a joint, the tangent is that of the circle through it."""
    inward = points[segments[:, ::-1]] - points[segments]
    ends = joints.corners ^ 1
    one, other = (inward / dots(inward, inward)[..., None]).reshape(-1, 3)[ends]
    tangents = np.zeros((segments.size, 3))
    tangents[ends] = units(one - other), units(other - one)
    return _bulges(inward, tangents.reshape(-1, 2, 3))


def fit_patches(
    points: FloatArray,
    facets: IntArray,
    hinges: Hinges,
    signs: FloatArray,
    is_corner: BoolArray,
    angle: float,
) -> FloatArray:
    """Return the bulges of the `SIDES` of facets, from a normal for each fan of corners."""
    numbers = fans(facets, hinges)
    count, own = numbers.max() + 1, np.repeat(signs[:, None] * units(spanned(points, facets)), 3, 0)
    centers = np.empty(count, np.intp)
    centers[numbers] = facets.ravel()
    normals = units(sums_by(numbers, corner_angles(points, facets).reshape(-1, 1) * own))
    spread = maxima_by(numbers, 1 - dots(own, normals.take(numbers, axis=0)), count)
    is_tip = is_corner[centers] & (spread > 1 - np.cos(angle / 2))

    ends = numbers.reshape(-1, 3)[:, SIDES]
    fitted = quadric_normals(points[centers], normals, _stencils(ends.reshape(-1, 2), is_tip))
    is_credible = _is_credible(fitted - normals, normals, ends[~is_tip[ends].any(axis=2)])
    normals[is_credible] = fitted[is_credible]

    places, normals = points[centers].take(ends, axis=0), normals.take(ends, axis=0)
    inward = places[..., ::-1, :] - places
    tangents = units(inward - dots(inward, normals)[..., None] * normals)
    tangents[is_tip[ends]] = 0
    return _bulges(inward, tangents)


def orient(facets: IntArray, hinges: Hinges) -> FloatArray:
    """Return a sign for each facet that makes the normals of a patch agree."""
    one, other = facets[:, SIDES[:, 0]].flat[hinges.corners]
    is_turned, (first, second) = one == other, 2 * hinges.wings
    # Each facet has a front and a back, and a hinge joins those that face the same way.
    pairs = np.hstack([[first, second + is_turned], [first + 1, second + ~is_turned]])
    front, back = components(pairs, 2 * len(facets)).reshape(-1, 2).T
    return np.where(front <= back, 1.0, -1.0)


def _bulges(inward: FloatArray, tangents: FloatArray) -> FloatArray:
    """Make cubics of edges, given as seen from both ends. They follow a circle to sixth order.

    An end with a zero tangent mirrors the other end.
    """
    chords, is_zero = units(inward), dots(tangents, tangents) == 0
    others, along = tangents[..., ::-1, :][is_zero], chords[is_zero]
    tangents = tangents.copy()
    tangents[is_zero] = others - 2 * dots(others, along)[:, None] * along
    handles = 2 * norms(inward) / (1 + np.maximum(dots(tangents, chords), 0))
    bulges = (handles[..., None] * tangents - inward) / 3
    bulges[is_zero & is_zero[..., ::-1]] = 0
    return bulges


def _is_credible(changes: FloatArray, normals: FloatArray, edges: IntArray) -> BoolArray:
    """Tell which changes turn a normal little further than its neighbors are turned that way."""
    own, other = np.concatenate([edges, edges[:, ::-1]]).T
    differences = normals.take(other, axis=0) - normals.take(own, axis=0)
    turns = np.abs(dots(differences, units(changes).take(own, axis=0)))
    return norms(changes) <= 2 * maxima_by(own, turns, len(normals))


def _stencils(edges: IntArray, is_tip: BoolArray) -> csr_array:
    """List the fans within two edges of each, or three where those are few, up to a tip."""
    count = len(is_tip)
    pairs = np.concatenate([edges, edges[:, ::-1]])
    pairs = np.concatenate([pairs[~is_tip[pairs[:, 0]]], np.arange(count).repeat(2).reshape(-1, 2)])
    step = coo_array((np.ones(len(pairs), np.bool_), tuple(pairs.T)), (count, count)).tocsr()
    near = step @ step
    is_short = np.diff(near.indptr) <= _FEWEST_POINTS
    return near + diags_array(is_short, dtype=np.bool_, format="csr") @ near @ step
