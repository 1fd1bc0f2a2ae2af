"""The sizes at which facets follow a wall, from how far the present ones lie off it."""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.features.groups import maxima_by, row_maxima
from meshcolor.adaptation.features.hinges import SIDES
from meshcolor.adaptation.tuning import (
    CULPRIT_GAP,
    EVEN_SIDES,
    INPUT_LENGTH,
    MOST_CAP_STRETCH,
    SURELY_SPLIT,
)
from meshcolor.arrays import BoolArray, FloatArray, IntArray
from meshcolor.metrics.geometry.measures import LONGEST
from meshcolor.metrics.geometry.vector_arrays import cross, in_space, norms, units

_DEFINITE = 1e-6  # of a tensor's greatest value: a singular one cannot be intersected with others


class Chords(NamedTuple):
    """Facets beside their wall. All but `gaps` have a column for each of the `SIDES`."""

    vectors: FloatArray
    lengths: FloatArray
    side_gaps: FloatArray  # at the middles, with a sign for the side of the facet
    curvatures: FloatArray  # without a sign
    gaps: FloatArray  # the greatest of each facet

    def only(self, chosen: BoolArray) -> "Chords":
        return Chords(*(values.compress(chosen, axis=0) for values in self))

    def sizes_for(self, tolerances: FloatArray) -> FloatArray:
        """Return the sizes at which the longest unit edge just meets the tolerance."""
        tolerances = tolerances[:, None]  # a facet of this size meets it even at a kink
        return np.maximum(np.sqrt(8 * tolerances / self.curvatures) / LONGEST, tolerances)

    def sizes_for_turn(self, most_turns: FloatArray) -> FloatArray:
        """No edge need be shorter than it is, or a cone's tip would be refined forever."""
        return np.maximum(most_turns[:, None] / self.curvatures, self.lengths) / LONGEST

    def sizes_to_split(self, tolerances: FloatArray) -> FloatArray:
        """Like `sizes_for`, and small enough to cut the sides that are to blame."""
        is_culprit = np.abs(self.side_gaps) > CULPRIT_GAP * tolerances[:, None]
        forced = np.where(is_culprit, row_maxima(self.lengths)[:, None] / SURELY_SPLIT, np.inf)
        return np.minimum(self.sizes_for(tolerances), forced)

    def present_sizes(self, rows: IntArray) -> FloatArray:
        """Return for each facet a size that would refine neither it nor its neighbors."""
        means = self.lengths.sum(axis=1) / np.count_nonzero(self.lengths, axis=1)
        own = np.maximum(means, row_maxima(self.lengths) / INPUT_LENGTH)
        at_vertices = maxima_by(rows.ravel(), own.repeat(3), rows.max(initial=0) + 1)
        return row_maxima(at_vertices[rows])

    def usual_sizes(self, rows: IntArray) -> tuple[FloatArray, BoolArray]:
        """Return the mean side around each facet, and whether all those sides are about as long."""
        means = self.lengths.sum(axis=1) / np.count_nonzero(self.lengths, axis=1)
        corners, count = rows.ravel(), rows.max(initial=0) + 1
        around = np.bincount(corners, means.repeat(3))[rows] / np.bincount(corners)[rows]
        longest = maxima_by(corners, row_maxima(self.lengths).repeat(3), count)[rows]
        usual = around.mean(axis=1)
        return usual, row_maxima(longest) < EVEN_SIDES * usual

    def tensors_for(self, sizes: FloatArray) -> FloatArray:
        """Return tensors that give the sides at most these sizes, by refining across bends.

        They are as fine along the normal, or the size could not grow gently away from the wall.
        """
        dim, vectors = self.vectors.shape[2], in_space(self.vectors)
        along = units(vectors[:, 2])
        shapes, is_facet = along[:, :, None] * along[:, None], self.lengths[:, 1] > 0
        if dim == 2:
            shapes[:] = np.eye(3)
        shapes[is_facet] = _curvature_tensors(vectors[is_facet], self.side_gaps[is_facet])
        shapes += _DEFINITE * np.eye(3)
        squares = np.einsum("nsi,nij,nsj->ns", vectors, shapes, vectors)
        scales = row_maxima((self.lengths / sizes) ** 2 / np.maximum(squares, 1e-300))
        # The curvature across a sliver is a guess, and must not ask for much more than its sides.
        scales = np.minimum(scales, (MOST_CAP_STRETCH / sizes.min(axis=1)) ** 2)
        return scales[:, None, None] * shapes[:, :dim, :dim]


def measure_chords(corners: FloatArray, gaps: FloatArray) -> Chords:
    """Describe facets from their `Wall.gaps`."""
    vectors = corners.take(SIDES[:, 1], axis=1) - corners.take(SIDES[:, 0], axis=1)
    lengths, distances = norms(vectors), np.abs(gaps)
    curvatures = np.divide(
        8 * distances[:, :3], lengths**2, out=np.zeros_like(lengths), where=lengths > 0
    )
    curvatures = np.maximum(curvatures, 1e-30)
    return Chords(vectors, lengths, gaps[:, :3], curvatures, row_maxima(distances))


def _curvature_tensors(vectors: FloatArray, gaps: FloatArray) -> FloatArray:
    """Return how much the wall bends in each direction of triangles, as a share of the most.

    The normal counts as 1.
    """
    normals = units(cross(vectors[:, 0], vectors[:, 1]))
    gradients = cross(normals[:, None], vectors)  # of the corners' weights, but for a factor
    one, other = gradients[:, SIDES[:, 0]], gradients[:, SIDES[:, 1]]
    halves = np.einsum("ns,nsi,nsj->nij", gaps, one, other)
    values, axes = np.linalg.eigh(halves + halves.swapaxes(1, 2))
    values = np.abs(values) / np.maximum(row_maxima(np.abs(values)), 1e-300)[:, None]
    within = np.einsum("nik,nk,njk->nij", axes, values, axes)
    return np.asarray(within + normals[:, :, None] * normals[:, None])
