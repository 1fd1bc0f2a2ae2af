"""What adaptation must keep: boundaries, interfaces, tagged facets, ridges and corners.

Flatness is judged once, on the input. Later steps only follow the marks made here, so the rounding
of new points cannot turn a flat patch into a ridge, or wear a ridge away.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshcolor.adaptation.features.creases import (
    Smoothness,
    find_creases,
    find_pinches,
    find_tips,
)
from meshcolor.adaptation.features.flats import find_rounding
from meshcolor.adaptation.features.groups import mask_of, number_rows
from meshcolor.adaptation.features.hinges import without_each
from meshcolor.arrays import NONE, BoolArray, Int32Array, IntArray
from meshcolor.errors import InputError
from meshcolor.mesh.exchange.flat import POINT_TAGS
from meshcolor.mesh.flags import POINT_FLAGS, flagged_vertices
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.kinds import kinds_of
from meshcolor.mesh.mesh import file_extras, topology_of
from meshcolor.metrics.geometry.domain import Domain


class Features(NamedTuple):
    """The features of a mesh.

    `marks` lists the mesh's own facets, the other facets to keep, its own lines, and the other
    ridges, in that order.
    """

    marks: Int32Array  # three columns, padded with NONE
    freedom: NDArray[np.int8]  # as in `Store`
    ranks: NDArray[np.int8]  # the same before any vertex is pinned for its marker or set
    regions: IntArray  # a number per cell: cells that have the same one may merge
    lines: IntArray  # those of a file's tagged lines that are edges, and so marks
    first_line: int  # among the marks
    smoothness: Smoothness | None  # if patches and ridges may be curved


def find_features(domain: Domain, angle: float | None = None) -> Features:
    """Find what to keep. A bend is a crease if it exceeds `angle`, or without one, always."""
    mesh, dim, points = domain.mesh, domain.cell_dim, domain.points
    regions = kinds_of(mesh.cell_tags, mesh.cell_sets.values())
    given, kinds = _given_facets(domain), kinds_of(mesh.facet_tags, mesh.facet_sets.values())
    faces, labels, marks = _merge(given, kinds, _skin(domain, regions))
    groups = (vertices for name, vertices in mesh.point_sets.items() if name not in POINT_FLAGS)
    members = [mask_of(vertices, len(points)) for vertices in groups]
    covered = [_within(member, faces) for member in members]

    freedom, first_line = np.full(len(points), dim, np.int8), len(marks)
    freedom[faces] = dim - 1
    smoothness = None
    if angle is not None:
        volume = float(np.abs(domain.volumes).sum())
        smoothness = Smoothness(angle, find_rounding(points, faces, volume, domain.unit))
    creases = find_creases(points, faces, kinds_of(labels, covered), smoothness)
    lines, ends, kinds, pinned = _lower_elements(domain, faces)
    ridges = ends[:0]
    if dim == 3:
        ridges, labels, ridge_marks = _merge(ends, kinds, creases)
        marks = np.concatenate([marks, _padded(ridge_marks, 3)])
        labels = kinds_of(labels, [_within(member, ridges) for member in members])
        freedom[ridges], creases = 1, find_creases(points, ridges, labels, smoothness)
        freedom[find_pinches(faces)] = 0
        if angle is not None:
            freedom[find_tips(points, faces, freedom == 2, angle)] = 0
    freedom[creases] = 0
    ranks = freedom.copy()
    for member in members:
        # A set follows the ridges, facets and regions that it covers. Its other members are pinned.
        loose = member.copy()
        for simplices in faces, ridges:
            loose[simplices[_within(member, simplices)]] = False
        loose[domain.cells[regions_within(domain, regions, member)[regions]]] = False
        pinned |= loose
    if (markers := vertex_markers(domain)) is not None:
        for simplices in domain.cells, faces, ridges:
            pinned[_where_markers_change(simplices, markers, ranks)] = True
    for flag in POINT_FLAGS:
        pinned[flagged_vertices(mesh, flag)] = True
    freedom[pinned] = 0
    return Features(_padded(marks, 3), freedom, ranks, regions, lines, first_line, smoothness)


def vertex_markers(domain: Domain) -> IntArray | None:
    """Return the boundary markers that Triangle, TetGen and Medit files give to vertices."""
    markers = domain.mesh.point_data.get(POINT_TAGS)
    return (
        markers
        if markers is not None and markers.ndim == 1 and markers.dtype.kind in "iu"
        else None
    )


def _where_markers_change(simplices: IntArray, markers: IntArray, ranks: IntArray) -> IntArray:
    """List the marked vertices next to another marker in the same ridge, patch or interior."""
    is_free, values = ranks[simplices] == simplices.shape[1] - 1, markers[simplices]
    first = np.take_along_axis(values, is_free.argmax(axis=1, keepdims=True), axis=1)
    is_mixed = (is_free & (values != first)).any(axis=1, keepdims=True)
    return simplices[is_mixed & is_free & (values != 0)]


def _skin(domain: Domain, regions: IntArray) -> IntArray:
    """List the faces on the boundary, and between two regions."""
    outer = _faces_at(domain, domain.neighbors == NONE)
    if not regions.any():
        return outer
    between = (domain.neighbors != NONE) & (regions[domain.neighbors] > regions[:, None])
    return np.concatenate([outer, _faces_at(domain, between)])


def _merge(
    given: IntArray, kinds: IntArray, found: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """Return the distinct simplices, their labels, and as marks all given and the new found."""
    every = np.concatenate([given, found])
    numbers, firsts = number_rows(every)
    marks = np.concatenate([given, every[firsts[firsts >= len(given)]]])
    return every[firsts], _labels(numbers[: len(given)], kinds, len(firsts)), marks


def _lower_elements(
    domain: Domain, faces: IntArray
) -> tuple[IntArray, IntArray, IntArray, BoolArray]:
    """Sort out a file's tagged points, and its tagged lines in 3D.

    Return the lines that are edges, their ends, their kinds, and a mask of the vertices to pin.
    """
    count, layers = len(domain.points), file_extras(domain.mesh).lower_layers
    lines, pinned = np.zeros(0, np.intp), mask_of([], count)
    ends: IntArray = np.zeros((0, 2), np.int32)
    kinds: IntArray = lines
    for layer in layers.values():
        if [kind for kind, _ in layer.runs] != ["line"]:
            for _, nodes in layer.runs:
                pinned[nodes] = True
            continue
        nodes = layer.runs[0].nodes
        is_edge = _is_among(nodes, topology_of(domain.mesh).edges(domain.threads))
        lines, ends = np.flatnonzero(is_edge), nodes[is_edge]
        kinds, pinned[nodes[~is_edge]] = kinds_of(layer.tags, layer.sets.values())[lines], True
        # A vertex cannot slide along a line that leaves its facets.
        leaving = ends[~_is_among(ends, faces[:, without_each(3)].reshape(-1, 2))]
        pinned |= mask_of(leaving, count) & mask_of(faces, count)
    return lines, ends, kinds, pinned


def _is_among(rows: IntArray, known: IntArray) -> BoolArray:
    """Tell for each row whether a known one has the same vertices."""
    return listed_at(known, rows) != NONE


def regions_within(domain: Domain, regions: IntArray, member: BoolArray) -> BoolArray:
    """Tell for each region whether all its vertices are members."""
    return np.bincount(regions, ~_within(member, domain.cells)) == 0


def _within(member: BoolArray, simplices: IntArray) -> BoolArray:
    return np.asarray(member[simplices].all(axis=1))


def _padded(rows: IntArray, width: int) -> Int32Array:
    table = np.full((len(rows), width), NONE, np.int32)
    table[:, : rows.shape[1]] = rows
    return table


def _labels(faces: IntArray, kinds: IntArray, count: int) -> IntArray:
    """Label `count` faces by the kinds of the given facets on them: files may list one twice."""
    order = np.lexsort((kinds, faces))
    faces, kinds = faces[order], kinds[order]
    repeat = np.arange(len(faces)) - np.searchsorted(faces, faces)
    table = np.full((count, repeat.max(initial=0) + 1), NONE)
    table[faces, repeat] = kinds
    labels = np.zeros(count, np.intp)
    for column in table.T:
        labels = np.unique(labels * (len(kinds) + 1) + column, return_inverse=True)[1]
    return labels


def _faces_at(domain: Domain, chosen: BoolArray) -> IntArray:
    """List the faces opposite the chosen corners."""
    cells, places = np.divmod(np.flatnonzero(chosen), domain.cell_dim + 1)
    return domain.oriented[cells[:, None], without_each(domain.cell_dim + 1)[places]]


def _given_facets(domain: Domain) -> IntArray:
    """Return the mesh's own facets, each of which must be a face of a cell."""
    facets, dim = domain.mesh.facets, domain.cell_dim
    if len(facets) == 0:
        return np.zeros((0, dim), np.int32)
    fits = (facets >= 0).sum(axis=1) == dim
    if fits.all():
        touches = mask_of(facets, len(domain.points))[domain.oriented]
        faces = _faces_at(domain, touches.sum(axis=1, keepdims=True) - touches == dim)
        fits = _is_among(facets, faces)
    if not fits.all():
        facet = np.argmin(fits)
        vertices = facets[facet][facets[facet] >= 0].tolist()
        raise InputError(f"facet {facet}, with vertices {vertices}, is not a side of any cell")
    return facets
