"""The *clearance* of a wall: how far it is from the next one, through the cells or across a void.

It is measured once, by rays from the input's facets. Those along the normals find walls that face
each other. Those that continue a facet beyond a ridge or a corner find what a sharp tip points at.
"""

from typing import NamedTuple

import numpy as np

from meshcolor.adaptation.constraints.wall.crossing import (
    BoxTree,
    boxes_around,
    cast_rays,
    crossing_pairs,
)
from meshcolor.adaptation.constraints.wall.gauges import SAMPLES, sample, squared_spans
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.features.groups import number_rows
from meshcolor.adaptation.features.hinges import without_each
from meshcolor.adaptation.tuning import (
    CLEARANCE_KEPT,
    FACING,
    GUARDED_CLEARANCE,
    LEAST_CLEARANCE,
)
from meshcolor.arrays import NONE, BoolArray, FloatArray, IntArray
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import cross, dots, in_space, norms, units

_WHOLE_DOMAIN = 4.0  # longer than any line within it, in the domain's unit
_TOUCHING = 1e-12


class _Hits(NamedTuple):
    """Rays that have met a facet."""

    marks: IntArray  # two rows: where each came from, and what it met
    ends: FloatArray  # likewise, the points


class Clearance:
    """The narrow places of a wall.

    `least` has the least clearance of each mark's sheet, or infinity if that is ample. Cells keep
    walls apart on their own side, so only a sheet that `is_exposed` across a void can be crossed.
    """

    def __init__(self, domain: Domain, wall: Wall, ranks: IntArray) -> None:
        self._wall, fitted = wall, wall.fitted
        facets = number_rows(fitted.marks)[1]
        facets = facets[~fitted.is_ridge[facets]]
        spans = np.sqrt(squared_spans(fitted.corners))
        hits = _cast(wall, facets, spans, ranks < domain.cell_dim - 1)
        distances = norms(hits.ends[1] - hits.ends[0])
        self._find_contacts(facets, hits.marks[:, distances <= _TOUCHING + 4 * wall.noise.max()])
        counts = ~self.in_contact(*hits.marks) & wall.is_curved[hits.marks].any(axis=0)
        marks, ends, distances = hits.marks[:, counts], hits.ends[:, counts], distances[counts]

        directions = (ends[1] - ends[0]) / distances[:, None]
        feet = wall.feet(ends.reshape(-1, 3), marks.ravel()).reshape(ends.shape)
        widths = dots(feet[1] - feet[0], directions)
        # Where the walls themselves cross, no refinement helps, and the guard holds the mesh back.
        widths = np.where(widths > 0, np.maximum(widths, LEAST_CLEARANCE * distances), distances)
        is_near = widths < (GUARDED_CLEARANCE * wall.tolerances[marks] + spans[marks]).max(axis=0)
        is_near |= ~np.isclose(widths, distances, rtol=0.5, atol=0) | (not wall.is_fitted)
        if is_near.any():
            is_near &= dots(directions, _outward(domain, fitted.marks)[marks[1]]) < 0
        self.is_exposed: BoolArray = np.isin(fitted.sheets, fitted.sheets[marks[:, is_near]])

        # Within a wedge, the clearance of the last facets shrinks with them, however fine they are.
        one, other = fitted.marks[marks]
        in_wedge = ((one[:, :, None] == other[:, None]) & (one != NONE)[..., None]).any(axis=(1, 2))
        self._keep_narrow(marks[:, ~in_wedge].ravel(), np.tile(widths[~in_wedge], 2))

    def in_contact(self, ones: IntArray, others: IntArray) -> BoolArray:
        """Tell which pairs of marks are on sheets that touch in the input, as at a slit."""
        return np.isin(self._pair_numbers(ones, others), self._contacts)

    def near(self, corners: FloatArray, marks: IntArray, gaps: FloatArray) -> FloatArray:
        """Return the least clearance along facets that lie within `gaps` of the wall."""
        least, asked = np.full(len(marks), np.inf), np.flatnonzero(self.least[marks] < np.inf)
        if len(asked):
            boxes = boxes_around(in_space(corners[asked]), gaps[asked] + _TOUCHING)
            facets, narrow = self._tree.pairs(boxes)
            np.minimum.at(least, asked[facets], self._widths[narrow])
        return np.maximum(least, self.least[marks])

    def _find_contacts(self, facets: IntArray, touching: IntArray) -> None:
        corners = self._wall.fitted.corners[facets]
        crossing = self._pair_numbers(*facets[crossing_pairs(corners, corners)])
        self._contacts = np.union1d(self._pair_numbers(*touching), crossing)

    def _pair_numbers(self, ones: IntArray, others: IntArray) -> IntArray:
        sheets = self._wall.fitted.sheets
        one, other = sheets[ones], sheets[others]
        return np.asarray(np.minimum(one, other) * (len(sheets) + 1) + np.maximum(one, other))

    def _keep_narrow(self, marks: IntArray, widths: FloatArray) -> None:
        """Note the clearances that are small enough to limit the tolerance."""
        wall, own = self._wall, np.full(len(self._wall.is_curved), np.inf)
        np.minimum.at(own, marks, widths)
        is_narrow = wall.is_curved & (CLEARANCE_KEPT * own < wall.tolerances)
        self.least = wall.least_on_sheets(np.where(is_narrow, own, np.inf))
        if is_narrow.any():
            self._tree = BoxTree(boxes_around(wall.fitted.corners[is_narrow]))
            self._widths = own[is_narrow]


def _cast(wall: Wall, facets: IntArray, spans: FloatArray, is_sharp: BoolArray) -> _Hits:
    """Cast the rays, as far as a wall could matter, and keep the hits that do not just graze."""
    fitted, count = wall.fitted, len(facets)
    corners, rows = fitted.corners[facets], fitted.marks[facets]
    samples, normals = sample(corners)
    middles = samples[SAMPLES - 1 :: SAMPLES]
    if fitted.is_segment[facets[0]]:
        normals = cross(normals, np.array([0.0, 0.0, 1.0]))
    tipped, places = np.nonzero(is_sharp[rows] & (rows != NONE))
    sources = np.concatenate([np.arange(count), tipped])
    origins = np.concatenate([middles, corners[tipped, places]])
    reach = np.minimum(wall.tolerances / CLEARANCE_KEPT + spans, _WHOLE_DOMAIN)[facets[sources]]
    directions = np.concatenate([normals, units(origins[count:] - middles[tipped])])
    paths = directions * (reach[:, None] if wall.is_fitted else _WHOLE_DOMAIN)
    starts = origins.copy()
    starts[:count] -= paths[:count]  # a normal leads both ways
    paths[:count] *= 2
    rays, hit, points = cast_rays(corners, starts, paths)
    counts = (hit != sources[rays]) & (np.abs(dots(directions[rays], normals[hit])) > FACING)
    marks, ends = facets[np.stack([sources[rays], hit])], np.stack([origins[rays], points])
    return _Hits(marks[:, counts], ends[:, counts])


def _outward(domain: Domain, marks: IntArray) -> FloatArray:
    """Return the normal that leads out of the mesh at each mark, or zero if it lies within."""
    dim, points = domain.cell_dim, in_space(domain.points)
    cells, places = np.nonzero(domain.neighbors == NONE)
    faces = domain.oriented[cells[:, None], without_each(dim + 1)[places]]
    edges = points[faces[:, 1:]] - points[faces[:, :1]]
    normals = cross(edges[:, 0], edges[:, 1] if dim == 3 else np.array([0.0, 0.0, 1.0]))
    inward = points[domain.oriented[cells, places]] - points[faces[:, 0]]
    normals *= -np.sign(dots(normals, inward))[:, None]
    found = listed_at(faces, marks)
    return np.where(found[:, None] == NONE, 0, normals[found])
