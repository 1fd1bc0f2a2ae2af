"""The curved wall that vertices are put on, and how far facets stray from it."""

import numpy as np

from meshcolor.adaptation.constraints.options import BoundaryOptions
from meshcolor.adaptation.constraints.wall.fitted import FittedWall
from meshcolor.adaptation.constraints.wall.gauges import SAMPLES, across, sample, squared_spans
from meshcolor.adaptation.constraints.wall.geometry import UserGeometry
from meshcolor.adaptation.features.creases import Smoothness
from meshcolor.adaptation.features.features import Features
from meshcolor.adaptation.features.groups import mask_of, maxima_by
from meshcolor.adaptation.features.hinges import SIDES
from meshcolor.adaptation.tuning import CURVATURE_MARGIN, DEFAULT_TURN, MOST_TURN, TOLERANCE
from meshcolor.arrays import NONE, BoolArray, FloatArray, IntArray
from meshcolor.lazy import lazy_property
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import cross, dots, in_space

_STEP = 1e-3  # of an input edge, for the slope of the wall


class Wall:
    """The fitted wall, or the user's geometry where that applies. Lengths are in the domain's unit.

    Each point or facet comes with one of the input's marks near it, which tells its patch or ridge.
    A facet is given by three corners, and a segment repeats its first. It cannot stray if the
    square of its longest side is within `safe_spans` of its mark. `tolerances` and `most_turns`
    have what the user asks for at each mark.
    """

    def __init__(
        self, domain: Domain, features: Features, smoothness: Smoothness, options: BoundaryOptions
    ) -> None:
        self._space_dim = domain.space_dim
        self.fitted = fitted = FittedWall(domain, features, smoothness)
        asked = np.full(len(fitted.marks), np.inf)
        asked[: len(domain.mesh.facets)], other = options.tolerances(domain.mesh)
        asked = np.where(asked == np.inf, other, asked) / domain.unit
        default = TOLERANCE * domain.extent / domain.unit
        self.tolerances = self.least_on_sheets(np.where(asked == np.inf, default, asked))
        self.most_turns = self.least_on_sheets(np.where(asked == np.inf, DEFAULT_TURN, MOST_TURN))
        self.noise = smoothness.rounding.noise.max(axis=0)  # along each axis
        self.tangents = np.ascontiguousarray(fitted.tangents()[..., : self._space_dim])
        self.is_curved: BoolArray = ~fitted.is_flat
        self._geometry = None
        if callable(options.boundary):
            self._geometry = UserGeometry(domain, fitted, options.boundary)
            self.is_curved |= self._geometry.governs
        self._curvatures = np.zeros(fitted.sheets.max() + 1)  # the greatest on each sheet
        self.safe_spans: FloatArray = np.full(len(self.is_curved), np.inf)

    @property
    def is_fitted(self) -> bool:
        """Whether the wall is known to pass through the input's vertices, and hides no bumps."""
        return self._geometry is None

    def project(self, points: FloatArray, marks: IntArray) -> FloatArray:
        return self.feet(in_space(points), marks)[:, : self._space_dim]

    def tangents_at(self, points: FloatArray, marks: IntArray) -> FloatArray:
        """Return two vectors along the wall at each point; on a ridge, the first alone counts."""
        probes = points[:, None].repeat(3, axis=1)
        probes[:, 1:] += _STEP * self.tangents.take(marks, axis=0)
        feet = self.project(probes.reshape(-1, self._space_dim), marks.repeat(3)).reshape(
            probes.shape
        )
        return (feet[:, 1:] - feet[:, :1]) / _STEP

    def along_flats(self, vectors: FloatArray, marks: IntArray) -> FloatArray:
        """Return the parts of vectors that lie along flat patches or straight ridges."""
        axes = self.fitted.axes[marks, : self._space_dim]
        along = dots(vectors, axes)[:, None] * axes
        return np.where(self.fitted.is_segment[marks, None], along, vectors - along)

    def least_on_sheets(self, values: FloatArray) -> FloatArray:
        """Give each mark the least value of its sheet's facets, and a ridge that of its patches."""
        fitted = self.fitted
        least, facets = np.full(fitted.sheets.max() + 1, np.inf), np.flatnonzero(~fitted.is_ridge)
        np.minimum.at(least, fitted.sheets[facets], values[facets])
        patches, ridges = self._patches_and_ridges
        is_free = ~mask_of(fitted.sheets[ridges], len(least))[fitted.sheets] & fitted.is_ridge
        np.minimum.at(least, fitted.sheets[ridges], least[fitted.sheets[patches]])
        np.minimum.at(least, fitted.sheets[is_free], values[is_free])
        return least[fitted.sheets]

    def gaps(self, corners: FloatArray, marks: IntArray, beyond_noise: bool = False) -> FloatArray:
        """Return how far the wall is `across` from four points of each facet, first its sides'."""
        samples, axes = sample(corners)
        offsets = self.feet(samples, marks.repeat(SAMPLES)) - samples
        if beyond_noise:
            offsets -= np.clip(offsets, -self.noise, self.noise)
        # Only the distance normal to the facet counts, since a projection may slide sideways.
        return across(corners, axes, offsets)

    def note_curvatures(self, marks: IntArray, curvatures: FloatArray, least: FloatArray) -> None:
        """Update `safe_spans`, given the `least` tolerance that can apply near each input mark."""
        seen = maxima_by(self.fitted.sheets[marks], curvatures, len(self._curvatures))
        self._curvatures = np.maximum(self._curvatures, seen)
        with np.errstate(divide="ignore", over="ignore"):
            self.safe_spans = 6 * least / CURVATURE_MARGIN / self._curvatures[self.fitted.sheets]

    def may_stray(self, corners: FloatArray, marks: IntArray) -> BoolArray:
        """Tell which facets are large enough to miss the tolerance."""
        return squared_spans(corners) > self.safe_spans.take(marks)

    def tilts(self, corners: FloatArray, marks: IntArray) -> FloatArray:
        """Return how far facets are turned from the wall: 0 if not at all, 1 at 60 degrees."""
        fitted, tilts = self.fitted, np.zeros(len(marks))
        facets = (~fitted.is_segment.take(marks)).nonzero()[0]
        if len(facets):
            (samples, normals), marks = sample(corners.take(facets, axis=0)), marks.take(facets)
            found = fitted.project(samples[SAMPLES - 1 :: SAMPLES], marks)[1]
            cosines = self._signs.take(marks) * dots(normals, fitted.axes.take(found, axis=0))
            tilts[facets] = 2 * (1 - cosines)
        return tilts

    @lazy_property
    def _patches_and_ridges(self) -> tuple[IntArray, IntArray]:
        """Pairs of marks: a facet, and a ridge segment that is one of its sides."""
        marks, is_ridge = self.fitted.marks, self.fitted.is_ridge
        facets, ridges = np.flatnonzero(~self.fitted.is_segment), np.flatnonzero(is_ridge)
        if len(ridges) == 0:
            return ridges, ridges
        places = listed_at(marks[ridges, :2], marks[facets][:, SIDES].reshape(-1, 2))
        return facets.repeat(3)[places != NONE], ridges[places[places != NONE]]

    @lazy_property
    def _signs(self) -> FloatArray:
        """1 where a mark, and so each facet that stems from it, faces along its axis; else -1."""
        return np.sign(dots(cross(*self.tangents.swapaxes(0, 1)), self.fitted.axes))

    def feet(self, points: FloatArray, marks: IntArray) -> FloatArray:
        """Like `project`, with three coordinates."""
        if self._geometry is None:
            return self.fitted.project(points, marks)[0]
        feet, exact = np.empty_like(points), self._geometry.governs[marks]
        feet[exact] = self._geometry.project(points[exact], marks[exact])
        if not exact.all():
            feet[~exact] = self.fitted.project(points[~exact], marks[~exact])[0]
        return feet
