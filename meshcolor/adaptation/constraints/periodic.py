"""Periodic sides: which vertices, edges and facets are images of each other, and keeping it so."""

import numpy as np

from meshcolor.adaptation.constraints.size_caps import SizeCaps
from meshcolor.adaptation.constraints.wall.snapping import find_marks, snap
from meshcolor.adaptation.constraints.wall.wall import Wall
from meshcolor.adaptation.engine.constraint import NO_ITEMS, Constraint
from meshcolor.adaptation.engine.store import Store, rescore
from meshcolor.adaptation.engine.working_mesh import Held, WorkingMesh
from meshcolor.adaptation.features.groups import components, mask_of, number_rows
from meshcolor.adaptation.features.hinges import parts_of
from meshcolor.adaptation.tuning import SHORT_TWIN
from meshcolor.arrays import NONE, BoolArray, FloatArray, Int32Array, IntArray
from meshcolor.mesh.indexing.lookup import listed_at
from meshcolor.mesh.mesh import file_extras
from meshcolor.mesh.parts.periodic import PeriodicLink
from meshcolor.metrics.geometry.domain import Domain
from meshcolor.metrics.geometry.vector_arrays import norms
from meshcolor.metrics.metric import lengths_in


class Periodicity:
    """A mesh's `links` while they grow. New vertices are numbered on from the input's.

    Links with the same map form a *family*, since a file may list a side's rim apart from it.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain, self.count = domain, len(domain.points)
        self.links: list[PeriodicLink] = list(file_extras(domain.mesh).periodic)
        families: dict[object, list[int]] = {}
        for at, link in enumerate(self.links):
            key = at if link.affine is None else tuple(link.affine.round(9).ravel())
            families.setdefault(key, []).append(at)
        self._families = list(families.values())

    def sides(self, marks: Int32Array) -> Held:
        """Return the linked vertices, and the edges and facets of `marks` that have a twin."""
        facets = marks[marks[:, 2] != NONE]
        edges = np.concatenate([marks[marks[:, 2] == NONE, :2], parts_of(facets, 2)])
        distinct = (rows[number_rows(rows)[1]] for rows in (edges, facets))
        paired = mask_of(self._pairs(range(len(self.links))).ravel(), self.count)
        return Held(paired, *(rows[np.unique(self.twins(rows))] for rows in distinct))

    def with_twins(self, frozen: Held, sides: Held) -> Held:
        """Add to what is frozen all its images, since they cannot change without it."""
        orbits = self.orbits(np.arange(self.count))
        simplices = []
        for own, rows in zip(frozen[1:], sides[1:], strict=True):
            kinds, is_own = components(self.twins(rows), len(rows)), listed_at(own, rows) != NONE
            simplices.append(np.concatenate([own, rows[np.isin(kinds, kinds[is_own]) & ~is_own]]))
        return Held(np.isin(orbits, orbits[frozen.vertices]), *simplices)

    def twins(self, simplices: IntArray) -> IntArray:
        """Return two rows: the simplices that are the image of another, and those others."""
        found = [self._twins(family, simplices) for family in self._families]
        return np.hstack([np.zeros((2, 0), np.intp), *found])

    def orbits(self, vertices: IntArray) -> IntArray:
        """Give equal numbers to the vertices that are images of each other."""
        return components(self._pairs(range(len(self.links))).T, self.count)[vertices]

    def add_middles(self, edges: IntArray) -> IntArray:
        """Number and pair a new vertex on each edge. All of an edge's twins must be listed."""
        first = self.count
        twins = [self._twins(family, edges) for family in self._families]
        for family, (sides, masters) in zip(self._families, twins, strict=True):
            family = sorted(family, key=lambda at: -self.links[at].dim)
            ends = [np.isin(edges[sides], self.links[at].pairs[:, 0]).sum(axis=1) for at in family]
            # A new pair joins the links that have both ends of its edge. Failing that, it joins
            # the link of the highest dimension that has one end.
            joins = np.equal(ends, 2)
            homeless = np.flatnonzero(~joins.any(axis=0))
            joins[np.greater(ends, 0).argmax(axis=0)[homeless], homeless] = True
            new = first + np.column_stack([sides, masters]).astype(np.int32)
            for at, chosen in zip(family, joins, strict=True):
                link = self.links[at]
                self.links[at] = link._replace(pairs=np.concatenate([link.pairs, new[chosen]]))
        self.count += len(edges)
        return np.arange(first, self.count)

    def matched(self, vertices: IntArray, points: FloatArray) -> FloatArray:
        """Give some vertices the images of their masters' points, or NaN if no map is known."""
        dim, unit = self._domain.space_dim, self._domain.unit
        places, points = np.full(self.count, NONE), points.copy()
        places[vertices] = np.arange(len(vertices))
        for link in self.links * dim:  # a master may have a master
            sides, masters = places[link.pairs[(places[link.pairs] != NONE).all(axis=1)]].T
            if link.affine is None:
                points[sides] = np.nan
            else:
                turn, shift = link.affine[:dim, :dim], link.affine[:dim, 3]
                points[sides] = points[masters] @ turn.T + shift / unit
        return points

    def _pairs(self, links: range | list[int]) -> IntArray:
        return np.concatenate([np.zeros((0, 2), np.int32), *(self.links[at].pairs for at in links)])

    def _twins(self, family: list[int], simplices: IntArray) -> IntArray:
        masters, pairs = np.full(self.count, NONE), self._pairs(family)
        masters[pairs[:, 0]] = pairs[:, 1]
        sides = np.flatnonzero((masters[simplices] != NONE).all(axis=1))
        found = listed_at(simplices, masters[simplices[sides]])
        return np.stack([sides, found])[:, found != NONE]


class PeriodicSides(Constraint):
    """Refines periodic sides alike. The steps leave them alone, and they are bisected here.

    A vertex is known by its `Store.source`. An *orbit* is a set of vertices, or of edges, that are
    images of each other.
    """

    def __init__(
        self, periodicity: Periodicity, frozen: Held, caps: SizeCaps, wall: Wall | None
    ) -> None:
        self._periodicity, self._kept = periodicity, frozen.edges
        self._caps, self._wall = caps, wall
        self._off_wall: IntArray = NO_ITEMS  # new vertices that are not yet on a curved wall

    def split_edges(self, mesh: WorkingMesh, longest: float) -> int:
        new = self._bisect(mesh, longest)
        if self._wall:
            self._off_wall = np.concatenate([self._off_wall, new])
            if len(self._off_wall):
                self._settle(mesh, self._wall)
            self.lagging = len(self._off_wall)
        return len(new)

    def _bisect(self, mesh: WorkingMesh, longest: float) -> IntArray:
        """Bisect the orbits that have a long edge, longest first. Return the new vertices."""
        store = mesh.store
        edges = np.concatenate([parts_of(rows, 2) for rows in store.frozen_simplices()])
        edges = edges[number_rows(edges)[1]]
        ends, sources = store.vertices.table[edges], store.source[edges]
        vectors = ends[:, 1, : store.space_dim] - ends[:, 0, : store.space_dim]
        own = _logarithmic_mean(*(lengths_in(ends[:, k], vectors) for k in (0, 1)))
        orbits = components(self._periodicity.twins(sources), len(edges))
        lengths = np.zeros(len(edges))
        np.maximum.at(lengths, orbits, own)
        lengths[orbits[listed_at(self._kept, sources) != NONE]] = 0
        chosen = np.flatnonzero(lengths[orbits] > longest)
        if len(chosen) == 0:
            return NO_ITEMS
        chosen = chosen[np.lexsort((orbits[chosen], -lengths[orbits[chosen]]))]
        middles = ends[chosen, :, : store.space_dim].mean(axis=1)
        rows = mesh.metric_at(middles, store.host[edges[chosen, 0]])
        new = mesh.bisect(edges[chosen], rows)
        mesh.store.source[new] = numbers = self._periodicity.add_middles(sources[chosen])
        if (is_short := own[chosen] < SHORT_TWIN).any():
            self._caps.add(mesh, middles[is_short], norms(vectors[chosen[is_short]]) / 2)
        return numbers

    def _settle(self, mesh: WorkingMesh, wall: Wall) -> None:
        """Put new vertices on a curved wall: each orbit as a whole, or not at all."""
        store = mesh.store
        live = store.live_vertices()
        slots = np.full(self._periodicity.count + 1, NONE, np.int32)
        slots[store.source[live]] = live
        vertices, marks = slots[self._off_wall], np.empty(len(self._off_wall), np.int32)
        find_marks(store, vertices, marks)
        goals, is_curved = store.vertices.table[vertices, : store.space_dim], wall.is_curved[marks]
        goals[is_curved] = wall.project(goals[is_curved], marks[is_curved])
        goals = self._periodicity.matched(self._off_wall, goals)
        orbits = self._periodicity.orbits(self._off_wall)
        wanted = np.isin(orbits, orbits[is_curved])
        wanted &= ~np.isin(orbits, orbits[np.isnan(goals[:, 0])])
        if wanted.any():
            rows = mesh.metric_at(goals[wanted], store.host[vertices[wanted]])
            wanted[wanted] = ~_snap_together(store, vertices[wanted], rows, orbits[wanted])
        self._off_wall = self._off_wall[wanted]


def _snap_together(
    store: Store, vertices: Int32Array, rows: FloatArray, orbits: IntArray
) -> BoolArray:
    """Move the orbits whose vertices can all go the whole way, and tell which vertices did."""
    before, goes = store.vertices.table[vertices], np.ones(len(vertices), np.bool_)
    while goes.any():
        shares = np.empty(np.count_nonzero(goes))
        snap(store, vertices[goes], rows[goes], shares)
        if (shares == 1).all():
            break
        store.vertices.table[vertices] = before
        rescore(store)
        goes &= ~np.isin(orbits, orbits[goes][shares < 1])
    return goes


def _logarithmic_mean(a: FloatArray, b: FloatArray) -> FloatArray:
    ratios = np.log(a / b)
    return np.divide(a - b, ratios, out=(a + b) / 2, where=np.abs(ratios) > 1e-5)
