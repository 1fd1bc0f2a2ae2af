"""Normals from a quadric through each point and its neighbors, which is exact for CAD's usual ones.

With `z` along a first guess of the normal, it is `z = ax + by + cxx + dxy + eyy + fxz + gyz + hzz`.
"""

import numpy as np
from scipy.sparse import csr_array

from meshcolor.adaptation.boundary.hinges import SPACE_AXES, cross, dots, units
from meshcolor.arrays import FloatArray, Int64Array
from meshcolor.metrics.geometry.cholesky import divide, divide_transposed, factor
from meshcolor.metrics.geometry.measures import vector_at
from meshcolor.metrics.geometry.vectors import dot
from meshcolor.runtime.jit import kernel

# Damping settles what the points leave open, as on a cylinder with a few rows of them. It pulls
# hardest toward a round section, and then toward the first guess.
_DAMPING = np.array([1e-7, 1e-7, 1e-10, 1e-10, 1e-10, 1e-4, 1e-4, 1e-4])
_ROUNDINGS = 4  # each takes the radius of that section from the last
_TERMS = len(_DAMPING)


def quadric_normals(points: FloatArray, normals: FloatArray, stencils: csr_array) -> FloatArray:
    """Improve `normals`, each from the points in its row of `stencils`."""
    offsets = stencils.indptr.astype(np.int64)
    away = points.take(stencils.indices, axis=0) - points.repeat(np.diff(offsets), axis=0)
    axes, fits = _even_axes(away, offsets, normals), np.zeros((len(points), 2, _TERMS))
    _fit(away, offsets, np.stack(axes, axis=1), np.empty((_TERMS, _TERMS)), fits)
    plain, per_unit = np.ascontiguousarray(fits.transpose(1, 2, 0))
    fit = plain
    for _ in range(_ROUNDINGS):
        fit = plain + per_unit * _round_term(fit, axes)
    return units(axes[2] - fit[0, :, None] * axes[0] - fit[1, :, None] * axes[1])


@kernel
def _fit(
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
