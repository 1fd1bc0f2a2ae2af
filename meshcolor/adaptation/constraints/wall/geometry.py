"""The user's own geometry: a function that puts points on the true wall."""

import numpy as np

from meshcolor.adaptation.constraints.options import Projection
from meshcolor.adaptation.constraints.wall.fitted import FittedWall
from meshcolor.adaptation.features.hinges import SIDES
from meshcolor.arguments import as_array
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int64Array, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import dots, in_space, norms

_MOST_TURNS = 60  # alternating projections onto the patches that meet at a ridge
_SETTLED = 1e-14
_DRIFT, _JITTER = 1e-6, 1e-3  # how far a function may move its own results: onward, or to and fro
_MOST_AIMS, _ABREAST = 6, 1e-4  # tries, and the slide allowed as a share of a segment
_NUDGE = 1e-3 * np.array([0.7549, 0.5698, 0.4142])  # times a facet's size, in no likely plane


class UserGeometry:
    """A user's function, and the marks that it `governs`.

    Those are the patches whose points it moves, and their ridges. The others keep the fitted wall.
    """

    def __init__(self, domain: Domain, fitted: FittedWall, function: Projection) -> None:
        self._domain, self._fitted, self._function = domain, fitted, function
        self._tags: Int64Array = np.zeros(len(fitted.marks), np.int64)
        self._tags[: len(domain.mesh.facets)] = domain.mesh.facet_tags
        self._is_ridge = fitted.is_ridge
        facets = np.flatnonzero(~self._is_ridge)
        corners = fitted.corners[facets]
        probes = corners.mean(axis=1) + norms(corners[:, 1] - corners[:, 0])[:, None] * _NUDGE
        probes[:, domain.space_dim :] = 0
        feet = self._call(probes, facets)
        moves = (feet != probes).any(axis=1)
        self._check_settles(probes[moves], feet[moves], facets[moves])
        self.governs: BoolArray = np.isin(fitted.sheets, fitted.sheets[facets[moves]])
        self._patches_at = self._patches_at_ridges(facets)
        self.governs |= (self.governs[self._patches_at] & (self._patches_at != NONE)).any(axis=1)

    def project(self, points: FloatArray, marks: IntArray) -> FloatArray:
        """Put points on the patches or ridges of marks that the function governs."""
        feet, on_ridge = points.copy(), self._is_ridge[marks]
        feet[~on_ridge] = self._call(points[~on_ridge], marks[~on_ridge])
        if on_ridge.any():
            feet[on_ridge] = self._onto_ridges(points[on_ridge], marks[on_ridge])
        return feet

    def _check_settles(self, probes: FloatArray, feet: FloatArray, facets: IntArray) -> None:
        """Refuse a function that keeps moving its own results: it would tangle the mesh."""
        there, again = feet - probes, self._call(feet, facets) - feet
        first, second = norms(there), norms(again)
        # On a fine mesh, the noise of a solver is as large as the first move, but does not add up.
        allowed = _DRIFT if dots(there, again).sum() > (first * second).sum() / 2 else _JITTER
        if second.sum() > 0.9 * first.sum() and second.max() > allowed:
            at, dim, unit = second.argmax(), self._domain.space_dim, self._domain.unit
            raise InputError(
                "the boundary function must leave points on the wall where they are, but it "
                f"returned {(feet[at, :dim] * unit).tolist()} for facet tag "
                f"{self._tags[facets[at]]}, and then moved that by {second[at] * unit:.3g}"
            )

    def _onto_ridges(self, points: FloatArray, marks: IntArray) -> FloatArray:
        """Put points on the geometry's ridges, without letting them slide along the ridge.

        A point goes to the fitted ridge, and from there onto the patches. Between coarse facets
        that is a long way, on which it may slide, and it would then seem off the wall however
        fine the mesh. So the start is shifted back by the slide, until the slide is negligible.
        """
        fitted, feet, aims = self._fitted, np.empty_like(points), points.copy()
        sliding = np.arange(len(points))
        for _ in range(_MOST_AIMS):
            starts, found = fitted.project(aims[sliding], marks[sliding])
            feet[sliding] = self._onto_patches(starts, marks[sliding])
            slides = dots(feet[sliding] - points[sliding], fitted.axes[found])
            aims[sliding] -= slides[:, None] * fitted.axes[found]
            lengths = norms(fitted.corners[found, 1] - fitted.corners[found, 0])
            sliding = sliding[np.abs(slides) > _ABREAST * lengths]
            if len(sliding) == 0:
                break
        return feet

    def _onto_patches(self, points: FloatArray, marks: IntArray) -> FloatArray:
        """Take points of ridges from patch to patch, until they lie on all."""
        fitted, restless = self._fitted, np.arange(len(points))
        for _ in range(_MOST_TURNS):
            before = points[restless]
            for facets in self._patches_at[marks[restless]].T:
                at, facets = restless[facets != NONE], facets[facets != NONE]
                is_governed = self.governs[facets]
                points[at[is_governed]] = self._call(points[at[is_governed]], facets[is_governed])
                at, facets = (v[~is_governed & fitted.is_flat[facets]] for v in (at, facets))
                heights = dots(points[at] - fitted.corners[facets, 0], fitted.axes[facets])
                points[at] -= heights[:, None] * fitted.axes[facets]
            restless = restless[norms(points[restless] - before) > _SETTLED]
            if len(restless) == 0:
                break
        return points

    def _patches_at_ridges(self, facets: IntArray) -> IntArray:
        """List the facets at each ridge mark, the governed ones first, padded with NONE."""
        marks, ridges = self._fitted.marks, np.flatnonzero(self._is_ridge)
        if len(ridges) == 0:
            return np.full((len(marks), 1), NONE)
        ends = marks[ridges, :2]
        places = listed_at(ends, marks[facets][:, SIDES].reshape(-1, 2))
        places, facets = places[places != NONE], facets.repeat(3)[places != NONE]
        order = np.lexsort((~self.governs[facets], places))
        places, facets = places[order], facets[order]
        columns = np.arange(len(places)) - np.searchsorted(places, places)
        table = np.full((len(marks), columns.max(initial=0) + 1), NONE)
        table[ridges[places], columns] = facets
        table[ridges] = table[ridges[listed_at(ends, ends)]]
        return table

    def _call(self, points: FloatArray, facets: IntArray) -> FloatArray:
        if len(points) == 0:
            return points
        dim, unit = self._domain.space_dim, self._domain.unit
        given = points[:, :dim] * unit
        feet = as_array("the boundary's points", self._function(given.copy(), self._tags[facets]))
        if feet.dtype.kind not in "fiu" or feet.shape != given.shape:
            found = f"shape {feet.shape}" if feet.dtype.kind in "fiu" else f"{feet.dtype} values"
            raise InputError(
                f"the boundary function must return real points of shape {given.shape}, like "
                f"those it is given, but its result has {found}"
            )
        is_near = (np.abs(feet - given) < 4 * self._domain.extent).all(axis=1)
        if not is_near.all():
            at = np.argmin(is_near)
            fault = "far from the mesh" if np.isfinite(feet[at]).all() else "not finite"
            raise InputError(
                f"the boundary function returned {feet[at].tolist()}, which is {fault}, for the "
                f"point {given[at].tolist()} with facet tag {self._tags[facets[at]]}"
            )
        return in_space(feet.astype(float) / unit)
