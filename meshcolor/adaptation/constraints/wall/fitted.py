"""The smooth wall through the input: a cubic for each of its facets and ridge segments."""

import numpy as np
from scipy.spatial import KDTree

from meshcolor.adaptation.constraints.wall.fitting import fit_curves, fit_patches, orient
from meshcolor.adaptation.constraints.wall.projection import Cubics, new_cubics, project
from meshcolor.adaptation.features.creases import Smoothness
from meshcolor.adaptation.features.features import Features
from meshcolor.adaptation.features.flats import fit_flats, spanned
from meshcolor.adaptation.features.groups import components, mask_of, number_rows
from meshcolor.adaptation.features.hinges import SIDES, Hinges, find_hinges
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.lazy import lazy_property
from meshcolor.mesh.flags import CORNERS, flagged_vertices
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import dots, in_space, norms, units

_LOST = 0.05  # the weight by which a point lies outside the facet where its walk was stopped
_FRESH_STARTS = 4


class FittedWall:
    """The wall. Its arrays have a row for each of the `Features.marks`, and three coordinates.

    A *sheet* is a patch, a ridge, or in 2D a curve. `axes` has the normal of each facet and the
    direction of each segment, which on a flat sheet are the sheet's own.
    """

    def __init__(self, domain: Domain, features: Features, smoothness: Smoothness) -> None:
        self._threads, self._smoothness = domain.threads, smoothness
        self.points, self.marks = in_space(domain.points), features.marks
        count = len(self.marks)
        self.is_segment: BoolArray = self.marks[:, 2] == NONE
        self.is_ridge: BoolArray = self.is_segment & (domain.cell_dim == 3)
        self.sheets, self.is_flat = np.zeros(count, np.intp), np.zeros(count, np.bool_)
        self.axes, self._bulges = np.zeros((count, 3)), np.zeros((count, 3, 2, 3))
        self._neighbors = np.full((count, 3), NONE, np.int32)
        self._is_corner = features.ranks == 0
        self._is_corner |= mask_of(flagged_vertices(domain.mesh, CORNERS), len(self.points))

        # Of marks that a file lists twice, the first stands for all.
        numbers, firsts = number_rows(self.marks)
        self._firsts = firsts[numbers].astype(np.int32)
        segments, facets = firsts[self.is_segment[firsts]], firsts[~self.is_segment[firsts]]
        if len(segments):
            self._fit_segments(segments)
        if len(facets):
            self._fit_facets(facets, segments)
        for values in self.sheets, self.is_flat, self.axes:
            values[:] = values[self._firsts]

    def project(self, points: FloatArray, marks: IntArray) -> tuple[FloatArray, Int32Array]:
        """Put points on the sheets of some marks near them. Also return the marks found."""
        starts = self._firsts.take(marks)
        feet, found, misses = project(self._cubics, points, starts, self._threads)
        lost = (misses > _LOST).nonzero()[0]
        if len(lost):  # the walk met a hole or a concave rim, or the point is just outside
            keys = self._keys(points[lost], found[lost])
            for starts in self._tree.query(keys, _FRESH_STARTS)[1].T:
                starts = self._firsts[np.minimum(starts, len(self.marks) - 1)]
                others, places, _ = project(self._cubics, points[lost], starts, self._threads)
                wins = 2 * norms(others - points[lost]) < norms(feet[lost] - points[lost])
                wins &= self.sheets[places] == self.sheets[found[lost]]
                feet[lost[wins]], found[lost[wins]] = others[wins], places[wins]
        return feet, found

    def tangents(self) -> FloatArray:
        """Return two edges of each mark, laid into its sheet if that is flat."""
        edges = self.corners[:, 1:] - self.corners[:, :1]
        along = dots(edges, self.axes[:, None])[..., None] * self.axes[:, None]
        laid = np.where(self.is_segment[:, None, None], along, edges - along)
        return np.where(self.is_flat[:, None, None], laid, edges)

    @lazy_property
    def corners(self) -> FloatArray:
        """The three corners of each mark. A segment repeats its first."""
        return self.points[np.where(self.marks == NONE, self.marks[:, :1], self.marks)]

    @lazy_property
    def _cubics(self) -> Cubics:
        return new_cubics(self.corners, self._bulges, self._neighbors)

    @lazy_property
    def _tree(self) -> KDTree:
        return KDTree(self._keys(self.corners.mean(axis=1), self._firsts))

    def _keys(self, points: FloatArray, marks: IntArray) -> FloatArray:
        """Add a coordinate that sets the sheets far apart."""
        return np.column_stack([points, 8.0 * self.sheets[marks]])

    def _join(self, marks: IntArray, simplices: IntArray, hinges: Hinges) -> BoolArray:
        """Gather marks into sheets, and tell which are curved."""
        wings, places = np.divmod(hinges.corners, hinges.width)
        self._neighbors[marks[wings], places] = marks[wings[::-1]]
        sheets = components(wings, len(marks))
        is_flat, axes = fit_flats(self.points, simplices, sheets, self._smoothness.rounding)
        self.sheets[marks], self.is_flat[marks] = self.sheets.max() + 1 + sheets, is_flat[sheets]
        own = units(spanned(self.points, simplices))
        self.axes[marks] = np.where(is_flat[sheets, None], axes[sheets], own)
        return ~is_flat[sheets]

    def _fit_segments(self, marks: IntArray) -> None:
        segments = self.marks[marks, :2]
        joints = find_hinges(segments)[0]
        joints = joints.only(~self._is_corner[joints.sides[:, 0]])
        is_curved = self._join(marks, segments, joints)
        self._bulges[marks[is_curved], 2] = fit_curves(self.points, segments, joints)[is_curved]

    def _fit_facets(self, marks: IntArray, ridges: IntArray) -> None:
        facets, ends = self.marks[marks], self.marks[ridges, :2]
        hinges = find_hinges(facets)[0]
        hinges = hinges.only(listed_at(ends, hinges.sides) == NONE)
        is_curved = self._join(marks, facets, hinges)
        if not is_curved.any():
            return
        marks, facets = marks[is_curved], facets[is_curved]
        hinges = find_hinges(facets)[0]
        hinges = hinges.only(listed_at(ends, hinges.sides) == NONE)
        signs, angle = orient(facets, hinges), self._smoothness.angle
        self.axes[marks] *= signs[:, None]
        bulges = fit_patches(self.points, facets, hinges, signs, self._is_corner, angle)

        # A side that lies on a ridge follows the ridge's curve.
        sides, bulges = facets[:, SIDES].reshape(-1, 2), bulges.reshape(-1, 2, 3)
        places = listed_at(ends, sides)
        on_ridge = np.flatnonzero(places != NONE)
        curves = self._bulges[ridges[places[on_ridge]], 2]
        is_reversed = sides[on_ridge, 0] != ends[places[on_ridge], 0]
        bulges[on_ridge] = np.where(is_reversed[:, None, None], curves[:, ::-1], curves)
        self._bulges[marks] = bulges.reshape(-1, 3, 2, 3)
