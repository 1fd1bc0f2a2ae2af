"""What adaptation must keep: boundaries, interfaces, tagged facets, ridges and corners.

Flatness is judged once, on the input. Later steps only follow the marks made here, so the rounding
of new points cannot turn a flat patch into a ridge, or wear a ridge away.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from meshcolor.errors import InputError
from meshcolor.morph.domain import Domain
from meshcolor.morph.store import NONE

Indices = NDArray[Any]


class Features(NamedTuple):
    """The marks are the mesh's own facets in order, then other facets to keep, then ridges."""

    marks: NDArray[np.int32]  # three columns, padded with NONE
    freedom: NDArray[np.int8]  # as in `Store`
    regions: Indices  # a number per cell: cells that have the same one may merge


def find_features(domain: Domain) -> Features:
    mesh, dim = domain.mesh, domain.dim
    regions = _kinds(mesh.cell_tags, mesh.cell_sets.values())
    given = _given_facets(domain)
    outer = _faces_at(domain, domain.neighbors == NONE)
    _check_manifold(outer)
    kept = [given, outer]
    if regions.any():
        between = (domain.neighbors != NONE) & (regions[domain.neighbors] > regions[:, None])
        kept.append(_faces_at(domain, between))
    every = np.concatenate(kept)
    numbers, firsts = _number_rows(np.sort(every, axis=1))
    faces = every[firsts]

    members = [mask_of(vertices, len(domain.points)) for vertices in mesh.point_sets.values()]
    covered = [member[faces].all(axis=1) for member in members]
    given_kinds = _kinds(mesh.facet_tags, mesh.facet_sets.values())
    labels = _kinds(_labels(numbers[: len(given)], given_kinds, len(faces)), covered)

    freedom = np.full(len(domain.points), dim, np.int8)
    freedom[faces] = dim - 1
    creases = _creases(domain.points, faces, labels)
    marks = [given, faces[firsts >= len(given)]]
    if dim == 3:
        freedom[creases] = 1
        marks.append(creases)
        creases = _creases(domain.points, creases, np.zeros(len(creases), np.intp))
    freedom[creases] = 0
    for member, covers in zip(members, covered, strict=True):
        # The members that no facet or region carries along have to stay where they are.
        loose = member.copy()
        loose[faces[covers]] = False
        loose[domain.cells[regions_within(domain, regions, member)[regions]]] = False
        freedom[loose] = 0
    return Features(np.concatenate([_padded(rows, 3) for rows in marks]), freedom, regions)


def regions_within(domain: Domain, regions: Indices, member: NDArray[np.bool_]) -> Indices:
    """Tell for each region whether all its vertices are members."""
    return np.bincount(regions, ~member[domain.cells].all(axis=1)) == 0


def mask_of(indices: Indices, count: int) -> NDArray[np.bool_]:
    mask = np.zeros(count, np.bool_)
    mask[indices] = True
    return mask


def _padded(rows: Indices, width: int) -> NDArray[np.int32]:
    table = np.full((len(rows), width), NONE, np.int32)
    table[:, : rows.shape[1]] = rows
    return table


def _number_rows(rows: Indices) -> tuple[Indices, Indices]:
    """Give equal rows equal numbers. Return those, and the first row with each number."""
    order = np.lexsort(rows.T)
    starts = np.ones(len(rows), np.bool_)
    starts[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    numbers = np.empty(len(rows), np.intp)
    numbers[order] = np.cumsum(starts) - 1
    return numbers, order[starts]


def _kinds(tags: Indices, sets: Iterable[Indices]) -> Indices:
    """Number the items alike that have the same tag and belong to the same sets."""
    kinds = np.zeros(len(tags), np.intp)
    if len(tags) and tags.min() != tags.max():
        kinds = np.unique(tags, return_inverse=True)[1]
    for members in sets:
        kinds = 2 * kinds + mask_of(members, len(tags))
        kinds = np.cumsum(np.bincount(kinds) > 0)[kinds] - 1
    return kinds


def _labels(faces: Indices, kinds: Indices, count: int) -> Indices:
    """Label `count` faces by the kinds of the given facets on them: files may list one twice."""
    order = np.lexsort((kinds, faces))
    faces, kinds = faces[order], kinds[order]
    repeat = np.arange(len(faces)) - np.searchsorted(faces, faces)
    table = np.full((count, repeat.max(initial=0) + 1), NONE)
    table[faces, repeat] = kinds
    return _number_rows(table)[0]


def _without_each(width: int) -> Indices:
    """List, for each place of a row, the other places."""
    return np.array(list(itertools.combinations(range(width), width - 1)))[::-1]


def _faces_at(domain: Domain, chosen: NDArray[np.bool_]) -> Indices:
    """List the faces opposite the chosen corners."""
    cells, places = np.divmod(np.flatnonzero(chosen), domain.dim + 1)
    return domain.oriented[cells[:, None], _without_each(domain.dim + 1)[places]]


def _given_facets(domain: Domain) -> Indices:
    """Return the mesh's own facets, each of which must be a face of a cell."""
    facets, dim = domain.mesh.facets, domain.dim
    if len(facets) == 0:
        return np.zeros((0, dim), np.int32)
    fits = (facets >= 0).sum(axis=1) == dim
    if fits.all():
        touches = mask_of(facets, len(domain.points))[domain.oriented]
        faces = _faces_at(domain, touches.sum(axis=1, keepdims=True) - touches == dim)
        numbers, firsts = _number_rows(np.sort(np.concatenate([faces, facets]), axis=1))
        fits = firsts[numbers[len(faces) :]] < len(faces)
    if not fits.all():
        facet = np.argmin(fits)
        vertices = facets[facet][facets[facet] >= 0].tolist()
        raise InputError(f"facet {facet}, with vertices {vertices}, is not a side of any cell")
    return facets


def _hinges(simplices: Indices) -> tuple[Indices, Indices, Indices]:
    """Return the distinct sides of some simplices, and where just two of them meet.

    That is: the numbers of those sides, and for each the two corners that lie opposite.
    """
    width = simplices.shape[1]
    sides = np.sort(simplices[:, _without_each(width)].reshape(-1, width - 1), axis=1)
    numbers, firsts = _number_rows(sides)
    hinges = np.flatnonzero(np.bincount(numbers) == 2)
    lasts = np.empty_like(firsts)
    lasts[numbers] = np.arange(len(numbers))
    return sides[firsts], hinges, np.stack([firsts[hinges], lasts[hinges]])


def _creases(points: NDArray[Any], simplices: Indices, labels: Indices) -> Indices:
    """List the sides at which facets or ridges end, branch, bend or change their label."""
    sides, hinges, corners = _hinges(simplices)
    one, other = labels[corners // simplices.shape[1]]
    shape = np.column_stack([sides[hinges], *simplices.reshape(-1)[corners]])
    return np.delete(sides, hinges[(one == other) & _is_flat(points[shape])], axis=0)


def _is_flat(shapes: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell whether two wings, the last two points, continue each other across their hinge."""
    edges = np.zeros((shapes.shape[1] - 1, len(shapes), 3))
    edges[:, :, : shapes.shape[2]] = (shapes[:, 1:] - shapes[:, :1]).transpose(1, 0, 2)
    # How far rounding may have put a point from its line or plane.
    slack = 4e-15 * np.abs(shapes).max(axis=(1, 2)) + 1e-13 * np.abs(edges).max(axis=(0, 2))
    one, other = edges[-2:]
    between = np.cross(one, other)
    bend, lever = np.linalg.norm(between, axis=1), 0.0
    if len(edges) == 3:
        bend, lever = np.abs((between * edges[0]).sum(axis=1)), bend
        one, other = np.cross(edges[0], one), np.cross(edges[0], other)
    lever = lever + np.linalg.norm(one, axis=1) + np.linalg.norm(other, axis=1)
    return (bend <= slack * lever) & ((one * other).sum(axis=1) < 0)


def _check_manifold(boundary: Indices) -> None:
    """Require that the boundary passes through each of its vertices just once."""
    sides, hinges, corners = _hinges(boundary)
    pinched = np.delete(sides, hinges, axis=0).reshape(-1)
    if len(pinched) == 0 and boundary.shape[1] == 3:
        # Join the corners that meet across an edge: those at a vertex must form one fan.
        facets, ends = corners[:, :, None] // 3, sides[hinges][None, :, :, None]
        joined = (3 * facets + (boundary[facets] == ends).argmax(axis=3)).reshape(2, -1)
        graph = coo_array((np.ones(joined.shape[1]), tuple(joined)), (boundary.size,) * 2)
        count, fans = connected_components(graph, directed=False)
        centers = np.empty(count, np.intp)
        centers[fans] = boundary.reshape(-1)
        pinched = np.flatnonzero(np.bincount(centers) > 1)
    if len(pinched):
        raise InputError(
            f"the mesh is not a manifold: its boundary touches itself at vertex {pinched[0]}"
        )
