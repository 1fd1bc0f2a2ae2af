"""Fitting a smooth wall through the vertices of the input.

Each edge becomes a cubic that leaves its ends along the wall, and each facet the cubic triangle
between its three edges. So neighbors meet without a gap, at ridges too. A cubic is given by its two
*bulges*: how far its inner Bezier points lie from those of the straight edge.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from meshcolor.adaptation.features.creases import corner_angles
from meshcolor.adaptation.features.flats import spanned
from meshcolor.adaptation.features.groups import components, maxima_by, sums_by
from meshcolor.adaptation.features.hinges import SIDES, Hinges, fans
from meshcolor.arrays import BoolArray, FloatArray, Int64Array, IntArray
from meshcolor.metrics.geometry.cholesky import divide, divide_transposed, factor
from meshcolor.metrics.geometry.measures import vector_at
from meshcolor.metrics.geometry.vector_arrays import SPACE_AXES, cross, dots, norms, units
from meshcolor.metrics.geometry.vectors import dot
from meshcolor.runtime.jit import kernel

_FEWEST_POINTS = 12  # to fit the eight coefficients of a quadric

# Damping fixes coefficients that the points leave undetermined, as on a coarse cylinder. It pulls
# hardest toward a round section, and then toward the first guess.
_DAMPING = np.array([1e-7, 1e-7, 1e-10, 1e-10, 1e-10, 1e-4, 1e-4, 1e-4])
_ROUNDINGS = 4  # each takes the radius of that section from the last
_TERMS = len(_DAMPING)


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
    fitted = _quadric_normals(points[centers], normals, _stencils(ends.reshape(-1, 2), is_tip))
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
    """Tell which changes turn a normal at most twice as far as a neighbor's differs from it."""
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


def _quadric_normals(points: FloatArray, normals: FloatArray, stencils: csr_array) -> FloatArray:
    """Improve `normals`, each by a quadric through the points in its row of `stencils`.

    That is exact on spheres, cylinders and cones. With `z` along the given normal, the quadric is
    `z = ax + by + cxx + dxy + eyy + fxz + gyz + hzz`.
    """
    offsets = stencils.indptr.astype(np.int64)
    away = points.take(stencils.indices, axis=0) - points.repeat(np.diff(offsets), axis=0)
    axes, fits = _even_axes(away, offsets, normals), np.zeros((len(points), 2, _TERMS))
    _fit_quadrics(away, offsets, np.stack(axes, axis=1), np.empty((_TERMS, _TERMS)), fits)
    plain, per_unit = np.ascontiguousarray(fits.transpose(1, 2, 0))
    fit = plain
    for _ in range(_ROUNDINGS):
        fit = plain + per_unit * _round_term(fit, axes)
    return units(axes[2] - fit[0, :, None] * axes[0] - fit[1, :, None] * axes[1])


@kernel
def _fit_quadrics(
    away: FloatArray, offsets: Int64Array, axes: FloatArray, system: FloatArray, fits: FloatArray
) -> None:
    """Find by least squares the coefficients if `h` is pulled to 0, and their change if to 1."""
    for center in range(len(fits)):
        plain, per_unit, own = fits[center, 0], fits[center, 1], axes[center]
        system[:], first, last = 0.0, offsets[center], offsets[center + 1]
        for at in range(first, last):
            offset = vector_at(away, at, SPACE_AXES)
            x, y = (
                dot(offset, vector_at(own, 0, SPACE_AXES)),
                dot(offset, vector_at(own, 1, SPACE_AXES)),
            )
            z = dot(offset, vector_at(own, 2, SPACE_AXES))
            weight = 1 / (x * x + y * y + 0.3 / (last - first)) ** 4
            terms = x, y, x * x, x * y, y * y, x * z, y * z, z * z
            for i in range(_TERMS):
                plain[i] += weight * terms[i] * z
                for j in range(i + 1):
                    system[i, j] += weight * terms[i] * terms[j]
        per_unit[_TERMS - 1] = _DAMPING[_TERMS - 1] * (system[_TERMS - 1, _TERMS - 1] + 1)
        for i in range(_TERMS):
            system[i, i] += _DAMPING[i] * (system[i, i] + 1)
        factor(system)  # which damping has made definite
        for side in plain, per_unit:
            divide(system, side)
            divide_transposed(system, side)


def _even_axes(away: FloatArray, offsets: Int64Array, normals: FloatArray) -> list[FloatArray]:
    """Return axes along which each stencil is as wide as it is long and high."""
    counts = np.diff(offsets)

    def along(axis: FloatArray) -> FloatArray:
        return dots(away, axis.repeat(counts, axis=0))

    def total(values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, offsets[:-1])[:, None]

    floor = 1e-16 * total(dots(away, away)) + 1e-100
    first = units(cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    second, x = cross(normals, first), along(first)
    second -= total(x * along(second)) / (total(x * x) + floor) * first
    pairs = (first, x), (second, along(second)), (normals, along(normals))
    return [axis / np.sqrt(total(values * values) + floor) for axis, values in pairs]


def _round_term(fit: FloatArray, axes: list[FloatArray]) -> FloatArray:
    """Return the `h` that makes the most curved section a circle."""
    (c, d, e), (u, v, w) = fit[2:5], axes
    uu, uv, vv = dots(u, u), dots(u, v), dots(v, v)
    mean, determinant = (c * uu + d * uv + e * vv) / 2, (c * e - d * d / 4) * (uu * vv - uv * uv)
    greatest = mean + np.copysign(np.sqrt(np.maximum(mean**2 - determinant, 0)), mean)
    return np.clip(greatest / np.maximum(dots(w, w), 1e-100), -10, 10)
