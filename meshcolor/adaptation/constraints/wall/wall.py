"""The curved wall that vertices are put on, and how far facets stray from it."""

import numpy as np

from meshcolor.adaptation.constraints.options import BoundaryOptions
from meshcolor.adaptation.constraints.wall.fitted import FittedWall
from meshcolor.adaptation.constraints.wall.gauges import SAMPLES, across, sample, squared_spans
from meshcolor.adaptation.constraints.wall.geometry import UserGeometry
from meshcolor.adaptation.features.creases import Smoothness
from meshcolor.adaptation.features.features import Features
from meshcolor.adaptation.features.groups import maxima_by, row_maxima
from meshcolor.adaptation.tuning import CURVATURE_MARGIN, DEFAULT_TURN, MOST_TURN, TOLERANCE
from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.lazy import lazy_property
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import cross, dots, in_space

_STEP = 1e-3  # of an input edge, for the slope of the wall


class Wall:
    """The fitted wall, or the user's geometry where that applies. Lengths are in the domain's unit.

    Each point or facet comes with one of the input's marks near it, which tells its patch or ridge.
    A facet is given by three corners, and a segment repeats its first. It cannot stray if the
    square of its longest side is within `safe_spans` of its mark.
    """

    def __init__(
        self, domain: Domain, features: Features, smoothness: Smoothness, options: BoundaryOptions
    ) -> None:
        self._space_dim = domain.space_dim
        self.tolerance = float(options.tolerance or TOLERANCE * domain.extent) / domain.unit
        self.most_turn = DEFAULT_TURN if options.tolerance is None else MOST_TURN
        self.noise = float(smoothness.noise.max())
        self._fitted = fitted = FittedWall(domain, features, smoothness)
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
        return self._feet(in_space(points), marks)[:, : self._space_dim]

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
        axes = self._fitted.axes[marks, : self._space_dim]
        along = dots(vectors, axes)[:, None] * axes
        return np.where(self._fitted.is_segment[marks, None], along, vectors - along)

    def gaps(self, corners: FloatArray, marks: IntArray) -> FloatArray:
        """Return the distance to the wall from four points of each facet, first its sides'."""
        samples, axes = sample(corners)
        # Only the distance normal to the facet counts, since a projection may slide sideways.
        return across(corners, axes, self._feet(samples, marks.repeat(SAMPLES)) - samples)

    def note_curvatures(self, marks: IntArray, curvatures: FloatArray) -> None:
        seen = maxima_by(self._fitted.sheets[marks], curvatures, len(self._curvatures))
        self._curvatures = np.maximum(self._curvatures, seen)
        with np.errstate(divide="ignore", over="ignore"):
            self.safe_spans = (6 * self.tolerance / CURVATURE_MARGIN / self._curvatures)[
                self._fitted.sheets
            ]

    def may_stray(self, corners: FloatArray, marks: IntArray) -> BoolArray:
        """Tell which facets are large enough to miss the tolerance."""
        return squared_spans(corners) > self.safe_spans.take(marks)

    def strays(self, corners: FloatArray, marks: IntArray) -> FloatArray:
        """Return how far facets lie from the wall, in tolerances; or 0, if surely less than 1."""
        strays, large = np.zeros(len(marks)), self.may_stray(corners, marks).nonzero()[0]
        if len(large):
            gaps = self.gaps(corners.take(large, axis=0), marks.take(large))
            strays[large] = row_maxima(gaps) / self.tolerance
        return strays

    def tilts(self, corners: FloatArray, marks: IntArray) -> FloatArray:
        """Return how far facets are turned from the wall: 0 if not at all, 1 at 60 degrees."""
        fitted, tilts = self._fitted, np.zeros(len(marks))
        facets = (~fitted.is_segment.take(marks)).nonzero()[0]
        if len(facets):
            (samples, normals), marks = sample(corners.take(facets, axis=0)), marks.take(facets)
            found = fitted.project(samples[SAMPLES - 1 :: SAMPLES], marks)[1]
            cosines = self._signs.take(marks) * dots(normals, fitted.axes.take(found, axis=0))
            tilts[facets] = 2 * (1 - cosines)
        return tilts

    @lazy_property
    def _signs(self) -> FloatArray:
        """1 where a mark, and so each facet that stems from it, faces along its axis; else -1."""
        return np.sign(dots(cross(*self.tangents.swapaxes(0, 1)), self._fitted.axes))

    def _feet(self, points: FloatArray, marks: IntArray) -> FloatArray:
        if self._geometry is None:
            return self._fitted.project(points, marks)[0]
        feet, exact = np.empty_like(points), self._geometry.governs[marks]
        feet[exact] = self._geometry.project(points[exact], marks[exact])
        if not exact.all():
            feet[~exact] = self._fitted.project(points[~exact], marks[~exact])[0]
        return feet
